"""The quick way to a root of ln PV(inflows) − ln PV(outflows). What it leaves open goes to the full search."""

import numpy as np

from metrics_core.cashflows.streams import Floats, Streams

# The error that may remain, in ln(growth over the series' whole span).
CONVERGED = 1e-14
# Beyond this ln(growth), discount factors near the limits of a float.
LARGEST_EXPONENT = 300.0


def newton(streams: Streams, guess: float, steps: int) -> Floats:
    """A root per series, or NaN. Each series stops on its own, so its answer does not depend on its neighbours.

    Times count from 0, and every series has both inflows and outflows.
    """
    inflows, outflows = streams.side(1), streams.side(-1)
    done = np.zeros(len(streams.counts), dtype=np.bool_)
    with np.errstate(all="ignore"):
        x = _first_estimate(inflows, outflows, guess)
        for _ in range(steps):
            (received, received_time), (paid, paid_time) = _value(inflows, x), _value(outflows, x)
            slope = paid_time - received_time
            step = np.where(done, 0.0, np.log(received / paid) / slope)
            x -= step
            # The function's curvature is at most span² ÷ 4, which bounds the error that a step leaves.
            done |= step * step * streams.spans**3 < 8 * CONVERGED * np.abs(slope)
            if done.all():
                break
        return np.where(done & (np.abs(x) * streams.spans < LARGEST_EXPONENT), x, np.nan)


def _value(side: Streams, x: Floats) -> tuple[Floats, Floats]:
    """The present value, and its mean time. In place, since allocating costs as much as the arithmetic."""
    values = side.per_flow(-x)
    values *= side.years
    np.exp(values, out=values)
    values *= side.amounts
    value = side.totals(values)
    values *= side.years
    return value, side.totals(values) / value


def _first_estimate(inflows: Streams, outflows: Streams, guess: float) -> Floats:
    """The root of the parabola that fits at a rate of 0, where no flow needs discounting."""
    level, mean, variance = _moments(inflows) - _moments(outflows)
    x = 2 * level / (mean + np.sign(mean) * np.sqrt(mean * mean - 2 * level * variance))
    return np.where(np.isfinite(x), x, guess)


def _moments(side: Streams) -> Floats:
    total, weighted = side.totals(side.amounts), side.amounts * side.years
    mean = side.totals(weighted) / total
    weighted *= side.years
    return np.array([np.log(total), mean, side.totals(weighted) / total - mean * mean])
