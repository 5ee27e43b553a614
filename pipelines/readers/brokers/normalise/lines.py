"""Turns an importer's lines into checked rows, with the signs and units of `BrokerRows`."""

import polars as pl

from metrics_core.currencies import units_per_whole, whole_currency
from metrics_core.entries.repeats import ROUNDED_BY_SPREADSHEET
from metrics_core.schema import Frame
from metrics_core.transaction_types import CONVERSION, EXTERNAL_CASH, INCOME, SHARE_MOVES, UNVALUED
from pipelines.readers.brokers.importer import Lines, StatedBalances
from pipelines.readers.brokers.normalise.action_lines import with_action_lines_expanded
from pipelines.readers.brokers.normalise.chronology import with_sequence
from pipelines.readers.brokers.normalise.event_kinds import with_event_kinds
from pipelines.readers.brokers.normalise.line_rules import reject_incomplete_lines
from pipelines.readers.brokers.normalise.non_events import MONEY_COLUMNS, with_non_events
from pipelines.readers.brokers.normalise.stated_balances import with_stated_balances
from pipelines.readers.brokers.normalise.totals import with_summed_totals


def normalise(lines: Frame[Lines], balances: Frame[StatedBalances]) -> pl.DataFrame:
    """The lines and balances as rows with the columns of `BrokerRows` that do not depend on a file's folder."""
    return (
        with_stated_balances(lines, balances)
        .with_columns(pl.col("is_typed").fill_null(False), broker_account=pl.coalesce("account_ref", "broker_account"))
        .pipe(_without_shared_ids)
        .pipe(with_non_events)
        .pipe(with_action_lines_expanded)
        .pipe(reject_incomplete_lines)
        .pipe(_with_standard_signs)
        .pipe(_in_whole_units)
        .pipe(with_event_kinds)
        .pipe(with_summed_totals)
        .pipe(with_sequence, "is_dated")
    )


def _without_shared_ids(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with `broker_id` only where it identifies one line of its file."""
    if rows["broker_id"].null_count() == rows.height:
        return rows
    own_id, lines = pl.col("broker_id"), pl.col("source_line").filter(pl.col("non_event_kind").is_null())
    is_shared = lines.n_unique().over("source_file", "broker_account", own_id) > 1
    return rows.with_columns(pl.when(~is_shared, ~own_id.str.contains(ROUNDED_BY_SPREADSHEET)).then(own_id))


def _with_standard_signs(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with quantities signed by their type, trades' amounts unsigned, and no asset on cash movements."""
    kind = pl.col("type")
    type_gives_direction = kind.is_in([*SHARE_MOVES, *EXTERNAL_CASH])
    has_asset = ~kind.is_in([*EXTERNAL_CASH, CONVERSION, UNVALUED])
    return rows.with_columns(
        pl.when(has_asset).then(pl.col("isin").str.to_uppercase()),
        pl.when(has_asset).then(pl.col("ticker")),
        pl.col("fee_native", "tax_native").fill_null(0.0),
        unbooked_quantity=pl.when("is_hand_kept", kind.is_in([*INCOME, "fee", "tax"]), pl.col("quantity") != 0).then(
            pl.col("quantity").abs()
        ),
        price_native=pl.col("price_native").abs(),
        amount_native=pl.when(kind == "split")
        .then(0.0)
        .when(type_gives_direction)
        .then(pl.col("amount_native").abs())
        .otherwise("amount_native"),
        quantity=pl.when(kind.is_in(["buy", "transfer_in"]))
        .then(pl.col("quantity").abs())
        .when(kind.is_in(["sell", "transfer_out"]))
        .then(-pl.col("quantity").abs())
        .when(kind != "split")
        .then(0.0),
    )


def _in_whole_units(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with pence and cents as whole units, and with a settlement currency and rate on every row."""
    per_whole = units_per_whole(pl.col("currency"))
    return rows.with_columns(
        pl.col(MONEY_COLUMNS) / per_whole,
        currency=whole_currency(pl.col("currency")),
        settlement_currency=pl.coalesce("settlement_currency", whole_currency(pl.col("currency"))),
        settlement_rate=(pl.col("settlement_rate") * per_whole).fill_null(1.0),
    )
