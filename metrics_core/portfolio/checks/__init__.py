"""Checks of the prices, rates and cash behind a portfolio's value."""
