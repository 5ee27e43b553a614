from collections.abc import Iterator
from datetime import date

import polars as pl

from metrics_core.frames import SOURCE, days_between, lookup
from metrics_core.funds.entries import AMOUNT, KIND, reported_entries
from metrics_core.funds.metrics import PAID_IN_SIMPLE, total_of
from metrics_core.funds.public_market import with_index
from metrics_core.funds.restatements import disputed_flows, standing, wording
from metrics_core.funds.tables import ADJUSTMENTS, EVENT, IS_CASH, PRINTED, FundEntries, FundMetrics, FundRows
from metrics_core.issues import figure, issues, once_per
from metrics_core.market.tables import DailyPrices
from metrics_core.quotes.tables import FxRates
from metrics_core.schema import Frame

# Two quarters, and a little for the report to arrive.
STALE_NAV_DAYS = 200
# A benchmark may be given by month.
STALE_INDEX_DAYS = 35
CENT = 0.005


def fund_issues(
    fund_metrics: Frame[FundMetrics], fund_entries: Frame[FundEntries], as_of: date
) -> Iterator[pl.DataFrame]:
    latest = fund_entries.sort(KIND == "nav", "date", maintain_order=True).unique("fund", keep="last")
    funds = lookup(fund_metrics, latest.select("fund", *SOURCE), "fund")
    paid_in, age = pl.col("paid_in"), days_between(pl.col("nav_date"), pl.lit(as_of))
    called = paid_in - pl.col("recallable")
    findings = [
        ("no_paid_in", paid_in == 0, pl.format("Nothing is paid in to {}, so it has no multiples or IRR.", "fund")),
        (
            "missing_nav",
            pl.col("nav").is_null() & (paid_in > 0),
            pl.format(
                "{} has no NAV, so its value, RVPI and TVPI are unknown, and its IRR counts distributions only.", "fund"
            ),
        ),
        (
            "stale_nav",
            (age > STALE_NAV_DAYS) & (pl.col("nav") > 0),
            pl.format("The latest NAV of {} is from {}, {} days back.", "fund", "nav_date", age),
        ),
        (
            "commitment_exceeded",
            called > pl.col("commitment") + CENT,
            pl.format(
                "{} has called {}, net of recallable amounts, on a commitment of {}.",
                "fund",
                figure(called),
                figure("commitment"),
            ),
        ),
        (
            "paid_in_differs",
            (paid_in - pl.col("paid_in_simple")).abs() > CENT,
            pl.format(
                "By the cash that moved, {} is paid in to {}; as calls less signed adjustments it is {}.",
                *(figure("paid_in"), "fund", figure("paid_in_simple")),
            ),
        ),
        ("multiple_irr", pl.col("irr_roots") > 1, pl.format("Several IRRs fit the cash flows of {}.", "fund")),
        (
            "no_irr",
            pl.col("irr").is_null() & pl.col("nav").is_not_null() & (paid_in > 0),
            pl.format("{} has no IRR: no rate fits its cash flows and NAV.", "fund"),
        ),
    ]
    for kind, condition, message in findings:
        yield issues(funds.filter(condition), kind, message, subject="fund")


def benchmark_issues(
    fund_metrics: Frame[FundMetrics],
    fund_entries: Frame[FundEntries],
    daily_prices: Frame[DailyPrices],
    fx_rates: Frame[FxRates],
) -> Iterator[pl.DataFrame]:
    compared = fund_metrics.drop_nulls("benchmark").select("fund", "benchmark")
    needed = fund_entries.filter(IS_CASH | ((KIND == "nav") & (pl.col("date") == pl.col("date").max().over("fund"))))
    days = with_index(needed.join(compared, on="fund"), daily_prices, fx_rates)
    yield issues(
        once_per(days.filter(pl.col("index").is_null()), "fund"),
        "missing_price",
        pl.format(
            "The benchmark {} has no close in {} on or before {}, so {} has no KS-PME or Direct Alpha.",
            *("benchmark", "currency", "date", "fund"),
        ),
        subject="fund",
    )
    yield issues(
        once_per(days.filter(days_between(pl.col("price_date"), pl.col("date")) > STALE_INDEX_DAYS), "fund"),
        "stale_price",
        pl.format(
            "For {} on {}, the latest close of the benchmark {} is from {}.{}",
            "fund",
            "date",
            "benchmark",
            "price_date",
            "more",
        ),
        subject="fund",
    )


def report_issues(fund_rows: Frame[FundRows], as_of: date) -> Iterator[pl.DataFrame]:
    reported = reported_entries(fund_rows)
    yield issues(
        _disagreeing_summaries(fund_rows, reported),
        "fund_report_mismatch",
        pl.format("The report of {} disagrees with its own tables: {}.", "fund", "findings"),
        subject="fund",
    )
    yield from _disagreeing_reports(reported, as_of)
    yield issues(
        once_per(_described_differently(standing(reported).filter(IS_CASH, pl.col("date") <= as_of)), "fund"),
        "conflicting_rows",
        pl.format(
            'The {} of {} for {} on {} is "{}" here and "{}" in {}. It counts once.{}',
            *(
                "type",
                figure("amount"),
                "fund",
                "date",
                "description",
                "description_other",
                "source_file_other",
                "more",
            ),
        ),
        subject="fund",
        remedy=pl.lit("If these are two payments, put both in one file. If they are one, describe it alike."),
    )


def _disagreeing_summaries(fund_rows: Frame[FundRows], reported: pl.DataFrame) -> pl.DataFrame:
    """A summary is held against its own file or sheet; one that stands alone, against all rows up to its date."""
    printed = (
        fund_rows.filter(KIND.is_in(PRINTED))
        .select("fund", *SOURCE, what=KIND, printed=AMOUNT, until="date")
        .with_row_index("claim")
    )
    cash = reported.filter(IS_CASH)
    own = printed.join(reported, on=["fund", "source_file"]).filter(IS_CASH.any().over("claim"))
    others = (
        printed.join(cash, on=["fund", "source_file"], how="anti")
        .join(standing(reported).unique(EVENT), on="fund")
        .filter(pl.col("until").is_null() | (pl.col("date") <= pl.col("until")))
    )
    paid_in, distributed, gross = (
        pl.col("paid_in_change").sum(),
        pl.col("distribution_change").sum(),
        total_of("distribution"),
    )
    nav = AMOUNT.filter(KIND == "nav").sort_by(pl.col("date").filter(KIND == "nav")).last()
    # Either convention is accepted: following the cash, or the simple one.
    readings = {
        "printed calls": (total_of("call"), paid_in),
        "printed distributions": (gross, distributed),
        "printed paid-in": (paid_in, PAID_IN_SIMPLE),
        "printed DPI": (distributed / paid_in, gross / PAID_IN_SIMPLE),
        "printed TVPI": ((distributed + nav) / paid_in, (gross + nav) / PAID_IN_SIMPLE),
    }
    what = pl.col("what").first()
    ours, simple = (
        pl.coalesce(pl.when(what == name).then(pair[side]) for name, pair in readings.items()) for side in (0, 1)
    )
    totals = (
        pl.concat([own, others], how="diagonal_relaxed")
        .group_by("claim")
        .agg(ours=ours, simple=simple, added=total_of("call") + total_of(*ADJUSTMENTS, signed=True))
    )
    claimed = pl.col("printed")
    # Sums are printed in whole units, and multiples to one or two decimals.
    rounding = (
        pl.when(~pl.col("what").str.ends_with("PI"))
        .then(1.0)
        .when(claimed.round(1) == claimed)
        .then(0.0501)
        .otherwise(0.00501)
    )
    is_added = (pl.col("what") == "printed paid-in") & ((claimed - pl.col("added")).abs() <= 1)
    finding = pl.format(
        "{} {}{} against {}",
        *(
            "what",
            figure(claimed),
            pl.when(is_added).then(pl.lit(" (calls plus signed adjustments)")).otherwise(pl.lit("")),
        ),
        figure(pl.col("ours").round(4)),
    )
    return (
        printed.join(totals, on="claim", maintain_order="left")
        .filter(pl.min_horizontal((pl.col("ours", "simple") - claimed).abs()) > rounding)
        .group_by("fund", "source_file")
        .agg(pl.col("source_line").first(), findings=finding.str.join("; "))
    )


def _described_differently(flows: pl.DataFrame) -> pl.DataFrame:
    """Equal flows with different descriptions, in files that agree on no other and so may be separate notices."""
    ours, theirs = wording("description"), wording("description_other")
    return (
        flows.join(flows.select(*EVENT, "description", "source_file"), on=EVENT, suffix="_other")
        .filter(pl.col("source_file") > pl.col("source_file_other"))
        .filter((ours != theirs).fill_null(False).all().over("fund", "source_file", "source_file_other"))
        .sort(*SOURCE, "source_file_other")
    )


def _disagreeing_reports(reported: pl.DataFrame, as_of: date) -> Iterator[pl.DataFrame]:
    disputed, has_rival = disputed_flows(reported), pl.col("rival_line").is_not_null()
    navs = reported.filter(type="nav").with_columns(
        restated_in=pl.col("source_file").last().over("fund", "date"),
        restated_line=pl.col("source_line").last().over("fund", "date"),
        restated_as=AMOUNT.last().over("fund", "date"),
    )
    restated = pl.format("is {} on line {} of {}, which is used", figure("restated_as"), "restated_line", "restated_in")
    findings = [
        (
            reported.drop_nulls("restated_in"),
            restated,
            "warning",
            "If these are two payments, put both in the later file.",
        ),
        (navs.filter(pl.col("size") != pl.col("size").last().over("fund", "date")), restated, "warning", None),
        (
            disputed.filter(has_rival),
            pl.format(
                "is not in {}, where line {} may restate it. Both count, so a cash flow probably counts twice",
                *("other", "rival_line"),
            ),
            "error",
            "Remove the outdated row or report. If these are two payments, put both in one file.",
        ),
        (
            disputed.filter(~has_rival),
            pl.format("is not in {}, which covers that day too. It counts once", "other"),
            "warning",
            "If it was withdrawn, remove the row or its report.",
        ),
    ]
    for found, finding, severity, remedy in findings:
        yield issues(
            once_per(
                found.filter(pl.col("date") <= as_of)
                .sort(*SOURCE, finding)
                .unique(EVENT, keep="first", maintain_order=True),
                "fund",
            ),
            "conflicting_rows",
            pl.format("The {} of {} for {} on {} {}.{}", "type", figure("amount"), "fund", "date", finding, "more"),
            subject="fund",
            severity=pl.lit(severity),
            remedy=pl.lit(remedy) if remedy else None,
        )
