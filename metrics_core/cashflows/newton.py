"""Newton's method on ln PV(inflows) − ln PV(outflows). Series that it cannot settle go to `root_search`."""

import numpy as np

from metrics_core.cashflows.streams import Floats, Streams

# The largest error accepted, measured in ln(growth over the series' whole span).
CONVERGED = 1e-14
# Beyond this ln(growth), discount factors come close to overflowing a float.
LARGEST_EXPONENT = 300.0


def newton(streams: Streams, guess: float, steps: int) -> Floats:
    """One root per series as ln(1 + r), or NaN where the method did not converge.

    Times must count from 0, and every series must have both inflows and outflows. Each series stops on its own, so its
    answer does not depend on the others in the batch.
    """
    spans_cubed = streams.spans * streams.spans * streams.spans
    done = np.zeros(len(streams.counts), dtype=np.bool_)
    with np.errstate(all="ignore"):
        x = _first_estimate(streams, guess)
        for _ in range(steps):
            (paid, received), (paid_duration, received_duration) = _present_values_and_durations(streams, x)
            slope = paid_duration - received_duration
            step = np.where(done, 0.0, np.log(received / -paid) / slope)
            x -= step
            # The function's curvature is at most span² ÷ 4, which bounds the error that a step leaves.
            done |= step * step * spans_cubed < 8 * CONVERGED * np.abs(slope)
            if done.all():
                break
        return np.where(done & (np.abs(x) * streams.spans < LARGEST_EXPONENT), x, np.nan)


def _present_values_and_durations(streams: Streams, x: Floats) -> tuple[Floats, Floats]:
    """The present values of each series' outflows and inflows, and their mean times weighted by present value.

    This works in place and skips the overflow guard of `Streams.discounted`, because copying and guarding each cost as
    much as the arithmetic.
    """
    values = streams.per_flow(-x)
    values *= streams.years
    np.exp(values, out=values)
    values *= streams.amounts
    totals = streams.side_totals(values)
    values *= streams.years
    return totals, streams.side_totals(values) / totals


def _first_estimate(streams: Streams, guess: float) -> Floats:
    """A starting point per series: the root of a quadratic fitted at a rate of 0, where nothing needs discounting."""
    totals, weighted = streams.side_totals(streams.amounts), streams.amounts * streams.years
    means = streams.side_totals(weighted) / totals
    weighted *= streams.years
    variances = streams.side_totals(weighted) / totals - means * means
    log_multiple, mean, variance = np.log(totals[1] / -totals[0]), means[1] - means[0], variances[1] - variances[0]
    x = 2 * log_multiple / (mean + np.sign(mean) * np.sqrt(mean * mean - 2 * log_multiple * variance))
    return np.where(np.isfinite(x), x, guess)
