"""Declares a broker's rows as they are before booking, and helps to build them."""

import polars as pl

from metrics_core.schema import day, flag, number, text
from pipelines.readers.brokers.importer import LineDetails


class Activities(LineDetails):
    """One row per line of an export, with the broker's figures and the meaning of its word for the line.

    Money is in `currency`. Give either `cash` or `gross`.
    """

    folder = text("The account folder of the line's document.")
    operation = text("The broker's own word for the line.", nullable=True)
    meaning = text("What that word means; NULL if it is unknown. `meanings.py` lists the meanings.", nullable=True)
    gross = number("The signed effect on cash before `fee` and `tax`.")
    fee = number("The fee, as a positive cost.")
    tax = number("The tax, as a positive cost.")
    price = number("The price per share; in `local_currency`, where that is given.")
    local_currency = text("The currency of the market on which a trade was made.", nullable=True)
    local_rate = number("Units of `local_currency` per unit of `currency`.")
    accrued = number("The bond interest that a trade's cash includes.")
    is_face_value = flag("Whether `quantity` is a bond's face value.", nullable=True)
    cost = number("What shares that are transferred in once cost.")
    ratio = number("On a split, new shares per old share.")
    action_group = text("Text that the legs of one corporate action share; by default `operation`.", nullable=True)
    transfer_value = number("The value of shares that move without cash. It tells one day's actions apart.")
    needs_no_other_leg = flag("Whether an unmatched exchange leg or cancellation is valid alone.", nullable=True)
    posted = day("The day on which the line was posted, where that can differ from `date`.", nullable=True)
    transaction_id = text("An id that tells a cancelled trade from the equal one that replaces it.", nullable=True)


QUANTITY, GROSS = pl.col("quantity"), pl.col("gross")
# What an extra row takes over from its line.
INHERITED = [
    *("source_file", "source_line", "raw", "folder", "date", "sort_time", "newest_first", "operation"),
    *("account_ref", "broker_account", "broker_id", "order_ref", "settlement_currency"),
    *("ticker_currency", "section", "aggregation_level"),
]


def extra_rows(
    rows: pl.DataFrame, condition: pl.Expr, meaning: str, *kept: str, **values: pl.Expr | str
) -> pl.DataFrame:
    """A further row for each accepted line that meets the condition, with the `kept` columns and these values."""
    return rows.filter(condition, pl.col("problem").is_null()).select(
        *(name for name in INHERITED if name in rows), *kept, meaning=pl.lit(meaning), **values
    )


def append_rows(rows: pl.DataFrame, *others: pl.DataFrame) -> pl.DataFrame:
    """The rows followed by the others. A column that a frame lacks is NULL there."""
    return pl.concat([rows, *others], how="diagonal_relaxed")


def with_account_key(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with `account_key`, which identifies an account inside its `folder`.

    It is empty where the folder has one account, so that files which do not name the account still match.
    """
    has_several_accounts = pl.col("account_ref").drop_nulls().n_unique().over("folder") > 1
    return rows.with_columns(account_key=pl.when(has_several_accounts).then("account_ref").fill_null(""))
