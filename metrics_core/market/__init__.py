"""Prices: the closes of every source as traded, and what a share is worth on every day."""
