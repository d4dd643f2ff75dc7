"""Cells of weighted points, and densities as such points, with compiled kernels."""
