"""Lots and cost. This package knows legs and their four cost rules, and decides nothing about corporate actions.

Start at `positions.book_positions`, which makes the tables from these modules:

- `postings` turns the legs into postings, and `ordering` sorts each day's.
- `booking` applies them one by one to an `inventory` of lots per position.
- `average_scan` does that without a loop instead, for simple positions at average cost.
"""
