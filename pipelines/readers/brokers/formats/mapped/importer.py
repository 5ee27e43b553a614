"""Builds an importer from the `columns` that `holdbook.toml` gives for a file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import get_args

import polars as pl

from metrics_core.currencies import whole_currency
from metrics_core.schema import Frame
from metrics_core.transaction_types import CONVERSION, TRANSACTION_TYPES
from pipelines.readers.brokers.documents import Document
from pipelines.readers.brokers.formats.mapped.signs import with_charges_as_costs, with_signed_amounts
from pipelines.readers.brokers.importer import Lines
from pipelines.readers.brokers.normalise.adjustments import currency_mark_rules
from pipelines.readers.brokers.normalise.booking import book
from pipelines.readers.brokers.normalise.cost_shares import with_cost_share_read
from pipelines.readers.brokers.normalise.doubts import lone_refund_problems, unused_cell_problems
from pipelines.readers.brokers.normalise.meanings import EVENT_KIND, IS_TRADE, MEANING
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.layout import Layout, header_names, plain
from pipelines.readers.tabular.numbers import mark_fits
from pipelines.readers.tabular.table import Rule, currency_code, reject, warn
from pipelines.readers.tabular.units import NO_UNIT, split_unit
from pipelines.settings.inputs import FileSettings, MappedColumn

RENAMED = {"type": "operation", "account": "account_ref", "id": "broker_id"}
MEANINGS = {name: [name.replace("_", "[ _-]")] for name in TRANSACTION_TYPES}
# Columns that a mapping may leave out without a warning. A commission, a tax or a status is not among them.
IDS_AND_DERIVED_FIGURES = (
    "(?!.*(fee|commission|tax|charge|status|state|owner|holder|inhaber))"
    "(.*(id|no|nr|number|code|date|datum|time)|.*(ref|order|account|konto|cusip|sedol|wkn|balance|saldo|price|kurs|rate"
    "|total|gross|net|value|gain|profit|result|basis).*)"
)
# A column with one of these names is compared with the rows' currency, if the mapping does not read it as that.
CURRENCY_NAMES = ("currency", "ccy", "curr", "wahrung", "waehrung", "devise", "valuta", "divisa", "moneda", "waluta")


class MappedLayout(Layout):
    """Has only the columns that the mapping names, whatever the file's others are called."""

    def positions(self, header: Sequence[str]) -> dict[str, int] | None:
        names = header_names(header)
        wanted = {column: plain(spellings[0]) for column, spellings in self.columns.items() if spellings}
        if not {*wanted.values()} <= {*names}:
            return None
        if "currency" not in wanted and (found := [name for name in names if name in CURRENCY_NAMES]):
            wanted["unmapped_currency"] = found[0]
        return {column: names.index(name) for column, name in wanted.items()}


@dataclass(frozen=True, eq=False)
class MappedImporter(TableImporter):
    """Reads the files that share one mapping."""

    # The currency of rows that have none; by default the base currency.
    currency: str | None = None
    # Whether amounts are after fees and taxes.
    is_net: bool = False

    def translate(self, rows: pl.DataFrame, documents: Sequence[Document], base_currency: str) -> pl.DataFrame:
        rows = super().translate(rows, documents, base_currency)
        return _with_amounts(rows, self.currency or base_currency, self.is_net)

    def to_lines(self, rows: pl.DataFrame, base_currency: str) -> Frame[Lines]:
        """The rows as transactions. A foreign one with an `fx_rate` settles in the base currency."""
        lines, rate = book(rows), pl.col("settlement_rate")
        is_foreign = whole_currency(pl.col("currency")) != base_currency
        converts = rate.is_not_null() & is_foreign & (pl.col("type") != CONVERSION)
        return Lines.conform(
            lines.with_columns(
                settlement_currency=pl.when(converts).then(pl.lit(base_currency)),
                settlement_rate=pl.when(converts).then(rate),
                is_hand_kept=True,
            )
        )

    def doubts(self, rows: pl.DataFrame, lines: Frame[Lines]) -> list[FileProblem]:
        other = currency_code("unmapped_currency")
        unmapped = (
            other.str.contains("^[A-Za-z]{3}$") & (other != pl.col("currency")),
            pl.format(
                "The row counts in {}, but its currency column, which is not mapped, says {}.", "currency", other
            ),
            "Add that column to the mapping as currency. If it is not that of the amounts, start its name with #.",
        )
        return [
            *unused_cell_problems(lines),
            *lone_refund_problems(lines),
            *warn(rows, "ignored_cell", unmapped, *self._header_unit_rules()),
        ]

    def _header_unit_rules(self) -> Iterator[Rule]:
        """Rules for the rows of a mapped column of money whose name gives a scale, or a currency that is not theirs."""
        for column in ("price", "amount", "fee", "tax"):
            for name in self.layout.columns[column]:
                if (unit := split_unit(name)[1]) != NO_UNIT:
                    fits = mark_fits(pl.lit(unit.mark, pl.String), pl.col("currency")) & (unit.scale == 1)
                    yield (
                        (pl.col(column) != 0) & ~fits,
                        pl.format(
                            'The column "{}" counts in whole {}, in spite of its name.', pl.lit(name), "currency"
                        ),
                        "Give its figures in whole units of the row's currency, or set currency beside the mapping.",
                    )


def mapped_importer(settings: FileSettings) -> MappedImporter:
    """The importer for a file with these settings. Files with the same mapping share one, and are parsed together."""
    return _importer(tuple(sorted((settings.columns or {}).items())), settings.currency, settings.amounts == "net")


@cache
def _importer(columns: tuple[tuple[str, str], ...], currency: str | None, is_net: bool) -> MappedImporter:
    spellings = {**dict.fromkeys(get_args(MappedColumn), ()), **{column: (name,) for column, name in columns}}
    layout = MappedLayout(
        "Mapped in holdbook.toml",
        {RENAMED.get(column, column): names for column, names in spellings.items()} | {"unmapped_currency": ()},
        required=("date", "operation"),
        numbers=("quantity", "price", "amount", "fee", "tax", "fx_rate"),
        dates=("date", "acquired"),
        irrelevant=IDS_AND_DERIVED_FIGURES,
    )
    return MappedImporter(layout, MEANINGS, currency=currency, is_net=is_net)


def _with_amounts(rows: pl.DataFrame, default_currency: str, is_net: bool) -> pl.DataFrame:
    """The rows with signed gross amounts, and with their charges as positive costs."""
    amount, rate = pl.col("amount"), pl.col("fx_rate")
    # With `to_asset`, a spin-off or merger is on one line, as in a ledger file.
    is_on_one_line = EVENT_KIND.is_in(["spin_off", "merger"]) & pl.any_horizontal(
        pl.col("to_asset", "cost_share").is_not_null()
    )
    rows = with_cost_share_read(rows).with_columns(meaning=pl.when(is_on_one_line).then(EVENT_KIND).otherwise(MEANING))
    rows = with_charges_as_costs(with_signed_amounts(rows)).with_columns(
        currency=currency_code("currency").fill_null(default_currency)
    )
    signed = pl.col("signed")
    charges = pl.sum_horizontal("fee", "tax")
    is_own_charge = (
        MEANING.is_in(["fee", "tax"]) & (charges != 0) & (amount.is_null() | (amount.abs() == charges.abs()))
    )
    at_price = pl.when(MEANING.is_in(["dividend", "interest"])).then(pl.col("quantity") * pl.col("price"))
    gross = pl.coalesce((signed + charges).round(10) if is_net else signed, at_price)
    reinvested = amount.abs() - pl.col("fee").fill_null(0.0) if is_net else amount.abs()
    return reject(
        rows,
        *currency_mark_rules("price", "amount", "fee", "tax"),
        (rate <= 0, "The fx_rate is not above zero.", "Correct it, or take fx_rate out of the mapping."),
    ).with_columns(
        gross=pl.when(is_own_charge).then(0.0).when(MEANING == "reinvest").then(reinvested).otherwise(gross),
        cost=pl.when(~IS_TRADE, pl.col("price") > 0).then(pl.col("quantity") * pl.col("price")),
        ratio=pl.when(MEANING == "split").then("quantity"),
        settlement_rate=rate,
    )
