"""Revolut's account statement for stocks. It has no ISIN and no fee column, and does not name the home currency."""

import polars as pl

from pipelines.readers.brokers.normalise.adjustments import currency_mark_rules, signed_by_meaning, swapped_columns_rule
from pipelines.readers.brokers.normalise.ignored_cells import CASH_FOR_FREE_SHARES, SHARES_ON_CASH_ROW
from pipelines.readers.brokers.normalise.meanings import IS_TRADE, MEANING
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.table import currency_code, reject

LAYOUT = Layout(
    "Revolut",
    {
        **dict.fromkeys(["date", "ticker", "quantity", "currency", "fx_rate", "total_amount"], ()),
        "operation": ("Type",),
        "price": ("Price per share",),
    },
    required=("date", "ticker", "operation", "price", "total_amount", "currency", "fx_rate"),
    numbers=("quantity", "price", "total_amount"),
    dates=("date",),
    decimal_marks={",": ".", "": "."},
    filled_up_to="currency",
)
MEANINGS = {
    "buy": ["buy( - .*)?"],
    "sell": ["sell( - .*)?"],
    "dividend": ["dividend"],
    "return_of_capital": ["return of capital"],
    "interest": ["reward"],
    "tax": [r"dividend tax( \(correction\))?"],
    "fee": ["custody[ _]fee( reversal)?", "robo management fee"],
    "cash": ["cash (top-up|withdrawal)", "deposit", "transfer"],
    "shares_added": ["stock split"],
    "merger": ["merger - (stock|cash)"],
    "spin_off": ["spin-?off"],
    # A move between Revolut's own companies lists again what is already owned.
    "restated": ["transfer from revolut .* to revolut .*"],
}
# A gap above both of these is not a fee. The check of amounts reports it.
MAX_FEE, MAX_FEE_SHARE = 2.0, 0.02


def adjust(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with signed cash and a fee: the gap between total and quantity × price, beyond the price's rounding."""
    total, quantity = pl.col("total_amount"), pl.col("quantity").abs()
    gap = (total.abs() - quantity * pl.col("price")) * pl.when(MEANING == "buy").then(1).otherwise(-1)
    is_fee = gap.is_between(0.01 + 0.005 * quantity, pl.max_horizontal(MAX_FEE, MAX_FEE_SHARE * total.abs()))
    return reject(rows, swapped_columns_rule(), *currency_mark_rules("price", "total_amount")).with_columns(
        ticker_currency=currency_code("currency"),
        cash=signed_by_meaning(total, "buy", "sell"),
        action_group=pl.lit("merger"),
        fee=pl.when(IS_TRADE, is_fee).then(gap.round(2)),
    )


IMPORTER = TableImporter(
    LAYOUT, MEANINGS, adjust, warnings={"ignored_cell": [SHARES_ON_CASH_ROW, CASH_FOR_FREE_SHARES]}
)
