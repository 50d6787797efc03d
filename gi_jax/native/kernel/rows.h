// Sums over two rows of one sentence's chart, with neighbouring splits in the lanes of a vector.
#pragma once

#include "arithmetic.h"

namespace gi_jax::GI_JAX_ISA {

using One = Lanes<double, 1>;
using Splits = Lanes<double>;

inline Splits read_splits(const One* cells) {
  Splits found;
  std::memcpy(&found, cells, sizeof found);
  return found;
}

template <template <class> class A>
inline One sum_row(A<One>, const One* a, const One* b, int count) {
  One sum = A<One>::zero();
  int i = 0;
  if constexpr (!std::is_same_v<A<One>, Log<One>>) {
    using Wide = A<Splits>;
    constexpr int kStep = kLanes<Splits>, kChains = 4;
    Splits sums[kChains] = {Wide::zero(), Wide::zero(), Wide::zero(), Wide::zero()};
    auto add = [&](Splits& chain) __attribute__((always_inline)) {
      chain = Wide::add(chain, Wide::multiply(read_splits(a + i), read_splits(b + i)));
      i += kStep;
    };
    while (i + kChains * kStep <= count) add(sums[0]), add(sums[1]), add(sums[2]), add(sums[3]);
    while (i + kStep <= count) add(sums[0]);
    const Splits all = Wide::add(Wide::add(sums[0], sums[1]), Wide::add(sums[2], sums[3]));
    for (int lane = 0; lane < kStep; ++lane) sum = A<One>::add(sum, One{all[lane]});
  }
  for (; i < count; ++i) sum = A<One>::add(sum, A<One>::multiply(a[i], b[i]));
  return sum;
}

// Each cell's adjoint lies `to_adjoint` cells after it.
template <class A>
inline void sum_row_back(One adjoint, One sum, One* a, One* b, int count, size_t to_adjoint) {
  if constexpr (std::is_same_v<A, Real<One>>) {
    const double factor = adjoint[0];
    for (constexpr int kStep = kLanes<Splits>; count >= kStep;) {
      count -= kStep;
      One *into_a = a + count + to_adjoint, *into_b = b + count + to_adjoint;
      const Splits for_a = read_splits(into_a) + factor * read_splits(b + count);
      const Splits for_b = read_splits(into_b) + factor * read_splits(a + count);
      std::memcpy(into_a, &for_a, sizeof for_a);
      std::memcpy(into_b, &for_b, sizeof for_b);
    }
  }
  // The best tree has few spans, and all the others have no adjoint to pass on.
  while (adjoint[0] != 0 && count--)
    A::back(adjoint, sum, a[count], b[count], a[count + to_adjoint], b[count + to_adjoint]);
}

}  // namespace gi_jax::GI_JAX_ISA
