"""Fetches outside data into `landing/`."""
