// Each side of a head is an automaton that reads dependents from the nearest to the farthest.
// A dependent of valence v moves it from source(v) to target(v).
//
// Outward, it starts in state 0, counts up, and finishes with the stop score. Inward it runs
// backwards: it starts in any state with the stop score, counts down, and finishes in state 0.
#pragma once

namespace gi_jax::GI_JAX_ISA {

struct AnyValence {
  explicit AnyValence(const ChartShape& shape)
      : child_valence(shape.child_valence),
        stop_valence(shape.stop_valence),
        // With one child valence the orders agree, and outward has fewer sums.
        inward(shape.inward && shape.child_valence > 1) {}

  const int child_valence, stop_valence;
  const bool inward;
};

// Constants let the compiler drop the loops over states, which weigh most in short sentences.
template <int Stop>
struct FixedStopValence {
  explicit FixedStopValence(const ChartShape&) {}
  static bool fits(const ChartShape& shape) {
    return shape.child_valence == child_valence && shape.stop_valence == stop_valence;
  }

  static constexpr int child_valence = 1, stop_valence = Stop;
  static constexpr bool inward = false;
};

template <class Valence>
struct Automaton : Valence {
  using Valence::Valence;

  int states() const { return std::max(this->child_valence, this->stop_valence); }
  int next(int valence) const { return std::min(valence + 1, states() - 1); }
  int source(int valence) const { return this->inward ? next(valence) : valence; }
  int target(int valence) const { return this->inward ? valence : next(valence); }
  // States below these are never left, and never entered.
  int first_source() const { return source(0); }
  int first_target() const { return target(0); }
};

}  // namespace gi_jax::GI_JAX_ISA
