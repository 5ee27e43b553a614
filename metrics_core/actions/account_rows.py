"""Splits and mergers, as far as they can only be understood from what the account held.

An exchange is a transfer out and a transfer in that share a reference: old shares handed in for new ones.
"""

import polars as pl

from metrics_core.entries.repeats import ACCOUNT, ROW
from metrics_core.frames import days_between, lookup, lookup_as_of
from metrics_core.instruments.assets import CUSIP
from metrics_core.transaction_types import NON_EVENT

EXCHANGE = [*ACCOUNT, "exchange"]
HOLDING = [*ACCOUNT, "asset"]
# Reports this close together are about the same event.
SAME_SPLIT_DAYS = 10
LATEST_DELIVERY_DAYS = 90
# Brokers round fractions of a share to four decimals or more.
SAME_SHARES = 5e-4
LARGEST_DENOMINATOR = 20
KIND, QUANTITY = pl.col("type"), pl.col("quantity")
COUNTS = pl.col("status") == "counted"
IS_CUSIP = pl.col("asset").str.contains(CUSIP)
IS_SOLD_BY_CUSIP = (KIND == "sell") & IS_CUSIP
IS_FREE = (KIND == "buy") & (pl.col("amount_native") == 0)


def with_corporate_actions(entries: pl.DataFrame) -> pl.DataFrame:
    """Every split gets its ratio, and an exchange that stays within one asset becomes a split or nothing."""
    entries = entries.with_columns(implied_by_shares=pl.lit(None, pl.Float64))
    concerned = (pl.col("exchange").is_not_null() | pl.col("shares_added").is_not_null() | IS_SOLD_BY_CUSIP) & COUNTS
    if not entries.select(concerned.any()).item():
        return entries
    in_question = concerned.any().over(ACCOUNT) & COUNTS
    # A leg whose partner was rejected is an ordinary transfer.
    is_pair = ((pl.len() == 2) & (QUANTITY.sign().sum() == 0)).over(EXCHANGE)
    resolved = (
        entries.filter(in_question)
        .with_columns(pl.when(is_pair).then("exchange"))
        .pipe(_with_one_row_per_split)
        .pipe(_with_old_shares_found)
        .pipe(_within_one_asset)
        .pipe(_with_stated_ratios)
        .pipe(_with_ratios)
    )
    return pl.concat([entries.filter(~in_question), resolved.select(entries.columns)])


def exchanges(transactions: pl.DataFrame) -> pl.DataFrame:
    """One row per exchange: `asset` went out, and `ratio` shares of `new_asset` came in for each."""
    legs = transactions.drop_nulls("exchange")
    received = legs.filter(QUANTITY > 0).select(*EXCHANGE, in_id="transaction_id", new_asset="asset", new="quantity")
    return (
        legs.filter(QUANTITY < 0)
        .join(received, on=EXCHANGE, maintain_order="left")
        .select("asset", "new_asset", "date", "in_id", out_id="transaction_id", ratio=pl.col("new") / -QUANTITY)
    )


def is_delivered(day: str, split_day: str = "date") -> pl.Expr:
    """Whether shares that come on that day can be those that changed the price on the split's."""
    return days_between(pl.col(split_day), pl.col(day)).is_between(-SAME_SPLIT_DAYS, LATEST_DELIVERY_DAYS)


def plain_ratio(ratio: pl.Expr, held: pl.Expr) -> pl.Expr:
    """The ratio of small whole numbers that gives the same shares but for rounding; NULL if there is none."""
    candidates = [(ratio * old).round() / old for old in range(1, LARGEST_DENOMINATOR + 1)] + [1 / (1 / ratio).round()]
    return pl.coalesce(
        pl.when(plain > 0, ((plain - ratio) * held).abs() <= SAME_SHARES).then(plain) for plain in candidates
    )


def _mornings(entries: pl.DataFrame) -> pl.DataFrame:
    """The shares `held` in each account from each `date` on, by the account's own rows alone."""
    factor = pl.when(pl.col("shares_added").is_null()).then("split_ratio").fill_null(1.0).cum_prod().over(HOLDING)
    change = pl.coalesce("shares_added", QUANTITY, 0.0)
    return (
        entries.drop_nulls("asset")
        .sort("date", KIND != "split", *ROW)
        .with_columns(factor=factor)
        .with_columns(held=(change / pl.col("factor")).cum_sum().over(HOLDING) * pl.col("factor"))
        .unique([*HOLDING, "date"], keep="last")
        .select(*HOLDING, "held", pl.col("date") + pl.duration(days=1))
    )


def _with_one_row_per_split(entries: pl.DataFrame) -> pl.DataFrame:
    """A broker may add a split's shares lot by lot. The day's first row takes them all."""
    added = pl.col("shares_added")
    is_part = (KIND == "split") & added.is_not_null()
    split = [*HOLDING, "date", "source_file", "split_ratio"]
    parts = entries.filter(is_part).filter(pl.len().over(split) > 1)
    if parts.is_empty():
        return entries
    total = added.sum().over(split).round(10)
    is_idle = (pl.col("sequence") > pl.col("sequence").min().over(split)) | (total == 0)
    merged = parts.with_columns(
        *(pl.when(is_idle).then(pl.lit(NON_EVENT)).otherwise(name).alias(name) for name in ("type", "status")),
        non_event_kind=pl.when(is_idle).then(pl.lit("part_of_other_row")),
        quantity=pl.when(is_idle).then(0.0),
        split_ratio=pl.when(~is_idle).then("split_ratio"),
        shares_added=pl.when(~is_idle).then(total),
    )
    return pl.concat([entries.join(parts, on=ROW, how="anti"), merged], how="vertical_relaxed")


def _with_old_shares_found(entries: pl.DataFrame) -> pl.DataFrame:
    """Some brokers name the shares that are handed in or paid out by a CUSIP that no purchase has.

    They are the one holding of exactly that size which has the new shares' ticker or the old shares' name.
    Beside new shares, the name's first word is enough.
    """
    first_word = pl.col("name").str.extract(r"(\w+)").str.to_uppercase()
    # Schwab ends the name with XXX and the action.
    stem = pl.col("name").str.to_uppercase().str.replace_all(r"XXX.*|\W", "")
    known = entries.filter(QUANTITY > 0).select(*ACCOUNT, "asset", word=first_word, stem=stem).unique()
    is_same_name = pl.col("stem").str.starts_with(pl.col("old_stem")) | pl.col("old_stem").str.starts_with(
        pl.col("stem")
    )
    is_leg = pl.col("exchange").is_not_null()
    # Each pass settles what the one before made countable: a second reverse split needs the first.
    while True:
        strangers = (
            entries.filter(is_leg | IS_SOLD_BY_CUSIP)
            .with_columns(new_asset=pl.when(is_leg).then(pl.col("asset").sort_by(QUANTITY).last().over(EXCHANGE)))
            .filter(QUANTITY < 0, pl.col("isin").is_null())
            .join(known, on=HOLDING, how="anti")
            .select(*ACCOUNT, "date", "quantity", "new_asset", stranger="asset", old_word=first_word, old_stem=stem)
        )
        found = (
            strangers.join(known, on=ACCOUNT)
            .filter((pl.col("asset") == pl.col("new_asset")) | (pl.col("word") == pl.col("old_word")))
            # One issuer's bonds share a name, and often a size.
            .filter(pl.col("new_asset").is_not_null() | (is_same_name & ~IS_CUSIP))
            .pipe(lookup_as_of, _mornings(entries), HOLDING)
            .filter((pl.col("held") + QUANTITY).abs() <= SAME_SHARES)
            .select(*ACCOUNT, asset="stranger", found="asset")
            .unique()
            .unique(HOLDING, keep="none")
        )
        if found.is_empty():
            return entries
        entries = lookup(entries, found, HOLDING).with_columns(asset=pl.coalesce("found", "asset")).drop("found")


def _within_one_asset(entries: pl.DataFrame) -> pl.DataFrame:
    is_leg = pl.col("exchange").is_not_null() & (pl.col("asset").n_unique().over(EXCHANGE) == 1)
    added = QUANTITY.sum().over(EXCHANGE)
    marked = entries.with_columns(is_leg=is_leg, added=added, ratio=(QUANTITY.max() / -QUANTITY.min()).over(EXCHANGE))
    is_split = pl.col("is_leg") & (QUANTITY > 0) & (pl.col("added") != 0)
    is_idle = pl.col("is_leg") & ~is_split
    old_shares = QUANTITY - pl.col("added")
    return marked.with_columns(
        type=pl.when(is_split).then(pl.lit("split")).when(is_idle).then(pl.lit(NON_EVENT)).otherwise(KIND),
        status=pl.when(is_idle).then(pl.lit(NON_EVENT)).otherwise("status"),
        non_event_kind=pl.when(is_idle)
        .then(pl.when(pl.col("added") == 0).then(pl.lit("restated")).otherwise(pl.lit("part_of_other_row")))
        .otherwise("non_event_kind"),
        split_ratio=pl.when(is_split)
        .then(pl.coalesce(plain_ratio(pl.col("ratio"), old_shares), "ratio"))
        .otherwise("split_ratio"),
        shares_added=pl.when(is_split).then("added").otherwise("shares_added"),
        quantity=pl.when(is_idle).then(0.0).when(~is_split).then(QUANTITY),
        amount_native=pl.when("is_leg").then(0.0).otherwise("amount_native"),
        exchange=pl.when(~pl.col("is_leg")).then("exchange"),
    ).select(entries.columns)


def _with_stated_ratios(entries: pl.DataFrame) -> pl.DataFrame:
    """A row that gives nothing but a split's ratio, as a ledger's does, overrules what the shares added imply."""
    splits, added = entries.filter(type="split"), pl.col("shares_added")
    stated = splits.filter(added.is_null()).select(*HOLDING, "date", stated="split_ratio", stated_on="date")
    overruled = (
        lookup_as_of(splits.drop_nulls("shares_added"), stated, HOLDING, strategy="nearest")
        .filter(days_between(pl.col("stated_on"), pl.col("date")).abs() <= SAME_SPLIT_DAYS)
        .select(*ROW, "stated")
    )
    return lookup(entries, overruled, ROW).with_columns(split_ratio=pl.coalesce("stated", "split_ratio"))


def _with_ratios(entries: pl.DataFrame) -> pl.DataFrame:
    """A split that gives only the shares added takes its ratio from the holding.

    With nothing held there is no ratio, and the shares come in like a transfer without a cost.
    """
    added, held = pl.col("shares_added"), pl.col("held")
    # An overruled row's shares come from the other row's ratio, and must not be counted as well.
    mornings = _mornings(entries.filter(pl.col("stated").is_null()))
    ratios = (
        lookup_as_of(entries.filter(pl.col("split_ratio").is_null(), type="split"), mornings, HOLDING)
        .with_columns(ratio=pl.when(held > SAME_SHARES, held + added > 0).then(1 + added / held))
        .select(*ROW, "held", ratio=pl.coalesce(plain_ratio(pl.col("ratio"), held), "ratio"))
    )
    has_no_ratio = (KIND == "split") & pl.col("split_ratio").is_null()
    transfer = pl.when(added > 0).then(pl.lit("transfer_in")).otherwise(pl.lit("transfer_out"))
    return (
        lookup(entries, ratios, ROW)
        .with_columns(
            split_ratio=pl.coalesce("split_ratio", "ratio"),
            implied_by_shares=pl.when(pl.col("ratio").is_not_null()).then(held),
        )
        .with_columns(
            type=pl.when(has_no_ratio).then(transfer).otherwise(KIND),
            quantity=pl.when(has_no_ratio).then(added).otherwise(QUANTITY),
            amount_native=pl.when(~has_no_ratio).then("amount_native"),
            shares_added=pl.when(~has_no_ratio).then(added),
        )
    )
