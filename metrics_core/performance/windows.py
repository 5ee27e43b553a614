"""The range of days that each row of `period_returns` covers."""

from datetime import date

import polars as pl

from metrics_core.portfolio.daily_returns import NEGLIGIBLE
from metrics_core.portfolio.periods import period_starts
from metrics_core.portfolio.tables import PeriodReturns
from metrics_core.schema import Frame


def period_windows(period_returns: Frame[PeriodReturns]) -> pl.DataFrame:
    """The period returns with a `window` number and `opens`, the day before the first day that counts.

    A period that starts with its first flow opens the day before, so that the flow's own day is included.
    """
    anything_happened = pl.sum_horizontal(pl.col("net_flows", "absolute_return", "end_value").abs().fill_null(1.0)) > 0
    starts_with_flow = (pl.col("start_value").abs() < NEGLIGIBLE) & anything_happened
    opens = pl.when(starts_with_flow).then(pl.col("start_date") - pl.duration(days=1)).otherwise("start_date")
    return period_returns.with_row_index("window").with_columns(opens=opens)


def whole_windows(period_returns: Frame[PeriodReturns], as_of: date) -> pl.DataFrame:
    """The result of `period_windows`, but opening no later than each period's nominal start.

    Income and charges can come before the first flow, and still belong to the period.
    """
    nominal = pl.col("period").replace_strict(period_starts(as_of), return_dtype=pl.Date)
    return period_windows(period_returns).with_columns(opens=pl.min_horizontal("opens", nominal))
