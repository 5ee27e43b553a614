"""Fidelity's account history. `Action` is free text, known by its opening words, and `Amount` is signed and net."""

import polars as pl

from pipelines.readers.brokers.formats.fidelity.workplace_plans import with_plan_rows_marked, with_plan_trades
from pipelines.readers.brokers.normalise.adjustments import (
    swapped_columns_rule,
    with_cash_fund_transfers,
    with_moved_options,
)
from pipelines.readers.brokers.normalise.ignored_cells import CASH_FOR_FREE_SHARES, SHARES_ON_CASH_ROW
from pipelines.readers.brokers.normalise.meanings import (
    EVENT_KIND,
    IS_TRADE,
    MEANING,
    OPERATION,
    meaning_where,
    normalised,
)
from pipelines.readers.brokers.normalise.user_meanings import HAS_NO_USER_MEANING
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.table import reject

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
    irrelevant="account|exchange(quantity|currency|rate)|settlementdate",
)
CORE_REDEMPTION = "redemption from core account"
OPENING_WORDS = {
    "cancellation": ["(buy|sell) cancel"],
    "unvalued": ["you sold short sale", "you bought short cover", "expired", "assigned", "exercised"],
    "transfer_in": [r"you bought rsu\d*"],
    "sweep": ["purchase into core account"],
    "buy": ["you bought"],
    "reinvestment": ["reinvestment"],
    # Fidelity also sells other money funds in this way, when the core position runs out.
    "sell": ["you sold", CORE_REDEMPTION],
    "redemption": ["redemption payout"],
    "dividend": ["dividend (received|adjustment)", "(long|short)-term cap gain"],
    "return_of_capital": ["return of capital"],
    "cash_in_lieu": ["in lieu of frx share"],
    "interest": ["interest", "muni exempt int", "margin interest"],
    "tax": ["foreign tax paid", "non-resident tax", "adj (foreign tax paid|non-resident tax)", "(fed|state) tax w/h"],
    "fee": ["fee charged", "advisory? fee", "adjust fee charged", "atm fee rebate"],
    "cash": [
        *("electronic funds transfer", "direct (deposit|debit)", "check (received|paid)", "wire transfer"),
        *("debit card purchase", "bill payment", "cash advance", "debit card return"),
        *("(cash|roth|ira|employe[er]) contribution", "(partic|co) contr", "(normal|early|premature) distr?"),
    ],
    "transfer": [
        "transferred (from|to)",
        "transfer of assets",
        "journaled",
        "rollover",
        "conv to roth",
        "roth conversion",
    ],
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
    is_core, is_option = pl.col("is_core"), ticker.str.starts_with("-")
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
        with_plan_rows_marked(rows)
        .pipe(_with_swapped_columns_restored)
        .pipe(_with_core_position)
        .with_columns(
            meaning_where(is_footer | pl.col("identifying_column").str.contains("(?i)^date downloaded"), "footer")
        )
        .with_columns(meaning_where(is_core & (IS_TRADE | (MEANING == "redemption")), "sweep"))
        .with_columns(meaning_where(is_vested & (pl.col("cash") < 0), "buy"))
        .pipe(with_cash_fund_transfers, is_core)
        .pipe(with_moved_options, is_option)
        .with_columns(
            meaning_where(IS_TRADE & is_option, "unvalued"),
            account_ref=pl.col("account_ref").str.replace(NAME_AND_NUMBER, "$1"),
            ticker=pl.when(~is_core).then(pl.coalesce(ticker.str.strip_chars_start("-"), named_in_action)),
            cash=pl.when(MEANING.ne_missing("exchange") | ~is_value).then("cash"),
            stated_value=pl.when(is_value).then("cash"),
            parent_ticker=pl.col("operation").str.extract(PARENT),
            cost=pl.when(is_vested, pl.col("price") > 0).then(pl.col("quantity") * pl.col("price")),
            fee=pl.sum_horizontal("commission", "fees"),
            currency=pl.col("currency").fill_null("USD"),
            action_group=OPERATION.str.extract(r"^(\w+)"),
            stated_balance=pl.when(MEANING != "sweep").then("balance"),
            balance_currency=pl.lit("USD"),
        )
        .pipe(with_plan_trades)
    )


def _with_core_position(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with `is_core`: a usual core position, or any fund that the account's cash is swept into.

    If the account shows neither, it is a fund that is redeemed from the core account but was never bought or received.
    """
    ticker, account = pl.col("ticker"), ["folder", "account_ref"]
    is_usual = ticker.str.contains(CORE_POSITION) | normalised("name").str.contains("^(cash$|fdic insured deposit)")
    is_swept_into = ticker.is_not_null() & (MEANING == "sweep").any().over(*account, "ticker")
    is_redeemed = OPERATION.str.starts_with(CORE_REDEMPTION) & HAS_NO_USER_MEANING
    is_acquired = MEANING.is_in(["buy", "transfer", "exchange"]) & EVENT_KIND.ne_missing("reinvest")
    is_only_redeemed = ticker.is_not_null() & (is_redeemed.any() & ~is_acquired.any()).over(*account, "ticker")
    is_known = pl.col("is_core")
    is_core = is_known | (is_only_redeemed & ~is_known.any().over(account)) | (is_redeemed & ticker.is_null())
    return rows.with_columns(is_core=is_usual | is_swept_into).with_columns(
        is_core=(is_core & pl.col("paid_by").is_null()).fill_null(False)
    )


def _with_swapped_columns_restored(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with quantity and price put right, in files whose header has the two names the wrong way round.

    Shares that leave have a negative quantity, and a cash row has a quantity of 0 and no price. A file is swapped if it
    has a negative price and neither of these.
    """
    quantity, price, is_brokerage = pl.col("quantity"), pl.col("price"), pl.col("paid_by").is_null()

    def in_file(condition: pl.Expr) -> pl.Expr:
        return is_brokerage & (is_brokerage & condition).any().over("source_file")

    is_doubtful = is_brokerage & ~in_file((quantity < 0) | ((quantity == 0) & price.is_null()))
    is_swapped = is_doubtful & in_file(price < 0)
    rows = rows.with_columns(
        quantity=pl.when(is_swapped).then(price).otherwise(quantity),
        price=pl.when(is_swapped).then(quantity).otherwise(price),
        may_be_swapped=is_doubtful & ~is_swapped & in_file(quantity.is_null() & (price == 0)),
    )
    return reject(rows, swapped_columns_rule())


MAY_BE_SWAPPED = (
    IS_TRADE & pl.col("may_be_swapped") & (pl.col("quantity") != pl.col("price")),
    pl.format(
        "The quantity ({}) and the price ({}) may be swapped, as the file's cash rows have their 0 under Price.",
        "quantity",
        "price",
    ),
    "If they are, swap the two names in the header.",
)
IMPORTER = TableImporter(
    LAYOUT,
    MEANINGS,
    adjust,
    newest_first=True,
    warnings={"ignored_cell": [SHARES_ON_CASH_ROW, CASH_FOR_FREE_SHARES], "possible_slip": [MAY_BE_SWAPPED]},
)
