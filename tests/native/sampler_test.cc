// Tests of the fragment sampler's parts. test_fragments.py builds them with the sanitizers.
#include <cassert>
#include <cstdio>

#include "tsg/interface.cc"

using namespace gi_jax::tsg;

const std::vector<int32_t> kWordTags = {0, 1, 1, 2};
const Restaurant kEmpty{0.4, 0.7};

void counts_stay_consistent_and_undo_restores_them() {
  Random random(1);
  Restaurant restaurant = kEmpty;
  std::array<Dish, 3> dishes;
  std::array<int, 3> expected{};
  for (int round = 0; round < 300; ++round) {
    const auto saved_dishes = dishes;
    const auto saved_counts = expected;
    Journal journal;
    for (int move = 0; move < 20; ++move) {
      const int i = int(random.uniform() * 3);
      const bool leaving = expected[i] && random.uniform() < 0.48;
      const int tables = dishes[i].tables;
      const bool changed = leaving ? restaurant.leave(dishes[i], random, journal)
                                   : restaurant.seat(dishes[i], 0.3, random, journal);
      expected[i] += leaving ? -1 : 1;
      assert(dishes[i].tables == tables + (leaving ? -changed : changed));
    }
    if (round % 2) {
      undo(journal);
      expected = saved_counts;
      for (int i = 0; i < 3; ++i) assert(dishes[i].sizes == saved_dishes[i].sizes);
    }
    int customers = 0, tables = 0;
    for (int i = 0; i < 3; ++i) {
      int own = 0;
      for (const auto& [size, count] : dishes[i].sizes) own += size * count, tables += count;
      assert(own == expected[i] && own == dishes[i].customers);
      customers += own;
    }
    assert(customers == restaurant.customers && tables == restaurant.tables);
  }
}

void every_base_distribution_sums_to_one() {
  for (int levels = 0; levels < 8; ++levels) {
    Base base(kWordTags, levels, kEmpty);
    Random random(levels);
    Journal journal;
    const std::vector<Symbol> symbols = {
        {}, {kHalf, 0, 1}, {kMore, 1, 2}, {kGo, 0, 1}, {kGo, 0, 3}};
    for (int draw = 0; draw < 40; ++draw)
      for (Symbol symbol : symbols)
        base.seat(symbol, int(random.uniform() * symbol.outcomes(4)), random, journal);
    for (Symbol symbol : symbols) {
      double total = 0;
      for (int outcome = 0; outcome < symbol.outcomes(4); ++outcome)
        total += base.probability(symbol, outcome);
      assert(std::fabs(total - 1) < 1e-12);
    }
  }
}

// With one customer the likelihood is flat, so slice sampling must return the priors.
void hyperparameters_follow_their_priors() {
  Restaurant restaurant{0.5, 1, 1, 1};
  Random random(2);
  double discount = 0, concentration = 0;
  for (int draw = 0; draw < 20000; ++draw) {
    restaurant.resample({{1, 1}}, random);
    discount += restaurant.discount / 20000;
    concentration += restaurant.concentration / 20000;
  }
  assert(std::fabs(discount - 0.5) < 0.01 && std::fabs(concentration - 1) < 0.03);
  const Restaurant three{0.4, 0.7, 3, 2};
  assert(std::fabs(std::exp(three.log_seating({{1, 1}, {2, 1}}, 0.4, 0.7)) -
                   0.6 / 1.7 * 1.1 / 2.7) < 1e-12);
}

void sampling_frees_what_it_drops_and_the_state_survives_saving() {
  Grammar grammar(kWordTags, 7, kEmpty, 0.5);
  Sampler sampler(grammar, 3);
  const std::vector<int32_t> words = {0, 1, 3, 2, 1, 0};
  std::vector<Derivation> derivations(6);
  Chart chart(grammar);
  for (int i = 0; i < 6; ++i) {
    std::vector<int32_t> code, heads(6);
    chart.inside(words.data(), i + 1, false);
    chart.derive(sampler.random, code, heads.data());
    Stream stream{code.data(), code.data() + code.size()};
    sampler.add(derivations[i] = sampler.read(stream));
  }
  for (int sweep = 0; sweep < 100; ++sweep) {
    for (int i = 0; i < 6; ++i) sampler.step(words.data(), i + 1, derivations[i]);
    if (sweep % 10 == 0) grammar.resample(sampler.random);
    assert(grammar.fragments.size() <= 21 * 5);  // A word has at most five rules.
  }
  std::vector<int32_t> counts, offsets = {0, 6};
  std::vector<double> hyperparameters;
  grammar.write(counts, hyperparameters);
  Request request{{kWordTags.data(), 4},
                  {words.data(), 6},
                  {offsets.data(), 2},
                  {counts.data(), int64_t(counts.size())},
                  {},
                  {hyperparameters.data(), int64_t(hyperparameters.size())},
                  0.4,
                  0.7,
                  0.5,
                  0,
                  7,
                  0,
                  0,
                  0};
  Grammar copy(kWordTags, 7, kEmpty, 0.5);
  copy.read({counts.data(), counts.data() + counts.size()}, hyperparameters.data(),
            hyperparameters.size() / 3);
  assert(std::fabs(copy.log_probability() - grammar.log_probability()) < 1e-9);

  // Whatever a damaged array holds, the sanitizers must find nothing.
  int refused = 0;
  for (int32_t& entry : counts) {
    const int32_t saved = std::exchange(entry, int32_t(sampler.random.uniform() * 9) - 2);
    for (Reply* reply : {gi_jax_tsg_best(&request), gi_jax_tsg_marginals(&request)}) {
      refused += reply->error != nullptr;
      gi_jax_tsg_free(reply);
    }
    entry = saved;
  }
  assert(refused > 0);
}

int main() {
  counts_stay_consistent_and_undo_restores_them();
  every_base_distribution_sums_to_one();
  hyperparameters_follow_their_priors();
  sampling_frees_what_it_drops_and_the_state_survives_saving();
  std::puts("passed");
}
