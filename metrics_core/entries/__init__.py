"""Brokers' rows with their assets identified and each event counted once, and the shares that they add up to."""
