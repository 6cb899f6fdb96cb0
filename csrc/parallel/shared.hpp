#pragma once

// Marks scalar mathematics that both the CPU core and the CUDA kernels call.
#ifdef __CUDACC__
#define CROM_SHARED __host__ __device__ inline
#else
#define CROM_SHARED inline
#endif
