"""Frame operations that every subject needs."""

from metrics_core.frames.columns import SOURCE, AnyFrame, load, occurrence, strict_sum
from metrics_core.frames.days import daily_grid, day_numbers, days_between, each_day, lookup_daily, with_daily_sums
from metrics_core.frames.lookups import Strategy, carry, lookup, lookup_as_of, rows_as_of
from metrics_core.frames.sorted_groups import SortedGroups, ordered

__all__ = [
    "SOURCE",
    "AnyFrame",
    "SortedGroups",
    "Strategy",
    "carry",
    "daily_grid",
    "day_numbers",
    "days_between",
    "each_day",
    "load",
    "lookup",
    "lookup_as_of",
    "lookup_daily",
    "occurrence",
    "ordered",
    "rows_as_of",
    "strict_sum",
    "with_daily_sums",
]
