"""What every broker's rows go through once they are in Holdbook's vocabulary."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from metrics_core.currencies import units_per_whole, whole_currency
from metrics_core.entries.repeats import ROUNDED_BY_SPREADSHEET
from metrics_core.frames import SOURCE
from metrics_core.inputs import BrokerRows
from metrics_core.transaction_types import CONVERSION, EXTERNAL_CASH, NON_EVENT, SHARE_MOVES, UNVALUED
from pipelines.readers.brokers.action_lines import with_action_lines_expanded
from pipelines.readers.brokers.chronology import with_sequence
from pipelines.readers.brokers.event_kinds import with_event_kinds
from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.numbers import mark_fits
from pipelines.readers.tabular.sheets import Sheet
from pipelines.readers.tabular.table import Rule, currency_code, is_currency, is_legible, needs, reject

Found = tuple[list[Sheet], list[FileProblem]]
TOTAL_LINE = r"(?i)^\W*(grand |sub)?(total[ei]?s?|totaal|summe|gesamt)\b"
MONEY = ["price_native", "amount_native", "fee_native", "tax_native", "stated_value"]
IS_EVENT = pl.col("problem").is_null() & (pl.col("type") != NON_EVENT)


@dataclass(frozen=True, eq=False)
class BrokerFormat:
    """`translate` takes the table's rows and the base currency, and gives the columns of `BrokerRows` that it can.

    It leaves quantities and the amounts of trades and external cash unsigned or signed as it likes: the type gives
    the direction. Other amounts are negative only on a reversal. A settlement rate is per unit of `currency`.
    """

    layout: Layout
    translate: Callable[[pl.DataFrame, str], pl.DataFrame]
    newest_first: bool = False
    # Turns the table that was found into those that the file really holds.
    sections: Callable[[Sheet], Found] | None = None
    # The broker's word for a row, where the layout has no `operation` column that holds it.
    operation: pl.Expr | None = None
    # The numbers of rows at which the broker is known to stop an export.
    row_caps: tuple[int, ...] = ()

    @property
    def broker(self) -> str:
        """A broker's several exports are named like `DEGIRO (Account)`."""
        return self.layout.name.partition(" (")[0]


def normalise(rows: pl.DataFrame) -> pl.DataFrame:
    kind = pl.col("type")
    absent = [
        pl.lit(None, column.dtype).alias(name) for name, column in BrokerRows.columns().items() if name not in rows
    ]
    rows = _with_non_events(_with_broker_names(rows.with_columns(absent)))
    rows = _whole_lines(_checked(with_action_lines_expanded(rows)))
    per_whole = units_per_whole(pl.col("currency"))
    is_directed = kind.is_in([*SHARE_MOVES, *EXTERNAL_CASH])
    has_asset = ~kind.is_in([*EXTERNAL_CASH, CONVERSION, UNVALUED])
    return (
        rows.with_columns(
            pl.when(has_asset).then(pl.col("isin").str.to_uppercase()),
            pl.when(has_asset).then(pl.col("ticker")),
            pl.col("fee_native", "tax_native").fill_null(0.0),
            price_native=pl.col("price_native").abs(),
            amount_native=pl.when(kind == "split")
            .then(0.0)
            .when(is_directed)
            .then(pl.col("amount_native").abs())
            .otherwise("amount_native"),
            quantity=pl.when(kind.is_in(["buy", "transfer_in"]))
            .then(pl.col("quantity").abs())
            .when(kind.is_in(["sell", "transfer_out"]))
            .then(-pl.col("quantity").abs())
            .when(kind != "split")
            .then(0.0),
        )
        .with_columns(
            pl.col(MONEY) / per_whole,
            currency=whole_currency(pl.col("currency")),
            settlement_currency=pl.coalesce("settlement_currency", whole_currency(pl.col("currency"))),
            settlement_rate=(pl.col("settlement_rate") * per_whole).fill_null(1.0),
        )
        .pipe(with_event_kinds)
        .pipe(with_sequence, "is_dated")
    )


def _with_broker_names(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with `broker_account`, and with `broker_id` only where it identifies one line of its file."""
    if "account_ref" in rows:
        rows = rows.with_columns(broker_account=pl.coalesce("account_ref", "broker_account"))
    if rows["broker_id"].null_count() == rows.height:
        return rows
    own_id, lines = pl.col("broker_id"), pl.col("source_line").filter(pl.col("non_event_kind").is_null())
    is_shared = lines.n_unique().over("source_file", "broker_account", own_id) > 1
    return rows.with_columns(pl.when(~is_shared, ~own_id.str.contains(ROUNDED_BY_SPREADSHEET)).then(own_id))


def marks_fit(*columns: str) -> list[Rule]:
    """A currency sign or code in a number's cell must agree with the row's currency."""
    currency = currency_code("currency")
    return [
        (
            ~mark_fits(pl.col(f"{name}_mark"), currency),
            pl.format(
                f"The {name.replace('_', ' ')} is marked {{}}, but the row's currency is {{}}.",
                f"{name}_mark",
                currency,
            ),
            "Put the row's currency in the currency column, and give all its money in that currency.",
        )
        for name in columns
    ]


def _with_non_events(rows: pl.DataFrame) -> pl.DataFrame:
    """What is no event needs no sound values. Without a date of its own, it takes the last of its file."""
    is_total = pl.col("date").is_null() & pl.col("raw").str.contains(TOTAL_LINE)
    is_idle = pl.col("non_event_kind").is_not_null()
    return rows.with_columns(
        non_event_kind=pl.coalesce(
            pl.when(chosen_meaning="ignored").then("chosen_meaning"),
            "non_event_kind",
            pl.when(is_total).then(pl.lit("total")),
        )
    ).with_columns(
        pl.when(~is_idle).then(pl.col("problem", "remedy", "exchange", "cost_share", "acquired", *MONEY)),
        type=pl.when(is_idle).then(pl.lit(NON_EVENT)).otherwise("type"),
        currency=pl.when(~is_idle).then("currency"),
        is_dated=pl.col("date").is_not_null(),
        date=pl.coalesce("date", pl.when(is_idle).then(pl.col("date").max().over("source_file"))),
    )


def _whole_lines(rows: pl.DataFrame) -> pl.DataFrame:
    """A line that gave several rows is rejected once, and as a whole."""
    rejected = rows.drop_nulls("problem").unique(SOURCE, keep="first", maintain_order=True)
    if rejected.is_empty():
        return rows
    return pl.concat([rows.join(rejected, on=SOURCE, how="anti", maintain_order="left"), rejected])


def _checked(rows: pl.DataFrame) -> pl.DataFrame:
    kind, fill_in = pl.col("type"), "Fill it in, or delete the row."
    is_unnamed = pl.col("isin").is_null() & pl.col("ticker").is_null()
    takes_all = (kind == "transfer_out") & pl.col("exchange").is_not_null()
    has_no_amount = pl.col("amount_native").is_null()
    return reject(
        rows,
        *needs("type"),
        *[(missing & (kind != NON_EVENT), problem, remedy) for missing, problem, remedy in needs("date", "currency")],
        is_currency("currency"),
        is_legible("isin"),
        is_legible("ticker"),
        (
            kind.is_in([*SHARE_MOVES, "split", "dividend"]) & is_unnamed,
            pl.format("The {} names no asset.", kind),
            "Fill it in. Money that belongs to no asset is a deposit, withdrawal or interest.",
        ),
        (
            kind.is_in(SHARE_MOVES) & (pl.col("quantity").fill_null(0) == 0) & ~takes_all,
            pl.format("The {} has no quantity.", kind),
            fill_in,
        ),
        (
            kind.is_in(["buy", "sell"]) & has_no_amount & pl.col("price_native").is_null(),
            pl.format("The {} has neither a price nor an amount.", kind),
            "Fill in one of them; for free shares, a price of 0.",
        ),
        (
            ~kind.is_in([*SHARE_MOVES, "split", NON_EVENT]) & has_no_amount,
            pl.format("The {} has no amount.", kind),
            fill_in,
        ),
        (
            (kind == "split") & (pl.coalesce("split_ratio", pl.col("shares_added").abs(), 0) <= 0),
            "The split has no ratio above zero.",
            "Give new shares per old share as its quantity: 4 for four-for-one, 0.1 for one-for-ten.",
        ),
    )
