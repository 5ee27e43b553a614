"""Events that take two rows: an exchange of shares, a redemption and its cash, a trade and its cancellation."""

import polars as pl

from metrics_core.frames import days_between, lookup, occurrence
from metrics_core.instruments.assets import CUSIP
from pipelines.readers.brokers.cancellations import cancelled
from pipelines.readers.brokers.meanings import (
    EVENT_KIND,
    MEANING,
    has_both_signs,
    instead,
    kind_where,
    part,
    with_owner,
    with_parts,
)
from pipelines.readers.brokers.partners import DISTANCE, IS_NEAR, MAX_DAYS_APART, is_in, nearest, sound
from pipelines.readers.tabular.table import reject

OWNER = ["source_file", "owner"]
QUANTITY, GROSS, WORTH = pl.col("quantity"), pl.col("gross"), pl.col("worth")
# What the two legs of an exchange may share, closest first. Their value only breaks ties, or links two days.
LIKENESSES = (
    *(["date", "security"], ["date", "security", "value"], ["date", "word"], ["date", "word", "value"]),
    *(["date", "value"], ["date"], ["security"], ["value"]),
)
# Each leg's worth is rounded to the cent, from a price with four decimals.
ROUNDED_WORTH, ROUNDED_PRICE = 0.02, 1e-4
BY_HAND = (
    "Export a period that holds both rows. Otherwise enter the event in a ledger file in the same folder, "
    'and give this row\'s words the meaning "ignored" under types in holdbook.toml.'
)


def paired(rows: pl.DataFrame) -> pl.DataFrame:
    """A row that finds no partner is rejected, unless it is complete without one."""
    rows = with_owner(rows).with_row_index("row").with_columns(security=pl.coalesce("isin", "ticker"))
    for meaning, pair in (("cancellation", cancelled), ("exchange", _exchanged), ("redemption", _redeemed)):
        if meaning in rows["meaning"]:
            rows = pair(rows)
    return reject(
        _with_cash_beside_shares(rows) if "exchange" in rows else rows,
        (
            MEANING == "redemption",
            "This is one half of a redemption, and the other is in no export of this kind.",
            BY_HAND,
        ),
    )


def _with_cash_beside_shares(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with a merger's separate cash row as a dividend of the old asset, of the kind `merger`."""
    holder, first_word = ["folder", "owner"], pl.col("name").str.extract(r"(\w+)").str.to_lowercase()
    is_cash_merger = (MEANING == "redemption") & (EVENT_KIND == "merger") & (QUANTITY.fill_null(0) == 0) & (GROSS > 0)
    is_payout = (MEANING == "dividend") & pl.col("is_payout") & EVENT_KIND.ne_missing("cash_in_lieu")
    payouts = sound(rows, is_cash_merger | is_payout).select("row", *holder, "date", "security", word=first_word)
    legs = rows.drop_nulls("exchange").select(
        *holder,
        "date",
        "security",
        word=pl.when(QUANTITY < 0).then(first_word),
        **{f"old_{name}": pl.col(name).sort_by(QUANTITY).first().over("pair") for name in ("isin", "ticker")},
    )
    is_same_security = pl.col("security") == pl.col("security_right")
    # The old shares may go out under a CUSIP, while the cash names their ticker.
    has_same_name = (pl.col("word") == pl.col("word_right")) & pl.col("security_right").str.contains(CUSIP)
    beside = (
        payouts.join(legs, on=holder)
        .filter(IS_NEAR, is_same_security | has_same_name)
        .sort(~is_same_security, DISTANCE, "old_isin", "old_ticker")
        .unique("row", keep="first")
        .select("row", "old_isin", "old_ticker")
    )
    is_beside = is_in(beside["row"])
    return lookup(rows, beside, "row").with_columns(
        instead(is_beside, "dividend"),
        kind_where(is_beside, "merger"),
        *(pl.when(is_beside).then(f"old_{name}").otherwise(name).alias(name) for name in ("isin", "ticker")),
    )


def _redeemed(rows: pl.DataFrame) -> pl.DataFrame:
    """The row with the quantity becomes the sale. Without a row for the cash, its own amount or price serves."""
    is_redemption = MEANING == "redemption"
    has_shares, has_cash = QUANTITY.fill_null(0) != 0, GROSS.fill_null(0) != 0
    return _with_proceeds(rows, is_redemption & has_shares & ~has_cash, is_redemption & ~has_shares).with_columns(
        kind_where(is_redemption & has_shares, "redemption"),
        instead(is_redemption & has_shares & (has_cash | (pl.col("price") > 0)), "sell"),
        # A redemption's price may be per unit or per 100; its amount is certain.
        price=pl.when(~(is_redemption & has_cash)).then("price"),
        gross=pl.when(~is_redemption | has_cash).then(GROSS),
    )


def _with_proceeds(rows: pl.DataFrame, leaves: pl.Expr, pays: pl.Expr) -> pl.DataFrame:
    """Give shares that leave the money of the payment for them, and its day as `paid_on`.

    An export may end between the two, so they pair up in the whole account, and every copy shares the outcome.
    """
    holding, money = ["folder", "owner", "security"], ["gross", "fee", "tax", "currency"]

    def copies(condition: pl.Expr, size: str) -> pl.DataFrame:
        event = [*holding, "date", size]
        return (
            sound(rows, condition)
            .with_columns(copy=occurrence(*event, "source_file"))
            .select(*holding, "date", *money, copy_row="row", row=pl.col("row").min().over(*event, "copy"))
        )

    shares, payments = copies(leaves, "quantity"), copies(pays, "gross")
    pairs = nearest(shares.unique("row").join(payments.unique("row"), on=holding).filter(IS_NEAR))
    proceeds = pairs.select(
        "row", *(pl.col(f"{name}_right").alias(f"paid_{name}") for name in money), paid_on="date_right"
    )
    paid = shares.select("row", "copy_row").join(proceeds, on="row").drop("row").rename({"copy_row": "row"})
    spent = payments.filter(is_in(pairs["row_right"]))["copy_row"]
    return (
        lookup(rows.drop("paid_on", strict=False), paid, "row")
        .with_columns(pl.when(is_in(paid["row"])).then(f"paid_{name}").otherwise(name).alias(name) for name in money)
        .with_columns(instead(is_in(spent), "part_of_other_row"))
        .drop(f"paid_{name}" for name in money)
    )


def _exchanged(rows: pl.DataFrame) -> pl.DataFrame:
    is_leg = MEANING == "exchange"
    rows = rows.with_columns(is_payout=is_leg & (QUANTITY.fill_null(0) == 0) & (GROSS != 0))
    rows = rows.with_columns(instead(pl.col("is_payout"), "dividend"))
    pairs = _exchanges(rows.filter(is_leg))
    is_paired = pl.col("exchange").is_not_null()
    is_alone, is_single = is_leg & ~is_paired, pl.col("is_single")
    is_rounding = (WORTH.max() - WORTH.min() <= ROUNDED_WORTH + ROUNDED_PRICE * QUANTITY.abs().sum()).over("pair")
    # Shares out beside shares in are an exchange, even where it is not clear which belong together.
    is_tangled = has_both_signs(QUANTITY.filter(is_alone)).over(*OWNER, "action", "date")
    rows = (
        lookup(rows, pairs, "row")
        .with_columns(date=pl.coalesce("exchange_date", "date"))
        .with_columns(is_single=is_alone & ~is_tangled)
        .pipe(_with_cash_mergers)
        .with_columns(is_single=is_single & is_leg)
        .with_columns(kind_where(is_single & (GROSS > 0) & (EVENT_KIND == "merger"), "redemption"))
        .with_columns(kind_where(is_single & (GROSS == 0) & EVENT_KIND.is_null(), "free_shares"))
        .with_columns(instead(is_single & (QUANTITY < 0) & ((GROSS > 0) | pl.col("may_stand_alone")), "sell"))
        .with_columns(instead(is_single & (QUANTITY > 0) & pl.col("may_stand_alone"), "buy"))
        .with_columns(rest=pl.when(is_rounding).then(0.0).otherwise(GROSS.sum().over("pair", "currency").round(6)))
    )
    # Offsetting values move no cash. What remains is paid out on the old shares, or paid in for the new.
    rest, asset = pl.col("rest"), ["isin", "ticker", "currency"]
    is_payer = is_paired & (GROSS * rest > 0) & ((GROSS * rest > 0).cum_sum().over("pair", "currency") == 1)
    old_asset = {name: pl.col(name).sort_by(QUANTITY).first().over("pair") for name in ("isin", "ticker")}
    is_split = (EVENT_KIND == "split") | (pl.col("security").n_unique().over("pair") == 1)
    cash_kind = (
        pl.when(is_split, EVENT_KIND.ne_missing("merger")).then(pl.lit("cash_in_lieu")).otherwise(pl.lit("merger"))
    )
    paid_out = rows.with_columns(is_payer=is_payer, event_kind=cash_kind, **old_asset)
    return with_parts(
        reject(
            rows.with_columns(instead(is_paired, "moved")),
            (is_leg & (QUANTITY.fill_null(0) == 0), "The corporate action has no quantity.", "Export the file again."),
            (is_leg, "This is one side of a corporate action, and no single row of the file is its other.", BY_HAND),
        ),
        part(paid_out, pl.col("is_payer") & (rest > 0), "dividend", *asset, "event_kind", gross=rest),
        part(rows, is_payer & (rest < 0), "fee", *asset, gross=rest),
    )


def _with_cash_mergers(rows: pl.DataFrame) -> pl.DataFrame:
    """Shares that go out for no others, beside a payout on them, are redeemed on the day when it is paid."""
    leaves = pl.col("is_single") & (QUANTITY < 0) & (GROSS.fill_null(0) == 0)
    return _with_proceeds(rows, leaves, pl.col("is_payout") & (GROSS > 0)).with_columns(
        instead(pl.col("paid_on").is_not_null(), "redemption"), date=pl.coalesce("paid_on", "date")
    )


def _exchanges(legs: pl.DataFrame) -> pl.DataFrame:
    """For each `row` that is part of an exchange: the number of its `pair`, its `exchange_date` and `exchange`."""
    action, pair = [*OWNER, "action"], pl.col("pair")
    legs = sound(legs.with_columns(lacks_leg=pl.col("problem").is_not_null().any().over(action)), QUANTITY != 0)
    legs = lookup(legs, _pairs_of_legs(legs), "row")
    # New shares that are left over belong to the day's only merger, unless their own old shares may be elsewhere.
    day = [*action, "date"]
    is_left_out = pair.is_null() & (QUANTITY < 0)
    is_one_merger = (
        (EVENT_KIND == "merger").fill_null(False).all() & ((QUANTITY < 0).sum() == 1) & (pl.len() > 2)
    ).over(day) & (pair.is_null() | (pl.col("date").n_unique().over("pair") == 1)).all().over(day)
    legs = legs.with_columns(is_one_merger=is_one_merger)
    is_certain = (
        pl.col("is_one_merger") & ~pl.col("lacks_leg") & ~(is_left_out & ~pl.col("is_one_merger")).any().over(action)
    )
    securities = pl.col("security").fill_null("?")
    old, new = (securities.filter(side).unique().sort().str.join(", ") for side in (QUANTITY < 0, QUANTITY > 0))
    members = legs.with_columns(pair=pl.when(is_certain).then(pl.col("row").min().over(day)).otherwise(pair))
    named = (
        members.drop_nulls("pair")
        .group_by("pair", *OWNER)
        .agg(exchange_date=pl.col("date").max(), size=QUANTITY.max(), old=old, new=new)
        .with_columns(name=pl.format("{}: {} to {}", "exchange_date", "old", "new"))
        .sort("size", "pair")
        .with_columns(copy=occurrence(*OWNER, "name"))
    )
    exchange = pl.when(pl.col("copy") > 1).then(pl.format("{} ({})", "name", "copy")).otherwise("name")
    return members.select("row", "pair").join(named.select("pair", "exchange_date", exchange=exchange), on="pair")


def _pairs_of_legs(legs: pl.DataFrame) -> pl.DataFrame:
    """Legs of one `action` pair up where just one goes out and one comes in; the closest likeness is tried first."""
    legs = legs.with_columns(word=pl.col("name").str.extract(r"(\w+)").str.to_lowercase(), value=WORTH.round(0))
    span = days_between(pl.col("date").min(), pl.col("date").max())
    found = []
    for likeness in LIKENESSES:
        group = [*OWNER, "action", *likeness]
        is_pair = (pl.len() == 2) & (QUANTITY.sign().sum() == 0) & (span <= MAX_DAYS_APART)
        found.append(legs.with_columns(pair=pl.col("row").min().over(group)).filter(is_pair.over(group)))
        legs = legs.join(found[-1], on="row", how="anti")
        if legs.is_empty():
            break
    return pl.concat(found).select("row", "pair")
