from datetime import date

import polars as pl

from metrics_core.portfolio.daily_returns import NEGLIGIBLE
from metrics_core.portfolio.periods import period_starts
from metrics_core.portfolio.tables import PeriodReturns
from metrics_core.schema import Frame


def windows_of(period_returns: Frame[PeriodReturns]) -> pl.DataFrame:
    """Each period, numbered as `window`. It holds the days after `opens`: a first flow's own day is among them."""
    anything_happened = pl.sum_horizontal(pl.col("net_flows", "absolute_return", "end_value").abs().fill_null(1.0)) > 0
    starts_with_flow = (pl.col("start_value").abs() < NEGLIGIBLE) & anything_happened
    opens = pl.when(starts_with_flow).then(pl.col("start_date") - pl.duration(days=1)).otherwise("start_date")
    return period_returns.with_row_index("window").with_columns(opens=opens)


def whole_windows(period_returns: Frame[PeriodReturns], as_of: date) -> pl.DataFrame:
    """The same, but opening where the period nominally does: income and charges can come before the first flow."""
    nominal = pl.col("period").replace_strict(period_starts(as_of), return_dtype=pl.Date)
    return windows_of(period_returns).with_columns(opens=pl.min_horizontal("opens", nominal))
