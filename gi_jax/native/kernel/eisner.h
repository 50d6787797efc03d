// The split-head Eisner chart with valence: inside pass, and outside pass by reverse mode.
//
// For the right side, with h < d <= e, and q a state of the head's automaton:
//
//   joined[q](h, d)     = sum over k in [h, d) of open[q](h, k) * closed_left(d, k + 1)
//   incomplete[q](h, d) = sum over v with target(v) = q of joined[source(v)](h, d) * go * arc
//   open[q](h, e)       = sum over d in (h, e] of incomplete[q](h, d) * closed(d, e)
//   closed(h, e)        = sum over q of open[q](h, e) * finish[q](h)
#pragma once

#include "automaton.h"
#include "rows.h"

namespace gi_jax::GI_JAX_ISA {

template <class V>
struct Events {
  V *root, *arc, *stop, *go;
};

// Fills `counts` from `weights_` and `lengths`. A lane's result depends on no other lane.
template <class V, class A, class Valence>
class Eisner {
 public:
  size_t arcs() const { return size_t(words_) * pitch_ * automaton_.child_valence; }
  size_t decisions() const { return size_t(words_) * 2 * automaton_.stop_valence; }

  Events<V> counts;
  V lengths;

 protected:
  // `pitch` is the number of dependents in a row of arcs.
  Eisner(const ChartShape& shape, int words, int pitch)
      : automaton_(shape),
        words_(words),
        pitch_(pitch),
        row_((words + 1) | 1),
        plane_(size_t(words) * row_),
        to_adjoint_((2 * automaton_.states() + kClosedPlanes) * plane_) {}

  size_t events() const { return words_ + arcs() + 2 * decisions(); }
  size_t cells() const {
    return 2 * events() + 2 * to_adjoint_ + automaton_.states() * (plane_ + 2);
  }

  Events<V> take_events(V*& next) const {
    V* root = std::exchange(next, next + events());
    return {root, root + words_, root + words_ + arcs(), root + words_ + arcs() + decisions()};
  }

  // `next` points to `cells()` of memory.
  void place(V* next) {
    const size_t planes = automaton_.states() * plane_;
    counts = take_events(next);
    weights_ = take_events(next);
    joined_adjoint_ = next;
    joined_ = joined_adjoint_ + 2 * automaton_.states();
    incomplete_ = joined_ + planes;
    open_ = incomplete_ + planes;
    closed_ = open_ + planes;
  }

  size_t arc(int head, int dependent, int valence) const {
    return (size_t(head) * pitch_ + dependent) * automaton_.child_valence +
           std::min(valence, automaton_.child_valence - 1);
  }
  size_t decision(int head, int side, int valence) const {
    return (head * 2 + side) * automaton_.stop_valence +
           std::min(valence, automaton_.stop_valence - 1);
  }
  V& closed(int side, int head, int end) const { return closed_[cell(side, head, end)]; }

  // The inside pass over the first `words` words.
  void fill_spans(int words) {
    V magnitude{};
    for (int head = 0; head < words; ++head)
      for (int side = 0; side < 2; ++side) {
        closed(side, head, head) = weights_.stop[decision(head, side, 0)];
        for (int q = 0; q < automaton_.states(); ++q)
          open(q, side, head, head) = automaton_.inward ? weights_.stop[decision(head, side, q)]
                                      : q               ? A::zero()
                                                        : A::one();
      }
    for (int low = 1; low < words; low += kEnds)
      for (int high = std::min(low + kEnds, words), start = high - 2; start >= 0; --start)
        for (int end = kAlone ? std::max(low, start + 1) : low; end < high; ++end) {
          for (int q = automaton_.first_target(); q < automaton_.states(); ++q)
            sum_splits(q, start, end);
          magnitude += attach<0>(end, start) + attach<1>(start, end);
          if (!kAlone) break;
        }
    magnitude_ = magnitude;
  }

  void sum_roots() {
    partition_ = A::zero();
    for_each_root([&](int, V weight, V& left, V& right, auto) {
      partition_ = A::add(partition_, A::multiply(weight, A::multiply(left, right)));
    });
  }

  void outside() {
    const int first = automaton_.first_target();
    fill(counts.root, events(), V{});
    fill(&adjoint(*closed_), kClosedPlanes * plane_, V{});
    for (V* values : {open_, incomplete_})
      fill(&adjoint(values[first * plane_]), (automaton_.states() - first) * plane_, V{});
    V magnitude = magnitude_ + sum_roots_back();
    for (int last = words_ - 1; last > 0; last -= kEnds)
      for (int start = 0; start < last; ++start)
        for (int end = last; end > std::max(last - kEnds, start); --end) {
          magnitude += attach_back<1>(start, end) + attach_back<0>(end, start);
          for (int q = first; q < automaton_.states(); ++q) sum_splits_back(q, start, end);
          if (!kAlone) break;
        }
    for (int head = 0; head < words_; ++head)
      for (int side = 0; side < 2; ++side)
        for (int q = 0; q < (automaton_.inward ? automaton_.states() : 1); ++q) {
          const size_t stop = decision(head, side, q);
          const V stop_adjoint = adjoint(q ? open(q, side, head, head) : closed(side, head, head));
          counts.stop[stop] += A::count(stop_adjoint, weights_.stop[stop]);
          magnitude += stop_adjoint;
        }
    magnitude_ = magnitude;
  }

  const Automaton<Valence> automaton_;
  const int words_;
  Events<V> weights_;
  V partition_;
  V magnitude_;  // The summed size of the values and adjoints.

 private:
  // A sentence that is alone is long. Its sums run along rows, for which it keeps `closed` by its
  // end too, and it fills the spans of several ends while one start's rows are in the cache.
  static constexpr bool kAlone = kLanes<V> == 1;
  static constexpr int kClosedPlanes = 1 + kAlone, kEnds = kAlone ? 8 : 1;

  // Both halves of a head share a row: the left half up to the diagonal, the right half after it.
  size_t cell(int side, int head, int end) const { return size_t(head) * row_ + end + side; }
  V& joined(int q, int side, int head, int end) const {
    // A state that is never entered holds only the bare head, so its sum has one term.
    if (q < automaton_.first_target()) return closed(1 - side, end, head + 2 * side - 1);
    return joined_[q * plane_ + cell(side, head, end)];
  }
  V& incomplete(int q, int side, int head, int end) const {
    return incomplete_[q * plane_ + cell(side, head, end)];
  }
  V& open(int q, int side, int head, int end) const {
    return open_[q * plane_ + cell(side, head, end)];
  }
  V& closed_by_end(int side, int head, int end) const {
    return closed_[plane_ + cell(1 - side, end, head)];
  }
  // Of a cell of `incomplete`, `open` or `closed`.
  V& adjoint(V& value) const { return (&value)[to_adjoint_]; }

  V arc_weight(int side, int head, int dependent, int valence) const {
    return A::multiply(weights_.arc[arc(head, dependent, valence)],
                       weights_.go[decision(head, side, valence)]);
  }

  // Calls `term(sum, a, b)` for the terms that need only narrower spans. Sums 0 and 1 are the two
  // sides' `joined`, and 2 and 3 their `open`. In one loop they are four independent chains, and it
  // runs toward `start` so that the span filled last is needed last.
  template <class Term>
  __attribute__((always_inline)) void for_each_split(int q, int start, int end, Term term) const {
    auto join = [&](int k) __attribute__((always_inline)) {
      term(0, open(q, 0, end, k), closed(1, start, k - 1));
      term(1, open(q, 1, start, k - 1), closed(0, end, k));
    };
    join(end);
    for (int k = end - 1; k > start; --k) {
      join(k);
      term(2, incomplete(q, 0, end, k), closed(0, k, start));
      term(3, incomplete(q, 1, start, k), closed(1, k, end));
    }
  }

  // The same terms, as `rows(sum, a, b, count)`.
  template <class Rows>
  __attribute__((always_inline)) void for_each_row(int q, int start, int end, Rows rows) const {
    const int next = start + 1, width = end - start;
    rows(0, &open(q, 0, end, next), &closed(1, start, start), width);
    rows(1, &open(q, 1, start, start), &closed(0, end, next), width);
    rows(2, &incomplete(q, 0, end, next), &closed_by_end(0, next, start), width - 1);
    rows(3, &incomplete(q, 1, start, next), &closed_by_end(1, next, end), width - 1);
  }

  __attribute__((always_inline)) void sum_splits(int q, int start, int end) {
    V sums[] = {A::zero(), A::zero(), A::zero(), A::zero()};
    if constexpr (kAlone)
      for_each_row(q, start, end,
                   [&](int i, V* a, V* b, int count) { sums[i] = sum_row(A{}, a, b, count); });
    else
      for_each_split(q, start, end, [&](int i, V& a, V& b) __attribute__((always_inline)) {
        sums[i] = A::add(sums[i], A::multiply(a, b));
      });
    joined(q, 0, end, start) = sums[0];
    joined(q, 1, start, end) = sums[1];
    open(q, 0, end, start) = sums[2];
    open(q, 1, start, end) = sums[3];
  }

  __attribute__((always_inline)) void sum_splits_back(int q, int start, int end) {
    V &left = open(q, 0, end, start), &right = open(q, 1, start, end);
    const V sums[] = {joined(q, 0, end, start), joined(q, 1, start, end), left, right};
    V adjoints[] = {joined_adjoint_[2 * q], joined_adjoint_[2 * q + 1], adjoint(left),
                    adjoint(right)};
    if constexpr (kAlone)
      for_each_row(q, start, end, [&](int i, V* a, V* b, int count) {
        sum_row_back<A>(adjoints[i], sums[i], a, b, count, to_adjoint_);
      });
    else
      for_each_split(q, start, end, [&](int i, V& a, V& b) __attribute__((always_inline)) {
        A::back(adjoints[i], sums[i], a, b, adjoint(a), adjoint(b));
      });
  }

  // Adds the arc from `head` to `end`, which completes their cells. Returns the cells' summed size.
  template <int Side>
  __attribute__((always_inline)) V attach(int head, int end) {
    const int first = automaton_.first_target(), states = automaton_.states();
    V magnitude{}, finished = A::zero();
    for (int q = automaton_.first_source(); q < states; ++q)
      magnitude += joined(q, Side, head, end);
    for (int q = first; q < states; ++q) incomplete(q, Side, head, end) = A::zero();
    for (int v = 0; v < states; ++v) {
      V& sum = incomplete(automaton_.target(v), Side, head, end);
      sum = A::add(sum, A::multiply(arc_weight(Side, head, end, v),
                                    joined(automaton_.source(v), Side, head, end)));
    }
    for (int q = first; q < states; ++q) {
      V& sum = open(q, Side, head, end);
      sum = A::add(sum, A::multiply(incomplete(q, Side, head, end), closed(Side, end, end)));
      magnitude += sum;
      if (!automaton_.inward)
        finished = A::add(finished, A::multiply(sum, weights_.stop[decision(head, Side, q)]));
    }
    closed(Side, head, end) = automaton_.inward ? open(0, Side, head, end) : finished;
    if (kAlone) closed_by_end(Side, head, end) = closed(Side, head, end);
    return magnitude;
  }

  template <int Side>
  __attribute__((always_inline)) V attach_back(int head, int end) {
    const int first = automaton_.first_target(), states = automaton_.states();
    V &finished = closed(Side, head, end), &bare = closed(Side, end, end);
    V finished_adjoint = adjoint(finished);
    if (kAlone) finished_adjoint += adjoint(closed_by_end(Side, head, end));
    V magnitude = finished_adjoint;
    for (int q = first; q < states; ++q) {
      V &sum = open(q, Side, head, end), &last = incomplete(q, Side, head, end);
      if (!automaton_.inward) {
        const size_t stop = decision(head, Side, q);
        V stop_adjoint{};
        A::back(finished_adjoint, finished, sum, weights_.stop[stop], adjoint(sum), stop_adjoint);
        counts.stop[stop] += A::count(stop_adjoint, weights_.stop[stop]);
        magnitude += stop_adjoint;
      } else if (q == 0) {
        adjoint(sum) += finished_adjoint;
      }
      A::back(adjoint(sum), sum, last, bare, adjoint(last), adjoint(bare));
      magnitude += adjoint(sum) + adjoint(last);
    }
    for (int q = 0; q < states; ++q) joined_adjoint_[2 * q + Side] = V{};
    for (int v = 0; v < states; ++v) {
      const int source = automaton_.source(v);
      const V weight = arc_weight(Side, head, end, v);
      V &sum = incomplete(automaton_.target(v), Side, head, end), weight_adjoint{};
      A::back(adjoint(sum), sum, weight, joined(source, Side, head, end), weight_adjoint,
              joined_adjoint_[2 * source + Side]);
      const V count = A::count(weight_adjoint, weight);
      counts.arc[arc(head, end, v)] += count;
      counts.go[decision(head, Side, v)] += count;
      magnitude += weight_adjoint;
    }
    if (first) adjoint(closed(1 - Side, end, head + 2 * Side - 1)) += joined_adjoint_[Side];
    return magnitude;
  }

  // partition = sum over h of root(h) * closed_left(h, first word) * closed_right(h, last word)
  template <class Visit>
  void for_each_root(Visit visit) {
    for (int lane = 0; lane < kLanes<V>; ++lane) {
      if (lane && lengths[lane] == lengths[lane - 1]) continue;
      const auto ends_here = lengths == lengths[lane];
      for (int head = 0, last = int(lengths[lane]) - 1; head <= last; ++head)
        visit(head, ends_here ? weights_.root[head] : A::zero(), closed(0, head, 0),
              closed(1, head, last), ends_here);
    }
  }

  V sum_roots_back() {
    V seed = A::seed(partition_), magnitude = seed + partition_;
    for_each_root([&](int head, V weight, V& left, V& right, auto ends_here) {
      const V halves = A::multiply(left, right);
      V weight_adjoint{}, halves_adjoint{};
      A::back(seed, partition_, weight, halves, weight_adjoint, halves_adjoint);
      A::back(halves_adjoint, halves, left, right, adjoint(left), adjoint(right));
      counts.root[head] += A::count(weight_adjoint, weight);
      magnitude += ends_here ? weight_adjoint : V{};
    });
    return magnitude;
  }

  const int pitch_;
  const ptrdiff_t row_;  // Odd, so that a column does not fall into a few cache sets.
  const size_t plane_, to_adjoint_;
  V *joined_, *incomplete_, *open_, *closed_;
  V* joined_adjoint_;  // [state, side], of the span in hand.
};

}  // namespace gi_jax::GI_JAX_ISA
