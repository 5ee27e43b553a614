"""Computed figures beside those that exports, statements and funds' reports state."""
