"""Scalable Capital's transaction export. `amount` is signed: before `fee` and `tax`, but on income after them."""

import polars as pl

from pipelines.readers.brokers.booking import booked
from pipelines.readers.brokers.common import BrokerFormat
from pipelines.readers.brokers.meanings import IS_UNCHOSEN, MEANING, instead, with_meaning, words
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.table import reject

LAYOUT = Layout(
    "Scalable Capital",
    {
        **dict.fromkeys(["date", "status", "asset_type", "isin", "price", "fee", "tax", "currency"], ()),
        "operation": ("type",),
        "order_ref": ("reference",),
        "broker_id": ("reference",),
        "name": ("description",),
        "quantity": ("shares",),
        "gross": ("amount",),
    },
    required=("date", "status", "asset_type", "operation", "gross"),
    numbers=("quantity", "price", "gross", "fee", "tax"),
    dates=("date",),
    decimal_marks={";": ","},
    filled_up_to="currency",
)
MEANINGS = {
    "buy": ["buy", "savings plan"],
    "sell": ["sell"],
    "dividend": ["distribution"],
    "interest": ["interest"],
    "fee": ["fee"],
    "tax": ["taxes"],
    "cash": ["deposit", "withdrawal", "cash transfer (in|out)"],
    "moved": ["security transfer"],
    "exchange": ["corporate action"],
}


def translate(rows: pl.DataFrame, base_currency: str) -> pl.DataFrame:
    status, gross = words("status"), pl.col("gross")
    rows = reject(
        with_meaning(rows, MEANINGS).with_columns(
            instead(status.is_in(["cancelled", "canceled", "pending", "rejected", "expired"]), "cancelled")
        ),
        (
            status.ne_missing("executed"),
            pl.format('The status "{}" does not say whether this happened.', pl.col("status").fill_null("")),
            "Export the file again once the order is settled.",
        ),
    )
    is_cash, is_action = words("asset_type").eq_missing("cash"), MEANING == "exchange"
    is_income = is_cash & MEANING.is_in(["dividend", "interest", "exchange"])
    # A fund that matures pays a distribution under the reference of its corporate action.
    is_payout = (MEANING == "dividend") & is_action.any().over("source_file", "order_ref", "isin")
    is_free = is_action & ~is_cash & (gross == 0)
    return booked(
        rows.with_columns(
            instead(is_payout & IS_UNCHOSEN & pl.col("order_ref").is_not_null(), "exchange"),
            # A charge that is the row's own amount is not charged a second time.
            *(pl.when(MEANING.ne(name) | (gross.abs() != pl.col(name).abs())).then(name) for name in ("fee", "tax")),
            cash=pl.when(is_income).then(gross),
            gross=pl.when(~is_income & (~is_action | is_free)).then(gross),
            quantity=pl.when(~is_cash).then("quantity"),
            action=pl.when(is_free).then(pl.lit("free")),
            may_stand_alone=is_free,
            name=pl.when(words("asset_type") == "security").then("name"),
        )
    )


FORMAT = BrokerFormat(LAYOUT, translate, newest_first=True)
