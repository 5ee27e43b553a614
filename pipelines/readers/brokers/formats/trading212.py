"""Trading 212's history. Its columns, and their order, differ from one export to the next."""

import re
from collections.abc import Sequence

import polars as pl

from metrics_core.currencies import units_per_whole, whole_currency
from pipelines.readers.brokers.normalise.activities import append_rows, extra_rows
from pipelines.readers.brokers.normalise.adjustments import signed_by_meaning
from pipelines.readers.brokers.normalise.ignored_cells import shares_on_deposit
from pipelines.readers.brokers.normalise.meanings import EVENT_KIND, MEANING, OPERATION, kind_where
from pipelines.readers.brokers.normalise.user_meanings import HAS_NO_USER_MEANING
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.tabular.layout import Layout, header_names
from pipelines.readers.tabular.table import currency_code, reject

FEES = ["deposit_fee", "transaction_fee", "finra_fee", "currency_conversion_fee"]
TAXES = ["stamp_duty", "stamp_duty_reserve_tax", "french_transaction_tax"]
FROM, TO = "currency_conversion_from_amount", "currency_conversion_to_amount"
MONEY = ["total", "net_total", "taxes", "withholding_tax", "result", FROM, TO, *FEES, *TAXES]
NAME_WITH_CURRENCY = re.compile(r"(?!(?i:\s*time))(.*)\(([A-Za-z]{3})\)\s*")


class HistoryLayout(Layout):
    """Older files have `Total (GBP)` where newer ones have `Total` and `Currency (Total)`."""

    def positions(self, header: Sequence[str]) -> dict[str, int] | None:
        if "noofshares" not in (names := header_names(header)) and "action" not in names:
            return None
        bare = [match[1] if (match := NAME_WITH_CURRENCY.fullmatch(cell)) else cell for cell in header]
        found = super().positions(bare)
        # An export of a period without trades has no columns for shares.
        return found if found and ("quantity" in found or {"currency_total", "order_ref"} <= set(found)) else None

    def stated_in(self, header: Sequence[str]) -> dict[str, str]:
        places = self.positions(header) or {}
        return {
            f"currency_{name}": match[2]
            for name in MONEY
            if name in places and (match := NAME_WITH_CURRENCY.fullmatch(header[places[name]]))
        }


LAYOUT = HistoryLayout(
    "Trading 212",
    {
        "operation": ("Action",),
        "date": ("Time", "Time (UTC)"),
        "quantity": ("No. of shares",),
        "price": ("Price / share",),
        "local_currency": ("Currency (Price / share)",),
        "local_rate": ("Exchange rate",),
        "order_ref": ("ID",),
        "broker_id": ("ID",),
        **dict.fromkeys(["isin", "ticker", "name", "notes", *MONEY, *(f"currency_{name}" for name in MONEY)], ()),
        "total": ("Gross Total",),
        "currency_total": ("Currency (Gross Total)",),
    },
    required=("operation", "date", "total"),
    numbers=("quantity", "price", "local_rate", *MONEY),
    dates=("date",),
    blanks=("not available",),
    decimal_marks={",": ".", "": "."},
    filled_up_to="total",
    irrelevant="(currency)?chargeamount.*|merchant(name|category)",
)
MEANINGS = {
    "buy": ["(market|limit|stop|stop limit) buy"],
    "sell": ["(market|limit|stop|stop limit) sell"],
    "return_of_capital": [r"dividend \(return of capital.*\)"],
    "dividend": [r"dividend( \(.*\)| adjustment)?"],
    "interest": ["interest( on cash)?", "lending interest", "result adjustment", "spending cashback"],
    "cash": ["deposit", "card (debit|credit|refund)"],
    "withdrawal": ["withdrawal"],
    "fee": ["new card cost", "adr fee"],
    "tax": ["tax adjustment"],
    "conversion": ["currency conversion"],
    "split_leg": ["stock split (close|open)"],
    "free_shares": ["(custom )?stock distribution"],
    "stock_dividend": ["scrip stock dividends"],
    "rights": ["equity rights"],
    "spin_off": ["spin off"],
    "transfer_in": ["transfer in"],
    "transfer_out": ["transfer out"],
}
CONVERSION_NOTE = r"([0-9.]+) ([A-Za-z]{3}) -> ([0-9.]+) ([A-Za-z]{3})"


def adjust(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with signed cash, and with their fees and taxes in the currency of `Total`.

    `Total` is the final cash figure, without a sign on trades. On a split it is only a value. Where the broker
    withholds the owner's income tax, `Net Total` is what remains of `Gross Total`.
    """
    quantity, tax = pl.col("quantity"), pl.col("withholding_tax").fill_null(0.0)
    rows = (
        rows.with_columns(currency_code(name) for name in ("local_currency", *(f"currency_{name}" for name in MONEY)))
        .with_columns(currency="currency_total")
        # A dividend states no usable rate, but its net price and net total imply one.
        .with_columns(
            local_rate=pl.when(MEANING == "dividend")
            .then(quantity * pl.col("price") / pl.col("total"))
            .otherwise("local_rate")
        )
    )
    unconvertible = [
        (
            (pl.col(name) != 0) & _in_total_currency(name).is_null() & (MEANING != "conversion"),
            pl.format(f"The {name.replace('_', ' ')} is in {{}}, for which the row has no rate.", f"currency_{name}"),
            "Export the file again, or enter the row in a ledger file in the same folder.",
        )
        for name in (*FEES, *TAXES, "taxes", "net_total")
    ]
    # Exports round the price differently, and with it the rate. All must give one dividend the same tax.
    withheld = _in_total_currency("withholding_tax").max().over("folder", "date", "isin", "ticker", "quantity", "total")
    before, after = (
        signed_by_meaning(total, "buy", "sell", "withdrawal")
        for total in (pl.col("total"), _in_total_currency("net_total"))
    )
    income_tax = pl.when(after != before).then((before - after).round(10)).otherwise(_in_total_currency("taxes").abs())
    unclear_split = (
        MEANING.is_null() & (OPERATION == "stock split"),
        "A split in one row does not say whether its number of shares is what was added or the new holding.",
        'In holdbook.toml, under [files."<pattern>"], set types = { "Stock Split" = "shares_added" } if it is what '
        'was added. Otherwise set it to "ignored", and enter the ratio in a ledger file in the same folder.',
    )
    rows = reject(rows, unclear_split, *unconvertible).with_columns(
        # Rights with a `Total` were taken up for that much. On other free shares it is only their value.
        cash=pl.when(EVENT_KIND == "rights")
        .then(-before.abs())
        .when(MEANING != "exchange")
        .then(pl.coalesce(after, before)),
        fee=pl.sum_horizontal(_in_total_currency(name).abs() for name in FEES),
        tax=pl.sum_horizontal(withheld, pl.when(MEANING != "tax").then(income_tax), *map(_in_total_currency, TAXES)),
        quantity=pl.when(OPERATION == "stock split close").then(-quantity.abs()).otherwise(quantity),
        action_group=pl.lit("split"),
        stated_gain=pl.when(MEANING == "sell").then(_in_total_currency("result")),
        note=pl.when(tax != 0, withheld.is_null()).then(
            pl.format("{}, net of {} {} withheld", "operation", tax, "currency_withholding_tax")
        ),
    )
    return _with_conversions(_with_takeovers(rows))


def _with_takeovers(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with a day's only sale at 0 and its only stock distribution as the two legs of a merger."""
    is_outgoing = (MEANING == "sell") & (pl.col("total") == 0) & (pl.col("price") == 0) & HAS_NO_USER_MEANING
    is_incoming = (MEANING == "free_shares") & OPERATION.str.ends_with("stock distribution") & HAS_NO_USER_MEANING
    is_pair = ((is_outgoing.sum() == 1) & (is_incoming.sum() == 1)).over("source_file", "date")
    leg = (
        pl.when(is_pair & is_outgoing)
        .then(pl.lit("exchange_out"))
        .when(is_pair & is_incoming)
        .then(pl.lit("exchange_in"))
    )
    return rows.with_columns(kind_where(leg.is_not_null(), "merger"), meaning=pl.coalesce(leg, MEANING))


def _in_total_currency(name: str) -> pl.Expr:
    """The column converted to the currency of `Total`; NULL if it is in a third currency."""
    own, local, rate = pl.col(f"currency_{name}"), pl.col("local_currency"), pl.col("local_rate")
    return (
        pl.when(own.is_null() | (own == pl.col("currency")))
        .then(name)
        .when(whole_currency(own) == whole_currency(local), rate > 0, rate.is_finite())
        .then(pl.col(name) / units_per_whole(own) * units_per_whole(local) / rate)
    )


def _with_conversions(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with each currency conversion as a row for either leg, and one for its fee."""
    converts, fee = MEANING == "conversion", "currency_conversion_fee"

    def leg(name: str, group: int) -> tuple[pl.Expr, pl.Expr]:
        amount, currency = (
            pl.col("notes").str.replace_all(",", "").str.extract(CONVERSION_NOTE, group + offset) for offset in (0, 1)
        )
        return pl.coalesce(name, amount.cast(pl.Float64, strict=False)).abs(), pl.coalesce(f"currency_{name}", currency)

    (sold, sold_currency), (bought, bought_currency) = leg(FROM, 1), leg(TO, 3)
    paid = {"cash": -sold, "currency": sold_currency, "fee": pl.lit(0.0)}
    return append_rows(
        rows.with_columns(pl.when(converts).then(value).otherwise(name).alias(name) for name, value in paid.items()),
        extra_rows(rows, converts, "conversion", cash=bought, currency=bought_currency),
        extra_rows(
            rows,
            converts & (pl.col(fee) != 0),
            "fee",
            cash=-pl.col(fee).abs(),
            currency=pl.coalesce(f"currency_{fee}", "currency"),
        ),
    )


IMPORTER = TableImporter(LAYOUT, MEANINGS, adjust, warnings={"ignored_cell": [shares_on_deposit(pl.col("isin"))]})
