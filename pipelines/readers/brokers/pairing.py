"""Events that take two rows: an exchange of shares, a redemption and its cash, a trade and its cancellation."""

import polars as pl

from metrics_core.frames import days_between, lookup, occurrence
from pipelines.readers.brokers.meanings import IS_TRADE, MEANING, has_both_signs, instead, part, with_owner, with_parts
from pipelines.readers.table import reject

OWNER = ["source_file", "owner"]
MAX_DAYS_APART = 10
QUANTITY, GROSS, WORTH = pl.col("quantity"), pl.col("gross"), pl.col("worth")
# What the two legs of an exchange may share, closest first. Their value only breaks ties, or links two days.
LIKENESSES = (
    *(["date", "security"], ["date", "security", "value"], ["date", "word"], ["date", "word", "value"]),
    *(["date", "value"], ["date"], ["value"]),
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
    for meaning, pair in (("cancellation", _cancelled), ("redemption", _redeemed), ("exchange", _exchanged)):
        if meaning in rows["meaning"]:
            rows = pair(rows)
    return rows


def _sound(rows: pl.DataFrame, *conditions: pl.Expr) -> pl.DataFrame:
    return rows.filter(pl.col("problem").is_null(), *conditions)


def _nearest(candidates: pl.DataFrame, *doubts: pl.Expr) -> pl.DataFrame:
    """Of pairs of `row` and `row_right`, the nearest in time among the least doubtful. A row is in one at most."""
    left = candidates.sort(*doubts, days_between(pl.col("date"), pl.col("date_right")).abs(), "row", "row_right")
    pairs = [left.clear()]
    while left.height:
        pairs.append(left.filter(occurrence("row") == 1, occurrence("row_right") == 1))
        left = left.join(pairs[-1], on="row", how="anti", maintain_order="left").join(
            pairs[-1], on="row_right", how="anti", maintain_order="left"
        )
    return pl.concat(pairs)


def _is_in(rows: pl.Series) -> pl.Expr:
    return pl.col("row").is_in(rows.implode())


def _cancelled(rows: pl.DataFrame) -> pl.DataFrame:
    """Either row may be in several of the account's files. One copy stands for them all, and all share its fate."""
    undoes = MEANING == "cancellation"
    trade = ["folder", "owner", "code", "size", "money"]
    event = [*trade, "date", "undoes", "charge"]
    copies = (
        _sound(rows, undoes | IS_TRADE | (MEANING == "unvalued"))
        .with_columns(
            undoes=undoes,
            code=pl.coalesce("ticker", "isin"),
            size=QUANTITY.abs(),
            money=pl.when(undoes).then(-GROSS).otherwise(GROSS).round(2),
            charge=pl.col("fee").fill_null(0.0).abs().round(2),
        )
        .sort("order_ref", "row", nulls_last=True)
        .with_columns(copy=occurrence(*event, "source_file"))
        .select(*event, "order_ref", "row", first_copy=pl.col("row").first().over(*event, "copy"))
    )
    events = copies.filter(pl.col("row") == pl.col("first_copy"))
    pairs = _nearest(
        events.filter("undoes")
        .join(events.filter(~pl.col("undoes")), on=trade)
        .filter(pl.col("date_right") <= pl.col("date")),
        (pl.col("order_ref") != pl.col("order_ref_right")).fill_null(True),
        pl.col("charge") != pl.col("charge_right"),
    )
    undone = copies.filter(pl.col("first_copy").is_in(pl.concat([pairs["row"], pairs["row_right"]]).implode()))
    return reject(
        rows.with_columns(instead(_is_in(undone["row"]), "cancelled")),
        (
            undoes,
            "The row cancels a trade that is in none of this account's exports of this kind.",
            "Export a period that holds both rows.",
        ),
    )


def _redeemed(rows: pl.DataFrame) -> pl.DataFrame:
    """The row with the quantity becomes the sale. Without a row for the cash, its own amount or price serves."""
    is_redemption = MEANING == "redemption"
    has_shares, has_cash = QUANTITY.fill_null(0) != 0, GROSS.fill_null(0) != 0
    pairs = _nearest(
        _sound(rows, is_redemption, has_shares, ~has_cash)
        .select("row", *OWNER, "security", "date")
        .join(_sound(rows, is_redemption, ~has_shares), on=[*OWNER, "security"])
        .filter(days_between(pl.col("date"), pl.col("date_right")).abs() <= MAX_DAYS_APART)
    )
    money = ["gross", "fee", "tax", "currency"]
    paid = pairs.select("row", *(pl.col(name).alias(f"paid_{name}") for name in money))
    is_paid = _is_in(pairs["row"])
    settled = (
        lookup(rows, paid, "row")
        .with_columns(pl.when(is_paid).then(f"paid_{name}").otherwise(name).alias(name) for name in money)
        .with_columns(instead(_is_in(pairs["row_right"]), "part_of_other_row"))
        .with_columns(
            instead(is_redemption & has_shares & (has_cash | (pl.col("price") > 0)), "sell"),
            # A redemption's price may be per unit or per 100; its amount is certain.
            price=pl.when(~(is_redemption & has_cash)).then("price"),
            gross=pl.when(~is_redemption | has_cash).then(GROSS),
        )
    )
    return reject(
        settled, (is_redemption, "This is one half of a redemption, and the other is not in the file.", BY_HAND)
    )


def _exchanged(rows: pl.DataFrame) -> pl.DataFrame:
    is_leg = MEANING == "exchange"
    rows = rows.with_columns(instead(is_leg & (QUANTITY.fill_null(0) == 0) & (GROSS != 0), "dividend"))
    pairs = _pairs_of_legs(_sound(rows, is_leg, QUANTITY != 0))
    is_paired = pl.col("exchange").is_not_null()
    is_alone, is_single = is_leg & ~is_paired, pl.col("is_single")
    is_rounding = (WORTH.max() - WORTH.min() <= ROUNDED_WORTH + ROUNDED_PRICE * QUANTITY.abs().sum()).over("pair")
    # Shares out beside shares in are an exchange, even where it is not clear which belong together.
    is_tangled = has_both_signs(QUANTITY.filter(is_alone)).over(*OWNER, "action", "date")
    rows = (
        lookup(rows, pairs, "row")
        .with_columns(date=pl.coalesce("exchange_date", "date"))
        .with_columns(is_single=is_alone & ~is_tangled)
        .with_columns(instead(is_single & (QUANTITY < 0) & ((GROSS > 0) | pl.col("may_stand_alone")), "sell"))
        .with_columns(instead(is_single & (QUANTITY > 0) & pl.col("may_stand_alone"), "buy"))
        .with_columns(rest=pl.when(is_rounding).then(0.0).otherwise(GROSS.sum().over("pair", "currency").round(6)))
    )
    # Offsetting values move no cash. What remains is paid out on the old shares, or paid in for the new.
    rest, asset = pl.col("rest"), ["isin", "ticker", "currency"]
    is_payer = is_paired & (GROSS * rest > 0) & ((GROSS * rest > 0).cum_sum().over("pair", "currency") == 1)
    return with_parts(
        reject(
            rows.with_columns(instead(is_paired, "moved")),
            (is_leg & (QUANTITY.fill_null(0) == 0), "The corporate action has no quantity.", "Export the file again."),
            (is_leg, "This is one side of a corporate action, and no single row of the file is its other.", BY_HAND),
        ),
        part(rows, is_payer & (rest > 0), "dividend", *asset, gross=rest),
        part(rows, is_payer & (rest < 0), "fee", *asset, gross=rest),
    )


def _pairs_of_legs(legs: pl.DataFrame) -> pl.DataFrame:
    """Legs of one `action` pair up where just one goes out and one comes in; the closest likeness is tried first."""
    legs = legs.with_columns(word=pl.col("name").str.extract(r"(\w+)").str.to_lowercase(), value=WORTH.round(0))
    span = days_between(pl.col("date").min(), pl.col("date").max())
    found = []
    for likeness in LIKENESSES:
        group = [*OWNER, "action", *likeness]
        is_pair = (pl.len() == 2) & (QUANTITY.sign().sum() == 0) & (span <= MAX_DAYS_APART)
        old, new = (pl.col("security").sort_by(QUANTITY).get(place).over(group) for place in (0, -1))
        day = pl.col("date").max().over(group)
        found.append(
            legs.with_columns(pair=pl.col("row").min().over(group), exchange_date=day, old=old, new=new).filter(
                is_pair.over(group)
            )
        )
        legs = legs.join(found[-1], on="row", how="anti")
        if legs.is_empty():
            break
    return pl.concat(found).select(
        "row", "pair", "exchange_date", exchange=pl.format("{}: {} to {}", "exchange_date", "old", "new")
    )
