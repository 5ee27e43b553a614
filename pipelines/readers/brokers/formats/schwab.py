"""Charles Schwab's transaction history. All of it is in dollars, and `Amount` is the signed cash effect."""

import polars as pl

from metrics_core.instruments.assets import CUSIP
from pipelines.readers.brokers.normalise.bonds import PER_HUNDRED, accrued_interest
from pipelines.readers.brokers.normalise.meanings import IS_TRADE, MEANING, OPERATION, meaning_where, normalised
from pipelines.readers.brokers.normalise.user_meanings import HAS_NO_USER_MEANING
from pipelines.readers.brokers.sections import account_in_title
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.tabular.layout import Layout

TOTAL = "(?i)^transactions total$"
TITLE = r"(?i)\W*transactions +for account (.+?) as of "
LAYOUT = Layout(
    "Schwab",
    {
        "date": (),
        "posted": ("Date",),
        "first_cell": ("Date",),
        "operation": ("Action",),
        "ticker": ("Symbol",),
        "name": ("Description",),
        "quantity": (),
        "price": (),
        "fee": ("Fees & Comm",),
        "cash": ("Amount",),
        "identifying_column": ("Fees & Comm",),
        "broker_account": (),
    },
    required=("date", "operation", "ticker", "quantity", "cash", "identifying_column"),
    numbers=("quantity", "price", "fee", "cash"),
    dates=("date", "posted"),
    date_order="mdy",
    decimal_marks={",": ".", "": "."},
    # A date can read "<posted> as of <effective>".
    noise={"date": f"(?i)^.* as of |{TOTAL}", "posted": f"(?i) as of .*|{TOTAL}", "ticker": "(?i)^no number$"},
    filled_up_to="cash",
)
QUALIFIED, CAPITAL_GAIN = "(special )?(non.)?qual(ified)? div", "(long|short) term cap gain"
MEANINGS = {
    "buy": ["buy"],
    "reinvestment": ["reinvest shares"],
    "sell": ["sell"],
    "cancellation": ["cancel (buy|sell)"],
    "unvalued": ["(buy|sell) to (open|close|cover)", "sell short", "expired", "assigned", "exchange or exercise"],
    "dividend": [
        *("(cash|qualified|special) dividend", QUALIFIED, CAPITAL_GAIN),
        *("pr yr (cash div|special div|non.qual div)", "div adjustment"),
    ],
    "reinvested_dividend": ["reinvest dividend", f"({QUALIFIED}|{CAPITAL_GAIN}|pr yr div) reinvest"],
    "return_of_capital": ["return of capital"],
    "cash_in_lieu": ["cash in lieu"],
    "tax": ["foreign tax (paid|reclaim)", "(pr yr )?nra (tax( adj)?|withholding)"],
    "interest": ["(credit|bank|bond|margin) interest", "interest adj", "promotional award"],
    "fee": ["(adr mgmt|service|advisor) fee", "misc cash entry", "schwab atm rebate"],
    "cash": [
        *("moneylink (transfer|deposit|adj)", "wire (sent|received|funds( received)?)", "funds (received|paid)"),
        *("atm withdrawal", "visa purchase", "bank transfer"),
    ],
    "transfer": ["journal", "journaled shares", "(security|internal) transfer", "stock plan activity"],
    "shares_added": ["stock split"],
    "stock_dividend": ["stock div dist"],
    "spin_off": ["spin-off"],
    "split_leg": ["reverse split"],
    "merger": ["(cash/)?stock merger"],
    "renaming": ["name change"],
    "exchange": ["conversion"],
    "cash_merger": ["cash merger( adj)?"],
    "redemption": ["full redemption( adj)?"],
}
OPTION = r" \d{2}/\d{2}/\d{4} [0-9.]+ [CPcp]$"


def adjust(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with options, reversals, accrued interest and the file's total marked."""
    quantity, is_total = pl.col("quantity"), pl.col("first_cell").str.contains(TOTAL)
    is_option = pl.col("ticker").str.contains(OPTION) & (
        IS_TRADE | MEANING.is_in(["transfer", "exchange", "shares_added"])
    )
    # An inflation-linked bond's amount exceeds its price because its principal has grown.
    is_inflation_linked = normalised("name").str.contains(r"\b(tips|infl)").fill_null(False)
    accrued = accrued_interest(pl.sum_horizontal("cash", "fee"), pl.col("price") * PER_HUNDRED)
    return (
        _with_ameritrade_rows(rows)
        .with_columns(meaning_where(is_total, "total"))
        .with_columns(meaning_where((MEANING == "free_shares") & (quantity < 0) & HAS_NO_USER_MEANING, "cancellation"))
        .with_columns(
            meaning_where(is_option, "unvalued"),
            currency=pl.lit("USD"),
            needs_no_other_leg=(MEANING == "cancellation") & ~OPERATION.str.starts_with("cancel"),
            accrued=pl.when(pl.col("ticker").str.contains(CUSIP), ~is_inflation_linked).then(accrued),
            quantity=pl.when(OPERATION.str.starts_with("sell")).then(-quantity.abs()).otherwise(quantity),
            # A split is effective after the close, so that day's trades are still in old shares.
            date=pl.when(MEANING == "shares_added").then("posted").otherwise("date"),
            stated_total=pl.when(is_total).then("cash"),
            total_of=pl.lit("file"),
        )
    )


def _with_ameritrade_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with the symbols, taxes and fees that history from TD Ameritrade gives only in its descriptions."""
    text = pl.when(normalised("name").str.starts_with("tda tran")).then(normalised("name"))
    is_journal = (MEANING == "transfer") & (pl.col("quantity").fill_null(0) == 0) & HAS_NO_USER_MEANING
    symbol = pl.when(MEANING.is_in(["dividend", "tax", "fee"])).then(text.str.extract(r"\(([a-z0-9./]+)\)$"))
    return (
        rows.with_columns(meaning_where(is_journal & text.str.contains("w-8 withholding|foreign tax"), "tax"))
        .with_columns(meaning_where(is_journal & text.str.contains("(adr|reorganization) fee"), "fee"))
        .with_columns(ticker=pl.coalesce("ticker", symbol.str.to_uppercase()))
    )


IMPORTER = TableImporter(
    LAYOUT, MEANINGS, adjust, newest_first=True, sections=account_in_title(TITLE), row_caps=(1500, 10000)
)
