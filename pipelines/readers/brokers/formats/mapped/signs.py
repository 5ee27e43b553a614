"""Works out what the signs in a mapped broker's files mean. The whole folder decides, as a file may be one refund."""

import polars as pl

from metrics_core.transaction_types import CASH_DIRECTION, SHARE_MOVES
from pipelines.readers.brokers.normalise.meanings import IS_TRADE, MEANING, meaning_where
from pipelines.readers.tabular.table import reject

AMOUNT, QUANTITY = pl.col("amount"), pl.col("quantity")
# The type gives the direction of these, whichever sign the broker usually writes.
DIRECTIONS = {meaning: CASH_DIRECTION[meaning] for meaning in ("buy", "sell", "deposit", "withdrawal")}
HAS_DIRECTION, IS_PAYMENT = MEANING.is_in(list(DIRECTIONS)), MEANING.is_in(["buy", "withdrawal"])
HAS_SHARES, IS_CHARGE = MEANING.is_in(SHARE_MOVES), MEANING.is_in(["fee", "tax"])
IS_COST = {"fee": IS_TRADE, "tax": (MEANING == "dividend") & (pl.col("signed") > 0)}


def with_signed_amounts(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with `signed`, the amount as a cash effect. A row against its type's usual sign is a reversal."""
    usual_amount, usual_quantity = pl.col("usual_amount"), pl.col("usual_quantity")
    against_amount = (HAS_DIRECTION & (AMOUNT * usual_amount < 0)).fill_null(False)
    against_quantity = (HAS_SHARES & (QUANTITY * usual_quantity < 0)).fill_null(False)
    is_reversal = against_amount | against_quantity
    comes_in = MEANING.is_in(["buy", "transfer_in"])
    rows = _with_usual_amounts(rows).with_columns(
        usual_quantity=pl.when(comes_in).then(1).otherwise(_usual_sign(QUANTITY, ~against_amount))
    )
    is_unclear = (HAS_DIRECTION & (AMOUNT != 0) & (usual_amount == 0)) | (
        HAS_SHARES & (QUANTITY != 0) & (usual_quantity == 0) & ~against_amount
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
        meaning_where(IS_TRADE & is_reversal, "cancellation"),
        signed=pl.when(is_positive_cost).then(-AMOUNT).otherwise(pl.coalesce(cash, AMOUNT)),
    )


def with_charges_as_costs(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with `fee` and `tax` as positive costs. Those whose sign could mean either are rejected.

    Commissions and taxes on dividends are nearly always costs, so their signs show a file's convention. If some files
    differ from the folder's convention, each needs evidence of its own: one opposite charge may just be a refund.
    """

    def signs_of_costs(name: str) -> pl.Expr:
        return pl.col(name).filter(pl.col("problem").is_null(), IS_COST[name], pl.col(name) != 0).sign()

    def agreement(name: str) -> pl.Expr:
        usual = (signs_of_costs(name).sum() + signs_of_costs(name).first().fill_null(0) / 2).sign().over("folder")
        return signs_of_costs(name).sum().over("source_file") * usual

    def as_cost(name: str) -> pl.Expr:
        on_costs = signs_of_costs(name).sum()
        usual = (
            pl.when(on_costs != 0).then(on_costs).otherwise(pl.col(name).sign().sum()).over("folder", "follows_folder")
        )
        return pl.when(usual < 0).then(-pl.col(name)).otherwise(name).alias(name)

    votes = pl.col("votes")
    is_mixed = (votes < -1).any().over("folder")
    rows = rows.with_columns(votes=agreement("fee") + agreement("tax")).with_columns(
        follows_folder=votes >= 0, is_ambiguous=(votes == -1) | (is_mixed & (votes == 0))
    )
    return reject(
        rows,
        (
            pl.col("is_ambiguous") & pl.any_horizontal(pl.col("fee", "tax") != 0),
            "The folder's files give charges with different signs, so this one could be a cost or a refund.",
            "Give costs the same sign in all the folder's files, and put a refund in one with other charges.",
        ),
    ).with_columns(map(as_cost, IS_COST))


def _usual_sign(values: pl.Expr, *conditions: pl.Expr) -> pl.Expr:
    """The sign of most of the values among the folder's rows with the same meaning; 0 on a tie."""
    return values.filter(pl.col("problem").is_null(), *conditions).sign().sum().sign().over("folder", "meaning")


def _with_usual_amounts(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with `usual_amount`, the usual sign of their meaning's amounts, and `signs_are_cash`.

    Signs are cash effects if purchases and withdrawals are usually negative. On a tie, receipts are positive.
    """
    usual = pl.col("usual_amount")
    of_payments = usual.filter(IS_PAYMENT, usual != 0)
    is_receipt = HAS_DIRECTION & ~IS_PAYMENT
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
