"""Gaps in a portfolio's history, and returns that are open to doubt."""

from collections.abc import Iterator

import polars as pl

from metrics_core.frames import lookup
from metrics_core.issues import figure, issues, once_per
from metrics_core.ledger.tables import Transactions
from metrics_core.lots.tables import POSITION, PositionChanges
from metrics_core.schema import Frame
from metrics_core.transaction_types import INCOME


def history_issues(
    position_changes: Frame[PositionChanges], transactions: Frame[Transactions]
) -> Iterator[pl.DataFrame]:
    yield issues(
        once_per(position_changes.filter(type="uncovered"), *POSITION),
        "oversold",
        pl.format(
            "On {}, {} more shares of {} were sold or sent than the history shows, so their cost is unknown.{}",
            *("date", figure("quantity"), "asset", "more"),
        ),
    )
    yield issues(
        once_per(position_changes.filter("cost_is_estimated", type="transfer_in"), *POSITION),
        "missing_cost",
        pl.format(
            "On {}, {} shares of {} came in without a cost, so their market value stands in for it.{}",
            *("date", figure("quantity"), "asset", "more"),
        ),
    )
    # A fraction that was paid out is entered this way.
    written_off = position_changes.filter(pl.col("quantity") <= -1, pl.col("cost_removed") > 0, type="sell", amount=0)
    yield issues(
        once_per(written_off, *POSITION),
        "sold_for_nothing",
        pl.format(
            "On {}, {} shares of {} were sold for nothing, at a loss of {}.{}",
            *("date", figure(-pl.col("quantity")), "asset", figure(pl.col("cost_removed").round(2)), "more"),
        ),
    )
    first_held = position_changes.filter(pl.col("quantity") > 0).group_by(POSITION).agg(since=pl.col("date").min())
    yield issues(
        transactions.filter(pl.col("type").is_in(INCOME), pl.col("asset").is_not_null())
        .pipe(lookup, first_held, POSITION)
        .filter(pl.col("since").is_null() | (pl.col("date") < pl.col("since")))
        .pipe(once_per, *POSITION),
        "income_without_holding",
        pl.format(
            "{} paid income on {}, but no earlier purchase is known, so the total return is too high.{}",
            *("asset", "date", "more"),
        ),
    )
