"""Health issues for the stated figures that differ, each at the first day on which it does."""

from collections.abc import Iterator

import polars as pl

from metrics_core.entries.keys import ACCOUNT
from metrics_core.issues import issues, once_per
from metrics_core.issues.causes import likeliest_cause
from metrics_core.issues.kinds import KINDS
from metrics_core.reconcile.agreement import is_rounding
from metrics_core.reconcile.opening_rows import OPENING_HEADER
from metrics_core.reconcile.tables import (
    BALANCES,
    COMPUTED,
    COSTS,
    DIFFERS,
    FIGURE,
    FUND_TOTALS,
    ROLL_FORWARD,
    SAME_FIGURE,
    STATED,
    Reconciliations,
)
from metrics_core.schema import Frame

OWNER = pl.concat_str(ACCOUNT, separator="/", ignore_nulls=True)
PRINTED_AS = {"paid_in": "paid-in", "dpi": "DPI", "tvpi": "TVPI"}


def reconciliation_issues(reconciliations: Frame[Reconciliations]) -> Iterator[pl.DataFrame]:
    """An issue for the first difference of each figure, for each wrong total, and for each fund's report."""
    if reconciliations["agrees"].all():
        return
    last_agreed = pl.when("agrees").then("date").forward_fill().over(SAME_FIGURE)
    # A balance stays wrong once it is, so only a day that changes the difference counts as another occurrence.
    is_new = ~(DIFFERS.shift() & is_rounding(pl.col("difference").diff())).fill_null(False).over(SAME_FIGURE)
    wrong = reconciliations.with_columns(last_agreed=last_agreed, is_new=is_new).filter(DIFFERS)
    yield from _balance_issues(once_per(wrong.filter("is_new", FIGURE.is_in(BALANCES)), *SAME_FIGURE))
    yield issues(
        wrong.filter(figure="total"),
        "balance_mismatch",
        pl.format(
            "The export's total is {}, but the rows that were read add up to {}.",
            _shown(STATED, 2),
            _shown(COMPUTED, 2),
        ),
        subject="subject",
        remedy=pl.lit("Mend any rejected rows. If the file was edited, export it again."),
    )
    yield issues(
        once_per(wrong.filter(FIGURE.is_in(COSTS)), *SAME_FIGURE),
        "balance_mismatch",
        pl.format(
            "On {} the export gives {} a {} of {} {}, which no cost method explains: the transactions give {}.{}",
            *("date", "subject", FIGURE.str.replace("_", " "), _shown(STATED, 2), "currency", _shown(COMPUTED, 2)),
            "more",
        ),
        subject="subject",
        # A broker's gain can rest on shares or tax rules that no export shows, while the cash and shares are right.
        severity=pl.when(figure="cost").then(pl.lit("warning")).otherwise(pl.lit("info")),
        remedy=pl.lit(
            "Look for an earlier purchase, sale or corporate action that is missing or has a wrong price. "
            "If the broker has adjusted the cost for tax, silence this."
        ),
    )
    yield _summary_issues(wrong.filter(FIGURE.is_in(FUND_TOTALS)))
    yield _roll_forward_issues(once_per(wrong.filter(FIGURE.is_in(ROLL_FORWARD)), *SAME_FIGURE))


def _balance_issues(first: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Issues for the first differences in cash and positions, with the last day that agreed or an opening row."""
    is_cash = FIGURE == "cash"
    stated, computed = (
        pl.when(is_cash).then(_shown(value, 2)).otherwise(_shown(value, 8)) for value in (STATED, COMPUTED)
    )
    what = pl.when(is_cash).then(pl.format("{} in cash", "subject")).otherwise(pl.format("shares of {}", "subject"))
    messages = {
        ("statement", "statement_mismatch"): pl.format(
            "On {} the statement shows {} {}, but the transactions of {} give {}.{}",
            *("date", stated, what, OWNER, computed),
            pl.when(STATED == -COMPUTED)
            .then(pl.lit(" Only the sign differs."))
            .otherwise(likeliest_cause(STATED / COMPUTED, 1.01)),
        ),
        ("export", "balance_mismatch"): pl.when(is_cash)
        .then(
            pl.format(
                "The export's {} balance on {} is {}, but the transactions lead to {}.",
                *("subject", "date", stated, computed),
            )
        )
        .otherwise(
            pl.format("The export lists {} {}, but the transactions up to {} give {}.", stated, what, "date", computed)
        ),
    }
    last_agreed = pl.format(" They last agreed on {}.", "last_agreed")
    lacks_cost = pl.col("opening_row").str.contains(",,[A-Za-z]*$")
    opening = pl.format(
        " If the history starts late, type this in a ledger file of {}, {}under the header {}: {}",
        OWNER,
        pl.when(lacks_cost).then(pl.lit("with the shares' cost as its amount, ")).otherwise(pl.lit("")),
        *(pl.lit(OPENING_HEADER), "opening_row"),
    )
    for (stated_in, kind), message in messages.items():
        yield issues(
            first.filter(stated_in=stated_in),
            kind,
            pl.concat_str(message, last_agreed, pl.col("more"), ignore_nulls=True),
            subject="subject",
            remedy=pl.concat_str(pl.lit(KINDS[kind].remedy), opening, ignore_nulls=True),
        )


def _summary_issues(wrong: pl.DataFrame) -> pl.DataFrame:
    """One issue per fund's report whose printed totals differ."""
    finding = pl.format(
        "printed {} {}{} against {}",
        *(FIGURE.replace(PRINTED_AS), _shown(STATED, 4), pl.format(" ({})", "note").fill_null(""), _shown(COMPUTED, 4)),
    )
    return issues(
        wrong.sort("source_line", maintain_order=True)
        .group_by("subject", "source_file")
        .agg(pl.col("source_line").first(), findings=finding.str.join("; ")),
        "fund_report_mismatch",
        pl.format("The report of {} disagrees with its own tables: {}.", "subject", "findings"),
        subject="subject",
    )


def _roll_forward_issues(first: pl.DataFrame) -> pl.DataFrame:
    """Errors for the first opening and the first closing NAV of each fund that its history does not lead to."""
    is_opening, starts_late = FIGURE == "opening_nav", COMPUTED == 0
    stated, computed = _shown(STATED, 2), _shown(COMPUTED, 2)
    opening = pl.format(
        "The period of {} that ends on {} opens at {}, but {}.",
        *("subject", "date", stated),
        pl.when(starts_late)
        .then(pl.lit("nothing was held before it, so paid-in, the multiples and the IRR lack the earlier cash flows"))
        .otherwise(pl.format("the NAV before it is {}", computed)),
    )
    closing = pl.format(
        "The NAV of {} on {} is {}, but the opening NAV, the cash flows that count and the stated gains lead to {}.",
        *("subject", "date", stated, computed),
    )
    remedy = (
        pl.when(~is_opening)
        .then(pl.lit("Look in fund_cash_flows for a flow of that period that is missing, mistyped or counts twice."))
        .when(starts_late)
        .then(pl.lit("Add the earlier statements, or the earlier calls and distributions as fund,date,type,amount."))
        .otherwise(pl.lit("Add the statement of the missing period. If the earlier NAV was restated, correct it."))
    )
    message = pl.concat_str(pl.when(is_opening).then(opening).otherwise(closing), "more")
    return issues(first, "fund_report_mismatch", message, subject="subject", severity=pl.lit("error"), remedy=remedy)


def _shown(number: pl.Expr, decimals: int) -> pl.Expr:
    """A number for a message. It keeps every digit up to `decimals`, since the last may be the one that differs."""
    return (number.round(decimals) + 0.0).cast(pl.String).str.strip_suffix(".0")
