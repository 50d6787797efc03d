// Tree fragments, shared so that equal fragments and sub-fragments are the same node.
//
// A fragment's code lists the outcomes of its rules in preorder, with kFrontier for a
// substitution site.
#pragma once

#include <deque>
#include <memory>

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
  int slot;  // Its place in its category.
  int references = 0;
  Dish dish{};
};

constexpr int kNoSlot = -1;  // A frontier, an absent child, or the end of a list.
inline int slot_of(const Fragment* node) { return node ? node->slot : kNoSlot; }
// A single child counts as the last.
inline std::array<int, 2> child_slots(const Fragment& node) {
  if (node.arity < 2) return {kNoSlot, slot_of(node.children[0])};
  return {slot_of(node.children[0]), slot_of(node.children[1])};
}

// The nodes with the same outcome and last child form a list, so that the chart can go from the few
// nodes that derive a span to their parents, and a node can be found from its children.
struct Link {
  int first_child, next;
};
using ListsByChild = std::vector<int>;  // Each list's first slot, at its last child's slot + 1.

// A nonterminal, its restaurant of fragments, and every live node that it heads.
struct Category {
  Symbol symbol;
  Restaurant restaurant;
  double stop;  // The probability that a fragment has a frontier here.
  ByOutcome<ListsByChild> lists;
  std::vector<Link> links{};       // By slot.
  std::vector<Fragment*> slots{};  // A node keeps its slot for life. A free slot is null.
  std::vector<int> free_slots{};

  std::vector<Fragment*> nodes() const {
    std::vector<Fragment*> live;
    std::copy_if(slots.begin(), slots.end(), std::back_inserter(live),
                 [](Fragment* node) { return node; });
    return live;
  }
};

class Fragments {
 public:
  Fragments(int words, Restaurant empty, double stop)
      : words_(words), empty_(empty), stop_(stop), categories_(Symbol::indices(words)) {}

  Category& category(Symbol symbol) {
    auto& by_dependent = categories_[symbol.index()];
    if (by_dependent.empty()) by_dependent.resize(symbol.kind == kMiddle ? words_ : 1);
    auto& category = by_dependent[symbol.kind == kMiddle ? symbol.dependent : 0];
    if (!category)
      category.reset(
          new Category{symbol, empty_, stop_, ByOutcome<ListsByChild>(symbol.outcomes(words_))});
    return *category;
  }
  std::vector<Category*> categories() {
    std::vector<Category*> made;
    for (const auto& by_dependent : categories_)
      for (const auto& category : by_dependent)
        if (category) made.push_back(category.get());
    return made;
  }
  size_t size() const { return nodes_.size() - spare_.size(); }

  // Reads a code and takes a reference to its fragment. Frontiers are appended to `sites`.
  Fragment* read(Category& root, Stream& code, std::vector<Category*>& sites, int depth = 0) {
    if (depth > kDeepest) throw std::invalid_argument("a fragment is too deep");
    const int outcome = code.take(depth ? kFrontier : 0, root.symbol.outcomes(words_));
    if (outcome == kFrontier) {
      sites.push_back(&root);
      return nullptr;
    }
    Fragment node{&root, outcome, root.symbol.arity(outcome), {}, {}, 0};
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
    unlist(*node);
    spare_.push_back(node);
    for (Fragment* child : children) release(child);
  }

 private:
  static constexpr int kDeepest = 500;

  Fragment* share(const Fragment& wanted) {
    Category& category = *wanted.category;
    const auto [first, last] = child_slots(wanted);
    ListsByChild& lists = category.lists[wanted.outcome];
    if (lists.size() < size_t(last + 2)) lists.resize(last + 2, kNoSlot);
    int slot = lists[last + 1];
    while (slot != kNoSlot && category.links[slot].first_child != first)
      slot = category.links[slot].next;
    if (slot == kNoSlot) {
      slot = add(wanted);
      category.links[slot] = {first, std::exchange(lists[last + 1], slot)};
    } else {
      for (Fragment* child : wanted.children) release(child);  // The shared node holds its own.
    }
    ++category.slots[slot]->references;
    return category.slots[slot];
  }

  // Copies a node into a free slot of its category, and returns the slot.
  int add(const Fragment& wanted) {
    Category& category = *wanted.category;
    if (category.free_slots.empty()) {
      category.free_slots.push_back(static_cast<int>(category.slots.size()));
      category.slots.push_back(nullptr);
      category.links.emplace_back();
    }
    if (spare_.empty()) spare_.push_back(&nodes_.emplace_back());
    Fragment& node = *spare_.back() = wanted;
    category.slots[node.slot = category.free_slots.back()] = &node;
    category.free_slots.pop_back();
    spare_.pop_back();
    return node.slot;
  }

  static void unlist(const Fragment& node) {
    Category& category = *node.category;
    int* place = &category.lists[node.outcome][child_slots(node)[1] + 1];
    while (*place != node.slot) place = &category.links[*place].next;
    *place = category.links[node.slot].next;
    category.slots[node.slot] = nullptr;
    category.free_slots.push_back(node.slot);
  }

  const int words_;
  const Restaurant empty_;
  const double stop_;
  std::vector<std::vector<std::unique_ptr<Category>>> categories_;
  std::deque<Fragment> nodes_;
  std::vector<Fragment*> spare_;  // The nodes that were released.
};

}  // namespace gi_jax::tsg
