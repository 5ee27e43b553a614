"""What a broker's word for a row can mean. `booking` turns these meanings into transactions.

Beside the types of transaction and the kinds of non-event, a row can be:

- `cash`: a deposit or a withdrawal, by its sign
- `transfer`: a transfer of shares, by the sign of its quantity; without one, `cash`
- `shares_added`: a split that gives the change in shares
- `free_shares`: shares that come, or lapse, at no cost
- `exchange`: one leg of a merger, or of a change of ISIN or ticker; without a quantity, the cash that it pays
- `exchange_out`, `exchange_in`: the same, where the quantity has no sign
- `redemption`: shares out, or the cash for them, where each has a row of its own
- `cancellation`: a row that undoes a trade, or free shares

A word that says more has one of `FINER_MEANINGS`, which is one of the above together with an `event_kind`.
"""

from collections.abc import Mapping, Sequence

import polars as pl

from metrics_core.frames import lookup
from pipelines.readers.tabular.table import reject

# For each meaning, the regular expressions for the words that have it.
Meanings = Mapping[str, Sequence[str]]
MEANING, EVENT_KIND = pl.col("meaning"), pl.col("event_kind")
# The broker's word for a row, in the form that the patterns matched.
OPERATION = pl.col("operation_text")
IS_TRADE = MEANING.is_in(["buy", "sell"])
FINER_MEANINGS = {
    "spin_off": ("free_shares", "spin_off"),
    "stock_dividend": ("free_shares", "stock_dividend"),
    "rights": ("free_shares", "rights"),
    "worthless": ("free_shares", "sell"),
    "merger": ("exchange", "merger"),
    "renaming": ("exchange", "renaming"),
    "split_leg": ("exchange", "split"),
    "maturity": ("exchange", "redemption"),
    "cash_merger": ("redemption", "merger"),
    "return_of_capital": ("dividend", "return_of_capital"),
    "cash_in_lieu": ("dividend", "cash_in_lieu"),
    "reinvested_dividend": ("dividend", "reinvest"),
    "reinvestment": ("buy", "reinvest"),
}
GIVE_IT_A_MEANING = (
    'Give it a meaning in holdbook.toml, as types = { "<its words>" = "fee" } under [files."<pattern>"], '
    'or "ignored" there if you enter it in a ledger file in the same folder.'
)


def normalised(column: str) -> pl.Expr:
    """The column's text in lower case, without accents, and with single spaces."""
    bare = pl.col(column).str.normalize("NFKD").str.replace_all(r"\p{M}", "")
    return bare.str.to_lowercase().str.replace_all(r"\s+", " ")


def meaning_of(text: pl.Expr, meanings: Meanings) -> pl.Expr:
    """The first meaning with a pattern that matches the whole text, since a partial match can mean the opposite."""
    return pl.coalesce(
        pl.when(text.str.contains(f"^(?:{'|'.join(patterns)})$")).then(pl.lit(meaning))
        for meaning, patterns in meanings.items()
    )


def with_meaning(rows: pl.DataFrame, meanings: Meanings, operation_text: pl.Expr) -> pl.DataFrame:
    """The rows with the `operation_text`, `meaning` and `event_kind` of their `operation`. The user's meaning wins."""
    known = rows.select("operation").unique().with_columns(operation_text=operation_text)
    meaning = pl.coalesce("user_meaning", MEANING)
    basic, kinds = ({name: pair[place] for name, pair in FINER_MEANINGS.items()} for place in (0, 1))
    return lookup(rows, known.with_columns(meaning=meaning_of(OPERATION, meanings)), "operation").with_columns(
        meaning=meaning.replace(basic), event_kind=meaning.replace_strict(kinds, default=None, return_dtype=pl.String)
    )


def meaning_where(condition: pl.Expr, meaning: str) -> pl.Expr:
    """The `meaning` column, with this meaning on the rows that meet the condition."""
    return pl.when(condition).then(pl.lit(meaning)).otherwise(MEANING).alias("meaning")


def kind_where(condition: pl.Expr, kind: str) -> pl.Expr:
    """The `event_kind` column, with this kind on the rows that meet the condition."""
    return pl.when(condition).then(pl.lit(kind)).otherwise(EVENT_KIND).alias("event_kind")


def reject_unknown_operations(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with those rejected that have no meaning."""
    return reject(
        rows,
        (
            MEANING.is_null() & pl.col("operation").is_null(),
            "The row does not say what happened.",
            "Delete the row, or export the file again.",
        ),
        (
            MEANING.is_null(),
            pl.format('"{}" is not a kind of row that Holdbook knows here.', "operation"),
            GIVE_IT_A_MEANING,
        ),
    )
