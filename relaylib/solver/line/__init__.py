"""Exact cells on a line, by quadrature. It needs NumPy and SciPy only."""
