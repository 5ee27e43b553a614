"""The one rate solver: the r at which Σ amount ÷ (1 + r)^years is zero, for many series at once."""

import math
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from metrics_core.cashflows.newton import newton
from metrics_core.cashflows.root_search import all_roots
from metrics_core.cashflows.streams import Floats, Ints, Mask, Streams
from metrics_core.frames.sorted_groups import ordered

DAYS_PER_YEAR = 365.0  # ACT/365F
DEFAULT_GUESS = 0.10
DEFAULT_ITERATIONS = 100
NEWTON_STEPS = 20
# Simultaneous flows that net to less than this share of their gross size are treated as no flow.
NETTING_TOLERANCE = 1e-13
# A chunk is small enough for the processor's cache, and large enough for threads to spend their time outside Python.
FLOWS_PER_CHUNK = 200_000


def solve_rates(
    flows: pl.DataFrame, by: str, guess: float = DEFAULT_GUESS, max_iterations: int = DEFAULT_ITERATIONS
) -> pl.DataFrame:
    """The annual rate of return of each series of flows, as one row per value of `by`.

    `flows` has `years` and `amount`, in any order. The result has `rate`, `log_rate` = ln(1 + rate) and `root_count`.
    Of several roots, the one nearest the guess in ln(1 + r) is given. With no root, or an unknown amount, both rates
    are NULL. `log_rate` stays exact where `rate` is too large for a float (NULL) or too near −100% to tell from it.

    Newton's method may take `max_iterations` steps and the search twice as many; a root that neither reaches is not
    found.
    """
    return _solve_all(flows.select(by, "amount", time="years"), by, 1.0, guess, max_iterations)


def solve_dated(flows: pl.DataFrame, by: str) -> pl.DataFrame:
    """The result of `solve_rates` for flows that have a `date` in place of `years`."""
    timed = flows.select(by, "amount", time=pl.col("date").cast(pl.Int32))
    return _solve_all(timed, by, DAYS_PER_YEAR, DEFAULT_GUESS, DEFAULT_ITERATIONS)


def _solve_all(flows: pl.DataFrame, by: str, per_year: float, guess: float, max_iterations: int) -> pl.DataFrame:
    """The result of `solve_rates` for flows whose `time` has `per_year` units to a year."""
    series_keys, raw = _sorted_streams(flows, by)
    keys = series_keys.select(by)
    log_rates, root_counts = np.full(keys.height, np.nan), np.zeros(keys.height, dtype=np.int64)

    def solve_chunk(first: int, end: int) -> None:
        solvable, streams = _net_flows(raw.slice_series(first, end), per_year)
        if len(solvable):
            log_rates[first + solvable], root_counts[first + solvable] = _solve(
                streams, math.log1p(guess), max_iterations
            )

    edges = [0, *(np.flatnonzero(np.diff(raw.starts // FLOWS_PER_CHUNK)) + 1), keys.height]
    if len(edges) > 2:
        with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
            list(pool.map(solve_chunk, edges[:-1], edges[1:]))
    elif keys.height:
        solve_chunk(*edges)
    with np.errstate(over="ignore"):
        rates = np.expm1(log_rates)
    return keys.with_columns(
        rate=pl.Series(np.where(np.isfinite(rates), rates, np.nan), nan_to_null=True),
        log_rate=pl.Series(log_rates, nan_to_null=True),
        root_count=pl.Series(root_counts),
    )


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


def _sorted_streams(flows: pl.DataFrame, by: str) -> tuple[pl.DataFrame, Streams]:
    """One row per series, and the flows sorted by series and time.

    Sorting takes longer than solving and most flows arrive sorted, so the order is checked first.
    """

    def as_streams(rows: pl.DataFrame) -> tuple[pl.DataFrame, Streams]:
        series_keys = rows[by].rle().struct.unnest().select(pl.col("value").alias(by), flow_count="len")
        times, amounts = (rows[column].cast(pl.Float64).to_numpy() for column in ("time", "amount"))
        return series_keys, Streams(times, amounts, series_keys["flow_count"].cast(pl.Int64).to_numpy())

    series_keys, streams = as_streams(flows)
    if series_keys[by].is_sorted() and not streams.compare_with_previous(np.less).any():
        return series_keys, streams
    return as_streams(ordered(flows, by, "time"))


def _net_flows(raw: Streams, per_year: float) -> tuple[Ints, Streams]:
    """The indices of the solvable series, and their flows with simultaneous ones netted.

    A series is solvable if all its amounts are known and it has flows in both directions. The times of `raw` have
    `per_year` units to a year; those returned are years from each series' start.
    """
    netted, is_simultaneous = raw, raw.compare_with_previous(np.equal)
    if is_simultaneous.any():
        firsts = np.flatnonzero(~is_simultaneous)
        with np.errstate(invalid="ignore"):
            net, gross = np.add.reduceat(raw.amounts, firsts), np.add.reduceat(np.abs(raw.amounts), firsts)
        net[np.isfinite(net) & (np.abs(net) <= NETTING_TOLERANCE * gross)] = 0
        netted = Streams(raw.years[firsts], net, raw.count_where(~is_simultaneous))
    with np.errstate(invalid="ignore", over="ignore"):
        all_finite_and_nonzero = np.isfinite(netted.amounts.sum() + netted.years.sum()) and netted.amounts.all()
    if all_finite_and_nonzero and (streams := _in_years_from_start(netted, per_year)).sign_changes.all():
        return np.arange(len(streams.counts)), streams
    with np.errstate(invalid="ignore"):
        is_known = np.isfinite(netted.totals(netted.amounts) + netted.totals(netted.years))
    is_inflow, is_outflow = netted.amounts > 0, netted.amounts < 0
    inflow_counts, outflow_counts = netted.count_where(is_inflow), netted.count_where(is_outflow)
    solvable = is_known & (inflow_counts > 0) & (outflow_counts > 0)
    kept = (is_inflow | is_outflow) & np.repeat(solvable, netted.counts)
    streams = Streams(netted.years[kept], netted.amounts[kept], (inflow_counts + outflow_counts)[solvable])
    return np.flatnonzero(solvable), _in_years_from_start(streams, per_year)


def _in_years_from_start(raw: Streams, per_year: float) -> Streams:
    """The same flows, with times in years from each series' first flow."""
    years = raw.per_flow(raw.years[raw.starts])
    np.subtract(raw.years, years, out=years)
    years /= per_year
    return Streams(years, raw.amounts, raw.counts)


def _solve(streams: Streams, guess: float, max_iterations: int) -> tuple[Floats, Ints]:
    """Each series' root nearest the guess (NaN if it has none), and how many roots it has."""
    roots = newton(streams, guess, min(max_iterations, NEWTON_STEPS))
    counts = np.ones(len(roots), dtype=np.int64)
    unproven = np.flatnonzero(~_is_only_root(streams, roots))
    if len(unproven):
        root_series, found = all_roots(_normalised(streams.take(unproven)), roots[unproven], 2 * max_iterations)
        nearest_first = np.lexsort((np.abs(found - guess), root_series))
        solved, best = np.unique(root_series[nearest_first], return_index=True)
        roots[unproven] = np.nan
        roots[unproven[solved]] = found[nearest_first[best]]
        counts[unproven] = np.bincount(root_series, minlength=len(unproven))
    return roots, counts


def _normalised(streams: Streams) -> Streams:
    """The flows scaled so that each series' absolute amounts add up to 1."""
    return replace(streams, amounts=streams.amounts / streams.per_flow(streams.totals(np.abs(streams.amounts))))


def _is_only_root(streams: Streams, roots: Floats) -> Mask:
    """Whether each root is proven to be its series' only one.

    It is if the flows change sign once, or if at that rate the running balance keeps its sign until the last flow.
    """
    found = np.isfinite(roots)
    proven = streams.sign_changes == 1
    if not proven.all():
        values, _ = streams.discounted(np.where(found, roots, 0.0))
        values /= streams.per_flow(streams.totals(np.abs(values)))
        running = np.cumsum(values)
        balance = running - streams.per_flow(running[streams.starts] - values[streams.starts])
        keeps_sign = balance * streams.per_flow(np.sign(streams.amounts[streams.starts])) > 1e-9
        keeps_sign[streams.ends] = True
        proven |= streams.count_where(keeps_sign) == streams.counts
    return np.logical_and(found, proven)
