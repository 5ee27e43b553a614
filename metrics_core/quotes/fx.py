"""The rate of each currency in the base currency on each day. A rate is never assumed."""

from datetime import date

import polars as pl

from metrics_core.entries.tables import LedgerEntries
from metrics_core.frames import SOURCE, carry, daily_grid, lookup, lookup_daily
from metrics_core.inputs import FxRows, YahooCloses, was_read
from metrics_core.quotes.currencies_in_use import first_day
from metrics_core.quotes.implied_rates import implied_rates
from metrics_core.quotes.tables import CurrenciesInUse, FxRates, Prices
from metrics_core.schema import Frame, Lazy

PAIR = ["from_currency", "to_currency"]
METHODS = ["quoted", "implied", "later_quote", "later_trade"]  # best first
MAX_HOPS = 3
YAHOO_PAIR = r"^([A-Z]{3})[A-Z]{3}=X$"


def fx_rates(
    fx_rows: Frame[FxRows],
    yahoo_closes: Frame[YahooCloses],
    ledger_entries: Lazy[LedgerEntries],
    currencies_in_use: Frame[CurrenciesInUse],
    prices: Frame[Prices],
    as_of: date,
    base_currency: str,
) -> Frame[FxRates]:
    """Each currency's rate on every day, from quotes that are carried forward, inverted and crossed.

    The best method wins, then the freshest quote, then the route through the fewest currencies.
    """
    start = first_day(currencies_in_use)
    wanted = pl.concat([currencies_in_use["currency"], prices["currency"].unique()]).unique()
    grid = daily_grid(pl.DataFrame({"currency": wanted, "date": start}), as_of)
    pairs = pl.concat(
        [
            _daily_pair_rates(_quotes(fx_rows, yahoo_closes), 0, start, as_of),
            _daily_pair_rates(implied_rates(ledger_entries).filter(~pl.col("is_odd")), 1, start, as_of),
        ]
    ).filter(pl.col("from_currency") != base_currency)

    best = grid.filter(currency=base_currency).with_columns(rate=1.0, rate_date="date", method_rank=0, hops=0)
    for _ in range(MAX_HOPS):
        best = (
            pl.concat([best, _crossed(best, pairs)], how="diagonal_relaxed")
            .with_columns(age=(pl.col("date") - pl.col("rate_date")).abs())
            .sort("method_rank", "age", "hops", "via")
            .unique(["currency", "date"], keep="first")
        )
    return FxRates.conform(
        lookup(grid, best, ["currency", "date"]).with_columns(
            method=pl.col("method_rank").replace_strict(dict(enumerate(METHODS)), return_dtype=pl.String)
        )
    )


def with_rate(rows: pl.DataFrame, fx_rates: Frame[FxRates], currency: str, name: str) -> pl.DataFrame:
    """The rows with a column `name`: that day's rate of the currency in the column `currency`."""
    rates = fx_rates.select(pl.col("currency").alias(currency), "date", pl.col("rate").alias(name))
    return lookup_daily(rows, rates, currency)


def _quotes(fx_rows: Frame[FxRows], yahoo_closes: Frame[YahooCloses]) -> pl.DataFrame:
    """All quoted rates, in rising precedence: Yahoo's, then the files' in the order of their names."""
    fetched = yahoo_closes.select(
        "date",
        "source_file",
        from_currency=pl.col("symbol").str.extract(YAHOO_PAIR),
        to_currency="currency",
        rate="close",
    ).drop_nulls()
    return pl.concat([fetched, was_read(fx_rows).sort(SOURCE)], how="diagonal_relaxed")


def _daily_pair_rates(quotes: pl.DataFrame, method_rank: int, start: date, as_of: date) -> pl.DataFrame:
    """Each quoted pair's rate, both ways round, on every day. A quote from a later day ranks lower in `METHODS`."""
    known = quotes.filter(pl.col("date") <= as_of, pl.col("rate") > 0).select(*PAIR, "date", "rate", *SOURCE)
    numbered = known.with_row_index("precedence")
    inverted = numbered.with_columns(from_currency="to_currency", to_currency="from_currency", rate=1 / pl.col("rate"))
    both_ways = (
        pl.concat([numbered, inverted]).sort("precedence").unique([*PAIR, "date"], keep="last").drop("precedence")
    )
    days = daily_grid(both_ways.select(PAIR).unique().with_columns(date=start), as_of)
    return carry(days, both_ways, PAIR).with_columns(
        method_rank=method_rank + 2 * (pl.col("observed") > pl.col("date"))
    )


def _crossed(known: pl.DataFrame, pairs: pl.DataFrame) -> pl.DataFrame:
    """The rates that one more pair leads to. Each is as old and as doubtful as the worst pair on its route."""
    return pairs.join(known, left_on=["to_currency", "date"], right_on=["currency", "date"], suffix="_onward").select(
        "date",
        *SOURCE,
        currency="from_currency",
        rate=pl.col("rate") * pl.col("rate_onward"),
        rate_date=pl.when(pl.col("hops") == 0).then("observed").otherwise(pl.min_horizontal("observed", "rate_date")),
        method_rank=pl.max_horizontal("method_rank", "method_rank_onward"),
        hops=pl.col("hops") + 1,
        via=pl.when(pl.col("hops") > 0).then("to_currency"),
    )
