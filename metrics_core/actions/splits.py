"""Applies each split once, on the day when the price changed, whoever reports it."""

import math

import polars as pl

from metrics_core.actions.account_rows import IS_FREE, SAME_SPLIT_DAYS
from metrics_core.actions.spin_offs import with_spin_offs
from metrics_core.actions.tables import Splits
from metrics_core.entries.tables import LedgerEntries
from metrics_core.frames import SOURCE, days_between, lookup, lookup_as_of, occurrence
from metrics_core.quotes.tables import ReportedPrices
from metrics_core.schema import Frame, Lazy

SAME_RATIO = 0.01
# A smaller split cannot be told from an ordinary day's move.
VISIBLE_RATIO = 1.4
IS_VISIBLE = pl.col("ratio").log().abs() >= math.log(VISIBLE_RATIO)
DENIES = (pl.col("split_ratio") == 1) & pl.col("shares_added").is_null()


def splits(ledger_entries: Lazy[LedgerEntries], reported_prices: Frame[ReportedPrices]) -> Frame[Splits]:
    leading = split_reports(around_splits(ledger_entries, reported_prices), reported_prices).filter("leads")
    return Splits.conform(
        _move_to_price_step(leading, reported_prices)
        .sort("asset", "date", *SOURCE)
        .group_by("asset", "date", maintain_order=True)
        .agg(pl.col("ratio").product(), pl.col(SOURCE).first())
        .with_columns(split_factor=pl.col("ratio").cum_prod().over("asset"))
    )


def around_splits(ledger_entries: pl.LazyFrame, reported_prices: pl.DataFrame) -> Frame[LedgerEntries]:
    """The part of a ledger that bears on splits: the rows of assets that have one, and free shares."""
    entries = ledger_entries.lazy()
    booked = entries.filter(type="split").select("asset").collect()
    split = pl.concat([booked, reported_prices.select("asset", "split_ratio").drop_nulls().select("asset")])["asset"]
    concerned = entries.filter(pl.col("asset").is_in(split.implode()) | IS_FREE) if split.len() else entries.clear()
    return LedgerEntries.cast(concerned.collect())


def split_reports(ledger_entries: pl.DataFrame, reported_prices: pl.DataFrame) -> pl.DataFrame:
    """Every report of a split. Among those that lie together, one reporter `leads`, and only its reports apply.

    The price source leads where it can, because its date is the day on which the price changed. It does not where
    what it calls a split was a spin-off, or `is_denied` by a row that states a ratio of 1.
    """
    columns = ["asset", "date", "split_ratio", *SOURCE]
    from_brokers = ledger_entries.filter(status="counted", type="split").select(
        *columns, reporter=pl.concat_str("portfolio", "account", separator="/"), rank=pl.lit(2), denies=DENIES
    )
    from_prices = reported_prices.drop_nulls("split_ratio").select(
        *columns, reporter="source_file", rank=pl.when(source="yahoo").then(0).otherwise(1), denies=False
    )
    gap = days_between(pl.col("date").shift(), pl.col("date")).over("asset")
    return (
        pl.concat([from_brokers, from_prices])
        .sort("asset", "date", *SOURCE)
        .with_columns(ratio=_exact(pl.col("split_ratio")), event=(gap > SAME_SPLIT_DAYS).fill_null(True).cum_sum())
        # One account's overlapping files may book a split on different days, or round its ratio differently.
        .with_columns(near=pl.col("ratio").round_sig_figs(3))
        .with_columns(copy=occurrence("event", "source_file", "near"))
        .unique(["event", "reporter", "near", "copy"], keep="first", maintain_order=True)
        .with_columns(
            reports=pl.len().over("event", "reporter"),
            is_denied=pl.col("denies") | (pl.col("denies").any().over("event") & (pl.col("rank") < 2)),
        )
        .sort("event", "is_denied", -pl.col("reports").cast(pl.Int64), "rank", "date", "reporter", maintain_order=True)
        .with_columns(leads=~pl.col("is_denied") & (pl.col("reporter") == pl.col("reporter").first().over("event")))
        .pipe(with_spin_offs, ledger_entries, reported_prices)
    )


def with_split_factor(rows: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    """Add `split_factor`: the shares that one share from before all splits has become by each row's date."""
    if splits.is_empty():
        return rows.with_columns(split_factor=1.0)
    factors = splits.select("asset", "date", "split_factor")
    return lookup_as_of(rows, factors, ["asset"]).with_columns(pl.col("split_factor").fill_null(1.0))


def close_to_close(closes: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """Each pair of successive closes: from `previous_day` to `day` the price was divided by `step`."""
    return (
        closes.filter(pl.col("close") > 0)
        .sort(*by, "date", maintain_order=True)
        .select(
            *by,
            day="date",
            previous_day=pl.col("date").shift().over(by),
            step=pl.col("close").shift().over(by) / pl.col("close"),
        )
        .drop_nulls()
    )


def step_is_near(ratio: pl.Expr) -> pl.Expr:
    """Whether a close-to-close `step` is `ratio`, give or take a third of the split's own size."""
    return (pl.col("step") / ratio).log().abs() < pl.col("ratio").log().abs() / 3


def _exact(ratio: pl.Expr) -> pl.Expr:
    """0.3333 means one for three; taken literally, it would leave a sliver of a share behind."""
    old_per_new = (1 / ratio).round()
    return pl.when((old_per_new >= 2) & ((ratio * old_per_new - 1).abs() < 5e-4)).then(1 / old_per_new).otherwise(ratio)


def _move_to_price_step(reports: pl.DataFrame, reported_prices: Frame[ReportedPrices]) -> pl.DataFrame:
    """A broker may book a split days from when the price changed. Where the closes show that day, use it."""
    numbered = reports.with_row_index("report")
    booked = numbered.filter(pl.col("rank") == 2, pl.col("reports") == 1, IS_VISIBLE)
    closes = reported_prices.join(booked, on="asset", how="semi", maintain_order="left")
    moved = (
        booked.join(close_to_close(closes, ["asset", "source"]), on="asset")
        .with_columns(price_date=pl.col("date").clip(pl.col("previous_day") + pl.duration(days=1), pl.col("day")))
        .with_columns(distance=days_between(pl.col("date"), pl.col("price_date")).abs())
        .filter(step_is_near(pl.col("ratio")), pl.col("distance") <= SAME_SPLIT_DAYS)
        .sort("distance", "price_date")
        .unique("report", keep="first")
        .select("report", "price_date")
    )
    return lookup(numbered, moved, "report").with_columns(date=pl.coalesce("price_date", "date"))
