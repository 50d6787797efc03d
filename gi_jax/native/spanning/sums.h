// log Z and the arc marginals of spanning trees with one root word.
//
// It takes the matrix-tree theorem's determinant by an elimination that never subtracts, so that
// large scores lose no digits. Removing word k, whose arcs from the other words sum to p:
//
//   Z(w) = p * Z(w'),   w'(h, d) = w(h, d) + w(h, k) * w(k, d) / p
//
// The root is one more h, which p leaves out. The last word's arc from the root ends the product.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

namespace gi_jax::spanning {

constexpr double kForbidden = -std::numeric_limits<double>::infinity();

struct Real {
  // Terms that underflow are negligible beside pivots above this.
  static constexpr double kZero = 0, kLeastPivot = 1e-120;
  static double from_log(double score) { return std::exp(score); }
  static double to_log(double value) { return std::log(value); }
  static double to_real(double value) { return value; }
  static double add(double a, double b) { return a + b; }
  static double times(double a, double b) { return a * b; }
  static double over(double a, double b) { return a / b; }
};

struct Log {
  static constexpr double kZero = kForbidden, kLeastPivot = kForbidden;
  static double from_log(double score) { return score; }
  static double to_log(double value) { return value; }
  static double to_real(double value) { return std::exp(value); }
  static double add(double a, double b) {
    const double high = std::max(a, b);
    return high == kForbidden ? high : high + std::log1p(std::exp(-std::fabs(a - b)));
  }
  static double times(double a, double b) { return a + b; }
  static double over(double a, double b) { return a - b; }
};

// Matrices are [dependent][0 for the root, or 1 + head]. Words are removed from the last down.
template <class A>
class Elimination {
 public:
  // `score(head, dependent)` has the root on its diagonal, and is never NaN or +inf.
  template <class Score>
  Elimination(int words, Score score)
      : n_(words), order_(words), pivots_(words), weights_(size_t(words) * (words + 1), A::kZero) {
    std::iota(order_.begin(), order_.end(), 0);
    for (int d = 0; d < n_; ++d) {
      double shift = kForbidden;
      for (int h = 0; h < n_; ++h) shift = std::max(shift, score(h, d));
      if (shift == kForbidden) shift = 0;
      total += shift;
      for (int h = 0; h < n_; ++h) row(d)[h == d ? 0 : 1 + h] = A::from_log(score(h, d) - shift);
    }
    first_ = weights_;
  }

  // Returns false if the arithmetic's range was too small or, in log space, if there is no tree.
  bool eliminate() {
    for (int k = n_ - 1; k > 0; --k) {
      move_best_pivot_to(k);
      if (!(pivots_[k] > A::kLeastPivot)) return false;
      total += A::to_log(pivots_[k]);
      const double* into_k = row(k);
      for (int d = 0; d < k; ++d) {
        double* into_d = row(d);
        const double share = A::over(into_d[1 + k], pivots_[k]);
        for (int h = 0; h <= k; ++h) into_d[h] = A::add(into_d[h], A::times(into_k[h], share));
        into_d[1 + d] = A::kZero;
      }
    }
    total += A::to_log(row(0)[0]);
    return row(0)[0] > A::kLeastPivot && std::isfinite(total);
  }

  // Calls `write(head, dependent, marginal)`. A flow is the derivative of log Z by a log-weight.
  template <class Write>
  void marginals(Write write) {
    std::vector<double> flows(weights_.size());
    auto flow = [&](int d) { return &flows[size_t(d) * (n_ + 1)]; };
    flow(0)[0] = 1;
    for (int k = 1; k < n_; ++k) {
      double pivot_flow = 1;
      for (int d = 0; d < k; ++d) {
        const double share = A::over(row(d)[1 + k], pivots_[k]);
        double through = 0;
        for (int h = 0; h <= k; ++h) {
          const double own = flow(d)[h] * ratio(A::times(row(k)[h], share), row(d)[h]);
          flow(k)[h] += own;
          through += own;
        }
        flow(d)[1 + k] = through;
        pivot_flow -= through;
      }
      for (int h = 1; h <= k; ++h) flow(k)[h] += pivot_flow * ratio(row(k)[h], pivots_[k]);
    }
    for (int d = 0; d < n_; ++d)
      for (int h = 0; h <= n_; ++h) {
        if (h == 1 + d) continue;
        const int dependent = order_[d], head = h ? order_[h - 1] : dependent;
        const double first = first_[size_t(dependent) * (n_ + 1) + (h ? 1 + head : 0)];
        write(head, dependent, std::clamp(flow(d)[h] * ratio(first, row(d)[h]), 0.0, 1.0));
      }
  }

  double total = 0;

 private:
  double* row(int dependent) { return &weights_[size_t(dependent) * (n_ + 1)]; }
  static double ratio(double part, double whole) {
    return whole > A::kZero ? A::to_real(A::over(part, whole)) : 0;
  }

  // A word that only the root can head has no pivot, and so is left for last.
  void move_best_pivot_to(int k) {
    int best = k;
    pivots_[k] = A::kZero;
    for (int d = k; d >= 0 && pivots_[k] < A::from_log(-3); --d) {
      const double sum = std::accumulate(row(d) + 1, row(d) + 2 + k, A::kZero, A::add);
      if (sum > pivots_[k]) best = d, pivots_[k] = sum;
    }
    if (best == k) return;
    std::swap(order_[best], order_[k]);
    std::swap_ranges(row(best), row(best) + n_ + 1, row(k));
    for (int d = 0; d < n_; ++d) std::swap(row(d)[1 + best], row(d)[1 + k]);
  }

  const int n_;
  std::vector<int> order_;
  std::vector<double> pivots_, weights_, first_;
};

template <class A, class Score, class Write>
bool try_sum(int words, Score score, Write write, double& total) {
  Elimination<A> elimination(words, score);
  if (!elimination.eliminate()) return false;
  elimination.marginals(write);
  total = elimination.total;
  return true;
}

// Returns log Z. With no tree it is -inf, and nothing is written.
template <class Score, class Write>
double sum_trees(int words, Score score, Write write) {
  double total = kForbidden;
  if (!try_sum<Real>(words, score, write, total)) try_sum<Log>(words, score, write, total);
  return total;
}

}  // namespace gi_jax::spanning
