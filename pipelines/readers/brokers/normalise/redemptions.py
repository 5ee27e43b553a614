"""Books redemptions, whose shares and cash may have a row each."""

import polars as pl

from metrics_core.frames import lookup, occurrence
from pipelines.readers.brokers.normalise.activities import GROSS, QUANTITY
from pipelines.readers.brokers.normalise.meanings import MEANING, kind_where, meaning_where
from pipelines.readers.brokers.normalise.row_matching import IS_NEAR, accepted, is_among, nearest_pairs


def pair_redemptions(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with each redemption as one sale, on the row that has the quantity.

    The proceeds are that row's own amount, else those of a separate payment, else its price.
    """
    is_redemption = MEANING == "redemption"
    has_shares, has_cash = QUANTITY.fill_null(0) != 0, GROSS.fill_null(0) != 0
    return with_proceeds(rows, is_redemption & has_shares & ~has_cash, is_redemption & ~has_shares).with_columns(
        kind_where(is_redemption & has_shares, "redemption"),
        meaning_where(is_redemption & has_shares & (has_cash | (pl.col("price") > 0)), "sell"),
        # A redemption's price may be per unit or per 100; its amount is certain.
        price=pl.when(~(is_redemption & has_cash)).then("price"),
        gross=pl.when(~is_redemption | has_cash).then(GROSS),
    )


def with_proceeds(rows: pl.DataFrame, shares_leave: pl.Expr, is_payment: pl.Expr) -> pl.DataFrame:
    """The rows with each payment's money moved to the shares that it pays for, and its date in `paid_on`.

    An export may end between the two rows, so they are matched across the account's files. Copies of a row in
    overlapping exports all get the same result.
    """
    holding, money = ["folder", "account_key", "security"], ["gross", "fee", "tax", "currency"]

    def copies(condition: pl.Expr, size: str) -> pl.DataFrame:
        event = [*holding, "date", size]
        return (
            accepted(rows, condition)
            .with_columns(copy=occurrence(*event, "source_file"))
            .select(*holding, "date", *money, copy_row="row", row=pl.col("row").min().over(*event, "copy"))
        )

    shares, payments = copies(shares_leave, "quantity"), copies(is_payment, "gross")
    pairs = nearest_pairs(shares.unique("row").join(payments.unique("row"), on=holding).filter(IS_NEAR))
    proceeds = pairs.select(
        "row", *(pl.col(f"{name}_right").alias(f"paid_{name}") for name in money), paid_on="date_right"
    )
    paid = shares.select("row", "copy_row").join(proceeds, on="row").drop("row").rename({"copy_row": "row"})
    used_payments = payments.filter(is_among(pairs["row_right"]))["copy_row"]
    return (
        lookup(rows.drop("paid_on", strict=False), paid, "row")
        .with_columns(pl.when(is_among(paid["row"])).then(f"paid_{name}").otherwise(name).alias(name) for name in money)
        .with_columns(meaning_where(is_among(used_payments), "part_of_other_row"))
        .drop(f"paid_{name}" for name in money)
    )
