"""The list of accepted corporate actions, each once, with its evidence."""

import polars as pl

from metrics_core.actions.matching import AUTHORITY_RANK, same_event_number
from metrics_core.actions.tables import AUTHORITIES, COST_EVIDENCE, CorporateActions, SplitReports
from metrics_core.entries.tables import EVENT_KIND, QUANTITY, TYPE
from metrics_core.frames import SOURCE
from metrics_core.schema import Frame

ACTION = ["kind", "asset", "to_asset"]


def corporate_actions(decided: pl.DataFrame, split_reports: Frame[SplitReports]) -> Frame[CorporateActions]:
    """The applied splits, and the most trusted account's report of every other action."""
    splits = split_reports.filter(verdict="applied").select(
        "asset", "ratio", "authority", *SOURCE, date="applied_on", kind=pl.lit("split")
    )
    if splits.is_empty() and decided.is_empty():
        return CorporateActions.empty()
    found = [splits.with_columns(cost_evidence=pl.lit(None, pl.String))]
    if decided.height:
        found = [_splits_and_stock_dividends(splits, decided), _most_trusted_reports(decided)]
    evidence = pl.concat_str(
        pl.format(
            "{} {}",
            pl.col("authority").replace_strict(AUTHORITIES),
            pl.concat_str(SOURCE, separator=":", ignore_nulls=True),
        ),
        pl.col("cost_evidence").replace_strict(COST_EVIDENCE, default=None),
        separator="; ",
        ignore_nulls=True,
    )
    actions = pl.concat(found, how="diagonal_relaxed").with_columns(evidence=evidence)
    return CorporateActions.cast(CorporateActions.stack([actions]).sort("date", "asset", "kind", "to_asset", *SOURCE))


def _splits_and_stock_dividends(splits: pl.DataFrame, decided: pl.DataFrame) -> pl.DataFrame:
    """The splits, as stock dividends where an account booked them so."""
    booked = decided.filter(type="split", event_kind="stock_dividend").select("asset", "event_kind", date="split_date")
    return splits.join(booked.unique(), on=["asset", "date"], how="left").with_columns(
        kind=pl.coalesce("event_kind", "kind")
    )


def _most_trusted_reports(decided: pl.DataFrame) -> pl.DataFrame:
    """One report per action that is no split: a typed share of cost first, then a typed row, then the largest."""
    brings_new_asset = pl.col("from_asset").is_not_null() & (QUANTITY > 0)
    stays_in_asset = EVENT_KIND.is_in(["stock_dividend", "return_of_capital"]) & (TYPE != "split")
    return (
        decided.filter(brings_new_asset | stays_in_asset)
        .select(
            *("ratio", "authority", "cost_evidence", "quantity", *SOURCE),
            date="effective_date",
            kind=EVENT_KIND.replace("transfer_in", "merger"),
            asset=pl.coalesce("from_asset", "asset"),
            to_asset=pl.when(brings_new_asset).then("asset"),
            cost_share="whole_cost_share",
        )
        .sort(*ACTION, "date")
        .with_columns(action=same_event_number(*ACTION))
        .sort(pl.col("cost_evidence").ne_missing("typed"), AUTHORITY_RANK, -QUANTITY, "date", *SOURCE)
        .unique("action", keep="first")
    )
