"""DEGIRO's Account.csv: every movement of cash, in any language. Only the description says what a row is."""

from collections.abc import Sequence

import polars as pl

from pipelines.readers.brokers.formats.degiro.continuation_rows import join_continuation_rows
from pipelines.readers.brokers.formats.degiro.conversions import with_settlement_rates
from pipelines.readers.brokers.formats.degiro.fills import with_fills
from pipelines.readers.brokers.formats.degiro.words import CASH_FUND, FRACTION, MEANINGS, PREFIXES, RESERVATION
from pipelines.readers.brokers.normalise.meanings import (
    EVENT_KIND,
    IS_TRADE,
    MEANING,
    OPERATION,
    kind_where,
    meaning_of,
    meaning_where,
)
from pipelines.readers.brokers.normalise.user_meanings import HAS_NO_USER_MEANING
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.tabular.layout import Layout, header_names
from pipelines.readers.tabular.table import currency_code

POSITIONS = {
    **{"date": 0, "name": 3, "isin": 4, "operation": 5, "currency": 7, "cash": 8},
    **{"balance_currency": 9, "balance": 10, "order_ref": 11},
    # These change no figure. An order's rate is taken from the amounts of its conversion, which are exact.
    **{"time": 1, "value_date": 2, "rate": 6},
}


class AccountLayout(Layout):
    """Recognised by position: the names change with the language, and the two columns of amounts have none."""

    def positions(self, header: Sequence[str]) -> dict[str, int] | None:
        names = header_names(header)
        unnamed = [place for place, name in enumerate(names[:12]) if not name]
        return POSITIONS if len(names) >= 12 and unnamed == [8, 10] and "isin" in names[4] else None


LAYOUT = AccountLayout(
    "DEGIRO (Account)",
    dict.fromkeys(POSITIONS, ()),
    required=("date", "operation"),
    numbers=("cash", "balance"),
    dates=("date",),
    date_order="dmy",
    filled_up_to="balance",
    is_positional=True,
)
OPTION = r"(?i) [CP]\d+([.,]\d+)? \d{2}[a-z]{3}\d{2}$"


def adjust(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with the trades in their descriptions, their kinds of corporate action, and the running balance."""
    is_option = pl.col("name").str.contains(OPTION).fill_null(False)
    is_cash_fund = (~IS_TRADE & OPERATION.str.contains(CASH_FUND)) | (
        pl.col("isin").str.to_uppercase() == "NLFLATEXACNT"
    )
    is_delisting = (MEANING == "exchange") & OPERATION.str.starts_with("delisting")
    is_leg = (MEANING == "exchange") & pl.col("quantity").is_not_null()
    is_cashless_leg = (MEANING == "exchange") & (pl.col("cash").fill_null(0) == 0)
    is_distribution = EVENT_KIND.is_in(["stock_dividend", "rights"]) | (
        (EVENT_KIND == "spin_off") & (pl.col("quantity") > 0)
    )
    is_reserved = OPERATION.str.contains(f"^{RESERVATION}$")
    # The stated balance includes deposits that are reserved but not yet booked. The file runs newest first.
    reserved = pl.when(is_reserved).then("cash").otherwise(0.0).cum_sum(reverse=True).over("source_file", "currency")
    return (
        rows.with_columns(currency_code("currency"), currency_code("balance_currency"))
        .pipe(with_fills)
        .with_columns(
            event_kind=pl.coalesce(
                EVENT_KIND, pl.when(HAS_NO_USER_MEANING).then(meaning_of(pl.col("prefix"), PREFIXES))
            )
        )
        .with_columns(kind_where(OPERATION.str.contains(f"^({FRACTION})$") & HAS_NO_USER_MEANING, "cash_in_lieu"))
        .with_columns(
            meaning_where((IS_TRADE | is_delisting | is_leg) & is_option, "unvalued"),
            isin=pl.when(~is_cash_fund & ~is_option).then("isin"),
            needs_no_other_leg=is_delisting | is_distribution.fill_null(False),
            stated_value=pl.col("cash").abs(),
            # A leg without cash may take the other leg's date, on which its balance does not hold.
            stated_balance=pl.when(MEANING != "sweep", ~is_cashless_leg).then(pl.col("balance") - reserved),
        )
        .with_columns(meaning_where(is_cashless_leg & pl.col("quantity").is_null(), "dividend"))
        .pipe(with_settlement_rates)
    )


ACCOUNT = TableImporter(LAYOUT, MEANINGS, adjust, newest_first=True, sections=join_continuation_rows)
