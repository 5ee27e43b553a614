"""The one rate solver: the r at which Σ amount ÷ (1 + r)^years is zero, for many series at once."""

import math
from collections.abc import Iterable
from datetime import date

import numpy as np
import polars as pl

from metrics_core.cashflows.root_search import all_roots
from metrics_core.cashflows.streams import Floats, Ints, Mask, Streams

DAYS_PER_YEAR = 365.0  # ACT/365F
DEFAULT_GUESS = 0.10
NEWTON_STEPS = 20
# In ln(growth over the series' whole span). Newton's next step would be about the square of this.
CONVERGED = 1e-10
# Flows of one day that cancel to within this share of their size are no flow.
CANCELLED = 1e-13
# Small enough for a chunk's arrays to stay in the processor's cache.
FLOWS_PER_CHUNK = 16_384


def solve_rates(flows: pl.DataFrame, by: str, guess: float = DEFAULT_GUESS, max_iterations: int = 100) -> pl.DataFrame:
    """One row per value of `by`, from flows with `years` and `amount`, in any order.

    Gives `rate`, `log_rate` = ln(1 + rate) and `root_count`. Of several roots, the one nearest the guess in
    ln(1 + r) is given. With no root, or an unknown amount, both rates are NULL. `log_rate` stays exact where
    `rate` is too large for a float (NULL) or too near −100% to tell from it. Newton's method may take
    `max_iterations` steps and the search twice as many; a root that neither reaches is not found.
    """
    ordered = flows.sort(by, "years", maintain_order=True)
    keys = ordered.select(pl.col(by).unique(maintain_order=True))
    log_rates, root_counts = np.full(keys.height, np.nan), np.zeros(keys.height, dtype=np.int64)
    if keys.height:
        solvable, streams = _net_flows(
            ordered[by].rle_id().to_numpy(),
            ordered["years"].cast(pl.Float64).to_numpy(),
            ordered["amount"].cast(pl.Float64).to_numpy(),
        )
        boundaries = np.flatnonzero(np.diff(streams.starts // FLOWS_PER_CHUNK)) + 1
        for chunk in np.split(np.arange(len(solvable)), boundaries) if len(solvable) else []:
            log_rates[solvable[chunk]], root_counts[solvable[chunk]] = _solve(
                streams.take(chunk), math.log1p(guess), max_iterations
            )
    with np.errstate(over="ignore"):
        rates = np.expm1(log_rates)
    return keys.with_columns(
        rate=pl.Series(np.where(np.isfinite(rates), rates, np.nan), nan_to_null=True),
        log_rate=pl.Series(log_rates, nan_to_null=True),
        root_count=pl.Series(root_counts),
    )


def solve_dated(flows: pl.DataFrame, by: str) -> pl.DataFrame:
    """`solve_rates` for flows with a `date` in place of `years`."""
    days = pl.col("date").cast(pl.Int32)
    return solve_rates(flows.select(by, "amount", years=(days - days.min().over(by)) / DAYS_PER_YEAR), by)


def xirr(dates: Iterable[date], amounts: Iterable[float]) -> float | None:
    """The annual rate (ACT/365F) at which dated flows are worth zero, or None where there is no root.

    A root too large for a float gives infinity.
    """
    days, values = [when.toordinal() for when in dates], [float(amount) for amount in amounts]
    if len(days) != len(values):
        raise ValueError(f"xirr needs one amount per date, but got {len(days)} dates and {len(values)} amounts")
    if not all(map(math.isfinite, values)):
        raise ValueError("xirr needs finite amounts")
    if not days:
        return None
    flows = pl.DataFrame({"series": 0, "years": (np.array(days) - min(days)) / DAYS_PER_YEAR, "amount": values})
    rate, log_rate = solve_rates(flows, "series").select("rate", "log_rate").row(0)
    if log_rate is None:
        return None
    return math.inf if rate is None else float(rate)


def _net_flows(series: Ints, years: Floats, amounts: Floats) -> tuple[Ints, Streams]:
    """Net simultaneous flows, and keep the series that are fully known and have flows in both directions."""
    size = int(series[-1]) + 1
    firsts = np.flatnonzero(np.r_[True, (series[1:] != series[:-1]) | (years[1:] != years[:-1])])
    with np.errstate(invalid="ignore"):
        net, gross = np.add.reduceat(amounts, firsts), np.add.reduceat(np.abs(amounts), firsts)
    series, years = series[firsts], years[firsts]
    real = np.abs(net) > CANCELLED * gross

    def has(marked: Mask) -> Mask:
        return np.bincount(series[marked], minlength=size) > 0

    solvable = has(real & (net > 0)) & has(real & (net < 0)) & ~has(~np.isfinite(net + years))
    kept = real & solvable[series]
    counts = np.bincount(series[kept], minlength=size)[solvable]
    return np.flatnonzero(solvable), Streams(years[kept], net[kept], counts)


def _solve(raw: Streams, guess: float, max_iterations: int) -> tuple[Floats, Ints]:
    streams = Streams(
        raw.years - raw.per_flow(raw.years[raw.starts]),
        raw.amounts / raw.per_flow(raw.totals(np.abs(raw.amounts))),
        raw.counts,
    )
    roots = _newton(streams, guess, min(max_iterations, NEWTON_STEPS))
    counts = np.ones(len(roots), dtype=np.int64)
    doubtful = np.flatnonzero(~_is_only_root(streams, roots))
    if len(doubtful):
        owners, found = all_roots(streams.take(doubtful), roots[doubtful], 2 * max_iterations)
        nearest_first = np.lexsort((np.abs(found - guess), owners))
        solved, best = np.unique(owners[nearest_first], return_index=True)
        roots[doubtful] = np.nan
        roots[doubtful[solved]] = found[nearest_first[best]]
        counts[doubtful] = np.bincount(owners, minlength=len(doubtful))
    return roots, counts


def _newton(streams: Streams, guess: float, steps: int) -> Floats:
    """A root per series, or NaN. Each series stops on its own, so its answer does not depend on its neighbours."""
    inflows, outflows = streams.side(1), streams.side(-1)
    x = np.full(len(streams.counts), guess)
    done = np.zeros(len(x), dtype=np.bool_)
    with np.errstate(all="ignore"):
        for _ in range(steps):
            (received, received_slope), (paid, paid_slope) = inflows.log_value(x), outflows.log_value(x)
            step = np.where(done, 0.0, (received - paid) / (received_slope - paid_slope))
            x -= step
            done |= np.abs(step) * streams.spans < CONVERGED
            if done.all():
                break
    return np.where(done, x, np.nan)


def _is_only_root(streams: Streams, roots: Floats) -> Mask:
    """A root is the only one if the signs change once, or if at that rate the balance keeps its sign to the end."""
    positive = streams.amounts > 0
    changes = np.r_[False, positive[1:] != positive[:-1]]
    changes[streams.starts] = False
    found = np.isfinite(roots)
    proven = streams.tally(changes) == 1
    if not proven.all():
        values, _ = streams.discounted(np.where(found, roots, 0.0))
        values /= streams.per_flow(streams.totals(np.abs(values)))
        running = np.cumsum(values)
        balance = running - streams.per_flow(running[streams.starts] - values[streams.starts])
        keeps_sign = balance * streams.per_flow(np.sign(streams.amounts[streams.starts])) > 1e-9
        keeps_sign[streams.ends] = True
        proven |= streams.tally(keeps_sign) == streams.counts
    return np.logical_and(found, proven)
