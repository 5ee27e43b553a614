"""Prices, splits and exchange rates, from every source, for every day."""
