"""Decides which outgoing and incoming legs of shares make up one merger, split or change of name."""

import polars as pl

from metrics_core.frames import days_between, lookup, occurrence
from pipelines.readers.brokers.normalise.activities import QUANTITY
from pipelines.readers.brokers.normalise.meanings import EVENT_KIND
from pipelines.readers.brokers.normalise.row_matching import MAX_DAYS_APART, accepted

ACCOUNT_IN_FILE = ["source_file", "account_key"]
TRANSFER_VALUE = pl.col("transfer_value")
# What two legs may have in common, strongest evidence first. Their value only breaks ties, or links two days.
MATCH_KEYS = (
    *(["date", "security"], ["date", "security", "value"], ["date", "first_word"], ["date", "first_word", "value"]),
    *(["date", "value"], ["date"], ["security"], ["value"]),
)


def match_exchange_legs(legs: pl.DataFrame) -> pl.DataFrame:
    """One row per leg that is part of an exchange: its `row`, `pair`, `exchange_date` and `exchange` name."""
    action, pair = [*ACCOUNT_IN_FILE, "action_group"], pl.col("pair")
    legs = accepted(
        legs.with_columns(has_rejected_leg=pl.col("problem").is_not_null().any().over(action)), QUANTITY != 0
    )
    legs = lookup(legs, _one_to_one_pairs(legs), "row")
    # Unpaired new shares belong to the day's only merger, unless an unpaired or rejected leg could be theirs.
    day = [*action, "date"]
    is_unpaired_outgoing = pair.is_null() & (QUANTITY < 0)
    is_one_merger = (
        (EVENT_KIND == "merger").fill_null(False).all() & ((QUANTITY < 0).sum() == 1) & (pl.len() > 2)
    ).over(day) & (pair.is_null() | (pl.col("date").n_unique().over("pair") == 1)).all().over(day)
    legs = legs.with_columns(is_one_merger=is_one_merger)
    is_certain = (
        pl.col("is_one_merger")
        & ~pl.col("has_rejected_leg")
        & ~(is_unpaired_outgoing & ~pl.col("is_one_merger")).any().over(action)
    )
    securities = pl.col("security").fill_null("?")
    old, new = (securities.filter(side).unique().sort().str.join(", ") for side in (QUANTITY < 0, QUANTITY > 0))
    members = legs.with_columns(pair=pl.when(is_certain).then(pl.col("row").min().over(day)).otherwise(pair))
    named = (
        members.drop_nulls("pair")
        .group_by("pair", *ACCOUNT_IN_FILE)
        .agg(exchange_date=pl.col("date").max(), size=QUANTITY.max(), old=old, new=new)
        .with_columns(name=pl.format("{}: {} to {}", "exchange_date", "old", "new"))
        .sort("size", "pair")
        .with_columns(copy=occurrence(*ACCOUNT_IN_FILE, "name"))
    )
    exchange = pl.when(pl.col("copy") > 1).then(pl.format("{} ({})", "name", "copy")).otherwise("name")
    return members.select("row", "pair").join(named.select("pair", "exchange_date", exchange=exchange), on="pair")


def _one_to_one_pairs(legs: pl.DataFrame) -> pl.DataFrame:
    """The `row` and `pair` number of legs where just one goes out and one comes in, under one of `MATCH_KEYS`."""
    legs = legs.with_columns(
        first_word=pl.col("name").str.extract(r"(\w+)").str.to_lowercase(), value=TRANSFER_VALUE.round(0)
    )
    span = days_between(pl.col("date").min(), pl.col("date").max())
    found = []
    for match_key in MATCH_KEYS:
        group = [*ACCOUNT_IN_FILE, "action_group", *match_key]
        is_pair = (pl.len() == 2) & (QUANTITY.sign().sum() == 0) & (span <= MAX_DAYS_APART)
        found.append(legs.with_columns(pair=pl.col("row").min().over(group)).filter(is_pair.over(group)))
        legs = legs.join(found[-1], on="row", how="anti")
        if legs.is_empty():
            break
    return pl.concat(found).select("row", "pair")
