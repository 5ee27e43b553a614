"""Finds what a fund's table may mean otherwise than it is read: running totals, zeros and remarks."""

import polars as pl

from pipelines.readers import running_totals
from pipelines.readers.funds.capital_accounts import AMOUNT, DAY, IS_ACCEPTED, IS_WIDE, SAME_TABLE
from pipelines.readers.funds.vocabulary import DESCRIBED_KINDS, TYPES, normalised
from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.table import warn

NAV = pl.col("nav")
CALLED, DISTRIBUTED = (pl.col(name).abs().fill_null(0.0) for name in ("contribution", "distribution"))
ACCOUNT = [*SAME_TABLE, "fund"]
NO_PLAIN_FLOW = "|".join([*DESCRIBED_KINDS.values(), "^commitment|^nav$|^accru|^unreali|^(opening|beginning)"])


def wide_account_problems(rows: pl.DataFrame) -> list[FileProblem]:
    """The problems of the wide accounts among the rows, which are not yet split into movements."""
    if not (rows["contribution"].count() or rows["distribution"].count()):
        return []
    wide = rows.filter(IS_WIDE).filter(IS_ACCEPTED, DAY.is_not_null()).sort("date", maintain_order=True)
    return [*_doubtful_zeros(wide), *_unread_remarks(wide)]


def running_total_problems(rows: pl.DataFrame) -> list[FileProblem]:
    """A problem for each fund whose cash flows look like running totals.

    Either the NAVs show it, or the flows never fall under a heading such as "Since inception". Under that heading, the
    rows of all a fund's files are judged together, since each may have only one.
    """
    heading, kind = pl.col("context totals"), pl.col("type")
    days = (
        rows.filter(IS_ACCEPTED, kind.is_in(["call", "distribution", "nav"]))
        .group_by("fund", "source_file", "date", maintain_order=True)
        .agg(
            pl.col("source_line", "problem").first(),
            heading.drop_nulls().first(),
            is_period=pl.col("period_start").is_not_null().all() & pl.col("is_wide").all(),
            contribution=AMOUNT.filter(kind == "call").sum(),
            distribution=AMOUNT.filter(kind == "distribution").sum(),
            nav=AMOUNT.filter(kind == "nav").last(),
        )
        .sort("date", maintain_order=True)
    )
    # Totals for the year to date start again in January.
    span = ["fund", heading, pl.when(heading == "year").then(DAY.dt.year()).alias("year")]
    never_falls = ((CALLED.diff() >= 0) & (DISTRIBUTED.diff() >= 0)).all() & (CALLED + DISTRIBUTED > 0).sum().gt(1)
    # Equal or growing flows never fall either, but then the NAV follows them.
    net = CALLED - DISTRIBUTED
    misfit, misfit_as_totals = ((NAV.diff() - flow).abs().sum() for flow in (net, net.diff()))
    last_nav_is_sum = ((NAV.last() - net.sum()).abs() < (NAV.last() - net.last()).abs()).fill_null(False)
    fits = (misfit_as_totals < misfit) | ((NAV.diff().count() == 0) & pl.col("is_period").all() & ~last_nav_is_sum)
    headed = (
        days.drop_nulls("context totals")
        .unique(["fund", "date"], keep="last", maintain_order=True)
        .filter((never_falls & fits).over(span))
    )
    shown = days.drop_nulls("nav").filter(running_totals.values_show_running_totals(net, NAV, ["fund", "source_file"]))
    rule = (
        pl.col("fund").is_last_distinct(),
        pl.format("The cash flows of {} look like running totals, which count again on every row.", "fund"),
        running_totals.REMEDY,
    )
    return warn(pl.concat([shown, headed]), "running_totals", rule)


def _doubtful_zeros(wide: pl.DataFrame) -> list[FileProblem]:
    """A problem for a last NAV of 0 that was taken for a blank, or that no distribution explains."""
    if not (wide["nav"] == 0).any():
        return []
    is_last = (DAY.filter(NAV.is_not_null()).max() == DAY).over(ACCOUNT)
    held = pl.when(NAV > 0).then(NAV).forward_fill().over(ACCOUNT)
    paid_out_since = DISTRIBUTED.filter(DAY.filter(NAV > 0).max() < DAY).sum().over(ACCOUNT)
    is_blank = pl.col("is_nav_blank")
    # A row without a flow is there for its NAV, unless the account fills its blanks with zeros.
    may_be_blank = (CALLED + DISTRIBUTED > 0) | (is_blank.any().over(ACCOUNT) & pl.col("contribution").is_not_null())
    return warn(
        wide,
        "possible_slip",
        (
            is_blank & is_last,
            pl.format("The NAV of 0 for {} on {} is taken for a blank, like the zeros beside its calls.", "fund", DAY),
            "Leave the cell empty. If the fund has ended, add a row with only a NAV of 0.",
        ),
        (
            ~is_blank & (NAV == 0) & is_last & may_be_blank & (2 * paid_out_since < held),
            pl.format("The NAV of {} falls to 0 on {}. The 0 may stand for a blank.", "fund", DAY),
            "Leave the cell empty where the NAV is not known. If the fund was written off, silence this issue.",
        ),
    )


def _unread_remarks(wide: pl.DataFrame) -> list[FileProblem]:
    """A problem for a row that counts as a plain call or distribution, although its words say that it is none."""
    remark = pl.coalesce("type", "description")
    text = normalised(remark).str.replace("no[nt]recallable", "")
    rule = (
        (CALLED + DISTRIBUTED > 0)
        & ~normalised("type").is_in(list(TYPES)).fill_null(False)
        & pl.all_horizontal(pl.col("recallable", "recallable_distribution", "recallable_part").is_null())
        & text.str.contains(NO_PLAIN_FLOW),
        pl.format('The row says "{}", but counts as a plain call or distribution of {}.', remark, "fund"),
        "Say what it is in a type column: refund, clawback, recall, recallable distribution, commitment or nav.",
    )
    return warn(wide, "ignored_cell", rule)
