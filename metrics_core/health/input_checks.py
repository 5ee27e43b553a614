"""Problems in reading the files, and rows that contradict each other."""

from collections.abc import Iterable, Iterator

import polars as pl

from metrics_core.frames import SOURCE, lookup
from metrics_core.health.issues import figure, issues, once_per
from metrics_core.health.kinds import KINDS
from metrics_core.health.tables import RejectedRows
from metrics_core.inputs import FxRows
from metrics_core.ledger.assets import was_read
from metrics_core.ledger.entries import AMOUNT_AT_PRICE, counted
from metrics_core.ledger.tables import Assets, LedgerEntries
from metrics_core.market.prices import as_traded
from metrics_core.market.tables import ReportedPrices, Splits
from metrics_core.runs import ends_run, ordered, starts_run
from metrics_core.schema import Frame

AMOUNT_TOLERANCE = 0.02
ROUNDED_AMOUNT = 0.005
QUOTE_TOLERANCE = 0.005


def rejected_rows(input_rows: Iterable[pl.DataFrame]) -> Frame[RejectedRows]:
    rejected = [
        rows.filter(problem_kind="rejected_row").select(*SOURCE, "remedy", "raw", reason="problem")
        for rows in input_rows
    ]
    return RejectedRows.conform(RejectedRows.stack(rejected).sort(SOURCE))


def reading_issues(input_rows: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    for rows in input_rows:
        for (kind,), found in rows.drop_nulls("problem_kind").group_by("problem_kind"):
            # A reader can only warn of adjusted prices; the errors come from comparing them with the splits.
            severity = "warning" if kind == "adjusted_prices" else KINDS[kind].severity
            remedy = pl.col("remedy").fill_null(KINDS[kind].remedy)
            yield issues(
                found, kind, pl.col("problem"), subject="source_file", severity=pl.lit(severity), remedy=remedy
            )


def entry_issues(ledger_entries: Frame[LedgerEntries], assets: Frame[Assets]) -> Iterator[pl.DataFrame]:
    charged = pl.col("fee_native") + pl.col("tax_native")
    original = ["counted_file", "counted_line", "type", "currency"]
    originals = ledger_entries.select(
        "type", "currency", counted_file="source_file", counted_line="source_line", counted_charges=charged
    )
    yield issues(
        ledger_entries.filter(status="repeated")
        .pipe(lookup, originals, original)
        .filter((charged - pl.col("counted_charges")).abs() >= 0.01),
        "conflicting_rows",
        pl.format(
            "The {} of {} repeats line {} of {}, which counts, but has fees and taxes of {} instead of {}.",
            *("type", "date", "counted_line", "counted_file", figure(charged), figure("counted_charges")),
        ),
    )
    yield _near_repeats(counted(ledger_entries))
    gap = (pl.col("amount_native") - AMOUNT_AT_PRICE).abs()
    yield issues(
        counted(ledger_entries)
        .filter(pl.col("type").is_in(["buy", "sell"]))
        .pipe(lookup, assets.select("asset", "price_scale"), "asset")
        .filter(gap > AMOUNT_TOLERANCE * pl.col("amount_native"), gap > 0.01)
        .pipe(once_per, "portfolio", "asset"),
        "amount_mismatch",
        pl.format(
            "The {} of {} on {} has an amount of {}, but quantity × price is {}.{}",
            *("type", "asset", "date", figure("amount_native"), figure(AMOUNT_AT_PRICE), "more"),
        ),
    )


def _near_repeats(entries: pl.DataFrame) -> pl.DataFrame:
    """Rows in two files of one account that differ only in the rounding of their amount. Both count."""
    same = ["portfolio", "account", "date", "type", "asset", "currency", "quantity"]
    rows = entries.filter(pl.col("source_file").n_unique().over(same[:2]) > 1).select(
        *same, "amount_native", "order_ref", *SOURCE
    )
    gap = (pl.col("amount_native") / pl.col("amount_native_other") - 1).abs()
    return issues(
        rows.join(rows, on=same, suffix="_other", nulls_equal=True)
        .filter(pl.col("source_file") > pl.col("source_file_other"), gap > 0, gap < ROUNDED_AMOUNT)
        .filter((pl.col("order_ref") == pl.col("order_ref_other")).fill_null(True))
        .sort(*SOURCE, "source_file_other", "source_line_other")
        .unique(SOURCE, keep="first"),
        "conflicting_rows",
        pl.format(
            "The {} of {} looks like line {} of {}, but its amount is {} instead of {}. Both count.",
            *(
                "type",
                "date",
                "source_line_other",
                "source_file_other",
                figure("amount_native"),
                figure("amount_native_other"),
            ),
        ),
    )


def quote_conflicts(
    reported_prices: Frame[ReportedPrices], splits: Frame[Splits], fx_rows: Frame[FxRows]
) -> Iterator[pl.DataFrame]:
    closes = (
        as_traded(reported_prices, splits).filter(source="file").select(*SOURCE, "date", name="asset", value="close")
    )
    rates = was_read(fx_rows).select(
        *SOURCE, "date", name=pl.concat_str("from_currency", "to_currency", separator="/"), value="rate"
    )
    used = [pl.col(column).last().over("name", "date").alias(f"used_{column}") for column in ("value", *SOURCE)]
    for quotes in (closes, rates):
        yield issues(
            ordered(quotes, "name", "date")
            .filter(~(starts_run("name", "date") & ends_run("name", "date")))
            .sort(SOURCE)
            .with_columns(used)
            .filter((pl.col("value") - pl.col("used_value")).abs() > QUOTE_TOLERANCE * pl.col("used_value"))
            .pipe(once_per, "name"),
            "conflicting_rows",
            pl.format(
                "{} is {} on {} here, but {} on line {} of {}, which is used.{}",
                *(
                    "name",
                    figure("value"),
                    "date",
                    figure("used_value"),
                    "used_source_line",
                    "used_source_file",
                    "more",
                ),
            ),
            subject="name",
        )
