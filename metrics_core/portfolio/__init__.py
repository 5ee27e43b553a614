"""Positions, cost, value and returns of every portfolio."""
