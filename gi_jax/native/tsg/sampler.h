// The blocked Metropolis-Hastings sampler: one proposal for each sentence from the frozen grammar.
#pragma once

#include "chart.h"

namespace gi_jax::tsg {

// A sentence's fragments, each substituted at the oldest open site. It holds a reference to each.
using Derivation = std::vector<Fragment*>;

class Sampler {
 public:
  Sampler(Grammar& grammar, uint64_t seed) : random(seed), grammar_(grammar), chart_(grammar) {}

  Random random;

  Derivation read(Stream& code) {
    Derivation derivation;
    std::vector<Category*> sites{&grammar_.fragments.category({})};
    for (size_t i = 0; i < sites.size(); ++i)
      derivation.push_back(grammar_.fragments.read(*sites[i], code, sites));
    return derivation;
  }

  void add(const Derivation& derivation) {
    for (Fragment* fragment : derivation) seat(*fragment);
    journal_.clear();
  }

  // Returns whether the proposal was accepted. `always_accept` exists to show that the test
  // matters.
  bool step(const int32_t* words, int length, Derivation& current, bool always_accept = false) {
    double log_ratio = 0;
    for (auto fragment = current.rbegin(); fragment != current.rend(); ++fragment)
      log_ratio -= leave(**fragment);
    chart_.inside(words, length, false);
    code_.clear();
    heads_.resize(length);
    chart_.derive(random, code_, heads_.data());
    Stream code{code_.data(), code_.data() + code_.size()};
    Derivation proposed = read(code);
    log_ratio += log_proposal(current) - log_proposal(proposed);
    for (Fragment* fragment : proposed) log_ratio += seat(*fragment);
    const bool accepted = std::log(random.uniform()) < log_ratio || always_accept;
    if (accepted)
      current.swap(proposed);
    else
      undo(journal_);
    journal_.clear();
    for (Fragment* fragment : proposed) grammar_.fragments.release(fragment);
    return accepted;
  }

 private:
  // A fragment is proposed by its cached route or its primed one.
  double log_proposal(const Derivation& derivation) {
    double total = 0;
    for (const Fragment* fragment : derivation) total += std::log(grammar_.probability(*fragment));
    return total;
  }

  // Returns the log of the true probability of the new seating over the probability of choosing it.
  // A new table is chosen by the base probability with frozen counts, though its rules are really
  // drawn one after another, so that case needs the ratio of the two.
  double seat(Fragment& fragment) {
    Restaurant& restaurant = fragment.category->restaurant;
    const double frozen = grammar_.base_probability(fragment),
                 predicted = restaurant.probability(fragment.dish, frozen);
    if (!restaurant.seat(fragment.dish, frozen, random, journal_)) return std::log(predicted);
    double in_turn = 1;
    Grammar::for_each_rule(fragment, [&](const Fragment& node) {
      in_turn *= Grammar::shape_probability(node) *
                 grammar_.base.probability(node.category->symbol, node.outcome);
      grammar_.base.seat(node.category->symbol, node.outcome, random, journal_);
    });
    return std::log(predicted * (in_turn / frozen));
  }

  // The exact reverse of `seat`. It returns what `seat` would have.
  double leave(Fragment& fragment) {
    if (!fragment.category->restaurant.leave(fragment.dish, random, journal_))
      return std::log(grammar_.probability(fragment));
    const double in_turn = leave_rules(fragment);
    return std::log(grammar_.probability(fragment) *
                    (in_turn / grammar_.base_probability(fragment)));
  }

  double leave_rules(const Fragment& node) {
    double in_turn = Grammar::shape_probability(node);
    for (int i = node.arity - 1; i >= 0; --i)
      if (node.children[i]) in_turn *= leave_rules(*node.children[i]);
    grammar_.base.leave(node.category->symbol, node.outcome, random, journal_);
    return in_turn * grammar_.base.probability(node.category->symbol, node.outcome);
  }

  Grammar& grammar_;
  Chart chart_;
  Journal journal_;
  std::vector<int32_t> code_, heads_;
};

}  // namespace gi_jax::tsg
