"""Finds every root of the series for which Newton's method failed, or found a root that may not be the only one.

ln PV of the inflows and ln PV of the outflows are both convex, so tangents and chords bound them. An interval is halved
until those bounds prove that it holds no root or exactly one. Unlike a fixed grid, this cannot step over two roots that
lie close together.
"""

import numpy as np

from metrics_core.cashflows.streams import Floats, Ints, Mask, Streams

# Distances are measured in ln(growth over the series' whole span), so they suit a day as well as a century.
MIN_INTERVAL_WIDTH = 1e-7
SAME_ROOT_DISTANCE = 1e-5
ROUNDING = 1e-13

# The rows of a point on the curves: x = ln(1 + r), then ln PV and its slope for the inflows and for the outflows.
X, INFLOW, INFLOW_SLOPE, OUTFLOW, OUTFLOW_SLOPE = range(5)


def all_roots(streams: Streams, known: Floats, max_iterations: int) -> tuple[Ints, Floats]:
    """The series index and the value of every root, as two arrays.

    `known` has, for each series, a root that was already found, or NaN.
    """
    inflows, outflows = streams.side(1), streams.side(-1)

    def evaluate(series: Ints, x: Floats) -> Floats:
        return np.stack([x, *inflows.take(series).log_value(x), *outflows.take(series).log_value(x)])

    series = np.arange(len(streams.counts))
    left, right = (evaluate(series, bound) for bound in _root_bounds(streams))
    brackets, tangent_roots = [], []
    while len(series):
        middle = (left[X] + right[X]) / 2
        crosses = (_gap(left) > 0) != (_gap(right) > 0)
        narrow = (right[X] - left[X]) * streams.spans[series] < MIN_INTERVAL_WIDTH
        settled = _is_monotone(left, right) | (~crosses & _stays_apart(left, right))
        holds_one = crosses & (settled | narrow)
        is_tangent = ~crosses & ~settled & narrow & (np.abs(_gap(left)) < ROUNDING)
        brackets.append((series[holds_one], left[X, holds_one], right[X, holds_one]))
        tangent_roots.append((series[is_tangent], middle[is_tangent]))

        halve = ~settled & ~narrow
        series = series[halve]
        centre = evaluate(series, middle[halve])
        left, right = np.hstack([left[:, halve], centre]), np.hstack([centre, right[:, halve]])
        series = np.tile(series, 2)

    root_series, low, high = (np.concatenate(part) for part in zip(*brackets, strict=True))
    roots = known[root_series]
    unknown = ~((low <= roots) & (roots <= high))
    if unknown.any():
        from scipy.optimize.elementwise import find_root  # slow to import, and seldom needed

        refined = find_root(
            lambda x, index: _gap(evaluate(index.astype(np.int64), x)),
            (low[unknown], high[unknown]),
            args=(root_series[unknown],),
            tolerances={"xatol": 1e-15},
            maxiter=max_iterations,
        )
        roots[unknown] = np.where(refined.success, refined.x, np.nan)
    root_series, roots = (np.concatenate(part) for part in zip((root_series, roots), *tangent_roots, strict=True))
    found = np.isfinite(roots)
    return _merge_close_roots(root_series[found], roots[found], streams.spans)


def _gap(point: Floats) -> Floats:
    """ln PV(inflows) − ln PV(outflows) at each point, which is zero at a root."""
    return np.subtract(point[INFLOW], point[OUTFLOW])


def _root_bounds(streams: Streams) -> tuple[Floats, Floats]:
    """A lower and an upper bound on each series' roots. Beyond them, the last or first flow outweighs all others."""
    sizes = np.abs(streams.amounts)
    total = streams.totals(sizes)

    def bound_from(outer: Ints, inner: Ints) -> Floats:
        return np.divide(np.log(total / sizes[outer]) + 1, np.abs(streams.years[outer] - streams.years[inner]))

    return -bound_from(streams.ends, streams.ends - 1), bound_from(streams.starts, streams.starts + 1)


def _is_monotone(left: Floats, right: Floats) -> Mask:
    """Whether the slopes at an interval's ends prove that the gap only rises or only falls inside it."""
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


def _merge_close_roots(root_series: Ints, roots: Floats, spans: Floats) -> tuple[Ints, Floats]:
    """The roots with each cluster merged into its centre, since rounding turns a repeated root into a cluster."""
    if not len(roots):
        return root_series, roots
    order = np.lexsort((roots, root_series))
    root_series, roots = root_series[order], roots[order]
    apart = (np.diff(root_series) != 0) | (np.diff(roots) * spans[root_series[1:]] > SAME_ROOT_DISTANCE)
    first, last = np.r_[True, apart], np.r_[apart, True]
    return root_series[first], (roots[first] + roots[last]) / 2
