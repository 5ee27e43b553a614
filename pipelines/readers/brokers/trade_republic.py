"""Trade Republic's own transaction export, and the unofficial one that is written for Portfolio Performance."""

import polars as pl

from pipelines.readers.brokers import portfolio_performance
from pipelines.readers.brokers.booking import booked
from pipelines.readers.brokers.common import BrokerFormat
from pipelines.readers.brokers.meanings import IS_TRADE, MEANING, as_cost, instead, isin_or_ticker, with_meaning, words
from pipelines.readers.layout import Layout

LAYOUT = Layout(
    "Trade Republic",
    {
        **dict.fromkeys(["date", "category", "asset_class", "name", "symbol", "price", "amount"], ()),
        **dict.fromkeys(["fee", "tax", "currency", "mcc_code"], ()),
        "moment": ("datetime",),
        "account_ref": ("account_type",),
        "operation": ("type",),
        "quantity": ("shares",),
        "order_ref": ("transaction_id",),
    },
    required=("date", "account_ref", "category", "operation", "amount", "mcc_code"),
    numbers=("quantity", "price", "amount", "fee", "tax"),
    dates=("date",),
    decimal_marks={",": ".", "": "."},
    filled_up_to="currency",
)
REWARDS = "benefits_saveback|stockperk|bonus"
MEANINGS = {
    "buy": ["buy"],
    "sell": ["sell"],
    "dividend": ["dividend", "distribution"],
    "interest": ["interest_payment", REWARDS],
    "cash": [
        *("customer_(inbound|inpayment|outbound_request)", "transfer_(instant_|direct_debit_)?(in|out)(bound)?"),
        "card_transaction(_international)?",
    ],
    "fee": ["card_ordering_fee"],
    "tax": ["tax_optimization", "pre_determined_tax_base"],
    "prepayment": ["private_market_buy"],
    "redemption": ["redemption", "final_maturity"],
    "exchange": ["merger", "migration", "reverse_split"],
    "shares_added": ["split"],
    "moved": ["free_(receipt|delivery)"],
}


def translate(rows: pl.DataFrame, base_currency: str) -> pl.DataFrame:
    """`amount`, `fee` and `tax` are all signed cash effects. Names on cash rows are personal data, and are left out."""
    amount, quantity = pl.col("amount"), pl.col("quantity")
    is_prepayment = MEANING == "prepayment"
    # The units of a private fund follow their prepayment as a purchase without an amount.
    is_prepaid = (MEANING == "buy") & (words("asset_class") == "private_fund") & (amount.fill_null(0) == 0)
    has_legs = (MEANING == "shares_added").sum().over("source_file", "account_ref", "date", "symbol") == 2
    rows = (
        with_meaning(rows, MEANINGS)
        .with_columns(isin_or_ticker(pl.when(~pl.col("words").str.contains(f"^({REWARDS})$")).then("symbol")))
        .with_columns(
            instead((MEANING == "shares_added") & has_legs, "exchange"),
            name=pl.when(pl.col("symbol").is_not_null()).then("name"),
            gross=pl.when(is_prepaid)
            .then(-quantity * pl.col("price"))
            .when(IS_TRADE)
            .then(amount)
            .when(pl.any_horizontal(pl.col("amount", "fee", "tax").is_not_null()))
            .then(amount.fill_null(0.0)),
            is_face_value=words("asset_class") == "bond",
            fee=-pl.col("fee"),
            tax=-pl.col("tax"),
            # The cash of a redemption repeats the holding.
            quantity=pl.when(pl.col("words") != "final_maturity").then(quantity),
        )
    )
    # The purchase takes the cash, so a prepayment leaves only its fee.
    rows = rows.with_columns(gross=pl.when(is_prepayment).then(0.0).otherwise("gross"))
    return booked(
        rows.with_columns(instead(is_prepayment & (pl.col("fee") != 0), "fee")).with_columns(
            instead(is_prepayment, "part_of_other_row")
        )
    )


UNOFFICIAL_LAYOUT = Layout(
    "Trade Republic (unofficial)",
    {
        name: portfolio_performance.LAYOUT.columns[name]
        for name in ("date", "operation", "net", "note", "isin", "quantity", "fee", "tax")
    }
    | {"second_isin": ("ISIN2",), "second_quantity": ("Stück2", "Shares2", "Aantal2")},
    required=("date", "operation", "net", "note", "isin", "quantity", "fee", "tax"),
    required_among_strangers=("second_isin",),
    numbers=("net", "quantity", "fee", "tax"),
    dates=("date",),
)


def translate_unofficial(rows: pl.DataFrame, base_currency: str) -> pl.DataFrame:
    """The value is signed and net, and the note holds the security's name."""
    return booked(
        portfolio_performance.with_cash(rows).with_columns(
            currency=pl.lit("EUR"),
            fee=as_cost("fee"),
            tax=as_cost("tax"),
            name=pl.when(IS_TRADE).then("note"),
            note=pl.lit(None, pl.String),
        )
    )


FORMAT = BrokerFormat(LAYOUT, translate)
UNOFFICIAL = BrokerFormat(UNOFFICIAL_LAYOUT, translate_unofficial)
