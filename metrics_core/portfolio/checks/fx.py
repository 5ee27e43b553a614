"""Health checks on exchange rates that are missing, old or inconsistent."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from metrics_core.entries.keys import POSITION
from metrics_core.entries.tables import LedgerEntries
from metrics_core.frames import SOURCE, days_between, lookup, lookup_daily
from metrics_core.issues import figure, issues, once_per
from metrics_core.issues.causes import is_about, likeliest_cause
from metrics_core.ledger.tables import Transactions
from metrics_core.lots.tables import PositionChanges
from metrics_core.market.tables import DailyPrices
from metrics_core.portfolio.checks.prices import STALE_AFTER_DAYS
from metrics_core.portfolio.holdings import holding_spans
from metrics_core.portfolio.tables import DailyCash
from metrics_core.quotes.implied_rates import implied_rates
from metrics_core.quotes.tables import FxRates
from metrics_core.schema import Frame, Lazy

# Allows for past rates that are given only monthly.
OLD_AFTER_DAYS = 35
# The largest accepted log difference between a trade's rate and the quoted one. A broker's spread is far smaller, and
# most inverted rates differ by more.
MAX_TRADE_RATE_GAP = 0.05
RATE_JUMP = 1.8
# Near parity, a smaller or slower step to the inverse of a rate could be a real move.
INVERTED_JUMP, INVERTED_WITHIN_DAYS = 1.15, 35


def fx_issues(
    transactions: Frame[Transactions],
    position_changes: Frame[PositionChanges],
    daily_prices: Frame[DailyPrices],
    daily_cash: Frame[DailyCash],
    fx_rates: Frame[FxRates],
    as_of: date,
    base_currency: str,
) -> Iterator[pl.DataFrame]:
    """Issues for missing or estimated rates on the days when a portfolio used a currency, or still holds it."""
    still_held = holding_spans(position_changes, as_of).filter(until=as_of).select(*POSITION, date="until")
    days = pl.concat([position_changes.select(*POSITION, "date"), still_held])
    priced = lookup_daily(days, daily_prices.select("asset", "date", "native_currency", "quote_currency"), "asset")
    uses = pl.concat(
        [
            transactions.filter(pl.col("cash_native") != 0).select("portfolio", "date", currency="settlement_currency"),
            transactions.filter(pl.col("amount_native") > 0, type="transfer_in").select(
                "portfolio", "date", currency="settlement_currency"
            ),
            priced.select("portfolio", "date", currency="native_currency"),
            priced.select("portfolio", "date", currency="quote_currency"),
            daily_cash.filter(pl.col("balance_native") != 0, date=as_of).select(
                "portfolio", "date", currency="cash_currency"
            ),
        ]
    )
    return rate_issues(uses, fx_rates, as_of, base_currency)


def rate_issues(
    uses: pl.DataFrame, fx_rates: Frame[FxRates], as_of: date, base_currency: str
) -> Iterator[pl.DataFrame]:
    """Issues for the rows of `uses` (`portfolio`, `currency` and `date`) whose rate is missing, estimated or old."""
    rates = (
        uses.filter(pl.col("currency") != base_currency)
        .unique()
        .pipe(lookup, fx_rates.drop(SOURCE), ["currency", "date"])
        .sort("date")
    )
    cause, pair = ["portfolio", "currency"], pl.format("{} in {}", "currency", pl.lit(base_currency))
    yield issues(
        rates.filter(pl.col("rate").is_null()).unique(cause),
        "missing_fx",
        pl.format("There is no rate for {}, so the figures that need it are unknown.", pair),
        subject="currency",
    )
    age = days_between(pl.col("rate_date"), pl.col("date"))
    is_old = age > pl.when(pl.col("date") == as_of).then(STALE_AFTER_DAYS).otherwise(OLD_AFTER_DAYS)
    yield issues(
        rates.filter((pl.col("method") != "quoted") | is_old).unique(cause, keep="first"),
        "estimated_fx",
        pl.when(pl.col("method").is_in(["implied", "later_trade"]))
        .then(
            pl.format(
                "There is no quote for {} on {}, so the rate of your own trade on {} stands in.",
                pair,
                "date",
                "rate_date",
            )
        )
        .otherwise(pl.format("The rate for {} on {} is that of {}.", pair, "date", "rate_date")),
        subject="currency",
    )


def own_rate_issues(transactions: Frame[Transactions], fx_rates: Frame[FxRates]) -> Iterator[pl.DataFrame]:
    """Issues for transactions whose own exchange rate is far from that day's quoted rate.

    Transfers are left out, because their rate is that of the original purchase.
    """
    trade_rate, age = pl.col("fx_rate"), days_between(pl.col("rate_date"), pl.col("date"))
    yield issues(
        transactions.filter(
            pl.col("currency") != pl.col("settlement_currency"), ~pl.col("type").str.starts_with("transfer")
        )
        .pipe(lookup, fx_rates.drop(SOURCE), ["currency", "date"])
        .filter(
            age <= STALE_AFTER_DAYS, (trade_rate / pl.col("rate")).log().abs() > MAX_TRADE_RATE_GAP, method="quoted"
        )
        .pipe(once_per, "portfolio", "currency"),
        "fx_mismatch",
        pl.format(
            "The {} on {} values one {} at {}, but that day's rate is {}.{}{}",
            *(
                "type",
                "date",
                "currency",
                figure(trade_rate.round_sig_figs(5)),
                figure(pl.col("rate").round_sig_figs(5)),
                _cause(trade_rate, pl.col("rate")),
                "more",
            ),
        ),
        subject="currency",
    )


def rate_jumps(fx_rates: Frame[FxRates]) -> Iterator[pl.DataFrame]:
    """Issues for currencies whose rate changes by more than a factor of `RATE_JUMP` in a day, or turns upside down."""
    before, rate = pl.col("rate").shift().over("currency"), pl.col("rate")
    quoted = pl.col("rate_date")
    is_sudden = days_between(quoted.shift().over("currency"), quoted) <= INVERTED_WITHIN_DAYS
    is_inverted = is_sudden & _is_inverse(rate, pl.col("before")) & ~is_about(rate, pl.col("before"), INVERTED_JUMP)
    yield issues(
        fx_rates.with_columns(before=before)
        .filter(~is_about(rate, pl.col("before"), RATE_JUMP) | is_inverted)
        .pipe(once_per, "currency"),
        "fx_mismatch",
        pl.format(
            "The rate of {} leaps from {} to {} on {}.{}{}",
            *(
                "currency",
                figure(pl.col("before").round_sig_figs(5)),
                figure(pl.col("rate").round_sig_figs(5)),
                "date",
                _cause(rate, pl.col("before")),
                "more",
            ),
        ),
        subject="currency",
    )


def odd_rate_issues(ledger_entries: Lazy[LedgerEntries], fx_rates: Frame[FxRates]) -> Iterator[pl.DataFrame]:
    """Issues for the user's own rates that were not used for other rows and days, because the rest contradict them."""
    if (fx_rates["method"] == "quoted").all(ignore_nulls=False):
        return
    odd = implied_rates(ledger_entries).filter("is_odd")
    if odd.is_empty():
        return
    # On a day with a quote, the row's rate would not have been used anyway, and is checked against that quote.
    unquoted = fx_rates.filter(pl.col("method").ne_missing("quoted")).select("currency", "date")
    sides = pl.concat(odd.with_columns(currency=side) for side in ("from_currency", "to_currency"))
    yield issues(
        sides.join(unquoted, on=["currency", "date"], maintain_order="left").unique(SOURCE, keep="first"),
        "fx_mismatch",
        pl.format(
            "The row of {} implies that one {} is worth {} {}. Your other rows contradict that, so it is not used as "
            "an exchange rate.",
            *("date", "from_currency", figure(pl.col("rate").round_sig_figs(5)), "to_currency"),
        ),
        subject="currency",
        remedy=pl.lit("Check the row's amounts and rate. Run online, or put rates in inputs/fx/."),
    )


def _is_inverse(rate: pl.Expr, other: pl.Expr) -> pl.Expr:
    return is_about(rate * other, 1, 1 + MAX_TRADE_RATE_GAP)


def _cause(rate: pl.Expr, other: pl.Expr) -> pl.Expr:
    """A sentence with the likeliest reason why two rates differ, if there is one."""
    inverted = pl.lit(" One of them is probably upside down.")
    return pl.when(_is_inverse(rate, other)).then(inverted).otherwise(likeliest_cause(rate / other))
