"""Exchanges as an account reports them: one transfer out of old shares, and a transfer in for each new asset."""

import polars as pl

from metrics_core.actions.matching import EXCHANGE, plain_ratio, replaced
from metrics_core.actions.split_ratios import as_non_event, with_shares_by_own_rows
from metrics_core.entries.keys import ACCOUNT, HOLDING
from metrics_core.entries.quantities import SAME_SHARES
from metrics_core.entries.tables import EVENT_KIND, QUANTITY, TYPE
from metrics_core.frames import lookup
from metrics_core.instruments.assets import CUSIP

IS_LEG = pl.col("exchange").is_not_null()
IS_OLD_LEG, IS_NEW_LEG = IS_LEG & (TYPE == "transfer_out"), IS_LEG & (TYPE == "transfer_in")
IS_MERGER_CASH = (TYPE == "dividend") & (EVENT_KIND == "merger")
OLD_ASSET = pl.col("asset").filter(TYPE == "transfer_out").first().over(EXCHANGE)
IS_CUSIP = pl.col("asset").str.contains(CUSIP)
IS_SOLD_BY_CUSIP = (TYPE == "sell") & IS_CUSIP


def without_incomplete_exchanges(entries: pl.DataFrame) -> pl.DataFrame:
    """The entries, with the legs of an exchange whose other side was rejected as ordinary transfers."""
    is_complete = ((IS_OLD_LEG.sum() == 1) & IS_NEW_LEG.any()).over(EXCHANGE)
    return entries.with_columns(replaced(IS_LEG & ~is_complete, exchange=None, event_kind=TYPE))


def with_cusips_resolved(entries: pl.DataFrame) -> pl.DataFrame:
    """The entries, with shares that leave under a CUSIP which no purchase has renamed to the holding that is meant.

    That is the one holding of exactly their size with the same name. In an exchange, the name's first word is
    enough, and so is having the new shares' ticker.
    """
    first_word = pl.col("name").str.extract(r"(\w+)").str.to_uppercase()
    # Schwab ends the name with XXX and the action.
    stem = pl.col("name").str.to_uppercase().str.replace_all(r"XXX.*|\W", "")
    received = entries.filter(QUANTITY > 0).select(*HOLDING, word=first_word, stem=stem).unique()
    own_stem, old_stem = pl.col("stem"), pl.col("old_stem")
    is_same_name = own_stem.str.starts_with(old_stem) | old_stem.str.starts_with(own_stem)
    # Each pass settles what the one before made countable: a second reverse split needs the first.
    while True:
        unmatched_outgoing_rows = (
            entries.filter(IS_LEG | IS_SOLD_BY_CUSIP)
            .with_columns(new_asset=pl.when(IS_LEG).then(pl.col("asset").sort_by(QUANTITY).last().over(EXCHANGE)))
            .filter(QUANTITY < 0, pl.col("isin").is_null())
            .join(received, on=HOLDING, how="anti")
            .select(*ACCOUNT, "date", "quantity", "new_asset", cusip="asset", old_word=first_word, old_stem=stem)
        )
        if unmatched_outgoing_rows.is_empty():
            return entries
        found = (
            unmatched_outgoing_rows.join(received, on=ACCOUNT)
            .filter((pl.col("asset") == pl.col("new_asset")) | (pl.col("word") == pl.col("old_word")))
            # One issuer's bonds share a name, and often a size.
            .filter(pl.col("new_asset").is_not_null() | (is_same_name & ~IS_CUSIP))
            .pipe(with_shares_by_own_rows, entries)
            .filter((pl.col("held") + QUANTITY).abs() <= SAME_SHARES)
            .select(*ACCOUNT, asset="cusip", meant="asset")
            .unique()
            .unique(HOLDING, keep="none")
        )
        if found.is_empty():
            return entries
        entries = lookup(entries, found, HOLDING).with_columns(asset=pl.coalesce("meant", "asset")).drop("meant")


def with_same_asset_exchanges_as_splits(entries: pl.DataFrame) -> pl.DataFrame:
    """The entries, with each exchange of an asset for itself as a split, or as nothing if the quantity stays."""
    stays_in_asset = IS_LEG & ((pl.len() == 2) & (pl.col("asset").n_unique() == 1)).over(EXCHANGE)
    legs = entries.filter(stays_in_asset)
    if legs.is_empty():
        return entries
    added, ratio = pl.col("added"), pl.col("ratio")
    is_split = (TYPE == "transfer_in") & (added != 0)
    why_no_event = pl.when(added == 0).then(pl.lit("restated")).otherwise(pl.lit("part_of_other_row"))
    split = pl.lit("split")
    converted = (
        with_shares_by_own_rows(legs, entries)
        .with_columns(QUANTITY.fill_null(-pl.col("held")))
        .with_columns(added=QUANTITY.sum().over(EXCHANGE), ratio=(QUANTITY.max() / -QUANTITY.min()).over(EXCHANGE))
        .with_columns(ratio=pl.when(ratio.is_finite()).then(pl.coalesce(plain_ratio(ratio, QUANTITY - added), ratio)))
        .with_columns(as_non_event(~is_split, why_no_event))
        .with_columns(
            replaced(is_split, type=split, event_kind=split, quantity=None, split_ratio=ratio, shares_added=added)
        )
        .with_columns(amount_native=0.0, exchange=None, stated_ratio=None)
    )
    return pl.concat([entries.filter(~stays_in_asset), converted.select(entries.columns)], how="vertical_relaxed")
