"""Scalable Capital's transaction export. `amount` is signed: before `fee` and `tax`, but on income after them."""

import polars as pl

from pipelines.readers.brokers.normalise.meanings import MEANING, meaning_where, normalised
from pipelines.readers.brokers.normalise.statuses import with_statuses
from pipelines.readers.brokers.normalise.user_meanings import HAS_NO_USER_MEANING
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.table import needs, reject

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
    irrelevant="time",
)
MEANINGS = {
    "buy": ["buy", "savings plan"],
    "sell": ["sell"],
    "dividend": ["distribution"],
    "interest": ["interest"],
    "fee": ["fee"],
    "tax": ["taxes"],
    "cash": ["deposit", "withdrawal", "cash transfer (in|out)"],
    "transfer": ["security transfer"],
    "exchange": ["corporate action"],
}


def adjust(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with unexecuted orders cancelled, income as net cash, and corporate actions as exchange legs."""
    gross = pl.col("gross")
    rows = reject(
        with_statuses(rows),
        *needs("status"),
        (
            (MEANING == "transfer") & (normalised("asset_type") == "security") & (pl.col("quantity").fill_null(0) == 0),
            "The transfer of a security has no number of shares.",
            "Fill it in, or export the file again.",
        ),
    )
    is_cash, is_action = normalised("asset_type").eq_missing("cash"), MEANING == "exchange"
    is_income = is_cash & MEANING.is_in(["dividend", "interest", "exchange"])
    # A fund that matures pays a distribution under the reference of its corporate action.
    is_payout = (MEANING == "dividend") & is_action.any().over("source_file", "order_ref", "isin")
    is_free = is_action & ~is_cash & (gross == 0)
    return rows.with_columns(
        meaning_where(is_payout & HAS_NO_USER_MEANING & pl.col("order_ref").is_not_null(), "exchange"),
        # A charge that is the row's own amount is not charged a second time.
        *(pl.when(MEANING.ne(name) | (gross.abs() != pl.col(name).abs())).then(name) for name in ("fee", "tax")),
        cash=pl.when(is_income).then(gross),
        gross=pl.when(~is_income & (~is_action | is_free)).then(gross),
        quantity=pl.when(~is_cash).then("quantity"),
        action_group=pl.when(is_free).then(pl.lit("free")),
        needs_no_other_leg=is_free,
        name=pl.when(normalised("asset_type") == "security").then("name"),
    )


IMPORTER = TableImporter(LAYOUT, MEANINGS, adjust, newest_first=True)
