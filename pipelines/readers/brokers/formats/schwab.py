"""Charles Schwab's transaction history. All of it is in dollars, and `Amount` is the signed cash effect."""

import polars as pl

from metrics_core.instruments.assets import CUSIP
from pipelines.readers.brokers.normalise.adjustments import MOVES_WITHOUT_CASH, swapped_columns_rule
from pipelines.readers.brokers.normalise.bonds import PER_HUNDRED, accrued_interest
from pipelines.readers.brokers.normalise.ignored_cells import CASH_FOR_FREE_SHARES, SHARES_ON_CASH_ROW
from pipelines.readers.brokers.normalise.meanings import IS_TRADE, MEANING, OPERATION, meaning_where, normalised
from pipelines.readers.brokers.normalise.user_meanings import HAS_NO_USER_MEANING
from pipelines.readers.brokers.sections import account_in_title
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.table import reject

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
# A dividend or a fund's capital gain, of this year or the prior one. Schwab shortens the words to fit its column.
DISTRIBUTION = (
    "(pr yr )?((cash |special )?((non.?)?qual(ified)? )?div(idend)?|((long|short) term|[ls]t) (cap gain|c/g))"
)
MEANINGS = {
    "buy": ["buy"],
    "reinvestment": ["reinvest shares"],
    "sell": ["sell"],
    "cancellation": ["cancel (buy|sell)", "reinvestment adj"],
    "unvalued": [
        *("(buy|sell) to (open|close|cover)", "sell short"),
        *("expired", "assigned", "exercised", "exchange or exercise"),
    ],
    "dividend": [f"{DISTRIBUTION}( adj(ustment)?)?"],
    "reinvested_dividend": ["reinvest dividend", f"{DISTRIBUTION} rei(n|nv|nvest)?( adj)?"],
    "return_of_capital": ["return of capital", "ret cap reinvest"],
    "cash_in_lieu": ["cash in lieu"],
    "tax": [
        *("(pr yr )?foreign tax( paid| reclaim)?( adj)?", "(pr yr )?nra (tax|withhold(ing)?)( adj)?"),
        *("irs withhold adj", "tax withholding"),
    ],
    "interest": ["(pr yr )?(credit|bank|bond|margin) int(erest)?", "interest adj", "promotional award"],
    "fee": ["(adr mgmt|service|advisor|wire|auto s1) fee", "misc cash entry", "schwab atm rebate"],
    "cash": [
        *("moneylink (transfer|deposit|adj)", "wire (sent|received|funds( received| adj)?)", "funds (received|paid)"),
        *("atm withdrawal", "visa purchase", "bank transfer", "returned check", "auto s1 (debit|credit)"),
    ],
    "transfer": ["journal", "journaled shares", "(security|internal) transfer", "stock plan activity"],
    "shares_added": ["stock split", "options frwd split( adj)?"],
    "stock_dividend": ["stock div dist"],
    "spin_off": ["spin-off"],
    "split_leg": ["reverse split"],
    "merger": ["(cash/)?stock merger"],
    "renaming": ["name change"],
    "exchange": ["conversion", "mandatory reorg exc"],
    "cash_merger": ["cash merger( adj)?"],
    "redemption": ["full redemption( adj)?", "final cash liquid( adj)?"],
}
OPTION = r" \d{2}/\d{2}/\d{4} [0-9.]+ [CPcp]$"


def adjust(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with options, reversals, accrued interest and the file's total marked."""
    quantity, is_total = pl.col("quantity"), pl.col("first_cell").str.contains(TOTAL)
    is_option = pl.col("ticker").str.contains(OPTION) & (IS_TRADE | MEANING.is_in(MOVES_WITHOUT_CASH))
    # An inflation-linked bond's amount exceeds its price because its principal has grown.
    is_inflation_linked = normalised("name").str.contains(r"\b(tips|infl)").fill_null(False)
    accrued = accrued_interest(pl.sum_horizontal("cash", "fee"), pl.col("price") * PER_HUNDRED)
    return (
        _with_ameritrade_rows(reject(rows, swapped_columns_rule()))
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
    LAYOUT,
    MEANINGS,
    adjust,
    newest_first=True,
    sections=account_in_title(TITLE),
    row_caps=(1500, 10000),
    warnings={"ignored_cell": [SHARES_ON_CASH_ROW, CASH_FOR_FREE_SHARES]},
)
