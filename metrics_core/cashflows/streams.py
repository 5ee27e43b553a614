"""Many cash flow series in flat arrays, and their present values.

Rates are handled as x = ln(1 + r). A series' rate is a root of ln PV(inflows) − ln PV(outflows). That function is
nearly linear, cannot overflow, and does not depend on the unit of money.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Streams:
    """Cash flow series laid end to end, each in time order. `counts` has each one's number of flows, at least 1."""

    years: Floats
    amounts: Floats
    counts: Ints

    @cached_property
    def starts(self) -> Ints:
        """The index of each series' first flow."""
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def ends(self) -> Ints:
        """The index of each series' last flow."""
        return self.starts + self.counts - 1

    @cached_property
    def spans(self) -> Floats:
        """The time from each series' first flow to its last."""
        return self.years[self.ends] - self.years[self.starts]

    @cached_property
    def sign_runs(self) -> tuple[Ints, Ints]:
        """The first index of each run of flows with one sign, and the run's bin: 2 × its series, plus 1 for inflows."""
        is_inflow = self.amounts > 0
        is_first = np.empty_like(is_inflow)
        np.not_equal(is_inflow[1:], is_inflow[:-1], out=is_first[1:])
        is_first[self.starts] = True
        firsts = np.flatnonzero(is_first)
        sizes = np.diff(firsts.searchsorted(self.starts), append=len(firsts))
        return firsts, np.arange(0, 2 * len(sizes), 2).repeat(sizes) + is_inflow[firsts]

    @cached_property
    def sign_changes(self) -> Ints:
        """How often each series' flows change sign."""
        return np.bincount(self.sign_runs[1] // 2) - 1

    def side_totals(self, values: Floats) -> Floats:
        """Two rows: each series' sum of `values` over its outflows, and over its inflows."""
        firsts, sides = self.sign_runs
        sums = np.bincount(sides, np.add.reduceat(values, firsts), 2 * len(self.counts))
        return np.asarray(sums, dtype=np.float64).reshape(-1, 2).T

    def per_flow(self, values: Floats) -> Floats:
        """Each series' value repeated for every one of its flows."""
        return values.repeat(self.counts)

    def totals(self, values: Floats) -> Floats:
        """Each series' sum of `values`, which has one entry per flow."""
        return np.add.reduceat(values, self.starts)

    def count_where(self, marked: Mask) -> Ints:
        """How many of each series' flows are marked."""
        return np.add.reduceat(marked.view(np.uint8), self.starts, dtype=np.int32).astype(np.int64)

    def compare_with_previous(self, compare: np.ufunc) -> Mask:
        """`compare(time, previous time)` for each flow; False for the first flow of a series."""
        found = np.empty(len(self.years), dtype=np.bool_)
        found[1:] = compare(self.years[1:], self.years[:-1])
        found[self.starts] = False
        return found

    def slice_series(self, first: int, end: int) -> Self:
        """The series from index `first` up to, but not including, `end`."""
        flows = slice(self.starts[first], self.ends[end - 1] + 1)
        return type(self)(self.years[flows], self.amounts[flows], self.counts[first:end])

    def take(self, series: Ints) -> Self:
        """The series at the given indices."""
        counts = self.counts[series]
        shift = self.starts[series] - (np.cumsum(counts) - counts)
        flows = np.arange(counts.sum()) + np.repeat(shift, counts)
        return type(self)(self.years[flows], self.amounts[flows], counts)

    def side(self, sign: int) -> Self:
        """Only the inflows (+1) or the outflows (−1), as positive amounts. Every series must have some."""
        wanted = self.amounts > 0 if sign > 0 else self.amounts < 0
        return type(self)(self.years[wanted], np.abs(self.amounts[wanted]), self.count_where(wanted))

    def discounted(self, x: Floats) -> tuple[Floats, Floats]:
        """Each flow's value at its series' anchor time, and the anchor times.

        The anchor is the first flow for a positive rate and the last for a negative one, so no factor exceeds 1 and
        nothing overflows.
        """
        anchor = np.where(x >= 0, self.years[self.starts], self.years[self.ends])
        return self.amounts * np.exp(self.per_flow(x) * (self.per_flow(anchor) - self.years)), anchor

    def log_value(self, x: Floats) -> tuple[Floats, Floats]:
        """ln PV of each series, and its slope in x. The flows must be positive, which makes it convex."""
        values, anchor = self.discounted(x)
        value = self.totals(values)
        return np.log(value) - x * anchor, -self.totals(values * self.years) / value
