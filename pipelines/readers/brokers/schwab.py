"""Charles Schwab's transaction history. All of it is in dollars, and `Amount` is the signed cash effect."""

import polars as pl

from metrics_core.instruments.assets import CUSIP
from pipelines.readers.brokers.booking import PER_HUNDRED, accrued_interest, booked
from pipelines.readers.brokers.common import BrokerFormat
from pipelines.readers.brokers.meanings import IS_TRADE, IS_UNCHOSEN, MEANING, instead, with_meaning, words
from pipelines.readers.brokers.sections import account_in_title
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
        "hallmark": ("Fees & Comm",),
        "broker_account": (),
    },
    required=("date", "operation", "ticker", "quantity", "cash", "hallmark"),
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
    "moved": ["journal", "journaled shares", "(security|internal) transfer", "stock plan activity"],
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


def translate(rows: pl.DataFrame, base_currency: str) -> pl.DataFrame:
    quantity, is_total = pl.col("quantity"), pl.col("first_cell").str.contains(TOTAL)
    is_option = pl.col("ticker").str.contains(OPTION) & (
        IS_TRADE | MEANING.is_in(["moved", "exchange", "shares_added"])
    )
    is_indexed = words("name").str.contains(r"\b(tips|infl)").fill_null(False)  # its principal has grown
    accrued = accrued_interest(pl.sum_horizontal("cash", "fee"), pl.col("price") * PER_HUNDRED)
    return booked(
        _with_ameritrade_rows(with_meaning(rows, MEANINGS))
        .with_columns(instead(is_total, "total"))
        .with_columns(instead((MEANING == "free_shares") & (quantity < 0) & IS_UNCHOSEN, "cancellation"))
        .with_columns(
            instead(is_option, "unvalued"),
            currency=pl.lit("USD"),
            may_stand_alone=(MEANING == "cancellation") & ~pl.col("words").str.starts_with("cancel"),
            accrued=pl.when(pl.col("ticker").str.contains(CUSIP), ~is_indexed).then(accrued),
            quantity=pl.when(pl.col("words").str.starts_with("sell")).then(-quantity.abs()).otherwise(quantity),
            # A split is effective after the close, so that day's trades are still in old shares.
            date=pl.when(MEANING == "shares_added").then("posted").otherwise("date"),
            stated_total=pl.when(is_total).then("cash"),
            total_of=pl.lit("file"),
        )
    )


def _with_ameritrade_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """History from TD Ameritrade may give a row's symbol, and what a journal is, only in its description."""
    text = pl.when(words("name").str.starts_with("tda tran")).then(words("name"))
    is_journal = (MEANING == "moved") & (pl.col("quantity").fill_null(0) == 0) & IS_UNCHOSEN
    symbol = pl.when(MEANING.is_in(["dividend", "tax", "fee"])).then(text.str.extract(r"\(([a-z0-9./]+)\)$"))
    return (
        rows.with_columns(instead(is_journal & text.str.contains("w-8 withholding|foreign tax"), "tax"))
        .with_columns(instead(is_journal & text.str.contains("(adr|reorganization) fee"), "fee"))
        .with_columns(ticker=pl.coalesce("ticker", symbol.str.to_uppercase()))
    )


FORMAT = BrokerFormat(LAYOUT, translate, newest_first=True, sections=account_in_title(TITLE), row_caps=(1500, 10000))
