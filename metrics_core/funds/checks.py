"""Health checks on funds, their benchmarks and their reports."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from metrics_core.cashflows.checks import MAX_STEP, backdated_issues, step_issues
from metrics_core.copies import copy_message, possible_copies
from metrics_core.frames import SOURCE, days_between, lookup
from metrics_core.funds.entries import AMOUNT, ENTRY_TYPE, between_navs, reported_entries
from metrics_core.funds.notices import redated_flows
from metrics_core.funds.public_market import with_benchmark_index
from metrics_core.funds.restatements import disputed_flows, normalised_text, without_restated
from metrics_core.funds.tables import EVENT_KEY, IS_CASH, PRINTED_OPENING, FundEntries, FundMetrics, FundRows
from metrics_core.issues import figure, issues, once_per
from metrics_core.market.tables import DailyPrices
from metrics_core.quotes.tables import FxRates
from metrics_core.schema import Frame

# Allows for two quarters, plus the time that a report takes to arrive.
STALE_NAV_DAYS = 200
# Allows for a benchmark that has only monthly closes.
STALE_INDEX_DAYS = 35
HALF_CENT = 0.005
# A first call is often only a fee, so real calls can grow faster than a NAV does.
MAX_CALL_STEP = 30
# Leaves room for a stake that was bought at a deep discount.
MAX_FIRST_QUARTER_MULTIPLE = 4
QUARTER_DAYS = 92


def fund_issues(
    fund_metrics: Frame[FundMetrics], fund_entries: Frame[FundEntries], as_of: date
) -> Iterator[pl.DataFrame]:
    """Issues for funds with a missing or stale NAV, doubtful paid-in capital, or no single IRR."""
    latest = fund_entries.sort(ENTRY_TYPE == "nav", "date", maintain_order=True).unique("fund", keep="last")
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
            called > pl.col("commitment") + HALF_CENT,
            pl.format(
                "{} has called {}, net of recallable amounts, on a commitment of {}.",
                "fund",
                figure(called),
                figure("commitment"),
            ),
        ),
        (
            "paid_in_differs",
            (paid_in - pl.col("paid_in_simple")).abs() > HALF_CENT,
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
    yield from _slip_issues(fund_entries)


def _slip_issues(fund_entries: Frame[FundEntries]) -> Iterator[pl.DataFrame]:
    """Warnings for a NAV or flow that is out of all proportion, and for a history that starts late."""
    moves = fund_entries.filter(ENTRY_TYPE != "commitment")
    steps, paid_in = between_navs(moves), pl.col("paid_in")
    yield step_issues(steps, "fund")
    # No NAV can contradict a call that is made after the last one.
    is_outsized = pl.col("value").is_null() & (paid_in > MAX_CALL_STEP * paid_in.cum_sum().shift()).over("fund")
    yield issues(
        steps.filter(is_outsized, pl.col("previous") > 0).with_columns(
            source_file="flow_file", source_line="flow_line"
        ),
        "possible_slip",
        pl.format(
            "{} is paid in to {} after its last NAV, far more than ever before. A decimal mark may be misplaced.",
            *(figure(paid_in), "fund"),
        ),
        subject="fund",
    )
    starts_with_nav = pl.col("previous").is_null() & (pl.col("value") > 0) & (paid_in == 0)
    yield issues(
        steps.filter(starts_with_nav & (paid_in.sum().over("fund") > 0)),
        "incomplete_history",
        pl.format("{} has a NAV of {} on {}, before anything was paid in.", "fund", figure("value"), "date"),
        subject="fund",
    )
    # A larger step than this is reported as a slip.
    is_unearned = pl.col("value").is_between(MAX_FIRST_QUARTER_MULTIPLE * paid_in, MAX_STEP * paid_in)
    first_days = moves.group_by("fund").agg(first_day=pl.col("date").min())
    yield issues(
        lookup(steps.filter(pl.col("previous").is_null(), paid_in > 0, is_unearned), first_days, "fund").filter(
            days_between(pl.col("first_day"), pl.col("date")) <= QUARTER_DAYS
        ),
        "incomplete_history",
        pl.format(
            "{} has a NAV of {} in its first quarter, but only {} paid in.", "fund", figure("value"), figure(paid_in)
        ),
        subject="fund",
    )


def benchmark_issues(
    fund_metrics: Frame[FundMetrics],
    fund_entries: Frame[FundEntries],
    daily_prices: Frame[DailyPrices],
    fx_rates: Frame[FxRates],
) -> Iterator[pl.DataFrame]:
    """Issues for funds whose benchmark has no close, or only an old one, on a day that the comparison needs."""
    compared = fund_metrics.drop_nulls("benchmark").select("fund", "benchmark")
    needed = fund_entries.filter(
        IS_CASH | ((ENTRY_TYPE == "nav") & (pl.col("date") == pl.col("date").max().over("fund")))
    )
    days = with_benchmark_index(needed.join(compared, on="fund"), daily_prices, fx_rates)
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
    """Issues for fund reports that disagree with or copy each other."""
    reported = reported_entries(fund_rows)
    yield from _conflicting_report_issues(reported, as_of)
    yield _unexplained_openings(fund_rows, reported)
    yield _copy_issues(reported)
    yield backdated_issues(fund_rows.filter(IS_CASH | (ENTRY_TYPE == "nav")), "fund")
    yield issues(
        once_per(_described_differently(without_restated(reported).filter(IS_CASH, pl.col("date") <= as_of)), "fund"),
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


def _copy_issues(reported: pl.DataFrame) -> pl.DataFrame:
    """A warning for each file that copies another fund's. Equal calls are no copy if every common NAV day differs."""
    copies = possible_copies(reported, ["fund"], ["date", "type", "size", "currency"])
    if copies.height:
        pair, navs = ["source_file", "original_file"], reported.filter(type="nav").select("source_file", "date", "size")
        distinct = (
            copies.join(navs, on="source_file")
            .join(navs, left_on=["original_file", "date"], right_on=["source_file", "date"])
            .filter((pl.col("size") != pl.col("size_right")).all().over(pair))
        )
        copies = copies.join(distinct, on=pair, how="anti", maintain_order="left")
    return issues(copies, "possible_copy", copy_message(), subject="fund")


def _unexplained_openings(fund_rows: Frame[FundRows], reported: pl.DataFrame) -> pl.DataFrame:
    """An error for each fund whose first report has a labelled opening balance that its calls cannot have built up.

    The label does not say when the period starts, so calls in the report's own table may lie before it.
    """
    openings = fund_rows.filter(type=PRINTED_OPENING).select("fund", *SOURCE, "amount")
    if openings.is_empty():
        return issues(openings, "incomplete_history", pl.lit(""))
    day, is_call = pl.col("date"), ENTRY_TYPE == "call"
    first_nav = day.filter(ENTRY_TYPE == "nav").min()
    starts = (
        reported.unique(EVENT_KEY, maintain_order=True)
        .group_by("fund")
        .agg(
            pl.col("source_file").filter(day == first_nav).first(),
            called=AMOUNT.filter(is_call, day <= first_nav).sum(),
            days=days_between(day.min(), first_nav),
        )
    )
    # Within its first year, a fund does not double what was paid in.
    found = openings.join(starts, on=["fund", "source_file"]).filter(
        pl.col("days") <= 366, 2 * pl.col("called") < AMOUNT
    )
    message = pl.format(
        "{} opens at {}, but only {} is paid in by its first NAV.", "fund", figure(AMOUNT), figure("called")
    )
    return issues(found, "incomplete_history", message, subject="fund")


def _described_differently(flows: pl.DataFrame) -> pl.DataFrame:
    """The flows that the previous file to list them describes differently, and which may therefore be two payments.

    Files that describe any shared flow alike are left out, since they are reports of the same payments.
    """
    description, other_description = normalised_text("description"), normalised_text("description_other")
    return (
        flows.sort(SOURCE)
        .with_columns(pl.col("description", "source_file").shift().over(EVENT_KEY).name.suffix("_other"))
        .drop_nulls("source_file_other")
        .filter(
            (description != other_description).fill_null(False).all().over("fund", "source_file", "source_file_other")
        )
        .sort(*SOURCE, "source_file_other")
    )


def _conflicting_report_issues(reported: pl.DataFrame, as_of: date) -> Iterator[pl.DataFrame]:
    """Issues for flows and NAVs that a later report restates, and for flows that an overlapping report lacks."""
    disputed, has_possible_match = disputed_flows(reported), pl.col("possible_match_line").is_not_null()
    navs = reported.filter(type="nav").with_columns(
        restated_in=pl.col("source_file").last().over("fund", "date"),
        restated_line=pl.col("source_line").last().over("fund", "date"),
        restated_as=AMOUNT.last().over("fund", "date"),
    )
    redated = (
        redated_flows(without_restated(reported))
        .join(disputed.filter(has_possible_match), on="fund", how="anti")
        .with_columns(size=AMOUNT, copy=1)
    )
    restated = pl.format("is {} on line {} of {}, which is used", figure("restated_as"), "restated_line", "restated_in")
    elsewhere = pl.format(
        "is on {} in {}, line {}. Both count, ", "date_other", "source_file_other", "source_line_other"
    )
    keep_one_notice = "Remove the notice, or give both the same date. If these are two payments, put both in one file."
    findings = [
        (
            reported.drop_nulls("restated_in"),
            restated,
            "warning",
            "If these are two payments, put both in the later file.",
        ),
        (navs.filter(pl.col("size") != pl.col("size").last().over("fund", "date")), restated, "warning", None),
        (
            disputed.filter(has_possible_match),
            pl.format(
                "is not in {}, where line {} may restate it. Both count, so a cash flow probably counts twice",
                *("other", "possible_match_line"),
            ),
            "error",
            "Remove the outdated row or report. If these are two payments, put both in one file.",
        ),
        (redated.remove("may_be_separate"), elsewhere + "so it probably counts twice", "error", keep_one_notice),
        (redated.filter("may_be_separate"), elsewhere + "so it may count twice", "warning", keep_one_notice),
        (
            disputed.filter(~has_possible_match),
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
                .unique(EVENT_KEY, keep="first", maintain_order=True),
                "fund",
            ),
            "conflicting_rows",
            pl.format("The {} of {} for {} on {} {}.{}", "type", figure("amount"), "fund", "date", finding, "more"),
            subject="fund",
            severity=pl.lit(severity),
            remedy=pl.lit(remedy) if remedy else None,
        )
