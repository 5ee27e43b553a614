"""DEGIRO's Transactions.csv: fills only, in any language, in the older and the newer layout."""

from collections.abc import Sequence

import polars as pl

from metrics_core.currencies import units_per_whole
from pipelines.readers.brokers.formats.degiro.account import OPTION
from pipelines.readers.brokers.formats.degiro.continuation_rows import join_continuation_rows
from pipelines.readers.brokers.normalise.meanings import meaning_where
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.tabular.layout import Layout, header_names
from pipelines.readers.tabular.table import currency_code, needs, reject

FIRST = ["date", "time", "name", "isin", "market", "venue"]
FIGURES = ["quantity", "price", "local_currency", "local_value", "value_currency", "gross"]
OLDER = [*FIGURES, "currency", "rate", "charge", "charge_currency", "total", "total_currency", "order_ref"]
NEWER = [*FIGURES, "rate", "conversion_charge", "charge", "total", "order_ref", "last_cell"]


class TransactionsLayout(Layout):
    """Recognised by position, as names change with the language. The first unnamed column is the price's currency."""

    def positions(self, header: Sequence[str]) -> dict[str, int] | None:
        names = header_names(header)
        if len(names) < 17 or "isin" not in names[3] or "" not in names[7:9]:
            return None
        start = names.index("", 7) - FIGURES.index("local_currency")
        if names[start + FIGURES.index("value_currency")]:
            return None
        rest = NEWER if names[start + len(FIGURES)] else OLDER
        return {name: place for place, name in (*enumerate(FIRST[:start]), *enumerate(rest, start))}

    def stated_in(self, header: Sequence[str]) -> dict[str, str]:
        """The account's currency, which the newer layout gives at the end of the value column's name."""
        places = self.positions(header) or {}
        return {} if "currency" in places else {"currency": header[places["gross"]].strip()[-3:]}


LAYOUT = TransactionsLayout(
    "DEGIRO (Transactions)",
    dict.fromkeys([*FIRST, *OLDER, *NEWER], ()),
    required=("date", "quantity"),
    numbers=("quantity", "price", "local_value", "gross", "charge", "conversion_charge", "total"),
    dates=("date",),
    date_order="dmy",
    filled_up_to="total",
    is_positional=True,
)
MEANINGS = {"buy": ["buy"], "sell": ["sell"]}
SIDE = pl.when(pl.col("quantity") < 0).then(pl.lit("sell")).otherwise(pl.lit("buy"))


def adjust(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with their fees and rates, and with corporate actions as exchange legs.

    A corporate action looks like trades at midnight without an order id. Both its legs have a value, or neither.
    """
    gross, fee = pl.col("gross"), -pl.sum_horizontal("charge", "conversion_charge")
    order = pl.coalesce("last_cell", "order_ref")
    in_price_units = units_per_whole(currency_code("local_currency")) / units_per_whole(currency_code("value_currency"))
    checked = reject(
        rows,
        *needs("quantity", "total"),
        (
            (gross - fee - pl.col("total")).abs() > 0.025,
            "The row's value and fees do not add up to its total.",
            "Export the file again, or use Account.csv.",
        ),
    )
    return (
        checked.with_columns(
            order_ref=order,
            fee=(gross - pl.col("total")).round(10),
            local_rate=(pl.col("local_value") / gross).abs() * in_price_units,
            action_group=pl.when(pl.col("local_value") != 0).then(pl.lit("valued")).otherwise(pl.lit("free")),
            transfer_value=pl.col("local_value").abs(),
            stated_value=gross.abs(),
            needs_no_other_leg=True,
        )
        .with_columns(meaning_where(order.is_null() & pl.col("time").str.contains("^0?0:00"), "exchange"))
        .with_columns(meaning_where(pl.col("name").str.contains(OPTION), "unvalued"))
    )


TRANSACTIONS = TableImporter(
    LAYOUT, MEANINGS, adjust, newest_first=True, sections=join_continuation_rows, operation=SIDE
)
