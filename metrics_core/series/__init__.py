"""Accounts that are known only by their statements: dated valuations and the flows between them."""
