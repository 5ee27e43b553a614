"""Gaps in a portfolio's history: shares, lots and costs that are missing."""

from collections.abc import Iterator

import polars as pl

from metrics_core.entries.keys import HOLDING, POSITION
from metrics_core.entries.quantities import SAME_SHARES
from metrics_core.entries.tables import EVENT_KIND
from metrics_core.frames import lookup
from metrics_core.issues import figure, issues, once_per
from metrics_core.ledger.tables import Transactions
from metrics_core.lots.tables import PositionChanges
from metrics_core.schema import Frame
from metrics_core.transaction_types import INCOME

IS_SPIN_OFF = EVENT_KIND == "spin_off"


def history_issues(
    position_changes: Frame[PositionChanges], transactions: Frame[Transactions]
) -> Iterator[pl.DataFrame]:
    """Issues for shares that were sold, sent or paid income without being held, or that came without a cost."""
    yield from _lot_issues(position_changes)
    yield issues(
        once_per(position_changes.filter(type="uncovered"), *POSITION),
        "oversold",
        pl.format(
            "On {}, {} more shares of {} were sold or sent than the history shows, so their cost is unknown.{}",
            *("date", figure("quantity"), "asset", "more"),
        ),
    )
    yield issues(
        once_per(position_changes.filter("cost_is_estimated", ~IS_SPIN_OFF), *POSITION),
        "missing_cost",
        pl.format(
            "On {}, {} shares of {} came in without a cost, so their market value stands in for it.{}",
            *("date", figure("quantity"), "asset", "more"),
        ),
    )
    # Less than one share is left out, because a fraction that was paid out is typed as a sale at 0.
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


def _lot_issues(position_changes: Frame[PositionChanges]) -> Iterator[pl.DataFrame]:
    """Issues for postings that did not find the lots that they were meant for."""
    yield issues(
        once_per(position_changes.filter(pl.col("quantity_borrowed") > SAME_SHARES), *HOLDING),
        "oversold",
        pl.format(
            "On {}, the account {} sold or sent {} more shares of {} than it held, "
            "and took them from the portfolio's other accounts.{}",
            *("date", "account", figure("quantity_borrowed"), "asset", "more"),
        ),
        severity=pl.lit("warning"),
        remedy=pl.lit(
            "If one account is filed in two folders, move its files into one. If its history starts late, add the "
            "earlier purchases, or a transfer_in row with their cost."
        ),
    )
    yield issues(
        position_changes.filter(pl.col("quantity_unmatched") > SAME_SHARES),
        "unknown_lot",
        pl.format(
            "On {}, the named lot of {} in the account {} is {} shares short, so other lots gave them.",
            *("date", "asset", "account", figure("quantity_unmatched")),
        ),
    )
    yield issues(
        position_changes.filter("cost_is_estimated", IS_SPIN_OFF),
        "unknown_cost_share",
        pl.format(
            "The shares of {} on {} take no cost, since their parent was sold before they came.", "asset", "date"
        ),
        remedy=pl.lit("Type the spin-off in a ledger file in the same folder, dated before that sale."),
    )
