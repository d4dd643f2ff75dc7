"""What the compiled kernels are built with: numba's cache, threads and SIMD tiles."""
