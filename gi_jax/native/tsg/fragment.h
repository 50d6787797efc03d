// Tree fragments, shared so that equal fragments and sub-fragments are the same node.
//
// A fragment's code lists the outcomes of its rules in preorder, with kFrontier for a
// substitution site.
#pragma once

#include <tuple>
#include <unordered_map>

#include "restaurant.h"
#include "stream.h"
#include "symbol.h"

namespace gi_jax::tsg {

constexpr int32_t kFrontier = -1;

struct Category;

struct Fragment {
  Category* category;
  int outcome, arity;
  std::array<Fragment*, 2> children;  // Null at a frontier.
  std::array<Category*, 2> below;
  int slot, rule_slot;  // Its places in its category's two lists.
  int references = 0;
  Dish dish{};
};

// A nonterminal, its restaurant of fragments, and every live node that it heads.
struct Category {
  Symbol symbol;
  Restaurant restaurant;
  double stop;  // The probability that a fragment has a frontier here.
  std::vector<Fragment*> nodes{};
  std::unordered_map<int, std::vector<Fragment*>> by_outcome{};
};

class Fragments {
 public:
  Fragments(int words, Restaurant empty, double stop) : words_(words), empty_(empty), stop_(stop) {}

  Category& category(Symbol symbol) {
    const auto found = categories_.find(symbol.key());
    if (found != categories_.end()) return found->second;
    return categories_.emplace(symbol.key(), Category{symbol, empty_, stop_}).first->second;
  }
  std::vector<Category*> categories() { return in_key_order(categories_); }
  size_t size() const { return nodes_.size(); }

  // Reads a code and takes a reference to its fragment. Frontiers are appended to `sites`.
  Fragment* read(Category& root, Stream& code, std::vector<Category*>& sites, int depth = 0) {
    if (depth > kDeepest) throw std::invalid_argument("a fragment is too deep");
    const int outcome = code.take(depth ? kFrontier : 0, root.symbol.outcomes(words_));
    if (outcome == kFrontier) {
      sites.push_back(&root);
      return nullptr;
    }
    Fragment node{&root, outcome, root.symbol.arity(outcome), {}, {}, 0, 0};
    for (int i = 0; i < node.arity; ++i) {
      node.below[i] = &category(root.symbol.child(outcome, i));
      node.children[i] = read(*node.below[i], code, sites, depth + 1);
    }
    return share(node);
  }

  static void write(const Fragment* node, std::vector<int32_t>& code) {
    code.push_back(node ? node->outcome : kFrontier);
    for (int i = 0; node && i < node->arity; ++i) write(node->children[i], code);
  }

  void release(Fragment* node) {
    if (!node || --node->references) return;
    const auto children = node->children;
    remove(node->category->nodes, node, &Fragment::slot);
    remove(node->category->by_outcome[node->outcome], node, &Fragment::rule_slot);
    nodes_.erase(key(*node));
    for (Fragment* child : children) release(child);
  }

 private:
  static constexpr int kDeepest = 500;
  using Key = std::tuple<Category*, int, Fragment*, Fragment*>;
  struct Hash {
    size_t operator()(const Key& key) const {
      const auto& [category, outcome, first, second] = key;
      return ((uintptr_t(category) * 1000003 + outcome) * 1000033 + uintptr_t(first)) * 1000037 + uintptr_t(second);
    }
  };
  static Key key(const Fragment& node) { return {node.category, node.outcome, node.children[0], node.children[1]}; }

  Fragment* share(const Fragment& wanted) {
    const auto [entry, added] = nodes_.try_emplace(key(wanted), wanted);
    Fragment* node = &entry->second;
    if (added) {
      add(node->category->nodes, node, &Fragment::slot);
      add(node->category->by_outcome[node->outcome], node, &Fragment::rule_slot);
    } else {
      for (Fragment* child : wanted.children) release(child);  // The shared node holds its own.
    }
    ++node->references;
    return node;
  }

  static void add(std::vector<Fragment*>& list, Fragment* node, int Fragment::*place) {
    node->*place = static_cast<int>(list.size());
    list.push_back(node);
  }

  static void remove(std::vector<Fragment*>& list, Fragment* node, int Fragment::*place) {
    list.back()->*place = node->*place;
    list[node->*place] = list.back();
    list.pop_back();
  }

  const int words_;
  const Restaurant empty_;
  const double stop_;
  std::unordered_map<uint64_t, Category> categories_;
  std::unordered_map<Key, Fragment, Hash> nodes_;
};

}  // namespace gi_jax::tsg
