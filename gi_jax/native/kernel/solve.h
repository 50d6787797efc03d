// Solves a group of sentences in the fastest arithmetic that is sound for each. Compiled once for
// each instruction set, with GI_JAX_ISA naming its namespace.
#pragma once

#include "rescaling.h"
#include "transfer.h"

#define GI_JAX_QUOTE(name) #name
#define GI_JAX_NAME(name) GI_JAX_QUOTE(name)

namespace gi_jax::GI_JAX_ISA {

// Returns a bit for each sentence whose result was out of range and so was not stored.
template <class V, template <class> class Arithmetic, class Valence = AnyValence, class Transfer>
unsigned attempt(const Transfer& transfer, Group group) {
  const int32_t* lengths = transfer.problem.lengths;
  const int words = lengths[group.sentences[group.size - 1]];
  RescaledChart<V, Arithmetic<V>, Valence> chart(transfer.problem.shape, words,
                                                 transfer.pitch(words));
  for (int lane = 0; lane < kLanes<V>; ++lane)
    chart.lengths[lane] = Scalar<V>(lengths[group.sentences[std::min(lane, group.size - 1)]]);
  transfer.load(chart, group, words);
  chart.solve();
  transfer.store(chart, group, words);
  unsigned unsound = 0;
  for (int lane = 0; lane < group.size; ++lane) unsound |= unsigned(!chart.sound(lane)) << lane;
  return unsound;
}

// Arc scores and the plain DMV each have a chart compiled for them.
template <class V, class Transfer>
unsigned attempt_in_lanes(const Transfer& transfer, Group group) {
  using Arcs = FixedStopValence<1>;
  using Dmv = FixedStopValence<2>;
  const ChartShape& shape = transfer.problem.shape;
  if (shape.viterbi) return attempt<V, Max>(transfer, group);
  if (Arcs::fits(shape)) return attempt<V, Real, Arcs>(transfer, group);
  if (Dmv::fits(shape)) return attempt<V, Real, Dmv>(transfer, group);
  return attempt<V, Real>(transfer, group);
}

template <class T, class Transfer>
void solve(const Transfer& transfer, Group whole) {
  using Many = Lanes<T>;
  const bool viterbi = transfer.problem.shape.viterbi;
  for (int first = 0; first < whole.size; first += kLanes<Many>) {
    const Group group{whole.sentences + first, std::min(kLanes<Many>, whole.size - first)};
    unsigned pending = ~0u;
    if (transfer.problem.lengths[group.sentences[0]] <= kMaxWordsInLanes)
      pending = attempt_in_lanes<Many>(transfer, group);
    for (int lane = 0; lane < group.size; ++lane) {
      if (!(pending >> lane & 1)) continue;
      const Group single{group.sentences + lane, 1};
      if (viterbi)
        attempt<One, Max>(transfer, single);
      else if (attempt<One, Real>(transfer, single))
        attempt<One, Log>(transfer, single);
    }
  }
}

template <class T>
void solve_positions(const PositionProblem<T>& problem, Group group) {
  solve<T>(PositionTransfer<T>{problem}, group);
}

template <class T>
void solve_tables(const TableProblem<T>& problem, Group group, TableSums sums) {
  solve<T>(TableTransfer<T>{problem, sums}, group);
}

const Kernel kKernel = {GI_JAX_NAME(GI_JAX_ISA), solve_positions<float>, solve_positions<double>,
                        solve_tables<float>, solve_tables<double>};

}  // namespace gi_jax::GI_JAX_ISA
