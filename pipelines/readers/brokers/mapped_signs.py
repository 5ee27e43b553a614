"""What the signs in a mapped broker's files mean. One file may hold only a refund, so the whole folder decides."""

import polars as pl

from metrics_core.transaction_types import CASH_DIRECTION, SHARE_MOVES
from pipelines.readers.brokers.meanings import IS_TRADE, MEANING, instead
from pipelines.readers.tabular.table import reject

AMOUNT, QUANTITY = pl.col("amount"), pl.col("quantity")
# The type gives the direction of these, whichever sign the broker usually writes.
DIRECTIONS = {meaning: CASH_DIRECTION[meaning] for meaning in ("buy", "sell", "deposit", "withdrawal")}
IS_DIRECTED, IS_PAYMENT = MEANING.is_in(list(DIRECTIONS)), MEANING.is_in(["buy", "withdrawal"])
IS_MOVE, IS_CHARGE = MEANING.is_in(SHARE_MOVES), MEANING.is_in(["fee", "tax"])
IS_COST = {"fee": IS_TRADE, "tax": (MEANING == "dividend") & (pl.col("signed") > 0)}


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
    """Commissions and the taxes on dividends are costs as a rule, so their signs show how a file writes charges.

    Its `habit` agrees with the folder's or goes against it. Where some go against, a file needs evidence of its own,
    and a single charge against the folder's habit may just be a refund.
    """

    def sure_signs(name: str) -> pl.Expr:
        return pl.col(name).filter(pl.col("problem").is_null(), IS_COST[name], pl.col(name) != 0).sign()

    def agreement(name: str) -> pl.Expr:
        usual = (sure_signs(name).sum() + sure_signs(name).first().fill_null(0) / 2).sign().over("folder")
        return sure_signs(name).sum().over("source_file") * usual

    def as_cost(name: str) -> pl.Expr:
        sure = sure_signs(name).sum()
        usual = pl.when(sure != 0).then(sure).otherwise(pl.col(name).sign().sum()).over("folder", "habit")
        return pl.when(usual < 0).then(-pl.col(name)).otherwise(name).alias(name)

    votes = pl.col("votes")
    is_mixed = (votes < -1).any().over("folder")
    rows = rows.with_columns(votes=agreement("fee") + agreement("tax")).with_columns(
        habit=votes >= 0, is_in_doubt=(votes == -1) | (is_mixed & (votes == 0))
    )
    return reject(
        rows,
        (
            pl.col("is_in_doubt") & pl.any_horizontal(pl.col("fee", "tax") != 0),
            "The folder's files give charges with different signs, so this one could be a cost or a refund.",
            "Give costs the same sign in all the folder's files, and put a refund in one with other charges.",
        ),
    ).with_columns(map(as_cost, IS_COST))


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
