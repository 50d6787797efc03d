// SIMD vectors with one sentence in each lane, written with the GCC and Clang vector extension.
#pragma once

namespace gi_jax::GI_JAX_ISA {

template <class T, int Count>
struct VectorOf {
  typedef T type __attribute__((vector_size(sizeof(T) * Count)));
};
template <class T, int Count = GI_JAX_VECTOR_BYTES / sizeof(T)>
using Lanes = typename VectorOf<T, Count>::type;
template <class V>
using Scalar = std::decay_t<decltype(V{}[0])>;
template <class V>
constexpr int kLanes = sizeof(V) / sizeof(Scalar<V>);

template <class V>
inline V splat(double value) {
  return static_cast<Scalar<V>>(value) - V{};
}
template <class V>
inline V minus_infinity() {
  return splat<V>(-std::numeric_limits<double>::infinity());
}

// A NaN on either side is kept, so that a NaN score is never mistaken for a forbidden one.
template <class V>
inline V larger(V a, V b) {
  using Bits = decltype(a < a);
  return (V)((Bits)(a > b ? a : b) | (a != a));
}

template <class V>
inline void fill(V* cells, size_t count, V value) {
#pragma GCC unroll 4
  for (size_t i = 0; i < count; ++i) {
    cells[i] = value;
    __asm__("");  // Or this becomes memset, which is slow to start on a few kilobytes.
  }
}

// exp(x) = 2^k * exp(r) with |r| <= ln(2) / 2. Results below the normal range become zero.
template <class V>
inline V exponential(V x) {
  using T = Scalar<V>;
  using Bits = decltype(x < x);
  constexpr bool kSingle = sizeof(T) == 4;
  constexpr int kMantissa = std::numeric_limits<T>::digits - 1;
  constexpr int kBias = std::numeric_limits<T>::max_exponent - 1;
  constexpr T kInverseFactorials[] = {T(1.),
                                      T(1.),
                                      T(1. / 2),
                                      T(1. / 6),
                                      T(1. / 24),
                                      T(1. / 120),
                                      T(1. / 720),
                                      T(1. / 5040),
                                      T(1. / 40320),
                                      T(1. / 362880),
                                      T(1. / 3628800),
                                      T(1. / 39916800),
                                      T(1. / 479001600)};
  constexpr int kDegree = kSingle ? 7 : 12;
  // Adding this rounds to an integer, and leaves k + bias in the low bits.
  const V rounder = splat<V>(1.5 * double(int64_t{1} << kMantissa) + kBias);
  const V shifted = x * T(1.4426950408889634) + rounder;
  const V k = shifted - rounder;
  const V r = (x - k * T(0.693359375)) + k * T(2.121944400546905827679e-4);
  V series = splat<V>(kInverseFactorials[kDegree]);
#pragma GCC unroll 12
  for (int i = kDegree - 1; i >= 0; --i) series = series * r + kInverseFactorials[i];
  const V power = (V)(((Bits)shifted & (2 * kBias + 1)) << kMantissa);
  return x < T(kSingle ? -87 : -708) ? V{} : series * power;
}

// Within each run of `Span` lanes, takes `Unit` lanes from a and b in turn, from one half of the
// run.
template <int Half, int Unit, int Span, class V, size_t... I>
inline V interleave(V a, V b, std::index_sequence<I...>) {
  constexpr auto source = [](int i) {
    return i / Span * Span + Half * Span / 2 + i % Span / (2 * Unit) * Unit + i % Unit +
           i / Unit % 2 * kLanes<V>;
  };
#if defined(__clang__)
  return __builtin_shufflevector(a, b, source(I)...);
#else
  return __builtin_shuffle(a, b, decltype(a < a){source(I)...});
#endif
}

// Perfect shuffles, which transpose each square of `Span` lanes, keeping `Unit` lanes together.
template <int Unit, int Span, class V>
__attribute__((always_inline)) inline void transpose_squares(V* block) {
  constexpr int kCount = kLanes<V>;
  constexpr auto kEach = std::make_index_sequence<kCount>();
#pragma GCC unroll 4
  for (int round = Unit; round < Span; round *= 2) {
    V next[kCount];
#pragma GCC unroll 8
    for (int pair = 0; pair < kCount / 2; ++pair) {
      const int first = pair / (Span / 2) * Span, row = pair % (Span / 2);
      const int target = first + row / Unit * 2 * Unit + row % Unit;
      const V a = block[first + row], b = block[first + row + Span / 2];
      next[target] = interleave<0, Unit, Span>(a, b, kEach);
      next[target + Unit] = interleave<1, Unit, Span>(a, b, kEach);
    }
#pragma GCC unroll 16
    for (int i = 0; i < kCount; ++i) block[i] = next[i];
  }
}

// A shuffle is one instruction if it stays within 16 bytes, or moves whole runs of 16.
template <class V>
__attribute__((always_inline)) inline void transpose(V* block) {
  constexpr int kRun = 16 / sizeof(Scalar<V>);
  transpose_squares<1, kRun>(block);
  transpose_squares<kRun, kLanes<V>>(block);
}

// cells[i][lane] = rows[lane][i]
template <class V, class T>
inline void load_rows(const T* const* rows, size_t count, V* cells) {
  constexpr size_t kCount = kLanes<V>;
  if constexpr (kCount > 1) {
    if (count >= kCount) {
      for (size_t next = 0; next < count; next += kCount) {
        const size_t start = std::min(next, count - kCount);  // The last block overlaps.
        V block[kCount];
#pragma GCC unroll 16
        for (size_t lane = 0; lane < kCount; ++lane)
          std::memcpy(&block[lane], rows[lane] + start, sizeof(V));
        transpose(block);
#pragma GCC unroll 16
        for (size_t i = 0; i < kCount; ++i) cells[start + i] = block[i];
      }
      return;
    }
  }
  for (size_t lane = 0; lane < kCount; ++lane)
    for (size_t i = 0; i < count; ++i) cells[i][lane] = rows[lane][i];
}

// rows[lane][i] = cells[i][lane], for the rows that are not null.
template <class V, class T>
inline void store_rows(const V* cells, size_t count, T* const* rows) {
  constexpr size_t kCount = kLanes<V>;
  if constexpr (kCount > 1) {
    if (count >= kCount) {
      for (size_t next = 0; next < count; next += kCount) {
        const size_t start = std::min(next, count - kCount);
        V block[kCount];
#pragma GCC unroll 16
        for (size_t i = 0; i < kCount; ++i) block[i] = cells[start + i];
        transpose(block);
#pragma GCC unroll 16
        for (size_t lane = 0; lane < kCount; ++lane)
          if (rows[lane]) std::memcpy(rows[lane] + start, &block[lane], sizeof(V));
      }
      return;
    }
  }
  for (size_t lane = 0; lane < kCount; ++lane)
    for (size_t i = 0; rows[lane] && i < count; ++i) rows[lane][i] = static_cast<T>(cells[i][lane]);
}

}  // namespace gi_jax::GI_JAX_ISA
