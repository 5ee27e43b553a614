"""Any other broker, through the `columns` and `types` that `holdbook.toml` gives for its files."""

from collections.abc import Sequence
from functools import cache, partial
from typing import get_args

import polars as pl

from metrics_core.currencies import whole_currency
from metrics_core.transaction_types import TRANSACTION_TYPES
from pipelines.readers.brokers.action_lines import with_cost_share_read
from pipelines.readers.brokers.booking import booked
from pipelines.readers.brokers.common import BrokerFormat, marks_fit
from pipelines.readers.brokers.mapped_signs import with_charges_as_costs, with_signed_amounts
from pipelines.readers.brokers.meanings import EVENT_KIND, IS_TRADE, MEANING, with_meaning
from pipelines.readers.tabular.layout import Layout, header_names, plain
from pipelines.readers.tabular.table import currency_code, reject
from pipelines.settings.inputs import FileSettings, MappedColumn

RENAMED = {"type": "operation", "account": "account_ref", "id": "broker_id"}
MEANINGS = {name: [name.replace("_", "[ _-]")] for name in TRANSACTION_TYPES}


class MappedLayout(Layout):
    """Only what the mapping names is read, whatever the file's other columns are called."""

    def positions(self, header: Sequence[str]) -> dict[str, int] | None:
        names = header_names(header)
        wanted = {column: plain(spellings[0]) for column, spellings in self.columns.items() if spellings}
        return (
            {column: names.index(name) for column, name in wanted.items()} if {*wanted.values()} <= {*names} else None
        )


def mapped_format(settings: FileSettings) -> BrokerFormat:
    return _format(tuple(sorted((settings.columns or {}).items())), settings.currency, settings.amounts == "net")


@cache  # files with the same mapping share a layout, and so are parsed together
def _format(columns: tuple[tuple[str, str], ...], currency: str | None, is_net: bool) -> BrokerFormat:
    spellings = {**dict.fromkeys(get_args(MappedColumn), ()), **{column: (name,) for column, name in columns}}
    layout = MappedLayout(
        "Mapped in holdbook.toml",
        {RENAMED.get(column, column): names for column, names in spellings.items()},
        required=("date", "operation"),
        numbers=("quantity", "price", "amount", "fee", "tax", "fx_rate"),
        dates=("date", "acquired"),
    )
    return BrokerFormat(layout, partial(_translate, currency=currency, is_net=is_net))


def _translate(rows: pl.DataFrame, base_currency: str, *, currency: str | None, is_net: bool) -> pl.DataFrame:
    amount, rate = pl.col("amount"), pl.col("fx_rate")
    # With `to_asset`, a spin-off or merger is on one line, as in a ledger file.
    is_on_one_line = EVENT_KIND.is_in(["spin_off", "merger"]) & pl.any_horizontal(
        pl.col("to_asset", "cost_share").is_not_null()
    )
    rows = with_meaning(with_cost_share_read(rows), MEANINGS).with_columns(
        meaning=pl.when(is_on_one_line).then(EVENT_KIND).otherwise(MEANING)
    )
    rows = with_charges_as_costs(with_signed_amounts(rows)).with_columns(
        currency=currency_code("currency").fill_null(currency or base_currency)
    )
    signed = pl.col("signed")
    charges = pl.sum_horizontal("fee", "tax")
    is_own_charge = (
        MEANING.is_in(["fee", "tax"]) & (charges != 0) & (amount.is_null() | (amount.abs() == charges.abs()))
    )
    at_price = pl.when(MEANING.is_in(["dividend", "interest"])).then(pl.col("quantity") * pl.col("price"))
    gross = pl.coalesce((signed + charges).round(10) if is_net else signed, at_price)
    reinvested = amount.abs() - pl.col("fee").fill_null(0.0) if is_net else amount.abs()
    rows = reject(
        rows,
        *marks_fit("price", "amount", "fee", "tax"),
        (rate <= 0, "The fx_rate is not above zero.", "Correct it, or take fx_rate out of the mapping."),
    ).with_columns(
        gross=pl.when(is_own_charge).then(0.0).when(MEANING == "reinvest").then(reinvested).otherwise(gross),
        cost=pl.when(~IS_TRADE, pl.col("price") > 0).then(pl.col("quantity") * pl.col("price")),
        ratio=pl.when(MEANING == "split").then("quantity"),
    )
    converts = rate.is_not_null() & (whole_currency(pl.col("currency")) != base_currency) & (MEANING != "conversion")
    return booked(rows).with_columns(
        settlement_currency=pl.when(converts).then(pl.lit(base_currency)), settlement_rate=pl.when(converts).then(rate)
    )
