// The whole hierarchy: fragments over the base distribution, with its flat, saved form.
//
// Saved, each restaurant is: level (0 for fragments), the four fields of its symbol, and its number
// of dishes. Each dish is a fragment's code or an outcome, then a count of (size, tables) pairs and
// those pairs. A second array has each restaurant's discount, concentration and stop probability.
#pragma once

#include <limits>
#include <unordered_map>

#include "base.h"
#include "fragment.h"

namespace gi_jax::tsg {

class Grammar {
 public:
  Grammar(const std::vector<int32_t>& word_tags, int levels, Restaurant empty, double stop)
      : fragments(static_cast<int>(word_tags.size()), empty, stop),
        base(word_tags, levels, empty) {}

  Fragments fragments;
  Base base;

  // Calls `visit` on each rule of a fragment, in preorder.
  template <class Visit>
  static void for_each_rule(const Fragment& node, Visit&& visit) {
    visit(node);
    for (const Fragment* child : node.children)
      if (child) for_each_rule(*child, visit);
  }

  static double shape_probability(const Fragment& node) {
    double product = 1;
    for (int i = 0; i < node.arity; ++i)
      product *= node.children[i] ? 1 - node.below[i]->stop : node.below[i]->stop;
    return product;
  }

  // Plcfg, with the counts as they stand for all of the fragment's rules.
  double base_probability(const Fragment& fragment) {
    double product = 1;
    for_each_rule(fragment, [&](const Fragment& node) {
      product *= shape_probability(node) * base.probability(node.category->symbol, node.outcome);
    });
    return product;
  }

  double probability(const Fragment& fragment) {
    return fragment.category->restaurant.probability(fragment.dish, base_probability(fragment));
  }

  // The joint log-probability of the derivations and their seating.
  double log_probability() {
    double total = 0;
    for_each_restaurant([&](Restaurant& restaurant, const Histogram& sizes) {
      total += restaurant.log_seating(sizes, restaurant.discount, restaurant.concentration);
    });
    for_each_tabled_rule([&](const Fragment& node, int tables) {
      total += tables * (std::log(shape_probability(node)) +
                         base.log_fixed_factors(node.category->symbol, node.outcome, 0));
    });
    for (int level = 0; level < kLevels; ++level)
      for (const Context* context : base.contexts(level))
        for (const auto& [outcome, dish] : served(*context))
          total += dish->tables * base.log_fixed_factors(context->symbol, outcome, level, true);
    return total;
  }

  void resample(Random& random) {
    for_each_restaurant([&](Restaurant& restaurant, const Histogram& sizes) {
      restaurant.resample(sizes, random);
    });
    std::unordered_map<Category*, std::array<double, 2>>
        seen;  // As a frontier, and inside a fragment.
    for_each_tabled_rule([&](const Fragment& node, int tables) {
      for (int i = 0; i < node.arity; ++i)
        seen[node.below[i]][node.children[i] != nullptr] += tables;
    });
    for (Category* category : fragments.categories())
      if (seen.count(category))
        category->stop =
            std::clamp(random.beta(1 + seen[category][0], 1 + seen[category][1]), 1e-9, 1 - 1e-9);
  }

  // Returns the fragments that were read. The caller owns a reference to each.
  std::vector<Fragment*> read(Stream counts, const double* hyperparameters, size_t restaurants) {
    std::vector<Fragment*> found;
    std::vector<Category*> sites;
    for (const double* own = hyperparameters; own < hyperparameters + 3 * restaurants; own += 3) {
      const int level = counts.take(0, kLevels + 1) - 1,
                words = base.vocabulary(std::max(level, 0));
      const Symbol symbol{Kind(counts.take(0, kMiddle + 1)), counts.take(0, 2),
                          counts.take(0, words), counts.take(0, words)};
      Category* category = level < 0 ? &fragments.category(symbol) : nullptr;
      Context* context = level < 0 ? nullptr : &base.context(level, symbol);
      Restaurant& restaurant = category ? category->restaurant : context->restaurant;
      restaurant.discount = own[0];
      restaurant.concentration = own[1];
      if (category) category->stop = own[2];
      for (int dishes = counts.take(0, kMost); dishes; --dishes) {
        if (category) found.push_back(fragments.read(*category, counts, sites));
        read_tables(counts, restaurant,
                    category ? found.back()->dish
                             : context->dishes[counts.take(0, symbol.outcomes(words))]);
      }
    }
    if (!counts.done()) throw std::invalid_argument("the sampler's state is malformed");
    return found;
  }

  void write(std::vector<int32_t>& counts, std::vector<double>& hyperparameters) {
    auto header = [&](int level, Symbol symbol, const Restaurant& restaurant, double stop,
                      size_t dishes) {
      counts.insert(counts.end(), {level, symbol.kind, symbol.side, symbol.head, symbol.dependent,
                                   int32_t(dishes)});
      hyperparameters.insert(hyperparameters.end(),
                             {restaurant.discount, restaurant.concentration, stop});
    };
    for (const Category* category : fragments.categories()) {
      const auto nodes = category->nodes();
      if (nodes.empty()) continue;
      const auto cached =
          std::count_if(nodes.begin(), nodes.end(), [](auto* node) { return node->dish.tables; });
      header(0, category->symbol, category->restaurant, category->stop, cached);
      for (const Fragment* node : nodes) {
        if (!node->dish.tables) continue;
        Fragments::write(node, counts);
        write_tables(node->dish, counts);
      }
    }
    for (int level = 0; level < kLevels; ++level)
      for (const Context* context : base.contexts(level)) {
        const auto dishes = served(*context);
        if (!dishes.empty())
          header(level + 1, context->symbol, context->restaurant, 0, dishes.size());
        for (const auto& [outcome, dish] : dishes) {
          counts.push_back(outcome);
          write_tables(*dish, counts);
        }
      }
  }

 private:
  static constexpr int kMost = std::numeric_limits<int32_t>::max();

  static std::map<int, const Dish*> served(const Context& context) {
    std::map<int, const Dish*> dishes;
    for (int outcome = 0; outcome < context.dishes.size(); ++outcome)
      if (context.dishes.get(outcome).tables) dishes[outcome] = &context.dishes.get(outcome);
    return dishes;
  }

  static void read_tables(Stream& counts, Restaurant& restaurant, Dish& dish) {
    for (int pairs = counts.take(1, kMost); pairs; --pairs) {
      const int size = counts.take(1, kMost),
                tables = counts.take(1, (kMost - 1 - restaurant.customers) / size);
      dish.add_tables(size, tables);
      restaurant.customers += size * tables;
      restaurant.tables += tables;
    }
  }

  static void write_tables(const Dish& dish, std::vector<int32_t>& counts) {
    counts.push_back(static_cast<int32_t>(dish.sizes.size()));
    for (const auto& [size, tables] : dish.sizes) counts.insert(counts.end(), {size, tables});
  }

  template <class Visit>
  void for_each_tabled_rule(Visit visit) {
    for (const Category* category : fragments.categories())
      for (const Fragment* fragment : category->nodes())
        if (const int tables = fragment->dish.tables)
          for_each_rule(*fragment, [&](const Fragment& node) { visit(node, tables); });
  }

  template <class Visit>
  void for_each_restaurant(Visit visit) {
    auto visit_dishes = [&](Restaurant& restaurant, const auto& entries, auto dish_of) {
      Histogram sizes;
      for (const auto& entry : entries)
        for (const auto& [size, tables] : dish_of(entry)->sizes) sizes[size] += tables;
      if (restaurant.customers) visit(restaurant, sizes);
    };
    for (Category* category : fragments.categories())
      visit_dishes(category->restaurant, category->nodes(),
                   [](const Fragment* node) { return &node->dish; });
    for (int level = 0; level < kLevels; ++level)
      for (Context* context : base.contexts(level))
        visit_dishes(context->restaurant, context->dishes.values(),
                     [](const auto& dish) { return dish.get(); });
  }
};

}  // namespace gi_jax::tsg
