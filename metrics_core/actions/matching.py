"""What lets two rows be reports of the same corporate action."""

import polars as pl

from metrics_core.actions.tables import AUTHORITIES
from metrics_core.entries.keys import ACCOUNT
from metrics_core.entries.quantities import SAME_SHARES
from metrics_core.entries.tables import EVENT_KIND, QUANTITY, TYPE
from metrics_core.frames import days_between

# The rows of an exchange share these: old shares that are handed in, and the new ones given for them.
EXCHANGE = [*ACCOUNT, "exchange"]
IS_FREE = (TYPE == "buy") & (pl.col("amount_native") == 0)
IS_CASH_IN_LIEU = (TYPE == "dividend") & (EVENT_KIND == "cash_in_lieu")
IS_FRACTION_SALE = (TYPE == "sell") & (QUANTITY > -1)
CANCELS_PRICE_REPORT = (pl.col("split_ratio") == 1) & pl.col("shares_added").is_null()
FROM_PRICES = pl.col("authority") == "prices"
# 0 for the most trusted.
AUTHORITY_RANK = pl.col("authority").cast(pl.Enum(list(AUTHORITIES))).to_physical()
# Reports this close together are about the same event.
SAME_EVENT_DAYS = 10
LATEST_DELIVERY_DAYS = 90
SAME_RATIO = 0.01
LARGEST_DENOMINATOR = 20


def days_apart(day: str, other_day: str = "date") -> pl.Expr:
    """The number of days between two date columns, without its sign."""
    return days_between(pl.col(day), pl.col(other_day)).abs()


def is_near(day: str, other_day: str = "date") -> pl.Expr:
    """Whether two dates are close enough to be those of one event."""
    return days_apart(day, other_day) <= SAME_EVENT_DAYS


def is_in_delivery_window(delivery_day: str, action_day: str = "date") -> pl.Expr:
    """Whether shares or cash that arrive on one day can come from an action on the other."""
    delay = days_between(pl.col(action_day), pl.col(delivery_day))
    return delay.is_between(-SAME_EVENT_DAYS, LATEST_DELIVERY_DAYS)


def is_same_ratio(ratio: str, other_ratio: str) -> pl.Expr:
    """Whether two columns hold the same ratio, but for rounding."""
    return (pl.col(ratio) / pl.col(other_ratio) - 1).abs() <= SAME_RATIO


def same_event_number(*by: str) -> pl.Expr:
    """For rows sorted by `by` and date, a number shared by those that follow each other within `SAME_EVENT_DAYS`."""
    gap = days_between(pl.col("date").shift(), pl.col("date")).over(by)
    return (gap > SAME_EVENT_DAYS).fill_null(True).cum_sum()


def simple_fraction(ratio: pl.Expr, held: pl.Expr) -> pl.Expr:
    """The ratio of small whole numbers that gives the same shares but for rounding; NULL if there is none."""
    candidates = [(ratio * old).round() / old for old in range(1, LARGEST_DENOMINATOR + 1)] + [1 / (1 / ratio).round()]
    return pl.coalesce(
        pl.when(plain > 0, ((plain - ratio) * held).abs() <= SAME_SHARES).then(plain) for plain in candidates
    )


def replaced(condition: pl.Expr, **values: pl.Expr | float | None) -> list[pl.Expr]:
    """The named columns, with these values on the rows that meet the condition."""
    return [pl.when(condition).then(value).otherwise(name).alias(name) for name, value in values.items()]
