// Turns log-scores into weights that keep the chart within range, and tells whether they did.
#pragma once

#include "eisner.h"

namespace gi_jax::GI_JAX_ISA {

template <class V, class A, class Valence>
class RescaledChart : public Eisner<V, A, Valence> {
  using Base = Eisner<V, A, Valence>;
  using Base::arc, Base::closed, Base::decision, Base::fill_spans;
  using Base::automaton_, Base::weights_, Base::words_;

 public:
  using Base::lengths;

  RescaledChart(const ChartShape& shape, int words, int pitch) : Base(shape, words, pitch) {
    const size_t cells = this->events() + 3 * words + this->cells();
    V* next = static_cast<V*>(Scratch::take(sizeof(V) * cells));
    scores = this->take_events(next);
    dependent_shift_ = next;
    go_shift_ = next + words;
    this->place(next + 3 * words);
  }

  // Fills `counts` and `total` from `scores` and `lengths`.
  void solve() {
    shift_scores();
    V gauge = first_gauge();
    for (int attempt = 0;; ++attempt) {
      exponentiate(gauge, words_);
      fill_spans(words_);
      this->sum_roots();
      this->outside();
      if (!A::kLimitedRange || attempt == kRetries || !adjust(gauge)) break;
    }
    const V shift = shift_ - gauge * lengths;
    for (int lane = 0; lane < kLanes<V>; ++lane)
      total[lane] = A::to_log(this->partition_[lane]) + shift[lane];
  }

  // A value lost to underflow changes the result by at most its size times the largest adjoint,
  // and likewise for a lost adjoint. So the result is sound if neither kind grew too large.
  bool sound(int lane) const {
    return !A::kLimitedRange || this->magnitude_[lane] < kSafeMagnitude;
  }

  Events<V> scores;
  double total[kLanes<V>];

 private:
  using T = Scalar<V>;
  static constexpr bool kSingle = sizeof(T) == 4;
  static constexpr double kSafeMagnitude = kSingle ? 0x1p84 : 0x1p900;
  static constexpr double kLargestGauge = kSingle ? 6 : 30;
  static constexpr int kRetries = 2;
  static constexpr int kPilotWords = 10, kWordsWorthAPilot = kSingle ? 20 : 150;

  static V finite_or_zero(V shift) { return shift == minus_infinity<V>() ? V{} : shift; }

  // Every tree has one arc into each word and one stop on each side of it, so the best score of
  // each such choice can be factored out. That leaves every weight at most one.
  void shift_scores() {
    const V forbidden = minus_infinity<V>();
    const int shortest = static_cast<int>(lengths[0]);
    shift_ = V{};
    for (int head = 0; head < words_; ++head) {
      const auto present = lengths > T(head);
      dependent_shift_[head] = scores.root[head] = present ? scores.root[head] : forbidden;
      for (int side = 0; side < 2; ++side) {
        const size_t first = decision(head, side, 0), last = first + automaton_.stop_valence;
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
        const int later = std::max(head, dependent);
        const V go = go_shift_[2 * head + (dependent > head)];
        V* score = scores.arc + arc(head, dependent, 0);
        for (int v = 0; v < automaton_.child_valence; ++v) {
          V own = score[v] + go;
          if (later >= shortest) own = lengths > T(later) ? own : forbidden;
          dependent_shift_[dependent] = larger(dependent_shift_[dependent], score[v] = own);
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
        for (int v = 0; head != dependent && v < automaton_.child_valence; ++v) {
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
    const V mass = closed(1, 0, kPilotWords - 1) + closed(0, kPilotWords - 1, 0);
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
          mass += double(closed(1, start, end)[lane]) + closed(0, end, start)[lane];
        if (!std::isnormal(mass)) continue;
        gauge[lane] =
            T(std::clamp(gauge[lane] - std::log(mass) / width, -kLargestGauge, kLargestGauge));
        changed = true;
        break;
      }
    }
    return changed;
  }

  V *dependent_shift_, *go_shift_;
  V shift_;
};

}  // namespace gi_jax::GI_JAX_ISA
