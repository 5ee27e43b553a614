"""Fidelity's account history. `Action` is free text, known by its opening words, and `Amount` is signed and net."""

import polars as pl

from pipelines.readers.brokers.normalise.adjustments import with_cash_fund_transfers
from pipelines.readers.brokers.normalise.meanings import IS_TRADE, MEANING, OPERATION, meaning_where, normalised
from pipelines.readers.brokers.normalise.user_meanings import HAS_NO_USER_MEANING
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.tabular.layout import Layout

LAYOUT = Layout(
    "Fidelity",
    {
        "date": ("Run Date",),
        "identifying_column": ("Run Date",),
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
    required=("identifying_column", "operation", "cash"),
    numbers=("quantity", "price", "commission", "fees", "accrued", "cash", "balance"),
    dates=("date",),
    blanks=("processing", "--"),
    date_order="mdy",
    decimal_marks={",": ".", "": "."},
    filled_up_to="cash",
    irrelevant="account|exchangequantity|exchangerate",
)
OPENING_WORDS = {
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
    "transfer": ["transferred (from|to)", "transfer of assets", "journaled"],
    "merger": ["merger"],
    "split_leg": ["reverse split"],
    "renaming": ["name changed"],
    "spin_off": ["distribution spinoff"],
    "shares_added": ["distribution"],
}
MEANINGS = {meaning: [rf"{opening}\b.*" for opening in openings] for meaning, openings in OPENING_WORDS.items()}
# The funds and deposits in which Fidelity keeps an account's cash.
CORE_POSITION = r"(?i)^(spaxx|fdrxx|fzfxx|fcash|core\*)\**$"
CLOSING_CUSIP = r"\(([0-9A-Z]{8}[0-9])\) *\(\w+\)$"
PARENT = r"(?i)spinoff from: ?\( *([^ )]+) *\)"
# Older files put the account's name before its number. Some have only the name.
NAME_AND_NUMBER = r"^.* (\S{2,}\d{4})$"


def adjust(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with the core position as cash, and with footers, options and vested shares marked."""
    ticker = pl.col("ticker")
    is_core = (
        ticker.str.contains(CORE_POSITION) | normalised("name").str.contains("^(cash$|fdic insured deposit)")
    ).fill_null(False)
    # Cash has the opposite sign to the quantity, so an amount with the same sign is the shares' value.
    is_value = normalised("holding_type").eq_missing("shares") | (pl.col("cash") * pl.col("quantity") > 0).fill_null(
        False
    )
    named_in_action = pl.when(MEANING == "exchange").then(pl.col("operation").str.extract(CLOSING_CUSIP))
    is_vested = (MEANING == "transfer_in") & HAS_NO_USER_MEANING
    is_footer = (
        pl.col("date").is_null() & pl.col("operation").is_null() & pl.col("raw").str.contains(r"^\W*[A-Za-z]+[.,]? ")
    )
    return (
        rows.with_columns(
            meaning_where(is_footer | pl.col("identifying_column").str.contains("(?i)^date downloaded"), "footer")
        )
        .with_columns(meaning_where(is_core & (IS_TRADE | (MEANING == "redemption")), "sweep"))
        .with_columns(meaning_where(is_vested & (pl.col("cash") < 0), "buy"))
        .pipe(with_cash_fund_transfers, is_core)
        .with_columns(
            meaning_where(IS_TRADE & ticker.str.starts_with("-"), "unvalued"),
            account_ref=pl.col("account_ref").str.replace(NAME_AND_NUMBER, "$1"),
            ticker=pl.when(~is_core).then(pl.coalesce(ticker.str.strip_chars_start("-"), named_in_action)),
            cash=pl.when((MEANING != "exchange") | ~is_value).then("cash"),
            stated_value=pl.when(is_value).then("cash"),
            parent_ticker=pl.col("operation").str.extract(PARENT),
            cost=pl.when(is_vested, pl.col("price") > 0).then(pl.col("quantity") * pl.col("price")),
            fee=pl.sum_horizontal("commission", "fees"),
            currency=pl.col("currency").fill_null("USD"),
            action_group=OPERATION.str.extract(r"^(\w+)"),
            stated_balance=pl.when(MEANING != "sweep").then("balance"),
            balance_currency=pl.lit("USD"),
        )
    )


IMPORTER = TableImporter(LAYOUT, MEANINGS, adjust, newest_first=True)
