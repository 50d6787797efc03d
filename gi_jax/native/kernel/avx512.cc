// The kernel for x86-64 processors with AVX-512.
#if defined(__x86_64__)
#include "prelude.h"

#if defined(__clang__)
#pragma clang attribute push( \
    __attribute__((target("avx512f,avx512dq,avx512vl,avx512bw,avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512dq,avx512vl,avx512bw,avx2,fma")
#endif

#define GI_JAX_ISA avx512
#define GI_JAX_VECTOR_BYTES 64
#include "solve.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
