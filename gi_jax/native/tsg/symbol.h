// The split-head CFG of the DMV. For the left side, which the right mirrors:
//
//   Start     -> Half[left, H] Half[right, H]         outcome H
//   Half[H]   -> H | Go[H]                            outcome 0 stops, and 1 goes on
//   More[H]   -> H | Go[H]                            the same, once H has a dependent
//   Go[H]     -> Half[left, C] Middle[H, C]           outcome C
//   Middle[H, C] -> Half[right, C] More[H]            outcome 0
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <vector>

namespace gi_jax::tsg {

enum Kind : int32_t { kStart, kHalf, kMore, kGo, kMiddle };

struct Symbol {
  Kind kind = kStart;
  int32_t side = 0, head = 0, dependent = 0;

  // A dense number for all but the dependent.
  size_t index() const { return (size_t(head) * (kMiddle + 1) + kind) * 2 + side; }
  static size_t indices(int words) { return Symbol{kStart, 0, words}.index(); }

  bool generates_word() const { return kind == kStart || kind == kGo; }
  int outcomes(int words) const { return generates_word() ? words : kind == kMiddle ? 1 : 2; }
  int arity(int outcome) const { return kind == kHalf || kind == kMore ? outcome : 2; }

  Symbol child(int outcome, int index) const {
    switch (kind) {
      case kStart:
        return {kHalf, index, outcome};
      case kGo:
        return index ? Symbol{kMiddle, side, head, outcome} : Symbol{kHalf, side, outcome};
      case kMiddle:
        return index ? Symbol{kMore, side, head} : Symbol{kHalf, 1 - side, dependent};
      default:
        return {kGo, side, head};
    }
  }
};

// A map from small integers, at four bytes for an absent key. Its values never move.
template <class Value>
class ByOutcome {
 public:
  explicit ByOutcome(int outcomes = 0) : places_(outcomes) {
    values_.push_back(std::make_unique<Value>());
  }

  int size() const { return static_cast<int>(places_.size()); }
  // An absent key has the empty value.
  const Value& get(int outcome) const { return *values_[places_[outcome]]; }
  Value& operator[](int outcome) {
    if (!places_[outcome]) {
      places_[outcome] = static_cast<int32_t>(values_.size());
      values_.push_back(std::make_unique<Value>());
    }
    return *values_[places_[outcome]];
  }
  const std::vector<std::unique_ptr<Value>>& values() const { return values_; }

 private:
  std::vector<int32_t> places_;
  std::vector<std::unique_ptr<Value>> values_;
};

}  // namespace gi_jax::tsg
