"""Warns of cells in a ledger or a mapped file that are not used, or whose sign is probably a slip."""

import polars as pl

from metrics_core.entries.checks import AMOUNT_TOLERANCE
from metrics_core.issues import figure
from metrics_core.issues.causes import likeliest_cause
from metrics_core.schema import Frame
from metrics_core.transaction_types import EXTERNAL_CASH, SHARE_MOVES
from pipelines.readers.brokers.importer import Lines
from pipelines.readers.brokers.normalise.action_rules import AMOUNT, ASSET, PRICE, TYPE
from pipelines.readers.brokers.normalise.activities import QUANTITY
from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.table import Rule, warn

CHARGES = ["fee_native", "tax_native"]
# The sign that a column has where it is signed at all, and the type that the other sign suggests.
NATURAL_SIGNS = {
    ("deposit", "amount_native"): (1, "withdrawal"),
    ("withdrawal", "amount_native"): (-1, "deposit"),
    ("buy", "quantity"): (1, "sell"),
    ("buy", "amount_native"): (-1, "sell"),
    ("sell", "quantity"): (-1, "buy"),
    ("sell", "amount_native"): (1, "buy"),
    ("transfer_in", "quantity"): (1, "transfer_out"),
    ("transfer_out", "quantity"): (-1, "transfer_in"),
}


def unused_cell_problems(lines: Frame[Lines]) -> list[FileProblem]:
    """A problem for each file and way in which a row that moves no shares has a cell that is not used."""
    rows = lines.filter(~TYPE.is_in(SHARE_MOVES), pl.any_horizontal(pl.col("quantity", "isin", "ticker").is_not_null()))
    if rows.is_empty():
        return []
    is_cash = (ASSET.str.to_uppercase() == pl.col("currency")) | ASSET.str.contains(r"(?i)^\W*(cash\b|$)")
    names_asset = (~is_cash).fill_null(False)
    at_price = (QUANTITY * PRICE).abs()
    gap = (AMOUNT.abs() - at_price).abs()
    # An amount per share is often rounded to cents.
    rounding = pl.when(PRICE.round(2) == PRICE).then(QUANTITY.abs() * 0.005).otherwise(0.0)
    # Interest is left out, since its price may be a rate per 100 and per year.
    is_plain_product = TYPE.is_in([*EXTERNAL_CASH, "dividend", "return_of_capital", "fee", "tax"])
    return warn(
        rows,
        "ignored_cell",
        (
            TYPE.is_in(EXTERNAL_CASH) & AMOUNT.is_not_null() & names_asset & (pl.col("is_typed") | (QUANTITY != 0)),
            pl.format("A {} moves only cash, so this row moves no {}.", TYPE, ASSET),
            "For shares or coins, use transfer_in or transfer_out. For cash, empty the asset and give the currency.",
        ),
        (
            TYPE.is_in([*EXTERNAL_CASH, "interest", "fee", "tax"])
            & pl.col("is_typed")
            & ~names_asset
            & PRICE.is_null()
            & ~QUANTITY.abs().is_in([0.0, 1.0])
            & (QUANTITY.abs() != AMOUNT.abs()),
            pl.format("The {} counts with its amount of {}, and not its quantity.", TYPE, figure(AMOUNT)),
            "Empty the quantity, or give the row the type and asset that it belongs to.",
        ),
        (
            is_plain_product & (at_price > 0) & (gap > AMOUNT_TOLERANCE * at_price) & (gap > 0.01 + rounding),
            pl.format(
                "The {} counts with its amount of {}, but quantity × price is {}.{}",
                *(TYPE, figure(AMOUNT), figure(at_price), likeliest_cause(AMOUNT.abs() / at_price)),
            ),
            "Correct one of them. The amount is before fee and tax.",
        ),
    )


def sign_problems(lines: Frame[Lines]) -> list[FileProblem]:
    """A problem for each file and way in which a ledger's row has the opposite sign of others like it."""
    if not any(lines.select((pl.col("quantity", "amount_native", *CHARGES) < 0).any()).row(0)):
        return []
    return warn(lines, "possible_slip", *(_opposite_sign(*key) for key in NATURAL_SIGNS), *_negative_charges())


def lone_refund_problems(lines: Frame[Lines]) -> list[FileProblem]:
    """A problem for each mapped file in which just one row has a refund in its fee or tax column."""
    is_refund = TYPE.is_in(["buy", "sell", "dividend"]) & pl.any_horizontal(pl.col(CHARGES) < 0)
    has_one_refund = is_refund.sum().over("source_file") == 1
    rules = [(has_one_refund & condition, problem, remedy) for condition, problem, remedy in _negative_charges()]
    return warn(lines, "possible_slip", *rules)


def _negative_charges() -> list[Rule]:
    """Rules for the rows with a refund in their fee or tax column."""
    # In some countries a sale at a loss gives back tax that was withheld before, perhaps in an earlier export.
    folder = pl.col("source_file").str.replace("[^/]*$", "")
    returns_tax = (TYPE == "sell") & (pl.col("tax_native").sum().over(folder) >= 0)
    return [
        (
            (pl.col(column) < 0)
            & ~TYPE.is_in(["fee", "tax"])
            & ~(returns_tax & (column == "tax_native"))
            & ~(TYPE.is_in(["dividend", "interest"]) & (AMOUNT < 0)).fill_null(False),
            pl.format(f"The {{}} has a {column.removesuffix('_native')} of the sign that makes it a refund.", TYPE),
            "If it is a cost, turn its sign round. If it is a refund, give it a row of its own.",
        )
        for column in CHARGES
    ]


def _opposite_sign(kind: str, column: str) -> Rule:
    """A rule for rows of this type whose column has another sign than most of the file's such rows.

    Where both signs are as frequent, a negative one is suspect only if it is not the natural one.
    """
    natural, opposite = NATURAL_SIGNS[kind, column]
    value, name = pl.col(column), column.removesuffix("_native")
    majority = value.sign().filter(TYPE.eq(kind), pl.col("problem").is_null()).sum().over("source_file")
    return (
        TYPE.eq(kind) & ((value * majority < 0) | ((majority == 0) & (value < 0) & (natural > 0))),
        pl.format(
            f"The {name} of this {kind} is {{}}, and the file's others have the opposite sign. "
            f"It counts as a {kind} all the same, but may be a {opposite}.",
            figure(value),
        ),
        f"Change the type to {opposite}, or the sign to that of the others.",
    )
