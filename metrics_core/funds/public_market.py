"""Public market equivalents: a fund's cash flows compared with a listed benchmark."""

import polars as pl

from metrics_core.cashflows.solver import solve_dated
from metrics_core.frames import lookup, strict_sum
from metrics_core.funds.entries import CASH_FLOW
from metrics_core.funds.tables import IS_CASH, FundEntries
from metrics_core.market.tables import DailyPrices
from metrics_core.quotes.fx import with_rate
from metrics_core.quotes.tables import FxRates
from metrics_core.schema import Frame


def with_public_market(
    funds: pl.DataFrame, fund_entries: Frame[FundEntries], daily_prices: Frame[DailyPrices], fx_rates: Frame[FxRates]
) -> pl.DataFrame:
    """The funds with KS-PME and Direct Alpha. Both need a NAV, and a benchmark close on or before each flow."""
    compared = funds.drop_nulls(["benchmark", "nav"]).select("fund", "benchmark", "currency", "nav", date="valued_on")
    ends = with_benchmark_index(compared, daily_prices, fx_rates).select("fund", "benchmark", last_index="index")
    grown = (
        fund_entries.filter(IS_CASH)
        .join(ends, on="fund", maintain_order="left")
        .pipe(with_benchmark_index, daily_prices, fx_rates)
        .with_columns(pl.col("paid_in_change", "distribution_change") * pl.col("last_index") / pl.col("index"))
    )
    totals = grown.group_by("fund").agg(
        grown_paid_in=strict_sum(pl.col("paid_in_change")),
        grown_distributions=strict_sum(pl.col("distribution_change")),
    )
    dated = pl.concat([grown.select("fund", "date", amount=CASH_FLOW), compared.select("fund", "date", amount="nav")])
    paid_in = pl.col("grown_paid_in")
    return (
        lookup(funds, totals, "fund")
        .pipe(lookup, solve_dated(dated, "fund").select("fund", direct_alpha="rate"), "fund")
        .with_columns(ks_pme=pl.when(paid_in > 0).then((pl.col("grown_distributions") + pl.col("nav")) / paid_in))
    )


def with_benchmark_index(
    rows: pl.DataFrame, daily_prices: Frame[DailyPrices], fx_rates: Frame[FxRates]
) -> pl.DataFrame:
    """The rows with `index`, the `benchmark`'s level on each `date`, and the `price_date` of that close.

    The level is adjusted for splits and converted to the row's `currency`.
    """
    closes = daily_prices.filter(pl.col("price_date") <= pl.col("date"), pl.col("method") != "trade").select(
        "date",
        "price_date",
        "native_currency",
        benchmark="asset",
        level=pl.col("price_native") * pl.col("split_factor"),
        benchmark_rate="fx_rate",
    )
    conversion = (
        pl.when(pl.col("native_currency") == pl.col("currency"))
        .then(1.0)
        .otherwise(pl.col("benchmark_rate") / pl.col("fund_rate"))
    )
    return (
        lookup(rows, closes, ["benchmark", "date"])
        .pipe(with_rate, fx_rates, "currency", "fund_rate")
        .with_columns(index=pl.col("level") * conversion)
    )
