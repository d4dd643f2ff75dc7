"""What the compiled kernels are built with: numba's cache, threads and SIMD tiles."""

from relaylib.extras import load

load("numba")  # if it is missing, this says how to get it
