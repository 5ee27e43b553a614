"""Computed figures beside those that a broker states."""
