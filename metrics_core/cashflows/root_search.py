"""Finds every rate of a series, for those where Newton's method failed or its answer may not be the only one.

ln PV of the inflows and ln PV of the outflows are both convex, so tangents and chords bound them. An interval
is halved until those bounds prove that it holds no root or exactly one. Unlike a fixed grid, this cannot step
over two roots that lie close together.
"""

import numpy as np

from metrics_core.cashflows.streams import Floats, Ints, Mask, Streams

# Distances are in ln(growth over the series' whole span), so they suit a day as well as a century.
NARROWEST = 1e-7
SAME_ROOT = 1e-5
ROUNDING = 1e-13

X, INFLOW, INFLOW_SLOPE, OUTFLOW, OUTFLOW_SLOPE = range(5)


def all_roots(streams: Streams, known: Floats, max_iterations: int) -> tuple[Ints, Floats]:
    """Each root and the series that it belongs to. `known` has a root already found, or NaN, per series."""
    inflows, outflows = streams.side(1), streams.side(-1)

    def measure(series: Ints, x: Floats) -> Floats:
        return np.stack([x, *inflows.take(series).log_value(x), *outflows.take(series).log_value(x)])

    series = np.arange(len(streams.counts))
    left, right = (measure(series, bound) for bound in _root_bounds(streams))
    brackets, touches = [], []
    while len(series):
        middle = (left[X] + right[X]) / 2
        crosses = (_gap(left) > 0) != (_gap(right) > 0)
        narrow = (right[X] - left[X]) * streams.spans[series] < NARROWEST
        settled = _is_monotone(left, right) | (~crosses & _stays_apart(left, right))
        holds_one = crosses & (settled | narrow)
        touching = ~crosses & ~settled & narrow & (np.abs(_gap(left)) < ROUNDING)
        brackets.append((series[holds_one], left[X, holds_one], right[X, holds_one]))
        touches.append((series[touching], middle[touching]))

        halve = ~settled & ~narrow
        series = series[halve]
        centre = measure(series, middle[halve])
        left, right = np.hstack([left[:, halve], centre]), np.hstack([centre, right[:, halve]])
        series = np.tile(series, 2)

    owners, low, high = (np.concatenate(part) for part in zip(*brackets, strict=True))
    roots = known[owners]
    unknown = ~((low <= roots) & (roots <= high))
    if unknown.any():
        from scipy.optimize.elementwise import find_root  # slow to import, and seldom needed

        refined = find_root(
            lambda x, owner: _gap(measure(owner.astype(np.int64), x)),
            (low[unknown], high[unknown]),
            args=(owners[unknown],),
            tolerances={"xatol": 1e-15},
            maxiter=max_iterations,
        )
        roots[unknown] = np.where(refined.success, refined.x, np.nan)
    owners, roots = (np.concatenate(part) for part in zip((owners, roots), *touches, strict=True))
    found = np.isfinite(roots)
    return _distinct(owners[found], roots[found], streams.spans)


def _gap(point: Floats) -> Floats:
    return np.subtract(point[INFLOW], point[OUTFLOW])


def _root_bounds(streams: Streams) -> tuple[Floats, Floats]:
    """Beyond these, the last or the first flow outweighs all the others together."""
    sizes = np.abs(streams.amounts)
    total = streams.totals(sizes)

    def reach(outer: Ints, inner: Ints) -> Floats:
        return np.divide(np.log(total / sizes[outer]) + 1, np.abs(streams.years[outer] - streams.years[inner]))

    return -reach(streams.ends, streams.ends - 1), reach(streams.starts, streams.starts + 1)


def _is_monotone(left: Floats, right: Floats) -> Mask:
    rises = left[INFLOW_SLOPE] > right[OUTFLOW_SLOPE]
    falls = right[INFLOW_SLOPE] < left[OUTFLOW_SLOPE]
    return np.logical_or(rises, falls)


def _stays_apart(left: Floats, right: Floats) -> Mask:
    """Whether the upper curve's two tangents clear the lower curve's chord, so that the curves cannot meet."""
    swapped = [X, OUTFLOW, OUTFLOW_SLOPE, INFLOW, INFLOW_SLOPE]
    inflows_on_top = _gap(left) > 0
    x0, upper0, slope0, lower0, _ = np.where(inflows_on_top, left, left[swapped])
    x1, upper1, slope1, lower1, _ = np.where(inflows_on_top, right, right[swapped])
    width = x1 - x0
    with np.errstate(divide="ignore", invalid="ignore"):
        meeting = np.clip(np.nan_to_num((upper1 - upper0 - slope1 * width) / (slope0 - slope1)), 0, width)
    tangents = np.minimum(upper0 + slope0 * meeting, upper1 - slope1 * (width - meeting))
    chord = lower0 + (lower1 - lower0) * meeting / width
    return np.greater(np.minimum.reduce([tangents - chord, upper0 - lower0, upper1 - lower1]), ROUNDING)


def _distinct(owners: Ints, roots: Floats, spans: Floats) -> tuple[Ints, Floats]:
    """Rounding turns a repeated root into a cluster; keep each cluster's centre."""
    if not len(roots):
        return owners, roots
    order = np.lexsort((roots, owners))
    owners, roots = owners[order], roots[order]
    apart = (np.diff(owners) != 0) | (np.diff(roots) * spans[owners[1:]] > SAME_ROOT)
    first, last = np.r_[True, apart], np.r_[apart, True]
    return owners[first], (roots[first] + roots[last]) / 2
