"""Many cash flow series in flat arrays, and their present values.

Everything is in x = ln(1 + r). A series' rate is a root of ln PV(inflows) − ln PV(outflows). That function is
nearly straight, cannot overflow, and does not depend on the unit of money.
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
    """Series laid end to end, each in time order with at least one flow."""

    years: Floats
    amounts: Floats
    counts: Ints

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.counts) - self.counts

    @cached_property
    def ends(self) -> Ints:
        return self.starts + self.counts - 1

    @cached_property
    def spans(self) -> Floats:
        return self.years[self.ends] - self.years[self.starts]

    @cached_property
    def stretches(self) -> tuple[Ints, Ints]:
        """Where each stretch of flows of one sign starts, and its side: 2 × its series, plus 1 for inflows."""
        is_inflow = self.amounts > 0
        is_first = np.empty_like(is_inflow)
        np.not_equal(is_inflow[1:], is_inflow[:-1], out=is_first[1:])
        is_first[self.starts] = True
        firsts = np.flatnonzero(is_first)
        sizes = np.diff(firsts.searchsorted(self.starts), append=len(firsts))
        return firsts, np.arange(0, 2 * len(sizes), 2).repeat(sizes) + is_inflow[firsts]

    @cached_property
    def sign_changes(self) -> Ints:
        return np.bincount(self.stretches[1] // 2) - 1

    def side_totals(self, values: Floats) -> Floats:
        """Two rows: each series' sum over its outflows, and over its inflows."""
        firsts, sides = self.stretches
        sums = np.bincount(sides, np.add.reduceat(values, firsts), 2 * len(self.counts))
        return np.asarray(sums, dtype=np.float64).reshape(-1, 2).T

    def per_flow(self, values: Floats) -> Floats:
        return values.repeat(self.counts)

    def totals(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts)

    def tally(self, marked: Mask) -> Ints:
        return np.add.reduceat(marked.view(np.uint8), self.starts, dtype=np.int32).astype(np.int64)

    def follows(self, compare: np.ufunc) -> Mask:
        """Whether each flow's time compares so with that of the flow before it in its series."""
        found = np.empty(len(self.years), dtype=np.bool_)
        found[1:] = compare(self.years[1:], self.years[:-1])
        found[self.starts] = False
        return found

    def between(self, first: int, end: int) -> Self:
        flows = slice(self.starts[first], self.ends[end - 1] + 1)
        return type(self)(self.years[flows], self.amounts[flows], self.counts[first:end])

    def take(self, series: Ints) -> Self:
        counts = self.counts[series]
        shift = self.starts[series] - (np.cumsum(counts) - counts)
        flows = np.arange(counts.sum()) + np.repeat(shift, counts)
        return type(self)(self.years[flows], self.amounts[flows], counts)

    def side(self, sign: int) -> Self:
        """The inflows (+1) or outflows (−1), as positive amounts. Every series must have some."""
        wanted = self.amounts > 0 if sign > 0 else self.amounts < 0
        return type(self)(self.years[wanted], np.abs(self.amounts[wanted]), self.tally(wanted))

    def discounted(self, x: Floats) -> tuple[Floats, Floats]:
        """Flows valued at the end of the series from which no factor exceeds 1, and that end's time."""
        anchor = np.where(x >= 0, self.years[self.starts], self.years[self.ends])
        return self.amounts * np.exp(self.per_flow(x) * (self.per_flow(anchor) - self.years)), anchor

    def log_value(self, x: Floats) -> tuple[Floats, Floats]:
        """ln PV of positive flows, which is convex in x, and its slope."""
        values, anchor = self.discounted(x)
        value = self.totals(values)
        return np.log(value) - x * anchor, -self.totals(values * self.years) / value
