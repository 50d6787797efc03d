// What the chart kernel is asked to do, in terms that every instruction set shares.
#pragma once

#include <cstdint>

namespace gi_jax {

struct ChartShape {
  int width;  // Words in a padded sentence.
  int child_valence;
  int stop_valence;
  bool inward;
  bool viterbi;
};

// Log-scores by position in; each sentence's total and its gradient out.
template <class T>
struct PositionProblem {
  ChartShape shape;
  const int32_t* lengths;
  const T* root;  // [sentence, word]
  const T* arc;   // [sentence, head, dependent, child valence]
  const T* stop;  // [sentence, head, side, stop valence]
  const T* go;    // as stop
  T *total, *root_counts, *arc_counts, *stop_counts, *go_counts;
};

// Log-scores looked up in a grammar's tables, so that nothing of size words^2 need be stored.
template <class T>
struct TableProblem {
  ChartShape shape;
  int64_t num_dependents;
  const int32_t *lengths, *head_ids, *dependent_ids;
  const T* weights;   // [sentence]
  const T* root;      // [dependent id]
  const T* child;     // [head id, side, child valence, dependent id]
  const T* decision;  // [head id, side, stop valence, stop or go]
  const T* bias;      // [sentence, head, dependent] with the root on the diagonal, or null
  T* bias_counts;
};

// One task's share of the weighted sums over a corpus, laid out like the tables.
struct TableSums {
  double *total, *root, *child, *decision;
};

// Sentences of similar length, shortest first, that one call solves.
struct Group {
  const int32_t* sentences;
  int size;
};

constexpr int kGroupSize = 16;
// Longer sentences go one at a time, in float64: a chart for each lane would take too much memory.
constexpr int kMaxWordsInLanes = 128;

struct Kernel {
  const char* name;
  void (*positions32)(const PositionProblem<float>&, Group);
  void (*positions64)(const PositionProblem<double>&, Group);
  void (*tables32)(const TableProblem<float>&, Group, TableSums);
  void (*tables64)(const TableProblem<double>&, Group, TableSums);
};

namespace portable {
extern const Kernel kKernel;
}
namespace avx2 {
extern const Kernel kKernel;
}
namespace avx512 {
extern const Kernel kKernel;
}

}  // namespace gi_jax
