"""Rates of return of cash flows."""
