"""Trade Republic's own transaction export."""

import polars as pl

from metrics_core.frames import lookup
from pipelines.readers.brokers.normalise.activities import with_account_key
from pipelines.readers.brokers.normalise.adjustments import has_both_signs, isin_or_ticker
from pipelines.readers.brokers.normalise.bonds import accrued_interest
from pipelines.readers.brokers.normalise.ignored_cells import shares_on_deposit
from pipelines.readers.brokers.normalise.meanings import IS_TRADE, MEANING, OPERATION, meaning_where, normalised
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.tabular.layout import Layout

LAYOUT = Layout(
    "Trade Republic",
    {
        **dict.fromkeys(["date", "category", "asset_class", "name", "symbol", "price", "amount"], ()),
        **dict.fromkeys(["fee", "tax", "currency"], ()),
        "sort_time": ("datetime",),
        "account_ref": ("account_type",),
        "operation": ("type",),
        "quantity": ("shares",),
        "order_ref": ("transaction_id",),
        "broker_id": ("transaction_id",),
    },
    required=("date", "account_ref", "category", "operation", "amount", "order_ref"),
    numbers=("quantity", "price", "amount", "fee", "tax"),
    dates=("date",),
    decimal_marks={",": ".", ";": ".", "": "."},
    filled_up_to="currency",
    irrelevant="fxrate|original(amount|currency)|mcccode|paymentreference|description|counterparty.*",
)
REWARDS = "benefits_saveback|stockperk|bonus|referral"
FREE_SHARE_TYPES = "bonus_issue|stock_dividend|spin_off|intermediate_securities_distribution|worthless"
MEANINGS = {
    "buy": ["buy"],
    "sell": ["sell"],
    "dividend": ["dividend(_equivalent_payment)?", "distribution"],
    "interest": ["interest_payment", REWARDS],
    "cash": [
        *("customer_(inbound|inpayment|outbound_request)", "transfer_(instant_|direct_debit_)?(in|out)(bound)?"),
        *("card_transaction(_international)?", "manual_cash_transfer", "gift"),
    ],
    "fee": ["card_ordering_fee"],
    "tax": ["tax_optimization", "pre_determined_tax_base", "earnings", "sec_account"],
    "prepayment": ["private_market_buy"],
    "redemption": ["redemption", "final_maturity"],
    "merger": ["merger"],
    "split_leg": ["reverse_split"],
    "maturity": ["warrant_exercise", "tilg"],
    "exchange": ["migration"],
    "stock_dividend": ["bonus_issue", "stock_dividend"],
    "spin_off": ["spin_off"],
    "rights": ["intermediate_securities_distribution"],
    "worthless": ["worthless"],
    "cancellation": [f"({FREE_SHARE_TYPES})_cancelled"],
    "shares_added": ["split"],
    "transfer": ["free_(receipt|delivery)"],
}


def adjust(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with gross amounts and positive charges, and without the personal names on cash rows.

    In the file, `amount`, `fee` and `tax` are all signed cash effects.
    """
    amount, quantity = pl.col("amount"), pl.col("quantity")
    # The units of a private fund follow their prepayment as a purchase without an amount.
    is_prepaid = (MEANING == "buy") & (normalised("asset_class") == "private_fund") & (amount.fill_null(0) == 0)
    is_bond, is_exercise = normalised("asset_class") == "bond", OPERATION == "warrant_exercise"
    is_payout = OPERATION.is_in(["final_maturity", "tilg"]) & normalised("category").eq_missing("cash")
    is_reversed = IS_TRADE & (quantity * amount < 0) & ((MEANING == "buy") == (amount > 0))
    has_legs = has_both_signs(quantity.filter(MEANING == "shares_added")).over(
        "source_file", "account_ref", "date", "symbol"
    )
    rows = (
        rows.with_columns(isin_or_ticker(pl.when(~OPERATION.str.contains(f"^({REWARDS})$")).then("symbol")))
        .with_columns(
            meaning_where((MEANING == "shares_added") & has_legs, "exchange"),
            name=pl.when(pl.col("symbol").is_not_null()).then("name"),
            gross=pl.when(is_prepaid)
            .then(-quantity * pl.col("price"))
            .when(IS_TRADE)
            .then(amount)
            .when(is_exercise | pl.any_horizontal(pl.col("amount", "fee", "tax").is_not_null()))
            .then(amount.fill_null(0.0)),
            is_prepaid=is_prepaid,
            sort_time=pl.col("sort_time").fill_null(""),
            timestamp_date=pl.col("sort_time").str.head(10).str.to_date("%Y-%m-%d", strict=False),
            is_face_value=is_bond,
            accrued=pl.when(is_bond).then(accrued_interest(amount, pl.col("price"))),
            needs_no_other_leg=is_exercise,
            fee=-pl.col("fee"),
            tax=-pl.col("tax"),
            # The cash of a redemption repeats the holding.
            quantity=pl.when(~is_payout).then(quantity),
        )
        .with_columns(meaning_where(is_reversed, "cancellation"))
    )
    return _with_prepayments(rows) if "prepayment" in rows["meaning"] else rows


def _with_prepayments(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with each prepayment for a private fund as `unvalued` cash, until its units arrive.

    From then on their purchase takes the cash, and the prepayment keeps only its fee. Units settle the oldest
    prepayments first.
    """
    is_prepayment, gross, is_prepaid = MEANING == "prepayment", pl.col("gross"), pl.col("is_prepaid")
    names_funds = pl.col("symbol").filter(is_prepayment).is_not_null().all().over("folder")
    rows = with_account_key(rows).with_columns(
        fund=pl.when(names_funds).then("symbol").fill_null(""),
        payment=pl.coalesce("order_ref", "raw"),
    )
    fund = ["folder", "account_key", "fund"]
    paid_before = (-gross * is_prepayment).cum_sum().over(fund) + gross
    # Units are rounded, so a prepayment is settled where they cover most of it.
    is_covered = paid_before - gross / 2 <= -gross.filter(is_prepaid).sum().over(fund)
    settled = (
        rows.filter(is_prepayment | is_prepaid, pl.col("problem").is_null())
        .unique([*fund, "payment", "meaning"])
        .sort("date", "payment")
        .filter(is_prepayment, is_covered, pl.col("date") <= pl.col("date").filter(is_prepaid).max().over(fund))
        .select(*fund, "payment", "meaning", is_settled=True)
    )
    is_settled = pl.col("is_settled").is_not_null()
    return (
        lookup(rows, settled, [*fund, "payment", "meaning"])
        .with_columns(
            meaning_where(is_prepayment, "unvalued"),
            gross=pl.when(is_settled).then(0.0).otherwise(gross),
            quantity=pl.when(is_prepayment).then(-gross).otherwise("quantity"),
        )
        .with_columns(meaning_where(is_settled, "part_of_other_row"))
        .with_columns(meaning_where(is_settled & (pl.col("fee") != 0), "fee"))
    )


OFFICIAL = TableImporter(LAYOUT, MEANINGS, adjust, warnings={"ignored_cell": [shares_on_deposit(pl.col("isin"))]})
