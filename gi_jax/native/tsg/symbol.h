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
#include <vector>

namespace gi_jax::tsg {

enum Kind : int32_t { kStart, kHalf, kMore, kGo, kMiddle };

struct Symbol {
  Kind kind = kStart;
  int32_t side = 0, head = 0, dependent = 0;

  uint64_t key() const { return ((uint64_t(kind * 2 + side) << 28 | uint64_t(head)) << 28) | uint64_t(dependent); }
  bool generates_word() const { return kind == kStart || kind == kGo; }
  int outcomes(int words) const { return generates_word() ? words : kind == kMiddle ? 1 : 2; }
  int arity(int outcome) const { return kind == kHalf || kind == kMore ? outcome : 2; }

  Symbol child(int outcome, int index) const {
    switch (kind) {
      case kStart: return {kHalf, index, outcome};
      case kGo: return index ? Symbol{kMiddle, side, head, outcome} : Symbol{kHalf, side, outcome};
      case kMiddle: return index ? Symbol{kMore, side, head} : Symbol{kHalf, 1 - side, dependent};
      default: return {kGo, side, head};
    }
  }
};

// The values of a map from symbol keys, in an order that does not depend on hashing.
template <class Map>
auto in_key_order(Map& map) {
  std::vector<decltype(&map.begin()->second)> values;
  for (auto& entry : map) values.push_back(&entry.second);
  std::sort(values.begin(), values.end(), [](auto* a, auto* b) { return a->symbol.key() < b->symbol.key(); });
  return values;
}

}  // namespace gi_jax::tsg
