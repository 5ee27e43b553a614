"""Health checks on money-weighted returns."""

from collections.abc import Iterator

import polars as pl

from metrics_core.issues import issues
from metrics_core.portfolio.tables import AssetReturns, PeriodReturns
from metrics_core.schema import Frame


def multiple_irr_issues(
    period_returns: Frame[PeriodReturns], asset_returns: Frame[AssetReturns]
) -> Iterator[pl.DataFrame]:
    """Issues for portfolios and assets whose cash flows fit more than one money-weighted return."""
    figures = pl.format("{} {}", "basis", "period").sort().str.join(", ")
    for returns, subject, severity in ((period_returns, "portfolio", "warning"), (asset_returns, "asset", "info")):
        yield issues(
            returns.filter(pl.col("mwr_roots") > 1).group_by("portfolio", name=subject).agg(figures=figures),
            "multiple_irr",
            pl.format("Several money-weighted returns fit the cash flows of {} ({}).", "name", "figures"),
            subject="name",
            severity=pl.lit(severity),
        )
