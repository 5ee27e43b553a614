"""Fidelity's account history. `Action` is free text, known by its opening words, and `Amount` is signed and net."""

import polars as pl

from pipelines.readers.brokers.booking import booked
from pipelines.readers.brokers.common import BrokerFormat
from pipelines.readers.brokers.meanings import (
    IS_TRADE,
    IS_UNCHOSEN,
    MEANING,
    instead,
    with_cash_fund_moves,
    with_meaning,
    words,
)
from pipelines.readers.tabular.layout import Layout

LAYOUT = Layout(
    "Fidelity",
    {
        "date": ("Run Date",),
        "hallmark": ("Run Date",),
        "account_ref": ("Account Number", "Account"),
        "operation": ("Action",),
        "ticker": ("Symbol",),
        "name": ("Security Description", "Description"),
        "holding_type": ("Security Type", "Type"),
        "cash": ("Amount",),
        "accrued": ("Accrued Interest",),
        "balance": ("Cash Balance",),
        **dict.fromkeys(["quantity", "price", "commission", "fees", "currency"], ()),
    },
    required=("hallmark", "operation", "cash"),
    numbers=("quantity", "price", "commission", "fees", "accrued", "cash", "balance"),
    dates=("date",),
    blanks=("processing", "--"),
    date_order="mdy",
    decimal_marks={",": ".", "": "."},
    filled_up_to="cash",
)
OPENINGS = {
    "cancellation": ["(buy|sell) cancel"],
    "unvalued": ["you sold short sale", "you bought short cover", "expired", "assigned", "exercised"],
    "transfer_in": [r"you bought rsu\d*"],
    "buy": ["you bought"],
    "reinvestment": ["reinvestment"],
    "sell": ["you sold"],
    "redemption": ["redemption payout"],
    "dividend": ["dividend received", "(long|short)-term cap gain"],
    "return_of_capital": ["return of capital"],
    "cash_in_lieu": ["in lieu of frx share"],
    "interest": ["interest", "muni exempt int", "margin interest"],
    "tax": ["foreign tax paid", "non-resident tax", "adj (foreign tax paid|non-resident tax)"],
    "fee": ["fee charged", "advisory? fee", "adjust fee charged"],
    "cash": [
        *("electronic funds transfer", "direct (deposit|debit)", "check (received|paid)", "wire transfer"),
        *("debit card purchase", "bill payment", "cash contribution", "cash advance"),
    ],
    "moved": ["transferred (from|to)", "transfer of assets", "journaled"],
    "merger": ["merger"],
    "split_leg": ["reverse split"],
    "renaming": ["name changed"],
    "spin_off": ["distribution spinoff"],
    "shares_added": ["distribution"],
}
MEANINGS = {meaning: [rf"{opening}\b.*" for opening in openings] for meaning, openings in OPENINGS.items()}
# The funds and deposits in which Fidelity keeps an account's cash.
CORE = r"(?i)^(spaxx|fdrxx|fzfxx|fcash|core\*)\**$"
CLOSING_CUSIP = r"\(([0-9A-Z]{8}[0-9])\) *\(\w+\)$"
PARENT = r"(?i)spinoff from: ?\( *([^ )]+) *\)"
# Older files put the account's name before its number. Some have only the name.
NAME_AND_NUMBER = r"^.* (\S{2,}\d{4})$"


def translate(rows: pl.DataFrame, base_currency: str) -> pl.DataFrame:
    ticker = pl.col("ticker")
    is_core = (ticker.str.contains(CORE) | words("name").str.contains("^(cash$|fdic insured deposit)")).fill_null(False)
    # Cash goes against the shares, so an amount that goes with them is their value.
    is_value = words("holding_type").eq_missing("shares") | (pl.col("cash") * pl.col("quantity") > 0).fill_null(False)
    named_in_action = pl.when(MEANING == "exchange").then(pl.col("operation").str.extract(CLOSING_CUSIP))
    is_vested = (MEANING == "transfer_in") & IS_UNCHOSEN
    is_footer = (
        pl.col("date").is_null() & pl.col("operation").is_null() & pl.col("raw").str.contains(r"^\W*[A-Za-z]+[.,]? ")
    )
    return booked(
        with_meaning(rows, MEANINGS)
        .with_columns(instead(is_footer | pl.col("hallmark").str.contains("(?i)^date downloaded"), "footer"))
        .with_columns(instead(is_core & (IS_TRADE | (MEANING == "redemption")), "sweep"))
        .with_columns(instead(is_vested & (pl.col("cash") < 0), "buy"))
        .pipe(with_cash_fund_moves, is_core)
        .with_columns(
            instead(IS_TRADE & ticker.str.starts_with("-"), "unvalued"),
            account_ref=pl.col("account_ref").str.replace(NAME_AND_NUMBER, "$1"),
            ticker=pl.when(~is_core).then(pl.coalesce(ticker.str.strip_chars_start("-"), named_in_action)),
            cash=pl.when((MEANING != "exchange") | ~is_value).then("cash"),
            stated_value=pl.when(is_value).then("cash"),
            parent_ticker=pl.col("operation").str.extract(PARENT),
            cost=pl.when(is_vested, pl.col("price") > 0).then(pl.col("quantity") * pl.col("price")),
            fee=pl.sum_horizontal("commission", "fees"),
            currency=pl.col("currency").fill_null("USD"),
            action=pl.col("words").str.extract(r"^(\w+)"),
            stated_balance=pl.when(MEANING != "sweep").then("balance"),
            balance_currency=pl.lit("USD"),
        )
    )


FORMAT = BrokerFormat(LAYOUT, translate, newest_first=True)
