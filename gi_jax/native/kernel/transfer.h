// Moves scores into a chart's lanes and counts out of them, by position or through tables.
#pragma once

#include "lanes.h"

namespace gi_jax::GI_JAX_ISA {

template <class T>
struct PositionTransfer {
  const PositionProblem<T>& problem;

  int pitch(int) const { return problem.shape.width; }
  size_t arcs() const {
    return size_t(problem.shape.width) * problem.shape.width * problem.shape.child_valence;
  }
  size_t decisions() const { return size_t(problem.shape.width) * 2 * problem.shape.stop_valence; }

  template <class Chart>
  void load(Chart& chart, Group group, int words) const {
    constexpr int kCount = kLanes<decltype(chart.lengths)>;
    auto load_part = [&](const T* array, size_t stride, size_t count, auto* cells) {
      const T* rows[kCount];
      for (int lane = 0; lane < kCount; ++lane)
        rows[lane] = array + group.sentences[std::min(lane, group.size - 1)] * stride;
      load_rows(rows, count, cells);
    };
    load_part(problem.root, problem.shape.width, words, chart.scores.root);
    load_part(problem.arc, arcs(), chart.arcs(), chart.scores.arc);
    load_part(problem.stop, decisions(), chart.decisions(), chart.scores.stop);
    load_part(problem.go, decisions(), chart.decisions(), chart.scores.go);
  }

  template <class Chart>
  void store(const Chart& chart, Group group, int words) const {
    auto store_part = [&](T* array, size_t stride, size_t count, const auto* cells) {
      T* rows[kGroupSize] = {};
      for (int lane = 0; lane < group.size; ++lane) {
        if (!chart.sound(lane)) continue;
        rows[lane] = array + group.sentences[lane] * stride;
        if (count < stride) std::fill(rows[lane] + count, rows[lane] + stride, T{0});
      }
      store_rows(cells, count, rows);
    };
    store_part(problem.root_counts, problem.shape.width, words, chart.counts.root);
    store_part(problem.arc_counts, arcs(), chart.arcs(), chart.counts.arc);
    store_part(problem.stop_counts, decisions(), chart.decisions(), chart.counts.stop);
    store_part(problem.go_counts, decisions(), chart.decisions(), chart.counts.go);
    for (int lane = 0; lane < group.size; ++lane)
      problem.total[group.sentences[lane]] = T(chart.total[lane]);
  }
};

template <class T>
struct TableTransfer {
  const TableProblem<T>& problem;
  TableSums sums;

  int pitch(int words) const { return words; }

  // Calls each visitor with an event's place in the chart, in its table, and in the bias.
  template <class Root, class Child, class Decision>
  __attribute__((always_inline)) void for_each_event(size_t sentence, int words, Root root,
                                                     Child child, Decision decision) const {
    const size_t width = problem.shape.width, valences = problem.shape.child_valence;
    const size_t decisions = 2 * problem.shape.stop_valence, outcomes = problem.num_dependents;
    const int length = problem.lengths[sentence];
    const int32_t* dependents = problem.dependent_ids + sentence * width;
    for (int head = 0; head < length; ++head) {
      const size_t head_id = problem.head_ids[sentence * width + head];
      const size_t bias = (sentence * width + head) * width;
      root(head, dependents[head], bias + head);
      for (size_t i = 0; i < decisions; ++i)
        decision(head * decisions + i, (head_id * decisions + i) * 2);
      for (size_t v = 0; v < valences; ++v) {
        const size_t left = (head_id * 2 * valences + v) * outcomes,
                     right = left + valences * outcomes;
        const size_t row = size_t(head) * words * valences + v;
        for (int d = 0; d < head; ++d) child(row + d * valences, left + dependents[d], bias + d);
        for (int d = head + 1; d < length; ++d)
          child(row + d * valences, right + dependents[d], bias + d);
      }
    }
  }

  template <class Chart>
  void load(Chart& chart, Group group, int words) const {
    const auto scores = chart.scores;
    const T *root = problem.root, *child = problem.child, *decision = problem.decision,
            *bias = problem.bias;
    // Lanes and positions that no sentence fills must still hold numbers.
    fill(scores.root, words + chart.arcs() + 2 * chart.decisions(), decltype(chart.lengths){});
    for (int lane = 0; lane < group.size; ++lane)
      for_each_event(
          group.sentences[lane], words,
          [=](size_t cell, size_t entry, size_t arc) {
            scores.root[cell][lane] = root[entry] + (bias ? bias[arc] : 0);
          },
          [=](size_t cell, size_t entry, size_t arc) {
            scores.arc[cell][lane] = child[entry] + (bias ? bias[arc] : 0);
          },
          [=](size_t cell, size_t entry) {
            scores.stop[cell][lane] = decision[entry];
            scores.go[cell][lane] = decision[entry + 1];
          });
  }

  template <class Chart>
  void store(const Chart& chart, Group group, int words) const {
    const auto counts = chart.counts;
    const TableSums into = sums;
    T* bias = problem.bias ? problem.bias_counts : nullptr;
    for (int lane = 0; lane < group.size; ++lane) {
      const double weight = problem.weights[group.sentences[lane]];
      if (!chart.sound(lane) || weight == 0) continue;
      *into.total += weight * chart.total[lane];
      auto add_arc = [=](const auto* cells, double* table) {
        return [=](size_t cell, size_t entry, size_t arc) {
          const double count = weight * cells[cell][lane];
          table[entry] += count;
          if (bias) bias[arc] += T(count);
        };
      };
      for_each_event(group.sentences[lane], words, add_arc(counts.root, into.root),
                     add_arc(counts.arc, into.child), [=](size_t cell, size_t entry) {
                       into.decision[entry] += weight * counts.stop[cell][lane];
                       into.decision[entry + 1] += weight * counts.go[cell][lane];
                     });
    }
  }
};

}  // namespace gi_jax::GI_JAX_ISA
