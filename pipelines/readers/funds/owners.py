"""Keeps apart the stakes that several investors hold in one fund, and doubts histories that became one."""

import polars as pl

from pipelines.readers.funds.capital_accounts import DAY, IS_ACCEPTED
from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.table import reject, warn

OWNER, ROW_TYPE = pl.col("owner"), pl.col("type")
CATEGORY = (
    r"(?i)^(my |private |hedge )?(equity|markets|credit|debt|funds|pe|vc|venture( capital)?|real estate|infrastructure"
    r"|partnerships|alternatives|investments)( funds)?$"
)


def separate_owners(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with `fund` named "Fund (Owner)" where several owners hold it at the same time.

    Owners who follow each other may be one who was renamed, so they stay one fund.
    """
    rows = rows.with_columns(owner=pl.coalesce("owner", "context owner"), partnership="fund", has_successor=False)
    if rows["owner"].drop_nulls().n_unique() < 2:
        return rows
    spelling = OWNER.str.to_lowercase().str.replace_all(r"^the |[\W_]", "")
    rows = rows.with_columns(OWNER.min().over(spelling))
    spans = rows.drop_nulls("owner").group_by("fund", "owner").agg(first=DAY.min(), last=DAY.max()).sort("first")
    overlaps = pl.col("first") <= pl.col("last").cum_max().shift().over("fund")
    is_shared = pl.col("fund").is_in(spans.filter(overlaps)["fund"].implode())
    return reject(
        rows.with_columns(has_successor=~is_shared & (OWNER.drop_nulls().n_unique().over("fund") > 1)),
        (
            is_shared & OWNER.is_null(),
            pl.format("{} has several owners, and the row names none.", "fund"),
            "Give the file an owner column, or a line Investor: <name>.",
        ),
    ).with_columns(
        fund=pl.when(is_shared & OWNER.is_not_null()).then(pl.format("{} ({})", "fund", OWNER)).otherwise("fund")
    )


def mixed_fund_problems(rows: pl.DataFrame) -> list[FileProblem]:
    """A problem for each table that may be another fund's or investor's than the one that it counts for."""
    renamed = (
        pl.col("has_successor") & (OWNER.drop_nulls().first().over("fund") != OWNER) & OWNER.is_first_distinct(),
        pl.format("{} names several investors, one after the other. They count as one.", "fund"),
        "If they hold a stake each, give each stake a fund name of its own.",
    )
    return [*warn(rows, "mixed_funds", renamed), *_parallel_histories(rows)]


def _parallel_histories(rows: pl.DataFrame) -> list[FileProblem]:
    """A problem for each table that has its own calls and NAVs, at the same time as another table of its fund.

    Reports of one stake either follow each other or repeat some rows. Tables that start on the same day are taken as
    one history, so that cumulative reports need not be compared in pairs.
    """
    table = ["fund", "source_file", pl.col("context table id").str.strip_suffix(" wide")]
    is_history = (ROW_TYPE == "nav").any() & ((ROW_TYPE == "call").any() | (ROW_TYPE == "nav").all())
    event = pl.struct("fund", "date", "type", "amount")
    first, last = pl.col("first"), pl.col("last")
    histories = (
        rows.filter(IS_ACCEPTED, ROW_TYPE.is_in(["call", "distribution", "nav"]))
        .with_columns(first=DAY.min().over(table), is_history=is_history.over(table))
        .filter("is_history")
        .with_columns(is_shared=first.n_unique().over(event) > 1)
        .group_by("fund", "first")
        .agg(
            pl.col("source_file", "source_line").first(),
            pl.col("is_shared").any(),
            has_calls=(ROW_TYPE == "call").any(),
            last=DAY.max(),
        )
        .sort("fund", "first")
    )
    alike = ["fund", "has_calls"]
    is_parallel = (first < last.cum_max().shift().over(alike)) & ((first < last) | pl.col("has_calls"))
    found = histories.with_columns(other=pl.col("source_file").shift().over(alike)).filter(
        ~pl.col("is_shared"), pl.col("other").is_not_null(), is_parallel | pl.col("fund").str.contains(CATEGORY)
    )
    return [
        FileProblem(
            label,
            "mixed_funds",
            f"This table and one in {other} share no row and each have their own NAV, but both count for {fund}.",
            source_line=line,
        )
        for fund, label, line, other in found.select("fund", "source_file", "source_line", "other").iter_rows()
    ]
