"""Closes from price files and Yahoo, as traded, one per asset and day."""

from datetime import date

import polars as pl

from metrics_core.actions.splits import IS_VISIBLE, VISIBLE_RATIO, close_to_close, split_reports, step_is_near
from metrics_core.actions.tables import Splits
from metrics_core.currencies import units_per_whole, whole_currency
from metrics_core.entries.tables import LedgerEntries
from metrics_core.frames import days_between, lookup
from metrics_core.frames.sorted_groups import ends_group, ordered
from metrics_core.inputs import PriceRows, SymbolLookups, YahooCloses, was_read
from metrics_core.instruments.assets import identify, price_names, yahoo_symbols
from metrics_core.instruments.tables import Assets
from metrics_core.issues.causes import is_about
from metrics_core.quotes.tables import Prices, ReportedPrices
from metrics_core.schema import Frame, Lazy

# Over a longer gap, the market alone might undo the step that a split makes.
MAX_GAP_OVER_SPLIT_DAYS = 7
ASSET_AND_FILE = ["asset", "source_file"]


def reported_prices(
    price_rows: Frame[PriceRows],
    yahoo_closes: Frame[YahooCloses],
    assets: Frame[Assets],
    symbol_lookups: Frame[SymbolLookups],
    ledger_entries: Lazy[LedgerEntries],
    as_of: date,
    base_currency: str,
) -> Frame[ReportedPrices]:
    """Every close and split that a price file or Yahoo reports up to the valuation date, by asset."""
    stated_elsewhere = pl.col("currency").drop_nulls().first().over("asset", "source_file")
    currency = pl.coalesce("currency", "declared_currency", stated_elsewhere, "traded_currency", pl.lit(base_currency))
    from_files = (
        identify(was_read(price_rows), price_names(assets), "name")
        .pipe(lookup, assets.select("asset", "declared_currency", "traded_currency"), "asset")
        .with_columns(
            close=pl.col("close") / units_per_whole(currency), currency=whole_currency(currency), source=pl.lit("file")
        )
    )
    fetched = yahoo_closes.join(yahoo_symbols(assets, symbol_lookups), on="symbol").with_columns(
        source=pl.lit("yahoo"), is_download=False
    )
    return ReportedPrices.conform(
        ReportedPrices.stack([from_files, fetched])
        .filter(pl.any_horizontal(pl.col("close", "split_ratio").is_not_null()))
        .pipe(_with_later_splits_undone, ledger_entries, as_of)
        .filter(pl.col("date") <= as_of)
        .pipe(ordered, "asset", "date", "source", "source_file", "source_line")
    )


def prices(reported_prices: Frame[ReportedPrices], splits: Frame[Splits]) -> Frame[Prices]:
    """One close per asset and day. A file's beats Yahoo's, and the file whose name sorts last beats the others."""
    return Prices.conform(
        as_traded(reported_prices, splits)
        .pipe(ordered, "asset", "date", pl.col("source") == "file", "source_file", "source_line")
        .filter(ends_group("asset", "date"))
    )


def as_traded(reported_prices: Frame[ReportedPrices], splits: Frame[Splits]) -> pl.DataFrame:
    """All closes, with those of a Yahoo download multiplied back by the splits that it was adjusted for."""
    undone = split_adjusted_files(reported_prices, splits).filter("is_download")
    return _with_splits_undone(reported_prices.drop_nulls("close"), undone)


def split_adjusted_files(reported_prices: pl.DataFrame, splits: pl.DataFrame) -> pl.DataFrame:
    """Each file and split where the file's closes are adjusted for the split, rather than as traded.

    A download that lists a split is adjusted for it. Otherwise the sign is a price that runs on smoothly.
    """
    applied = splits.select("asset", "date", "ratio")
    in_files = reported_prices.filter(source="file").join(applied, on="asset", how="semi", maintain_order="left")
    columns = [*ASSET_AND_FILE, "is_download", "date", "ratio"]
    # Yahoo downloads are adjusted as a rule, so they need less proof than other files.
    is_nearer_to_no_step = pl.col("step").log().abs() < (pl.col("step") / pl.col("ratio")).log().abs()
    is_recent = days_between(pl.col("previous_day"), pl.col("day")) <= MAX_GAP_OVER_SPLIT_DAYS
    is_plainly_smooth = is_recent & IS_VISIBLE & step_is_near(pl.lit(1.0)) & is_about(pl.col("step"), 1, VISIBLE_RATIO)
    smooth = (
        close_to_close(in_files, [*ASSET_AND_FILE, "is_download"])
        .join(applied, on="asset")
        .filter(
            pl.col("previous_day") < pl.col("date"),
            pl.col("date") <= pl.col("day"),
            pl.when("is_download").then(is_nearer_to_no_step).otherwise(is_plainly_smooth),
        )
    )
    listed = reported_prices.drop_nulls("split_ratio").filter(source="file").with_columns(ratio="split_ratio")
    return (
        pl.concat([listed.select(columns), smooth.select(columns)])
        .unique([*ASSET_AND_FILE, "date"], keep="first")
        .sort(columns)
    )


def _with_later_splits_undone(reported: pl.DataFrame, ledger_entries: pl.LazyFrame, as_of: date) -> pl.DataFrame:
    """The closes, with a download's multiplied back by splits after the valuation date, which no later step sees."""
    is_later = pl.col("date") > as_of
    booked = ledger_entries.lazy().filter(is_later, type="split").collect().with_columns(status=pl.lit("counted"))
    reports = split_reports(LedgerEntries.cast(booked.lazy()), ReportedPrices.cast(reported.filter(is_later)))
    later = reports.filter(verdict="applied")
    return _with_splits_undone(reported, split_adjusted_files(reported, later).filter(is_later, "is_download"))


def _with_splits_undone(closes: pl.DataFrame, file_splits: pl.DataFrame) -> pl.DataFrame:
    """The closes, each multiplied by the ratios of its file's later splits among `file_splits`."""
    if file_splits.is_empty():
        return closes
    numbered = closes.with_row_index("row")
    factors = (
        numbered.join(
            file_splits.select(*ASSET_AND_FILE, "ratio", split_date="date"),
            on=ASSET_AND_FILE,
            maintain_order="left_right",
        )
        .filter(pl.col("date") < pl.col("split_date"))
        .group_by("row")
        .agg(pl.col("ratio").product())
    )
    return (
        lookup(numbered, factors, "row")
        .with_columns(pl.col("close") * pl.col("ratio").fill_null(1.0))
        .drop("row", "ratio")
    )
