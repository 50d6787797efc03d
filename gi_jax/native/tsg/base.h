// The base distribution over CFG rules: up to three Pitman-Yor levels, then a uniform.
//
//   lcfg  conditions on the whole symbol, and generates a word.
//   cfg   conditions on the head's tag, and generates a tag. The word is uniform given its tag.
//   sh    drops the head.
//
// A level that is switched off passes its customers straight to the next.
#pragma once

#include <memory>

#include "restaurant.h"
#include "symbol.h"

namespace gi_jax::tsg {

constexpr int kLevels = 3;

struct Context {
  Symbol symbol;
  Restaurant restaurant;
  ByOutcome<Dish> dishes;
};

class Base {
 public:
  Base(std::vector<int32_t> word_tags, int levels, Restaurant empty)
      : word_tags_(std::move(word_tags)), levels_(levels), empty_(empty) {
    words_of_tag_.resize(*std::max_element(word_tags_.begin(), word_tags_.end()) + 1);
    for (int32_t tag : word_tags_) ++words_of_tag_[tag];
    for (auto& contexts : contexts_) contexts.resize(Symbol::indices(vocabulary(0)));
  }

  bool has(int level) const { return levels_ >> level & 1; }
  int vocabulary(int level) const {
    return static_cast<int>(level ? words_of_tag_.size() : word_tags_.size());
  }
  std::vector<Context*> contexts(int level) {
    std::vector<Context*> made;
    for (const auto& context : contexts_[level])
      if (context) made.push_back(context.get());
    return made;
  }
  Context& context(int level, Symbol symbol) {
    auto& context = contexts_[level][symbol.index()];
    if (!context)
      context.reset(
          new Context{symbol, empty_, ByOutcome<Dish>(symbol.outcomes(vocabulary(level)))});
    return *context;
  }

  double probability(Symbol symbol, int outcome, int level = 0) {
    if (symbol.kind == kMiddle) return 1;
    if (level == kLevels) return 1.0 / symbol.outcomes(vocabulary(1));
    const double below = parent_probability(symbol, outcome, level);
    if (!has(level)) return below;
    const Context& here = context(level, symbol);
    return here.restaurant.probability(here.dishes.get(outcome), below);
  }

  void seat(Symbol symbol, int outcome, Random& random, Journal& journal) {
    descend(symbol, outcome, [&](Context& here, int dish, int level) {
      return here.restaurant.seat(here.dishes[dish], parent_probability(here.symbol, dish, level),
                                  random, journal);
    });
  }

  void leave(Symbol symbol, int outcome, Random& random, Journal& journal) {
    descend(symbol, outcome, [&](Context& here, int dish, int) {
      return here.restaurant.leave(here.dishes[dish], random, journal);
    });
  }

  // The log of the fixed factors that a draw from `level` meets before it reaches a restaurant.
  double log_fixed_factors(Symbol symbol, int outcome, int level, bool leaving = false) const {
    if (symbol.kind == kMiddle) return 0;
    double total = 0;
    for (; level < kLevels; ++level, leaving = false) {
      if (has(level) && !leaving) return total;
      total += std::log(coarsen(symbol, outcome, level));
    }
    return total - std::log(symbol.outcomes(vocabulary(1)));
  }

 private:
  // Rewrites a rule for the next level, and returns the probability of what it forgot.
  double coarsen(Symbol& symbol, int& outcome, int level) const {
    if (level == 1) symbol.head = 0;
    if (level != 0) return 1;
    if (symbol.kind != kStart) symbol.head = word_tags_[symbol.head];
    if (!symbol.generates_word()) return 1;
    outcome = word_tags_[outcome];
    return 1.0 / words_of_tag_[outcome];
  }

  double parent_probability(Symbol symbol, int outcome, int level) {
    const double forgotten = coarsen(symbol, outcome, level);
    return forgotten * probability(symbol, outcome, level + 1);
  }

  // Visits the levels for as long as the visitor opens or closes a table.
  template <class Visit>
  void descend(Symbol symbol, int outcome, Visit visit) {
    for (int level = 0; level < kLevels && symbol.kind != kMiddle;
         coarsen(symbol, outcome, level++))
      if (has(level) && !visit(context(level, symbol), outcome, level)) return;
  }

  const std::vector<int32_t> word_tags_;
  const int levels_;
  const Restaurant empty_;
  std::vector<int> words_of_tag_;
  std::vector<std::unique_ptr<Context>> contexts_[kLevels];
};

}  // namespace gi_jax::tsg
