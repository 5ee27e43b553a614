from collections.abc import Sequence

import polars as pl

from metrics_core.portfolio.daily_returns import NEGLIGIBLE
from metrics_core.portfolio.tables import PeriodReturns
from metrics_core.schema import Frame


def windows_of(period_returns: Frame[PeriodReturns]) -> pl.DataFrame:
    """Each period, numbered as `window`. It holds the days after `opens`: a first flow's own day is among them."""
    anything_happened = pl.sum_horizontal(pl.col("net_flows", "absolute_return", "end_value").abs().fill_null(1.0)) > 0
    starts_with_flow = (pl.col("start_value").abs() < NEGLIGIBLE) & anything_happened
    opens = pl.when(starts_with_flow).then(pl.col("start_date") - pl.duration(days=1)).otherwise("start_date")
    return period_returns.with_row_index("window").with_columns(opens=opens)


def inside(windows: pl.DataFrame, rows: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """Each dated row once per window that holds it, in the rows' order."""
    return (
        windows.lazy()
        .select("window", "opens", *by)
        .join(rows.lazy(), on=by, maintain_order="left_right")
        .filter(pl.col("date") > pl.col("opens"))
        .drop("opens")
        .collect()
    )
