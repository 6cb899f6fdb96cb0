// The vector type of the instruction set that this translation unit is compiled for.
//
// Everything that uses it lives in `crom::CROM_ISA` and calls no standard library template:
// the linker merges equal inline symbols, and could hand AVX-512 code to an AVX2 machine.
#pragma once

#ifndef CROM_ISA
#define CROM_ISA portable
#define CROM_VEC_HEADER "simd/vec_portable.hpp"
#endif

#if defined(__CUDACC__)
#define CROM_INLINE __device__ __forceinline__
#define CROM_NOINLINE __device__
#define CROM_UNROLL _Pragma("unroll")
#elif defined(CROM_SANITIZED)  // checks on every unrolled copy would take minutes to compile
#define CROM_INLINE inline
#define CROM_NOINLINE
#define CROM_FLATTEN
#define CROM_UNROLL
#define CROM_PREFETCH(address) (void)(address)
#elif defined(_MSC_VER)
#define CROM_INLINE __forceinline
#define CROM_NOINLINE __declspec(noinline)
#define CROM_FLATTEN
#define CROM_UNROLL
#define CROM_PREFETCH(address) (void)(address)
#else
#define CROM_INLINE inline __attribute__((always_inline))
#define CROM_NOINLINE __attribute__((noinline, flatten))
#define CROM_FLATTEN __attribute__((flatten))
#define CROM_UNROLL _Pragma("GCC unroll 32")
#define CROM_PREFETCH(address) __builtin_prefetch(address)
#endif

#include CROM_VEC_HEADER

namespace crom::CROM_ISA {

CROM_INLINE Vec zero() { return splat(0.0f); }

// Stops the compiler from loading a value again for each of its uses.
CROM_INLINE Vec in_register(Vec a) {
#if defined(__AVX2__) && defined(__GNUC__) && !defined(CROM_VEC_IS_SCALAR)
  asm("" : "+v"(a.v));
#endif
  return a;
}

}  // namespace crom::CROM_ISA
