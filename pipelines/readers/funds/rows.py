"""What each row of a fund's tables is, in Holdbook's vocabulary."""

from collections.abc import Mapping

import polars as pl

from metrics_core.funds.tables import ADJUSTMENTS, ENTRY_TYPES, RECALL, SIGNED_ADJUSTMENTS
from metrics_core.inputs import NON_EVENT
from pipelines.readers.funds import vocabulary as words
from pipelines.readers.funds.reports import LABELLED
from pipelines.readers.own_currency import with_own_currency
from pipelines.readers.problems import FileProblem
from pipelines.readers.table import is_legible, needs, reject

KIND, AMOUNT, TABLE = pl.col("type"), pl.col("amount"), pl.col("context table")
IS_READ = pl.col("problem").is_null()
SAME_TABLE = ["source_file", "context number"]
MOVEMENT_TYPES = {
    "contribution": "call",
    "distribution": "distribution",
    "recallable_distribution": words.RECALLABLE_DISTRIBUTION,
    "nav": "nav",
    "commitment": "stated commitment",
}


def translate(rows: pl.DataFrame, base_currency: str, currencies: Mapping[str, str]) -> pl.DataFrame:
    fund = pl.col("fund")
    rows = (
        _one_row_per_movement(rows)
        .with_columns(
            fund=pl.coalesce("fund", "context fund"),
            currency=pl.coalesce("currency", "context currency"),
            source_page=pl.col("context page").cast(pl.Int64),
            written="type",
        )
        .with_columns(fund.min().over(fund.str.to_uppercase()))
        .pipe(_with_types)
    )
    return with_own_currency(_with_positive_amounts(_checked(rows)), "fund", ["amount_mark"], base_currency, currencies)


def sign_doubts(rows: pl.DataFrame) -> list[FileProblem]:
    doubtful = rows.filter(IS_READ, KIND.is_in(SIGNED_ADJUSTMENTS), pl.col("call_sign") < 0).unique(
        "source_file", keep="first"
    )
    problem = "The file's calls are negative, but its adjustments are taken as signed: a positive one raises paid-in."
    return [
        FileProblem(name, "adjustment_sign", problem, source_line=line)
        for name, line in doubtful.select("source_file", "source_line").iter_rows()
    ]


def _plain(column: str) -> pl.Expr:
    return pl.col(column).str.to_lowercase().str.replace_all(r"[\W_]", "")


def _one_row_per_movement(rows: pl.DataFrame) -> pl.DataFrame:
    """A capital account's row holds several. There, a zero is no flow, but it is a NAV."""
    has_movements = pl.any_horizontal(pl.col(list(MOVEMENT_TYPES)).is_not_null())
    is_wide = (
        IS_READ & AMOUNT.is_null() & has_movements.any().over(SAME_TABLE) & AMOUNT.is_null().all().over(SAME_TABLE)
    )
    wide = rows.filter(is_wide)
    movements = [
        wide.filter(pl.col(column).is_not_null() & ((pl.col(column) != 0) | (column == "nav"))).with_columns(
            pl.lit(LABELLED if kind == "stated commitment" else "wide").alias("context table"),
            type=pl.lit(kind),
            amount=column,
            amount_mark=f"{column}_mark",
        )
        for column, kind in MOVEMENT_TYPES.items()
    ]
    return pl.concat([rows.filter(~is_wide), *movements]).sort("source_file", "source_line", maintain_order=True)


def _with_types(rows: pl.DataFrame) -> pl.DataFrame:
    """A known type stands.

    A table's own kind fills in for the rest, unless its rows show that it holds other kinds too.
    """
    named, written = pl.col("named"), _plain("written")
    rows = rows.with_columns(named=written.replace_strict(words.TYPES, default=None, return_dtype=pl.String))

    def has_only(*kinds: str) -> pl.Expr:
        return named.is_in([*kinds, *ADJUSTMENTS, words.BARE_ADJUSTMENT]).all().over(SAME_TABLE)

    is_flagged = pl.col("recallable").is_not_null().any().over(SAME_TABLE)
    only_distributions = has_only("distribution", words.RECALLABLE_DISTRIBUTION)
    of_adjustments = (TABLE == "adjustment") | (TABLE.is_null() & ~is_flagged & has_only(words.RECALLABLE_DISTRIBUTION))
    described = [
        pl.when(_plain("description").str.contains(pattern)).then(pl.lit(kind))
        for kind, pattern in words.DESCRIBED_KINDS.items()
    ]
    described_kinds = pl.concat_list(described).list.drop_nulls()
    # A fund's first flow is a call, which shows the sign that this file gives to calls.
    first_sign = (
        AMOUNT.sign()
        .sort_by("date")
        .filter((named == words.SIGNED_FLOW).sort_by("date"))
        .first()
        .over("source_file", "fund")
    )
    kind = (
        pl.when(TABLE == LABELLED)
        .then("written")
        .when(named == words.RECALLABLE_DISTRIBUTION)
        .then(pl.when(of_adjustments).then(pl.lit(RECALL)).otherwise(pl.lit("distribution")))
        .when(named == words.SIGNED_FLOW)
        .then(pl.when(AMOUNT.sign() == first_sign).then(pl.lit("call")).otherwise(pl.lit("distribution")))
        .when((named == words.BARE_ADJUSTMENT) | (named.is_null() & (TABLE == "adjustment")))
        .then(pl.when(described_kinds.list.len() == 1).then(described_kinds.list.first()))
        .when(named.is_not_null())
        .then(named)
        .when(written.str.contains(words.NON_CASH))
        .then(pl.lit(NON_EVENT))
        .when((TABLE == "call") & has_only("call"))
        .then(pl.lit("call"))
        .when(
            only_distributions
            & (
                (TABLE == "distribution")
                | (is_flagged & written.str.contains(words.DISTRIBUTION_WORDS).fill_null(True))
            )
        )
        .then(pl.lit("distribution"))
    )
    flag = pl.col("recallable").str.to_lowercase()
    return rows.with_columns(
        type=kind,
        written_flag="recallable",
        recallable=pl.when(flag.is_in(words.YES))
        .then(True)
        .when(flag.is_in(words.NO))
        .then(False)
        .when(named == words.RECALLABLE_DISTRIBUTION)
        .then(True),
        description=pl.coalesce(
            "description", pl.when(_plain("written") != kind.str.replace_all(" ", "")).then("written")
        ),
    )


def _checked(rows: pl.DataFrame) -> pl.DataFrame:
    is_adjustment = (pl.col("named") == words.BARE_ADJUSTMENT) | (TABLE == "adjustment")
    return reject(
        rows,
        *needs("fund"),
        is_legible("fund"),
        (
            KIND.is_null() & is_adjustment,
            "Neither the type nor the description says which kind of adjustment this is.",
            f"Use one of: {', '.join(ADJUSTMENTS)}.",
        ),
        (
            KIND.is_null(),
            pl.coalesce(
                pl.format('"{}" is not a type of fund row.', "written"),
                pl.lit("The row has no type, and its table does not say one."),
            ),
            f"Use one of: {', '.join(ENTRY_TYPES)}.",
        ),
        (
            pl.col("date").is_null() & KIND.is_in(ENTRY_TYPES),
            "The row has no date.",
            "Fill it in; for a labelled NAV, add a Report Date.",
        ),
        (AMOUNT.is_null() & (KIND != NON_EVENT), "The row has no amount.", "Fill it in, or delete the row."),
        ((KIND == "nav") & (AMOUNT < 0), "The NAV is negative.", "Correct it; a fund worth nothing has a NAV of 0."),
        (
            (KIND == "vintage") & ~AMOUNT.is_between(1900, 2099),
            "The vintage is not a year.",
            "Write it like 2021.",
        ),
        (
            pl.col("written_flag").is_not_null() & pl.col("recallable").is_null(),
            pl.format('Recallable is "{}".', "written_flag"),
            "Write yes or no.",
        ),
    )


def _with_positive_amounts(rows: pl.DataFrame) -> pl.DataFrame:
    """Calls may be written with either sign, and so may distributions, but each in one way within a file."""

    def usual_sign(kind: str) -> pl.Expr:
        votes = AMOUNT.sign().filter(IS_READ, KIND.eq(kind)).sum().over("source_file")
        return pl.when(votes < 0).then(-1).otherwise(1)

    rows = reject(
        rows.with_columns(call_sign=usual_sign("call"), distribution_sign=usual_sign("distribution")),
        *(
            (
                (kind == KIND) & (AMOUNT * pl.col(f"{kind}_sign") < 0),
                f"This {kind} has the opposite sign to the file's others.",
                f"Correct the sign; if it is money going back, give it the type {reversal}.",
            )
            for kind, reversal in zip(("call", "distribution"), ADJUSTMENTS, strict=False)
        ),
    )
    return rows.with_columns(
        amount=pl.when(KIND.is_in([*ADJUSTMENTS, "commitment"])).then(AMOUNT).otherwise(AMOUNT.abs())
    )
