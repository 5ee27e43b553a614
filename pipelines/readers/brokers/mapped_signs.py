"""What the signs in a mapped broker's files mean. One file may hold only a refund, so the whole folder decides."""

import polars as pl

from metrics_core.ledger.assets import SHARE_MOVES
from metrics_core.ledger.entries import CASH_DIRECTION
from pipelines.readers.brokers.meanings import IS_TRADE, MEANING, as_cost, has_both_signs, instead
from pipelines.readers.table import reject

AMOUNT, QUANTITY = pl.col("amount"), pl.col("quantity")
# The type gives the direction of these, whichever sign the broker usually writes.
DIRECTIONS = {meaning: CASH_DIRECTION[meaning] for meaning in ("buy", "sell", "deposit", "withdrawal")}
IS_DIRECTED, IS_PAYMENT = MEANING.is_in(list(DIRECTIONS)), MEANING.is_in(["buy", "withdrawal"])
IS_MOVE, IS_CHARGE = MEANING.is_in(SHARE_MOVES), MEANING.is_in(["fee", "tax"])


def with_signed_amounts(rows: pl.DataFrame) -> pl.DataFrame:
    """Add `signed`, the amount as a cash effect. A row against the usual sign of its type undoes another."""
    usual_amount, usual_quantity = pl.col("usual_amount"), pl.col("usual_quantity")
    against_amount = (IS_DIRECTED & (AMOUNT * usual_amount < 0)).fill_null(False)
    against_quantity = (IS_MOVE & (QUANTITY * usual_quantity < 0)).fill_null(False)
    is_reversal = against_amount | against_quantity
    comes_in = MEANING.is_in(["buy", "transfer_in"])
    rows = _with_usual_amounts(rows).with_columns(
        usual_quantity=pl.when(comes_in).then(1).otherwise(_usual_sign(QUANTITY, ~against_amount))
    )
    is_unclear = (IS_DIRECTED & (AMOUNT != 0) & (usual_amount == 0)) | (
        IS_MOVE & (QUANTITY != 0) & (usual_quantity == 0) & ~against_amount
    )
    cash = AMOUNT.abs() * MEANING.replace_strict(DIRECTIONS, default=None) * pl.when(is_reversal).then(-1).otherwise(1)
    is_positive_cost = IS_CHARGE & ~pl.col("signs_are_cash") & (usual_amount > 0)
    return reject(
        rows,
        (
            is_unclear,
            pl.format('"{}" is negative as often as positive, so either could be a reversal.', "operation"),
            "Give these rows one sign, and delete a reversal together with the row that it undoes.",
        ),
        (
            against_quantity & ~IS_TRADE,
            pl.format('The quantity of this "{}" has the opposite of its usual sign.', "operation"),
            "Correct the sign; if the row undoes another, delete both.",
        ),
    ).with_columns(
        instead(IS_TRADE & is_reversal, "cancellation"),
        signed=pl.when(is_positive_cost).then(-AMOUNT).otherwise(pl.coalesce(cash, AMOUNT)),
    )


def with_charges_as_costs(rows: pl.DataFrame) -> pl.DataFrame:
    """Commissions and the taxes on dividends are costs as a rule, so their sign shows how a file writes charges.

    Its `habit` agrees with the folder's or goes against it. A file without any follows the rest of its folder.
    If those files differ, its charges could be either.
    """

    def agreement(name: str, is_cost: pl.Expr) -> pl.Expr:
        signs = pl.col(name).filter(pl.col("problem").is_null(), is_cost, pl.col(name) != 0).sign()
        usual = (signs.sum() + signs.first().fill_null(0) / 2).sign().over("folder")
        return signs.sum().over("source_file") * usual

    own = (agreement("fee", IS_TRADE) + agreement("tax", (MEANING == "dividend") & (pl.col("signed") > 0))).sign()
    habit = pl.col("habit")
    rows = (
        rows.with_columns(habit=own)
        .with_columns(is_mixed=has_both_signs(habit).over("folder"))
        .with_columns(habit=pl.when("is_mixed").then(habit))
    )
    return reject(
        rows,
        (
            (habit == 0) & pl.any_horizontal(pl.col("fee", "tax") != 0),
            "The folder's files give costs with different signs, so this charge could be a cost or a refund.",
            "Give costs the same sign in all the folder's files.",
        ),
    ).with_columns(as_cost(name, within=("folder", "habit")) for name in ("fee", "tax"))


def _usual_sign(values: pl.Expr, *conditions: pl.Expr) -> pl.Expr:
    """Among the folder's rows of the same meaning; 0 on a tie."""
    return values.filter(pl.col("problem").is_null(), *conditions).sign().sum().sign().over("folder", "meaning")


def _with_usual_amounts(rows: pl.DataFrame) -> pl.DataFrame:
    """Where purchases and withdrawals are usually negative, signs are cash effects. Receipts are positive on a tie."""
    usual = pl.col("usual_amount")
    of_payments = usual.filter(IS_PAYMENT, usual != 0)
    is_receipt = IS_DIRECTED & ~IS_PAYMENT
    return (
        rows.with_columns(usual_amount=_usual_sign(AMOUNT, ~((MEANING == "buy") & (QUANTITY < 0)).fill_null(False)))
        .with_columns(signs_are_cash=(of_payments.max() < 0).over("folder").fill_null(False))
        .with_columns(
            usual_amount=pl.when(is_receipt & (pl.col("signs_are_cash") | (usual == 0)))
            .then(1)
            .when(IS_PAYMENT & (usual == 0))
            .then(of_payments.first().over("folder").fill_null(0))
            .otherwise(usual)
        )
    )
