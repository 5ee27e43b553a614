"""What a broker's word for a row can mean. `booking` turns these meanings into transactions.

Beside the types of transaction and the kinds of non-event, a row can be:

- `cash`: a deposit or a withdrawal, by its sign
- `moved`: a transfer of shares, by the sign of its quantity; without one, `cash`
- `shares_added`: a split that gives the change in shares
- `free_shares`: shares that come, or lapse, at a price of nothing
- `exchange`: one leg of a merger, or of a change of ISIN or ticker; without a quantity, the cash that it pays
- `exchange_out`, `exchange_in`: the same, where the quantity has no sign
- `redemption`: shares out, or the cash for them, where each has a row of its own
- `cancellation`: a row that undoes a trade, or free shares

A word that says more has one of `FINER_MEANINGS`, which is one of the above together with an `event_kind`.
"""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase

import polars as pl

from metrics_core.frames import lookup
from metrics_core.instruments.assets import ISIN
from metrics_core.transaction_types import CASH_DIRECTION
from pipelines.readers.tabular.sheets import Sheet
from pipelines.readers.tabular.table import reject

Meanings = Mapping[str, Sequence[str]]
MEANING = pl.col("meaning")
IS_TRADE = MEANING.is_in(["buy", "sell"])
# A reader may refine only what it made of a row itself.
IS_UNCHOSEN = pl.col("chosen_meaning").is_null()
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
EVENT_KIND = pl.col("event_kind")
ORIGIN = [
    *("source_file", "source_line", "raw", "folder", "date", "moment", "operation"),
    *("newest_first", "account_ref", "order_ref", "ticker_currency", "section", "coarseness"),
    *("is_typed", "broker_account", "broker_id"),
]
NAME_IT = (
    'Give it a meaning in holdbook.toml, as types = { "<its words>" = "fee" } under [files."<pattern>"], '
    'or "ignored" there if you enter it in a ledger file in the same folder.'
)


def words(column: str) -> pl.Expr:
    """In lower case, without accents, and with single spaces."""
    bare = pl.col(column).str.normalize("NFKD").str.replace_all(r"\p{M}", "")
    return bare.str.to_lowercase().str.replace_all(r"\s+", " ")


def meaning_of(text: pl.Expr, meanings: Meanings) -> pl.Expr:
    """The first meaning with a pattern that matches the whole text. A part could mean the opposite."""
    return pl.coalesce(
        pl.when(text.str.contains(f"^(?:{'|'.join(patterns)})$")).then(pl.lit(meaning))
        for meaning, patterns in meanings.items()
    )


def with_meaning(rows: pl.DataFrame, meanings: Meanings) -> pl.DataFrame:
    """From the `operation` column. What the user chose in the settings comes first."""
    known = rows.select("operation").unique().with_columns(words=words("operation"))
    return lookup(rows, known.with_columns(meaning=meaning_of(pl.col("words"), meanings)), "operation").with_columns(
        meaning_and_kind(MEANING)
    )


def meaning_and_kind(own_meaning: pl.Expr) -> list[pl.Expr]:
    """The `meaning` and `event_kind` columns, from the user's choice, else from the format's own meaning."""
    meaning = pl.coalesce("chosen_meaning", own_meaning)
    plain, kinds = ({name: pair[place] for name, pair in FINER_MEANINGS.items()} for place in (0, 1))
    return [
        meaning.replace(plain).alias("meaning"),
        meaning.replace_strict(kinds, default=None, return_dtype=pl.String).alias("event_kind"),
    ]


def kind_where(condition: pl.Expr, kind: str) -> pl.Expr:
    """The `event_kind` column, with this kind on the rows that meet the condition."""
    return pl.when(condition).then(pl.lit(kind)).otherwise(EVENT_KIND).alias("event_kind")


def chosen_for(word: str, types: Mapping[str, str]) -> str | None:
    """The meaning that a file's `types` give a word. Case does not matter, and `*` stands for any text."""
    patterns = {" ".join(pattern.casefold().split()): meaning for pattern, meaning in types.items()}
    word = " ".join(word.casefold().split())
    return patterns.get(word) or next((patterns[pattern] for pattern in patterns if fnmatchcase(word, pattern)), None)


def with_choices(rows: pl.DataFrame, sheets: Sequence[Sheet]) -> pl.DataFrame:
    """Add `chosen_meaning` from each file's `types`."""
    choices = {sheet.label: sheet.file.settings.types for sheet in sheets if sheet.file.settings.types}
    written = (
        rows.select("source_file", "operation").filter(pl.col("source_file").is_in(list(choices))).drop_nulls().unique()
    )
    chosen = [chosen_for(word, choices[label]) for label, word in written.iter_rows()]
    meanings = pl.Series("chosen_meaning", chosen, pl.String)
    return lookup(rows, written.with_columns(meanings), ["source_file", "operation"])


def without_unknown(rows: pl.DataFrame) -> pl.DataFrame:
    return reject(
        rows,
        (
            MEANING.is_null() & pl.col("operation").is_null(),
            "The row does not say what happened.",
            "Delete the row, or export the file again.",
        ),
        (MEANING.is_null(), pl.format('"{}" is not a kind of row that Holdbook knows here.', "operation"), NAME_IT),
    )


def instead(condition: pl.Expr, meaning: str) -> pl.Expr:
    """The `meaning` column, with another on the rows that meet the condition."""
    return pl.when(condition).then(pl.lit(meaning)).otherwise(MEANING).alias("meaning")


def directed(amount: pl.Expr, *meanings: str) -> pl.Expr:
    """For formats that leave out the sign on rows of these meanings."""
    direction = MEANING.replace_strict({meaning: CASH_DIRECTION[meaning] for meaning in meanings}, default=None)
    return pl.coalesce(amount.abs() * direction, amount)


def as_cost(column: str) -> pl.Expr:
    """For a column of charges whose sign varies: its usual sign in the file means a cost."""
    return pl.when(pl.col(column).sign().sum().over("source_file") < 0).then(-pl.col(column)).otherwise(column)


def with_owner(rows: pl.DataFrame) -> pl.DataFrame:
    """`folder` and `owner` together are one account, also where only some of its files name it."""
    is_shared = pl.col("account_ref").drop_nulls().n_unique().over("folder") > 1
    return rows.with_columns(owner=pl.when(is_shared).then("account_ref").fill_null(""))


def with_cash_fund_moves(rows: pl.DataFrame, is_cash_fund: pl.Expr) -> pl.DataFrame:
    """A transfer of the fund that holds an account's cash is cash. Without an amount, each unit is worth 1."""
    moves = is_cash_fund & (MEANING == "moved")
    is_in_kind = moves & (pl.col("cash").fill_null(0) == 0) & (pl.col("quantity") != 0)
    return rows.with_columns(instead(moves, "cash"), cash=pl.when(is_in_kind).then("quantity").otherwise("cash"))


def has_both_signs(values: pl.Expr) -> pl.Expr:
    return (values < 0).any() & (values > 0).any()


def isin_or_ticker(code: pl.Expr) -> list[pl.Expr]:
    is_isin = code.str.contains(ISIN)
    return [pl.when(is_isin).then(code).alias("isin"), pl.when(~is_isin).then(code).alias("ticker")]


def with_parts(rows: pl.DataFrame, *parts: pl.DataFrame) -> pl.DataFrame:
    return pl.concat([rows, *parts], how="diagonal_relaxed")


def part(rows: pl.DataFrame, condition: pl.Expr, meaning: str, *kept: str, **values: pl.Expr | str) -> pl.DataFrame:
    """A further row for each line that meets the condition, with its origin, the `kept` columns and these values."""
    return rows.filter(condition, pl.col("problem").is_null()).select(
        *(name for name in ORIGIN if name in rows), *kept, meaning=pl.lit(meaning), **values
    )
