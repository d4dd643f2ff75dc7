"""Helpers that know nothing of relays: argument checks, quadrature and files."""
