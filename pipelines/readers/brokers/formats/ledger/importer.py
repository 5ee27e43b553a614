"""Reads the ledger format, whose rows already have types, and so need no booking."""

from collections.abc import Sequence

import polars as pl

from metrics_core.currencies import units_per_whole, whole_currency
from metrics_core.instruments.assets import ISIN
from metrics_core.schema import Frame
from metrics_core.transaction_types import CONVERSION, SHARE_MOVES, TRANSACTION_TYPES
from pipelines.readers.brokers.documents import Document
from pipelines.readers.brokers.formats.ledger.currencies import CURRENCY_WARNINGS, MONEY, with_currency
from pipelines.readers.brokers.formats.ledger.note_columns import without_note_columns
from pipelines.readers.brokers.importer import Lines
from pipelines.readers.brokers.normalise.action_rules import ACTION_TYPES, TYPE
from pipelines.readers.brokers.normalise.adjustments import currency_mark_rules
from pipelines.readers.brokers.normalise.cost_shares import with_cost_share_read
from pipelines.readers.brokers.normalise.doubts import sign_problems, unused_cell_problems
from pipelines.readers.brokers.table_importer import TableImporter
from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.table import Rule, reject
from pipelines.readers.tabular.unread import IF_VOID, NOT_BOOKED

LAYOUT = Layout(
    "Holdbook ledger",
    {
        **dict.fromkeys(["date", "type", "asset", "quantity", "price", "amount", "currency"], ()),
        **{"fee": ("fees",), "tax": ("taxes",), "fx_rate": (), "order_ref": (), "note": ("notes",)},
        **dict.fromkeys(["to_asset", "cost_share", "acquired"], ()),
    },
    required=("date", "type"),
    numbers=("quantity", "price", "amount", "fee", "tax", "fx_rate"),
    money=MONEY,
    keeps_marks_apart=True,
    dates=("date", "acquired"),
    is_typed=True,
    required_if_unknown_columns=("asset",),
)
AS_LEDGER_TYPE = {"shares_added": "split", "cash_in_lieu": "dividend"}
CHARGES = ["fee", "tax"]
TYPES = (*TRANSACTION_TYPES, *ACTION_TYPES)
NOTED_AS_VOID = (
    # A reversal, the row that it reverses, and the sale for nothing of what has expired may rightly have such a note.
    pl.col("note").str.contains(f"(?i)^({NOT_BOOKED.pattern})$")
    & (pl.coalesce("amount", "price") > 0)
    & ~pl.struct("source_file", TYPE, -pl.col("amount"))
    .is_in(pl.struct("source_file", TYPE, "amount").filter(pl.col("amount") < 0).implode())
    .fill_null(False),
    pl.format('The row counts, although its note is "{}".', "note"),
    IF_VOID,
)
SPLIT_WITH_PRICE = (
    (TYPE == "split") & ~pl.col("price").is_in([0.0, 1.0]),
    "A split's ratio is its quantity alone, so this row's price is not used.",
    "Empty the price. For three new shares per two old ones, the quantity is 1.5.",
)


def _translate(rows: pl.DataFrame, base_currency: str) -> pl.DataFrame:
    """The rows with the columns of `Lines`. If all a file's buys are negative, its signs are cash effects."""
    user_meaning = pl.col("user_meaning")
    by_sign = pl.when(pl.col("amount") < 0).then(pl.lit("withdrawal")).otherwise(pl.lit("deposit"))
    rows = with_currency(rows, base_currency).with_columns(
        type=pl.when(user_meaning == "cash")
        .then(by_sign)
        .otherwise(
            pl.coalesce(user_meaning.replace(AS_LEDGER_TYPE), TYPE.str.to_lowercase().str.replace_all(r"[\s-]+", "_"))
        ),
        event_kind=pl.when(user_meaning == "cash_in_lieu").then(user_meaning),
        shares_added=pl.when(user_meaning == "shares_added").then("quantity"),
    )
    negative_buys = pl.col("amount").filter(TYPE == "buy", pl.col("amount") != 0, pl.col("problem").is_null()) < 0
    rows = rows.with_columns(
        some_buys_negative=negative_buys.any().over("source_file"),
        signs_are_cash=(negative_buys.any() & negative_buys.all()).over("source_file"),
    )
    amount = pl.coalesce(
        pl.when(TYPE.is_in(CHARGES) & pl.col("signs_are_cash")).then(-pl.col("amount")).otherwise("amount"),
        # A trade's amount is computed later, once the asset's price scale is known.
        pl.when(~TYPE.is_in([*SHARE_MOVES, "merger", "reinvest"])).then(pl.col("quantity") * pl.col("price")),
        pl.when(TYPE.is_in(CHARGES) & pl.any_horizontal(pl.col(CHARGES).is_not_null())).then(0.0),
    )
    is_isin = pl.col("asset").str.contains(ISIN)
    is_converted = pl.col("fx_rate").is_not_null()
    as_cost = _as_cost if rows["signs_are_cash"].any() else pl.col
    return reject(with_cost_share_read(rows), *_rules(base_currency)).with_columns(
        isin=pl.when(is_isin).then("asset"),
        ticker=pl.when(~is_isin).then("asset"),
        price_native=pl.when(TYPE != "split").then("price"),
        amount_native=amount,
        fee_native=as_cost("fee"),
        tax_native=as_cost("tax"),
        split_ratio=pl.when(TYPE == "split", pl.col("shares_added").is_null()).then("quantity"),
        settlement_currency=pl.when(is_converted).then(pl.lit(base_currency)),
        settlement_rate="fx_rate",
        is_typed=True,
        is_hand_kept=True,
    )


def _as_cost(column: str) -> pl.Expr:
    """The column of charges with costs positive.

    Even where amounts are cash effects, this column may hold positive costs. Its usual sign on trades decides.
    """
    signs = pl.col(column).sign()
    on_trades = signs.filter(TYPE.is_in(["buy", "sell"])).sum()
    usual_sign = pl.when(on_trades != 0).then(on_trades).otherwise(signs.sum()).over("source_file")
    return pl.when(pl.col("signs_are_cash") & (usual_sign <= 0)).then(-pl.col(column)).otherwise(column)


def _rules(base_currency: str) -> list[Rule]:
    """The rules that a ledger's rows must meet."""
    currency, rate = pl.col("currency"), pl.col("fx_rate")
    has_negative_charge = (TYPE.is_in(CHARGES) & (pl.col("amount") < 0)) | pl.any_horizontal(pl.col(CHARGES) < 0)
    return [
        (
            ~TYPE.is_in(TYPES) & pl.col("user_meaning").ne_missing(CONVERSION),
            pl.format('"{}" is not a type of transaction.', "operation"),
            f"Use one of: {', '.join(TYPES)}.",
        ),
        (rate <= 0, "The fx_rate is not above zero.", "Correct it, or leave it empty to use that day's rate."),
        (
            (whole_currency(currency) == base_currency) & ~(rate * units_per_whole(currency)).is_close(1.0),
            f"The row has an fx_rate, but is in the base currency, {base_currency}.",
            "Fill in the currency of the row's amounts, or empty its fx_rate.",
        ),
        (
            has_negative_charge & pl.col("some_buys_negative") & ~pl.col("signs_are_cash"),
            "The file has both negative and positive buys, so this negative charge could be a cost or a refund.",
            "Give all buys the same sign.",
        ),
        (
            (TYPE == "reinvest") & (pl.col("amount") < 0) & ~pl.col("signs_are_cash"),
            "The reinvestment has a negative amount, although the file's buys do not, so it could be a reversal.",
            "Make the amount positive; if the row undoes another, delete both.",
        ),
        (
            (TYPE == "split") & (pl.col("amount") != 0),
            "A split moves no money, but this one has an amount.",
            "Empty the amount; book cash for fractions as a sale.",
        ),
        *[
            (
                (name == TYPE) & (pl.col("amount") != 0) & (pl.col("amount").abs() == pl.col(name).abs()),
                f"The {name} stands in both the amount and the {name} column, and would count twice.",
                "Empty one of the two.",
            )
            for name in CHARGES
        ],
        *currency_mark_rules("price", "amount", *CHARGES),
    ]


class LedgerImporter(TableImporter):
    """Translates rows straight to `Lines`. Each file has its own sign convention, whatever its folder."""

    def translate(self, rows: pl.DataFrame, documents: Sequence[Document], base_currency: str) -> pl.DataFrame:
        return _translate(rows, base_currency)

    def to_lines(self, rows: pl.DataFrame, base_currency: str) -> Frame[Lines]:
        return Lines.conform(rows)

    def doubts(self, rows: pl.DataFrame, lines: Frame[Lines]) -> list[FileProblem]:
        return [*unused_cell_problems(lines), *sign_problems(lines), *super().doubts(rows, lines)]


IMPORTER = LedgerImporter(
    LAYOUT,
    sections=without_note_columns,
    operation=TYPE,
    warnings={"ignored_cell": [NOTED_AS_VOID, SPLIT_WITH_PRICE, *CURRENCY_WARNINGS]},
)
