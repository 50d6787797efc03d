// The split-head Eisner chart with valence: inside pass, and outside pass by reverse mode.
//
// Each side of a head is an automaton that reads dependents from the nearest to the farthest.
// A dependent of valence v moves it from source(v) to target(v). For the right side, with h < d <=
// e:
//
//   joined[q](h, d)     = sum over k in [h, d) of open[q](h, k) * closed_left(d, k + 1)
//   incomplete[q](h, d) = sum over v with target(v) = q of joined[source(v)](h, d) * go * arc
//   open[q](h, e)       = sum over d in (h, e] of incomplete[q](h, d) * closed(d, e)
//   closed(h, e)        = sum over q of open[q](h, e) * finish[q](h)
//
// Outward, it starts in state 0, counts up, and finishes with the stop score. Inward it runs
// backwards: it starts in any state with the stop score, counts down, and finishes in state 0.
#pragma once

#include "arithmetic.h"

namespace gi_jax::GI_JAX_ISA {

template <class V>
struct Events {
  V *root, *arc, *stop, *go;
};

template <class V, class A>
class Eisner {
 public:
  // `pitch` is the number of dependents in a row of `scores.arc` and `counts.arc`.
  Eisner(const ChartShape& shape, int words, int pitch)
      : words_(words),
        pitch_(pitch),
        row_((words + 1) | 1),
        child_valence_(shape.child_valence),
        stop_valence_(shape.stop_valence),
        states_(std::max(child_valence_, stop_valence_)),
        // With one child valence the orders agree, and outward has fewer sums.
        inward_(shape.inward && child_valence_ > 1),
        plane_(size_t(words) * row_) {
    const size_t events = words_ + arcs() + 2 * decisions();
    V* next = static_cast<V*>(
        Scratch::take(sizeof(V) * (3 * events + (5 * states_ + 2) * plane_ + 3 * words_)));
    auto take = [&next](size_t count) { return std::exchange(next, next + count); };
    for (Events<V>* part : {&scores, &counts, &weights_})
      *part = {take(words_), take(arcs()), take(decisions()), take(decisions())};
    for (V** part : {&joined_, &incomplete_, &open_, &incomplete_adjoint_, &open_adjoint_})
      *part = take(states_ * plane_);
    closed_ = take(plane_);
    closed_adjoint_ = take(plane_);
    dependent_shift_ = take(words_);
    go_shift_ = take(2 * words_);
  }

  size_t arcs() const { return size_t(words_) * pitch_ * child_valence_; }
  size_t decisions() const { return size_t(words_) * 2 * stop_valence_; }

  // Fills `counts` and `total` from `scores` and `lengths`. A lane's result depends on no other
  // lane.
  void solve() {
    shift_scores();
    V gauge = first_gauge();
    for (int attempt = 0;; ++attempt) {
      exponentiate(gauge, words_);
      fill_spans(words_);
      sum_roots();
      outside();
      if (!A::kLimitedRange || attempt == kRetries || !adjust(gauge)) break;
    }
    const V shift = shift_ - gauge * lengths;
    for (int lane = 0; lane < kLanes<V>; ++lane)
      total[lane] = A::to_log(partition_[lane]) + shift[lane];
  }

  // A value lost to underflow changes the result by at most its size times the largest adjoint,
  // and likewise for a lost adjoint. So the result is sound if neither kind grew too large.
  bool sound(int lane) const { return !A::kLimitedRange || magnitude_[lane] < kSafeMagnitude; }

  Events<V> scores, counts;
  V lengths;
  double total[kLanes<V>];

 private:
  using T = Scalar<V>;
  static constexpr bool kSingle = sizeof(T) == 4;
  static constexpr double kSafeMagnitude = kSingle ? 0x1p84 : 0x1p900;
  static constexpr double kLargestGauge = kSingle ? 6 : 30;
  static constexpr int kRetries = 2;
  static constexpr int kPilotWords = 10, kWordsWorthAPilot = kSingle ? 20 : 150;

  static int direction(int side) { return 2 * side - 1; }
  int next(int valence) const { return std::min(valence + 1, states_ - 1); }
  int source(int valence) const { return inward_ ? next(valence) : valence; }
  int target(int valence) const { return inward_ ? valence : next(valence); }
  // States below these are never left, and never entered.
  int first_source() const { return source(0); }
  int first_target() const { return target(0); }

  // Both halves of a head share a row: the left half up to the diagonal, the right half after it.
  size_t cell(int side, int head, int end) const { return size_t(head) * row_ + end + side; }
  size_t arc(int head, int dependent, int valence) const {
    return (size_t(head) * pitch_ + dependent) * child_valence_ +
           std::min(valence, child_valence_ - 1);
  }
  size_t decision(int head, int side, int valence) const {
    return (head * 2 + side) * stop_valence_ + std::min(valence, stop_valence_ - 1);
  }

  static V finite_or_zero(V shift) { return shift == minus_infinity<V>() ? V{} : shift; }

  // Every tree has one arc into each word and one stop on each side of it, so the best score of
  // each such choice can be factored out. That leaves every weight at most one.
  void shift_scores() {
    const V forbidden = minus_infinity<V>();
    shift_ = V{};
    for (int head = 0; head < words_; ++head) {
      const auto present = lengths > T(head);
      dependent_shift_[head] = scores.root[head] = present ? scores.root[head] : forbidden;
      for (int side = 0; side < 2; ++side) {
        const size_t first = decision(head, side, 0), last = first + stop_valence_;
        V stop = forbidden, go = forbidden;
        for (size_t i = first; i < last; ++i) {
          stop = larger(stop, scores.stop[i] = present ? scores.stop[i] : forbidden);
          go = larger(go, scores.go[i] = present ? scores.go[i] : forbidden);
        }
        go_shift_[2 * head + side] = go;
        shift_ += finite_or_zero(stop);
        for (size_t i = first; i < last; ++i) {
          weights_.stop[i] = A::from_log(scores.stop[i] - finite_or_zero(stop));
          weights_.go[i] = A::from_log(scores.go[i] - finite_or_zero(go));
        }
      }
    }
    for (int head = 0; head < words_; ++head)
      for (int dependent = 0; dependent < words_; ++dependent) {
        if (head == dependent) continue;
        const auto present = lengths > T(std::max(head, dependent));
        const V go = go_shift_[2 * head + (dependent > head)];
        V* score = scores.arc + arc(head, dependent, 0);
        for (int v = 0; v < child_valence_; ++v) {
          score[v] = present ? score[v] + go : forbidden;
          dependent_shift_[dependent] = larger(dependent_shift_[dependent], score[v]);
        }
      }
    for (int word = 0; word < words_; ++word)
      shift_ += dependent_shift_[word] = finite_or_zero(dependent_shift_[word]);
  }

  // Multiplying every arc by exp(gauge) scales a span by its width and leaves the counts alone.
  void exponentiate(V gauge, int words) {
    for (int head = 0; head < words; ++head) {
      weights_.root[head] = A::from_log(scores.root[head] - dependent_shift_[head] + gauge);
      for (int dependent = 0; dependent < words; ++dependent)
        for (int v = 0; head != dependent && v < child_valence_; ++v) {
          const size_t i = arc(head, dependent, v);
          weights_.arc[i] = A::from_log(scores.arc[i] - dependent_shift_[dependent] + gauge);
        }
    }
  }

  // A long sentence would leave the range and need a retry, so its first words estimate the gauge.
  V first_gauge() {
    V gauge{};
    if (!A::kLimitedRange || words_ <= kWordsWorthAPilot) return gauge;
    exponentiate(gauge, kPilotWords);
    fill_spans(kPilotWords);
    const V mass = closed_[cell(1, 0, kPilotWords - 1)] + closed_[cell(0, kPilotWords - 1, 0)];
    for (int lane = 0; lane < kLanes<V>; ++lane)
      if (lengths[lane] > kWordsWorthAPilot && std::isnormal(mass[lane]))
        gauge[lane] = T(std::clamp(-std::log(double(mass[lane])) / (kPilotWords + 2),
                                   -kLargestGauge, kLargestGauge));
    return gauge;
  }

  // For each unsound lane, picks the gauge that brings the widest representable spans near one.
  bool adjust(V& gauge) const {
    bool changed = false;
    for (int lane = 0; lane < kLanes<V>; ++lane) {
      const int length = static_cast<int>(lengths[lane]);
      for (int width = length - 1; !sound(lane) && width > 0; --width) {
        double mass = 0;
        for (int start = 0, end = width; end < length; ++start, ++end)
          mass += double(closed_[cell(1, start, end)][lane]) + closed_[cell(0, end, start)][lane];
        if (!std::isnormal(mass)) continue;
        gauge[lane] =
            T(std::clamp(gauge[lane] - std::log(mass) / width, -kLargestGauge, kLargestGauge));
        changed = true;
        break;
      }
    }
    return changed;
  }

  static V dot(const V* a, const V* b, ptrdiff_t a_step, ptrdiff_t b_step, int terms) {
    V even = A::multiply(*a, *b), odd = A::zero();
    int k = 1;
    for (; k + 1 < terms; k += 2) {
      odd = A::add(odd, A::multiply(a[k * a_step], b[k * b_step]));
      even = A::add(even, A::multiply(a[(k + 1) * a_step], b[(k + 1) * b_step]));
    }
    if (k < terms) odd = A::add(odd, A::multiply(a[k * a_step], b[k * b_step]));
    return A::add(even, odd);
  }

  static void dot_back(V adjoint, V sum, const V* a, const V* b, V* a_adjoint, V* b_adjoint,
                       ptrdiff_t a_step, ptrdiff_t b_step, int terms) {
    for (ptrdiff_t k = 0, i = 0, j = 0; k < terms; ++k, i += a_step, j += b_step)
      A::back(adjoint, sum, a[i], b[j], a_adjoint[i], b_adjoint[j]);
  }

  // A state that is never entered holds only the bare head, so its sum has one term.
  int splits(int state, int width) const { return state < first_target() ? 1 : width; }

  // The inside pass over the first `words` words.
  void fill_spans(int words) {
    V magnitude{};
    for (int head = 0; head < words; ++head)
      for (int side = 0; side < 2; ++side) {
        const size_t here = cell(side, head, head);
        closed_[here] = weights_.stop[decision(head, side, 0)];
        for (int q = 0; q < states_; ++q)
          open_[q * plane_ + here] = inward_ ? weights_.stop[decision(head, side, q)]
                                     : q     ? A::zero()
                                             : A::one();
      }
    for (int end = 1; end < words; ++end)
      for (int start = end - 1; start >= 0; --start) {
        magnitude += extend<0>(end, start);
        magnitude += extend<1>(start, end);
      }
    magnitude_ = magnitude;
  }

  void sum_roots() {
    partition_ = A::zero();
    for_each_root([&](int, V weight, size_t, size_t, V halves) {
      partition_ = A::add(partition_, A::multiply(weight, halves));
    });
  }

  // Fills the cells of one head and far end, and returns their summed size.
  template <int Side>
  __attribute__((always_inline)) V extend(int head, int end) {
    const int step = direction(Side), width = (end - head) * step;
    const size_t here = cell(Side, head, end), bare = cell(Side, head, head);
    V magnitude{}, closed = A::zero();
    for (int q = first_source(); q < states_; ++q)
      magnitude += joined_[q * plane_ + here] =
          dot(open_ + q * plane_ + bare, closed_ + cell(1 - Side, end, head + step), step, step,
              splits(q, width));
    for (int q = first_target(); q < states_; ++q) incomplete_[q * plane_ + here] = A::zero();
    for (int v = 0; v < states_; ++v) {
      const V weight =
          A::multiply(weights_.arc[arc(head, end, v)], weights_.go[decision(head, Side, v)]);
      V& incomplete = incomplete_[target(v) * plane_ + here];
      incomplete = A::add(incomplete, A::multiply(weight, joined_[source(v) * plane_ + here]));
    }
    for (int q = first_target(); q < states_; ++q) {
      const V open = dot(incomplete_ + q * plane_ + bare + step,
                         closed_ + cell(Side, head + step, end), step, step * row_, width);
      magnitude += open_[q * plane_ + here] = open;
      if (!inward_)
        closed = A::add(closed, A::multiply(open, weights_.stop[decision(head, Side, q)]));
    }
    closed_[here] = inward_ ? open_[here] : closed;
    return magnitude;
  }

  // partition = sum over h of root(h) * closed_left(h, first word) * closed_right(h, last word)
  template <class Visit>
  void for_each_root(Visit visit) {
    for (int lane = 0; lane < kLanes<V>; ++lane) {
      if (lane && lengths[lane] == lengths[lane - 1]) continue;
      const auto ends_here = lengths == lengths[lane];
      for (int head = 0, last = int(lengths[lane]) - 1; head <= last; ++head) {
        const size_t left = cell(0, head, 0), right = cell(1, head, last);
        visit(head, ends_here ? weights_.root[head] : A::zero(), left, right,
              A::multiply(closed_[left], closed_[right]));
      }
    }
  }

  void outside() {
    fill(counts.root, words_ + arcs() + 2 * decisions(), V{});
    fill(closed_adjoint_, plane_, V{});
    for (V* adjoints : {open_adjoint_, incomplete_adjoint_})
      fill(adjoints + first_target() * plane_, (states_ - first_target()) * plane_, V{});
    V adjoint = A::seed(partition_), magnitude = magnitude_ + adjoint + partition_;
    for_each_root([&](int head, V weight, size_t left, size_t right, V halves) {
      V weight_adjoint{}, halves_adjoint{};
      A::back(adjoint, partition_, weight, halves, weight_adjoint, halves_adjoint);
      A::back(halves_adjoint, halves, closed_[left], closed_[right], closed_adjoint_[left],
              closed_adjoint_[right]);
      counts.root[head] += A::count(weight_adjoint, weight);
      magnitude +=
          weight == A::zero() && lengths != T(right - cell(1, head, 0) + 1) ? V{} : weight_adjoint;
    });
    for (int end = words_ - 1; end > 0; --end)
      for (int start = 0; start < end; ++start) {
        magnitude += extend_back<1>(start, end);
        magnitude += extend_back<0>(end, start);
      }
    for (int head = 0; head < words_; ++head)
      for (int side = 0; side < 2; ++side) {
        const size_t here = cell(side, head, head);
        for (int q = 0; q < (inward_ ? states_ : 1); ++q) {
          const V stop_adjoint = q ? open_adjoint_[q * plane_ + here] : closed_adjoint_[here];
          counts.stop[decision(head, side, q)] +=
              A::count(stop_adjoint, weights_.stop[decision(head, side, q)]);
          magnitude += stop_adjoint;
        }
      }
    magnitude_ = magnitude;
  }

  // The reverse of `extend`.
  template <int Side>
  __attribute__((always_inline)) V extend_back(int head, int end) {
    const int step = direction(Side), width = (end - head) * step;
    const size_t here = cell(Side, head, end), bare = cell(Side, head, head);
    const size_t beyond = cell(Side, head + step, end), facing = cell(1 - Side, end, head + step);
    V closed_adjoint = closed_adjoint_[here], magnitude = closed_adjoint;
    for (int q = first_target(); q < states_; ++q) {
      const V open = open_[q * plane_ + here];
      V adjoint = open_adjoint_[q * plane_ + here];
      if (!inward_) {
        const size_t stop = decision(head, Side, q);
        V stop_adjoint{};
        A::back(closed_adjoint, closed_[here], open, weights_.stop[stop], adjoint, stop_adjoint);
        counts.stop[stop] += A::count(stop_adjoint, weights_.stop[stop]);
        magnitude += stop_adjoint;
      } else if (q == 0) {
        adjoint += closed_adjoint;
      }
      const size_t first = q * plane_ + bare + step;
      dot_back(adjoint, open, incomplete_ + first, closed_ + beyond, incomplete_adjoint_ + first,
               closed_adjoint_ + beyond, step, step * row_, width);
      magnitude += adjoint + incomplete_adjoint_[q * plane_ + here];
    }
    V joined_adjoint{};
    for (int v = 0; v < states_; ++v) {
      const size_t from = source(v) * plane_, to = target(v) * plane_ + here;
      const V weight =
          A::multiply(weights_.arc[arc(head, end, v)], weights_.go[decision(head, Side, v)]);
      V weight_adjoint{};
      A::back(incomplete_adjoint_[to], incomplete_[to], weight, joined_[from + here],
              weight_adjoint, joined_adjoint);
      const V count = A::count(weight_adjoint, weight);
      counts.arc[arc(head, end, v)] += count;
      counts.go[decision(head, Side, v)] += count;
      magnitude += weight_adjoint;
      if (v + 1 < states_ && source(v + 1) == source(v)) continue;
      if (source(v) < first_target()) {
        V unused{};
        A::back(joined_adjoint, joined_[here], A::one(), closed_[facing], unused,
                closed_adjoint_[facing]);
      } else {
        dot_back(joined_adjoint, joined_[from + here], open_ + from + bare, closed_ + facing,
                 open_adjoint_ + from + bare, closed_adjoint_ + facing, step, step, width);
      }
      joined_adjoint = V{};
    }
    return magnitude;
  }

  const int words_, pitch_;
  const ptrdiff_t row_;  // Odd, so that a column does not fall into a few cache sets.
  const int child_valence_, stop_valence_, states_;
  const bool inward_;
  const size_t plane_;
  Events<V> weights_;
  V *joined_, *incomplete_, *open_, *closed_;
  V *incomplete_adjoint_, *open_adjoint_, *closed_adjoint_;
  V *dependent_shift_, *go_shift_;
  V shift_, partition_, magnitude_;
};

}  // namespace gi_jax::GI_JAX_ISA
