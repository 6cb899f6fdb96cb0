#pragma once

// Marks scalar mathematics that both the CPU core and the CUDA kernels call.
#ifdef __CUDACC__
#define CROM_SHARED __host__ __device__ inline
#else
#define CROM_SHARED inline
#endif

// For a loop that is rarely run, and that nvcc would spend minutes unrolling.
#ifdef __CUDA_ARCH__
#define CROM_ROLLED _Pragma("unroll 1")
#else
#define CROM_ROLLED
#endif
