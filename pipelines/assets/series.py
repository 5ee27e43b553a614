"""Valuation series.

Most workspaces have none, and Polars takes as long over no rows as over a thousand, so these return early.
"""

from metrics_core.schema import Frame
from metrics_core.series import nav, returns
from metrics_core.series.tables import SeriesNav, SeriesReturns, ValuationRows
from pipelines.orchestration.table_asset import RunParameters, table_asset
from pipelines.workspace import Workspace

STAGE = "Measuring series"


@table_asset(SeriesNav)
def series_nav(valuation_rows: Frame[ValuationRows], workspace: Workspace, run: RunParameters) -> Frame[SeriesNav]:
    """Each series' value, flow and units on each of its dates."""
    if valuation_rows.is_empty():
        return SeriesNav.empty()
    lenient = [name for name in valuation_rows["series"].drop_nulls().unique() if workspace.settings.is_lenient(name)]
    return nav.series_nav(valuation_rows, lenient, run.as_of)


@table_asset(SeriesReturns)
def series_returns(
    series_nav: Frame[SeriesNav], valuation_rows: Frame[ValuationRows], run: RunParameters
) -> Frame[SeriesReturns]:
    """Each series' return by each method."""
    if valuation_rows.is_empty():
        return SeriesReturns.empty()
    return returns.series_returns(series_nav, valuation_rows, run.as_of)
