// The three kinds of arithmetic that the chart runs in.
//
// `back` is the reverse-mode rule for one term a * b of a sum: given the sum's adjoint and value,
// it adds to the adjoints of a and b. `count` turns the adjoint of a weight into an expected count.
#pragma once

#include "lanes.h"

namespace gi_jax::GI_JAX_ISA {

// Sums and products of rescaled probabilities: fast, but of limited range.
template <class V>
struct Real {
  static constexpr bool kLimitedRange = true;
  static V zero() { return V{}; }
  static V one() { return splat<V>(1); }
  static V from_log(V score) { return exponential(score); }
  static double to_log(double value) { return std::log(value); }
  static V add(V a, V b) { return a + b; }
  static V multiply(V a, V b) { return a * b; }
  static V seed(V total) { return one() / total; }
  static V count(V adjoint, V weight) { return adjoint * weight; }
  static void back(V& adjoint, V, V a, V b, V& a_adjoint, V& b_adjoint) {
    a_adjoint += adjoint * b;
    b_adjoint += adjoint * a;
  }
};

// What the log and max semirings share. Their adjoints are marginals.
template <class V>
struct LogSpace {
  static constexpr bool kLimitedRange = false;
  static V zero() { return minus_infinity<V>(); }
  static V one() { return V{}; }
  static V from_log(V score) { return score; }
  static double to_log(double value) { return value; }
  static V multiply(V a, V b) { return a + b; }
  static V seed(V total) { return total == zero() ? V{} : splat<V>(1); }
  static V count(V adjoint, V) { return adjoint; }
};

// The last resort, for one sentence at a time: slow, and of any range.
template <class V>
struct Log : LogSpace<V> {
  static_assert(kLanes<V> == 1);
  static V add(V a, V b) {
    const double high = larger(a, b)[0], gap = -std::fabs(a[0] - b[0]);
    return V{gap > -40 ? high + std::log1p(std::exp(gap)) : high};
  }
  static void back(V& adjoint, V sum, V a, V b, V& a_adjoint, V& b_adjoint) {
    if (adjoint[0] == 0) return;
    const V share = adjoint * exponential(a + b - sum);
    a_adjoint += share;
    b_adjoint += share;
  }
};

template <class V>
struct Max : LogSpace<V> {
  static V add(V a, V b) { return a > b ? a : b; }
  // The first best term takes the whole adjoint, so that ties still give one tree.
  static void back(V& adjoint, V best, V a, V b, V& a_adjoint, V& b_adjoint) {
    const V share = a + b == best ? adjoint : V{};
    adjoint -= share;
    a_adjoint += share;
    b_adjoint += share;
  }
};

}  // namespace gi_jax::GI_JAX_ISA
