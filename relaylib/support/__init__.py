"""Helpers that know nothing of relays: argument checks, typed text, quadrature and files."""
