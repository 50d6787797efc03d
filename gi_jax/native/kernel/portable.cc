// The kernel in 128-bit vectors, which every x86-64 (SSE2) and 64-bit ARM (NEON) processor has.
#include "prelude.h"

#define GI_JAX_ISA portable
#define GI_JAX_VECTOR_BYTES 16
#include "solve.h"
