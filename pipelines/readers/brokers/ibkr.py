"""What Interactive Brokers' Flex Queries and Activity Statements share: the same sections under other names."""

import re
from collections.abc import Sequence

import polars as pl

from metrics_core.instruments.assets import ISIN
from pipelines.readers.brokers.booking import PER_HUNDRED, booked
from pipelines.readers.brokers.meanings import (
    EVENT_KIND,
    IS_TRADE,
    IS_UNCHOSEN,
    MEANING,
    has_both_signs,
    instead,
    kind_where,
    part,
    with_meaning,
    with_parts,
    words,
)
from pipelines.readers.tabular.layout import Layout, header_names, plain
from pipelines.readers.tabular.table import currency_code, reject

COLUMNS = {
    "section": (),
    "date": ("TradeDate", "Date/Time", "SettleDate", "ReportDate"),
    "report_date": (),
    "settle_date": (),
    "transaction_id": (),
    "broker_id": ("TransactionID",),
    "moment": ("Date/Time", "TradeTime"),
    "account_ref": ("ClientAccountID", "Account"),
    "level": ("LevelOfDetail", "DataDiscriminator"),
    "category": ("AssetClass", "Asset Category"),
    "kind": ("Buy/Sell", "Direction", "Type"),
    "codes": ("Open/CloseIndicator", "Code"),
    "ticker": ("Symbol",),
    "isin": ("Security ID",),
    "text": ("ActionDescription", "Description"),
    "currency": ("CurrencyPrimary",),
    "quantity": ("Qty",),
    "price": ("TradePrice", "T. Price"),
    "multiplier": (),
    "proceeds": (),
    "trade_money": (),
    "amount": ("CashTransfer", "Cash Amount"),
    "commission": ("IBCommission", "Comm/Fee"),
    "commission_currency": ("IBCommissionCurrency",),
    "taxes": (),
    "stated_value": ("Value",),
    "notes": ("Notes/Codes", "Code"),
    "realised": ("FifoPnlRealized", "Realized P/L"),
    "order_ref": ("IBOrderID",),
    "row_kind": (),
    "label": (),
    "balance": (),
}
NUMBERS = (
    "quantity",
    "price",
    "multiplier",
    "proceeds",
    "trade_money",
    "amount",
    "commission",
    "taxes",
    "realised",
    "stated_value",
)
DATES = ("date", "report_date", "settle_date")
# A time of day without colons, which the table reader would not know for one.
TIME = r"[;, ]+\d{6}( \w+)?$"
BASE_COMMISSION = re.compile(r"(?i)\s*comm in ([a-z]{3})\s*")


class SectionLayout(Layout):
    def placed(self, header: Sequence[str]) -> dict[str, int]:
        """A conversion's commission is in the account's currency, which the column's name gives."""
        found = self.columns_among(header_names(header))
        places = [place for place, cell in enumerate(header) if BASE_COMMISSION.fullmatch(cell)]
        return found | {"commission": places[0]} if places else found

    def stated_in(self, header: Sequence[str]) -> dict[str, str]:
        codes = [match[1] for cell in header if (match := BASE_COMMISSION.fullmatch(cell))]
        return {"commission_currency": codes[0]} if codes else {}


def is_section(*names: str) -> pl.Expr:
    return pl.col("section").is_in([plain(name) for name in names])


MEANINGS = {
    "cancellation": [r"(buy|sell) \(ca\.\)"],
    "buy": ["buy"],
    "sell": ["sell"],
    "moved": ["transfer"],
    "dividend": ["dividends?", "payment in lieu of dividends"],
    "tax": ["withholding tax", "871.m. withholding", "sales tax"],
    "interest": ["((broker|bond) )?interest( received| paid)?"],
    "fee": ["(other |advisor |broker |transaction )?fees", "commission adjustments"],
    "cash": ["deposits ?(/|&|and) ?withdrawals"],
    "transfer_in": ["stock award grant.*"],
    "transfer_out": ["stock award (return|withholding).*"],
    "restated": ["stock award vesting"],
    # Corporate actions are known by their description.
    "spin_off": [r".*\) ?spin-?off.*"],
    "stock_dividend": [r".*\) ?stock dividend.*"],
    "rights": [r".*\) ?(subscribable rights|dividend rights|expire).*"],
    "worthless": [r".*\) ?delisted.*"],
    "shares_added": [r".*\) ?split [0-9.]+ for [0-9.]+.*"],
    "merger": [r".*\) ?(merged|tendered|cash and stock merger).*"],
    "renaming": [r".*\) ?(cusip/isin change|issue change).*"],
    "maturity": [r".*\) ?((bond|tbill|treasury bill) maturity|full call).*"],
}
# Several levels of detail describe the same event. Of those in a file, the first counts.
LEVELS = {"execution": 0, "detail": 0, "order": 1, "trade": 2, "summary": 2}
UNSTATED_LEVEL = 3
OPTIONS, FUTURES = "option|^opt$|^fop$|^fsfop$", "^futures?$|^fut$|^cfds?$|^forex cfds"
LEADING_SECURITY = r"^(?<symbol>[^(]+?) ?\((?<code>[A-Za-z0-9]{6,12})\)"
CLOSING_SECURITY = r"^(?<action>.*) \((?<symbol>[^,(]+?)(?:\.OLD)?, (?<title>.*), (?<code>[A-Za-z0-9]*)\)$"
QUANTITY = pl.col("quantity")
IS_TRADES, IS_ACTIONS = is_section("Trades"), is_section("Corporate Actions")
IS_GRANTS, IS_BOND = is_section("Grant Activity"), words("category").str.contains("bond|bill")
IS_CANCELLATION = pl.col("codes").str.contains(r"\bCa\b")
IS_RETURN_OF_CAPITAL = (MEANING == "dividend") & IS_UNCHOSEN & pl.col("text").str.contains(r"(?i)\(return of capital\)")
REINVESTED = r"\bR\b"
RATIO = " ([0-9.]+) for ([0-9.]+)"
# A statement adds the yield at which a bond was traded to its symbol.
YIELD = r" -?[0-9.]+%$"


def translate(rows: pl.DataFrame, is_summary: pl.Expr) -> pl.DataFrame:
    """`is_summary` marks the rows that the format itself knows to be no events."""
    is_total = pl.col("label").str.contains("(?i)^total") | words("row_kind").str.contains("total")
    rows = (
        with_meaning(rows.with_columns(currency_code("currency"), currency_code("commission_currency")), MEANINGS)
        .with_columns(instead(is_summary, "summary"), ticker_currency="currency")
        .with_columns(instead(is_total, "total"))
        .pipe(_with_one_level)
        .pipe(_with_one_date)
        .pipe(_with_securities)
        .pipe(_with_money)
        .pipe(_with_corporate_actions)
        .pipe(_with_action_terms)
        .with_columns(kind_where(IS_RETURN_OF_CAPITAL, "return_of_capital"))
        .with_columns(kind_where((MEANING == "buy") & pl.col("notes").str.contains(REINVESTED), "reinvest"))
    )
    return booked(_with_conversions(_with_derivatives(rows)))


def operation(cash_type: pl.Expr) -> pl.Expr:
    side = pl.when(QUANTITY < 0).then(pl.lit("Sell")).otherwise(pl.lit("Buy"))
    return (
        pl.when(IS_TRADES)
        .then(pl.coalesce("kind", pl.when(IS_CANCELLATION).then(side + " (Ca.)"), side))
        .when(IS_ACTIONS | IS_GRANTS)
        .then("text")
        .when(is_section("Transfers"))
        .then(pl.lit("Transfer"))
        .otherwise(cash_type)
    )


def _with_one_level(rows: pl.DataFrame) -> pl.DataFrame:
    """`coarseness` lets the finest level count among several files too."""
    level, rank, section = pl.col("level"), pl.col("rank"), ["source_file", "section"]
    finest = pl.when(pl.col("category").is_null() & rank.is_null()).then(rank.min().over(section))
    # Without a level, only an order in several rows shows that these are executions.
    has_fills = pl.col("order_ref").drop_nulls().is_duplicated().any().over(section)
    rows = rows.with_columns(
        rank=words("level").replace_strict(LEVELS, default=None, return_dtype=pl.Int64)
    ).with_columns(
        finest=pl.coalesce(finest, rank.min().over(*section, "category")),
        coarseness=pl.coalesce(rank, pl.when(has_fills).then(LEVELS["execution"]), UNSTATED_LEVEL),
    )
    repeats = level.is_not_null() & pl.col("finest").is_not_null() & rank.ne_missing(pl.col("finest"))
    return reject(
        rows.with_columns(instead(repeats & MEANING.ne_missing("total"), "summary")),
        (
            level.is_not_null() & pl.col("finest").is_null(),
            pl.format("The section has only rows at levels such as {}, which are no single events.", level),
            "In the query's options for this section, select Execution or Detail.",
        ),
    )


def _with_one_date(rows: pl.DataFrame) -> pl.DataFrame:
    """Queries date cash by whichever fields they have. A deposit counts when it settles, as in a statement."""
    is_identified = is_section("cash") & pl.col("transaction_id").str.contains("^[0-9]+$")
    same_row = ["folder", "transaction_id", "meaning", "currency", "amount"]

    def in_any_file(column: str) -> pl.Expr:
        return pl.when(is_identified).then(pl.col(column).min().over(same_row)).otherwise(column)

    return rows.with_columns(
        date=pl.coalesce(pl.when(MEANING == "cash").then(in_any_file("settle_date")), in_any_file("date"))
    )


def _with_securities(rows: pl.DataFrame) -> pl.DataFrame:
    """Income names its security at the start of the description, and a corporate action at the end."""
    leading, closing = (pl.col("text").str.extract_groups(form).struct for form in (LEADING_SECURITY, CLOSING_SECURITY))

    def from_text(field: str) -> pl.Expr:
        return pl.when(IS_ACTIONS).then(closing.field(field)).when(~IS_TRADES).then(leading.field(field))

    return rows.with_columns(
        ticker=pl.coalesce("ticker", from_text("symbol")).str.strip_suffix(".OLD").str.replace(YIELD, ""),
        isin=pl.coalesce(pl.when(code.str.contains(ISIN)).then(code) for code in (pl.col("isin"), from_text("code"))),
        name=pl.when(IS_ACTIONS).then(closing.field("title")).when(IS_TRADES).then("text"),
        action=pl.when(IS_ACTIONS).then(closing.field("action")),
    )


def _with_money(rows: pl.DataFrame) -> pl.DataFrame:
    leaves = (MEANING == "sell") | (words("kind") == "out").fill_null(False)
    at_price = (
        QUANTITY * pl.col("price") * pl.when(IS_BOND).then(PER_HUNDRED).otherwise(pl.col("multiplier").fill_null(1.0))
    )
    value = pl.coalesce(pl.col("trade_money").abs() * QUANTITY.sign(), at_price)
    return rows.with_columns(quantity=pl.when(leaves).then(-QUANTITY.abs()).otherwise(QUANTITY)).with_columns(
        gross=pl.when(IS_TRADES)
        .then(pl.coalesce("proceeds", -value))
        .when(IS_ACTIONS)
        .then("proceeds")
        .otherwise("amount"),
        cash="amount",
        cost=pl.when(IS_GRANTS).then(QUANTITY * pl.col("price")),
        is_face_value=IS_BOND,
        fee=-pl.col("commission"),
        tax=-pl.col("taxes"),
    )


def _with_corporate_actions(rows: pl.DataFrame) -> pl.DataFrame:
    """A split with a new ISIN has two rows, like a merger."""
    new, old = (pl.col("words").str.extract(r"split ([0-9.]+) for ([0-9.]+)", group) for group in (1, 2))
    added = QUANTITY.filter(MEANING == "shares_added")
    has_two_legs = has_both_signs(added).over("source_file", "account_ref", "date", "action")
    return rows.with_columns(
        instead((MEANING == "free_shares") & IS_CANCELLATION & IS_UNCHOSEN, "cancellation")
    ).with_columns(
        instead((MEANING == "shares_added") & has_two_legs, "exchange"),
        kind_where(MEANING == "shares_added", "split"),
        ratio=new.cast(pl.Float64, strict=False) / old.cast(pl.Float64, strict=False),
        # The action is stamped on the evening before the first day in new shares.
        date=pl.when(IS_ACTIONS).then(pl.coalesce("report_date", "date")).otherwise("date"),
    )


def _with_action_terms(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with the parent and the ratio that a corporate action's description gives.

    Free shares of the parent itself are a stock dividend and those of another security a spin-off, whatever the words.
    """
    text = pl.when(IS_ACTIONS).then(pl.coalesce("action", "text"))
    parent = text.str.extract_groups(r"^(?<symbol>[^(]+?)?(?:\.OLD)? ?\((?<code>[A-Za-z0-9]{6,12})\)").struct
    parent_isin = pl.when(parent.field("code").str.contains(ISIN)).then(parent.field("code"))
    is_distribution = EVENT_KIND.is_in(["spin_off", "stock_dividend"]) & IS_UNCHOSEN
    is_own = parent_isin.str.to_uppercase() == pl.col("isin").str.to_uppercase()
    # A merger into several assets gives each ratio after that asset's ticker, ISIN or CUSIP.
    names = (pl.col("ticker"), pl.col("isin"), pl.col("isin").str.slice(2, 9))
    own_names = pl.concat_str((name.str.escape_regex() for name in names), separator="|", ignore_nulls=True)
    has_one_ratio = text.str.count_matches(f"(?i){RATIO}") == 1
    is_only_receipt = (QUANTITY > 0).sum().over("source_file", "account_ref", "date", "action") == 1
    pattern = (
        pl.when(has_one_ratio & (is_only_receipt | (MEANING != "exchange")))
        .then(pl.lit(f"(?i){RATIO}"))
        .when(IS_ACTIONS)
        .then(pl.format(f"(?i)[ ,](?:{{}}){RATIO}", own_names))
    )
    new, old = (text.str.extract(pattern, group).cast(pl.Float64, strict=False) for group in (1, 2))
    return rows.with_columns(kind_where(is_distribution & is_own, "stock_dividend")).with_columns(
        kind_where(is_distribution & ~is_own, "spin_off"),
        parent_isin=parent_isin,
        parent_ticker=parent.field("symbol"),
        stated_ratio=pl.when(new > 0, old > 0).then(new / old),
    )


def _with_derivatives(rows: pl.DataFrame) -> pl.DataFrame:
    """A future's proceeds are notional. Its cash is the realised result, which is net of both commissions."""
    category, codes = words("category"), pl.col("codes")
    opens, closes = codes.str.contains(r"\bO\b"), codes.str.contains(r"\bC\b")
    is_short = pl.when(MEANING == "sell").then(opens & ~closes).otherwise(closes & ~opens) & ~_is_conversion()
    is_future = IS_TRADE & category.str.contains(FUTURES)
    is_option = category.str.contains(OPTIONS) & (IS_TRADE | IS_ACTIONS & (MEANING != "total") | (MEANING == "moved"))
    return reject(
        rows,
        (
            is_future & pl.col("realised").is_null(),
            "The cash of a future or CFD cannot be told from this row.",
            "Add Realized P/L to the query's fields.",
        ),
    ).with_columns(
        instead(is_future | is_option | (IS_TRADE & is_short), "unvalued"),
        gross=pl.when(is_future).then("realised").otherwise("gross"),
        fee=pl.when(is_future).then(0.0).otherwise("fee"),
    )


def _is_conversion() -> pl.Expr:
    is_unnamed = pl.all_horizontal(pl.col("ticker", "isin", "category").is_null())
    return (
        words("category").is_in(["cash", "forex"])
        | (
            pl.col("category").is_null()
            & (pl.col("ticker").str.extract(r"^[A-Z]{3}\.([A-Z]{3})$") == pl.col("currency"))
        )
        | (is_unnamed & (pl.col("commission_currency") != pl.col("currency")))
    ).fill_null(False)


def _with_conversions(rows: pl.DataFrame) -> pl.DataFrame:
    """`EUR.USD` buys a quantity of euros for proceeds in dollars. A commission in another currency is a row of its own.

    Without the symbol, the commission's currency stands in for the first, but only where no cash is kept.
    """
    converts, fee = IS_TRADE & _is_conversion(), pl.col("fee")
    first_currency = pl.coalesce(pl.col("ticker").str.extract(r"^([A-Za-z]{3})\."), "commission_currency")
    keeps_cash = (MEANING == "cash").any().over("folder")
    rows = reject(
        rows,
        (
            converts & pl.col("ticker").is_null() & keeps_cash,
            "The conversion names only one of its two currencies.",
            "Add Symbol to the query's fields.",
        ),
    )
    fee_currency = pl.coalesce("commission_currency", "currency")
    is_apart = (converts | ((IS_TRADE | (MEANING == "unvalued")) & (fee_currency != pl.col("currency")))) & (fee != 0)
    asset = {name: pl.when(IS_TRADE & ~converts).then(name) for name in ("isin", "ticker")}
    return with_parts(
        rows.with_columns(instead(converts, "conversion"), fee=pl.when(is_apart).then(0.0).otherwise(fee)),
        part(rows, converts, "conversion", gross=QUANTITY, currency=first_currency),
        part(rows, is_apart, "fee", gross=-fee, currency=fee_currency, **asset),
    )
