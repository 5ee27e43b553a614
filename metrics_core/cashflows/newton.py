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
    spans_cubed = streams.spans * streams.spans * streams.spans
    done = np.zeros(len(streams.counts), dtype=np.bool_)
    with np.errstate(all="ignore"):
        x = _first_estimate(streams, guess)
        for _ in range(steps):
            (paid, received), (paid_time, received_time) = _values(streams, x)
            slope = paid_time - received_time
            step = np.where(done, 0.0, np.log(received / -paid) / slope)
            x -= step
            # The function's curvature is at most span² ÷ 4, which bounds the error that a step leaves.
            done |= step * step * spans_cubed < 8 * CONVERGED * np.abs(slope)
            if done.all():
                break
        return np.where(done & (np.abs(x) * streams.spans < LARGEST_EXPONENT), x, np.nan)


def _values(streams: Streams, x: Floats) -> tuple[Floats, Floats]:
    """Each side's present value, and its mean time.

    In place and without `Streams.discounted`'s guard against overflow, since both cost as much as the arithmetic.
    """
    values = streams.per_flow(-x)
    values *= streams.years
    np.exp(values, out=values)
    values *= streams.amounts
    totals = streams.side_totals(values)
    values *= streams.years
    return totals, streams.side_totals(values) / totals


def _first_estimate(streams: Streams, guess: float) -> Floats:
    """The root of the parabola that fits at a rate of 0, where no flow needs discounting."""
    totals, weighted = streams.side_totals(streams.amounts), streams.amounts * streams.years
    means = streams.side_totals(weighted) / totals
    weighted *= streams.years
    variances = streams.side_totals(weighted) / totals - means * means
    level, mean, variance = np.log(totals[1] / -totals[0]), means[1] - means[0], variances[1] - variances[0]
    x = 2 * level / (mean + np.sign(mean) * np.sqrt(mean * mean - 2 * level * variance))
    return np.where(np.isfinite(x), x, guess)
