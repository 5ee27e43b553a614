"""Lots and cost. This package knows legs and their four cost rules, and decides nothing about corporate actions.

`postings` values the legs and `ordering` puts each day's in order. `booking` then runs them through an `inventory`
per position, or `average_scan` does the same at once for plain positions at average cost. `positions` makes the tables.
"""
