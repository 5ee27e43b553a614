"""Closes and exchange rates as their sources report them."""
