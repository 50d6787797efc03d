// Reads a flat array of integers, and refuses any value outside its range.
#pragma once

#include <cstdint>
#include <stdexcept>

namespace gi_jax::tsg {

struct Stream {
  const int32_t *next, *end;

  bool done() const { return next == end; }
  int32_t take(int32_t low, int32_t bound) {
    if (done() || *next < low || *next >= bound)
      throw std::invalid_argument("the sampler's state is malformed");
    return *next++;
  }
};

}  // namespace gi_jax::tsg
