"""Keeps apart the stakes that several investors hold in one fund, and doubts histories that became one."""

import polars as pl

from metrics_core.frames import lookup
from pipelines.readers.funds.capital_accounts import AMOUNT, DAY, IS_ACCEPTED
from pipelines.readers.funds.vocabulary import normalised
from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.table import reject, warn

OWNER, WRITTEN, ROW_TYPE = pl.col("owner"), pl.col("written_owner"), pl.col("type")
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
        return rows.with_columns(written_owner=OWNER)
    spelling = OWNER.str.to_lowercase().str.replace_all(r"^the |[\W_]", "")
    rows = rows.with_columns(OWNER.min().over(spelling))
    rows = rows.with_columns(written_owner=OWNER).pipe(_without_longer_names)
    spans = rows.drop_nulls("owner").group_by("fund", "owner").agg(first=DAY.min(), last=DAY.max()).sort("first")
    overlaps = pl.col("first") <= pl.col("last").cum_max().shift().over("fund")
    is_shared = pl.col("fund").is_in(spans.filter(overlaps)["fund"].implode())
    return reject(
        rows.with_columns(has_successor=~is_shared & (WRITTEN.drop_nulls().n_unique().over("fund") > 1)),
        (
            is_shared & OWNER.is_null(),
            pl.format("{} has several owners, and the row names none.", "fund"),
            "Give the file an owner column, or a line Investor: <name>.",
        ),
    ).with_columns(
        fund=pl.when(is_shared & OWNER.is_not_null()).then(pl.format("{} ({})", "fund", OWNER)).otherwise("fund")
    )


def _without_longer_names(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with one `owner` for names such as John Smith and Mr John Smith, if their reports repeat a row."""
    figures = ["fund", "date", "amount", "contribution", "distribution", "nav"]
    named = rows.drop_nulls(["context owner", "date"]).select(*figures, "owner").unique()
    words, other_words = (pl.col(name).str.to_lowercase().str.extract_all(r"\w+") for name in ("owner", "shortest"))
    shortened = (
        named.with_columns(shortest=OWNER.sort_by(OWNER.str.len_chars(), OWNER).first().over(figures))
        .filter(pl.col("shortest") != OWNER, other_words.list.set_difference(words).list.len() == 0)
        .group_by("fund", "owner")
        .agg(pl.col("shortest").min())
    )
    return lookup(rows, shortened, ["fund", "owner"]).with_columns(owner=pl.coalesce("shortest", "owner"))


def mixed_fund_problems(rows: pl.DataFrame) -> list[FileProblem]:
    """A problem for each table that may be another fund's or investor's than the one that it counts for."""
    renamed = (
        pl.col("has_successor") & _is_second(WRITTEN),
        pl.format("{} names several investors, who may be one under another name. They count as one.", "fund"),
        "If they hold a stake each, give each stake a fund name of its own.",
    )
    addressee = pl.col("context addressee")
    addressed = (
        _is_second(addressee),
        pl.format('This report of {} is for "{}", and another is not. They count as one stake.', "fund", addressee),
        "If these are two investors, give each report a line Investor: <name>.",
    )
    return [*warn(rows, "mixed_funds", renamed, addressed), *_parallel_histories(rows)]


def _is_second(name: pl.Expr) -> pl.Expr:
    """Whether a row is the first of its fund to have this name, after a row with another."""
    spelling = normalised(name)
    return ((spelling.drop_nulls().first() != spelling) & spelling.is_first_distinct()).over("fund")


def _parallel_histories(rows: pl.DataFrame) -> list[FileProblem]:
    """A problem for each table that has its own calls and NAVs, beside another table of its fund.

    Reports of one stake either repeat some rows, or follow each other and carry the NAV on. Tables that start on the
    same day are taken as one history, so that cumulative reports need not be compared in pairs.
    """
    table = ["fund", "source_file", pl.col("context table id").str.strip_suffix(" wide")]
    is_history = (ROW_TYPE == "nav").any() & ((ROW_TYPE == "call").any() | (ROW_TYPE == "nav").all())
    event = pl.struct("fund", "date", "type", "amount")
    first, last = pl.col("first"), pl.col("last")
    is_nav, paid_out = ROW_TYPE == "nav", pl.col("paid_out")
    first_nav_day = DAY.filter(is_nav).min()
    histories = (
        rows.filter(IS_ACCEPTED, ROW_TYPE.is_in(["call", "distribution", "nav"]))
        .sort("date", is_nav, maintain_order=True)
        .with_columns(
            first=DAY.min().over(table),
            is_history=is_history.over(table),
            paid_out=pl.when(ROW_TYPE == "distribution").then(AMOUNT).otherwise(0.0).cum_sum().over("fund"),
        )
        .filter("is_history")
        .with_columns(is_shared=first.n_unique().over(event) > 1)
        .group_by("fund", "first")
        .agg(
            pl.col("source_file", "source_line").first(),
            pl.col("is_shared").any(),
            has_calls=(ROW_TYPE == "call").any(),
            last=DAY.max(),
            # Running totals also start afresh in each report, and have an issue of their own.
            first_calls=AMOUNT.filter(
                ROW_TYPE == "call", first_nav_day >= DAY, pl.col("context totals").is_null()
            ).sum(),
            # With all that was paid out until then, so that a distribution explains a fall.
            first_value=(AMOUNT + paid_out).filter(is_nav).first(),
            last_nav=AMOUNT.filter(is_nav).last(),
            last_paid_out=paid_out.filter(is_nav).last(),
        )
        .sort("fund", "first")
    )
    alike = ["fund", "has_calls"]
    is_parallel = (first < last.cum_max().shift().over(alike)) & ((first < last) | pl.col("has_calls"))
    # The first NAV fits the table's own calls, as if the NAV that the table before it ended with had never been.
    carried, calls = pl.col("last_nav").shift().over(alike), pl.col("first_calls")
    gain = pl.col("first_value") - pl.col("last_paid_out").shift().over(alike) - calls
    starts_afresh = (calls > 0) & (2 * carried > calls) & (2 * gain.abs() < (gain - carried).abs())
    found = histories.with_columns(other=pl.col("source_file").shift().over(alike)).filter(
        ~pl.col("is_shared"),
        pl.col("other").is_not_null(),
        is_parallel | starts_afresh | pl.col("fund").str.contains(CATEGORY),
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
