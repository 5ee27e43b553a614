"""Resolves the names that the settings use for assets."""

from collections.abc import Iterable

import polars as pl

from metrics_core.instruments.assets import identify, names_of, price_names
from metrics_core.instruments.tables import Assets
from metrics_core.schema import Frame
from pipelines.workspace import Workspace


def asset_ids(names: Iterable[str], assets: Frame[Assets], priced: pl.Series | None = None) -> list[str]:
    """The ids that names in the settings mean. `priced` has further ids, which only price files know."""
    known = [price_names(assets)]
    if priced is not None:
        known.append(names_of(priced.unique().to_frame("asset").with_columns(aliases=pl.lit(None, pl.String))))
    rows = pl.DataFrame({"name": list(names)}, schema={"name": pl.String})
    return identify(rows, pl.concat(known).unique("key", keep="first"), "name")["asset"].to_list()


def benchmarks(workspace: Workspace, assets: Frame[Assets]) -> dict[str, str]:
    """Each portfolio's benchmark, as an asset id."""
    named = [(name, section.benchmark) for name, section in workspace.settings.portfolios.items() if section.benchmark]
    rows = pl.DataFrame(named, schema={"portfolio": pl.String, "name": pl.String}, orient="row")
    return dict(identify(rows, price_names(assets), "name").select("portfolio", "asset").iter_rows())
