"""Exchanges as an account reports them: one transfer out of old shares, and a transfer in for each new asset."""

import polars as pl

from metrics_core.actions.matching import EXCHANGE, replaced, simple_fraction
from metrics_core.actions.split_ratios import as_non_event, with_opening_shares_from_entries
from metrics_core.entries.keys import ACCOUNT, HOLDING
from metrics_core.entries.quantities import SAME_SHARES
from metrics_core.entries.tables import EVENT_KIND, QUANTITY, TYPE
from metrics_core.frames import lookup
from metrics_core.instruments.assets import CUSIP

IS_IN_EXCHANGE = pl.col("exchange").is_not_null()
IS_OLD_SHARES, IS_NEW_SHARES = IS_IN_EXCHANGE & (TYPE == "transfer_out"), IS_IN_EXCHANGE & (TYPE == "transfer_in")
IS_MERGER_CASH = (TYPE == "dividend") & (EVENT_KIND == "merger")
OLD_ASSET = pl.col("asset").filter(TYPE == "transfer_out").first().over(EXCHANGE)
IS_CUSIP = pl.col("asset").str.contains(CUSIP)
IS_SOLD_BY_CUSIP = (TYPE == "sell") & IS_CUSIP


def without_incomplete_exchanges(entries: pl.DataFrame) -> pl.DataFrame:
    """The entries, with the rows of an exchange whose other side was rejected as ordinary transfers."""
    is_complete = ((IS_OLD_SHARES.sum() == 1) & IS_NEW_SHARES.any()).over(EXCHANGE)
    return entries.with_columns(replaced(IS_IN_EXCHANGE & ~is_complete, exchange=None, event_kind=TYPE))


def with_cusips_resolved(entries: pl.DataFrame) -> pl.DataFrame:
    """The entries, with outgoing shares that are named by a CUSIP renamed to the asset that the account bought.

    Some brokers name a delisted share by its CUSIP, although the purchase gave its ticker. It is matched to the one
    holding of exactly that size and name. In an exchange, the name's first word or the new shares' ticker is enough.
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
            entries.filter(IS_IN_EXCHANGE | IS_SOLD_BY_CUSIP)
            .with_columns(
                new_asset=pl.when(IS_IN_EXCHANGE).then(pl.col("asset").sort_by(QUANTITY).last().over(EXCHANGE))
            )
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
            .pipe(with_opening_shares_from_entries, entries)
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
    stays_in_asset = IS_IN_EXCHANGE & ((pl.len() == 2) & (pl.col("asset").n_unique() == 1)).over(EXCHANGE)
    exchanged = entries.filter(stays_in_asset)
    if exchanged.is_empty():
        return entries
    added, ratio = pl.col("added"), pl.col("ratio")
    is_split = (TYPE == "transfer_in") & (added != 0)
    why_no_event = pl.when(added == 0).then(pl.lit("restated")).otherwise(pl.lit("part_of_other_row"))
    split = pl.lit("split")
    converted = (
        with_opening_shares_from_entries(exchanged, entries)
        .with_columns(QUANTITY.fill_null(-pl.col("held")))
        .with_columns(added=QUANTITY.sum().over(EXCHANGE), ratio=(QUANTITY.max() / -QUANTITY.min()).over(EXCHANGE))
        .with_columns(
            ratio=pl.when(ratio.is_finite()).then(pl.coalesce(simple_fraction(ratio, QUANTITY - added), ratio))
        )
        .with_columns(as_non_event(~is_split, why_no_event))
        .with_columns(
            replaced(is_split, type=split, event_kind=split, quantity=None, split_ratio=ratio, shares_added=added)
        )
        .with_columns(amount_native=0.0, exchange=None, stated_ratio=None)
    )
    return pl.concat([entries.filter(~stays_in_asset), converted.select(entries.columns)], how="vertical_relaxed")
