"""Helpers that know nothing of relays."""
