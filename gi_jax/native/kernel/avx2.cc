// The kernel for x86-64 processors with AVX2.
#if defined(__x86_64__)
#include "prelude.h"

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define GI_JAX_ISA avx2
#define GI_JAX_VECTOR_BYTES 32
#include "solve.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
