"""What each row of a fund's tables is, in Holdbook's vocabulary."""

from collections.abc import Mapping

import polars as pl

from metrics_core.funds.tables import ADJUSTMENTS, CASH_TYPES, ENTRY_TYPES, RECALL, SIGNED_ADJUSTMENTS
from metrics_core.transaction_types import NON_EVENT
from pipelines.readers.funds import vocabulary as words
from pipelines.readers.funds.accounts import IS_READ, SAME_TABLE, one_row_per_movement, without_repeated_periods
from pipelines.readers.funds.reports import LABELLED
from pipelines.readers.own_currency import with_own_currency
from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.table import is_legible, needs, reject

KIND, AMOUNT, TABLE = pl.col("type"), pl.col("amount"), pl.col("context table")


def translate(rows: pl.DataFrame, base_currency: str, currencies: Mapping[str, str]) -> pl.DataFrame:
    fund = pl.col("fund")
    # "Fund III, L.P." is "Fund III LP", but "Fund 1.1" is not "Fund 11".
    spelling = fund.str.to_uppercase().str.replace_all(r"[.,](\D|$)", "$1").str.replace_all(r"\s+", " ")
    rows = (
        rows.with_columns(
            fund=pl.coalesce("fund", "context fund"),
            currency=pl.coalesce("currency", "context currency"),
            source_page=pl.col("context page").cast(pl.Int64),
        )
        .with_columns(fund.min().over(spelling))
        .pipe(one_row_per_movement)
        .pipe(_with_types)
        .pipe(_checked)
        .pipe(_with_positive_amounts)
        .pipe(without_repeated_periods)
    )
    return with_own_currency(rows, "fund", ["amount_mark"], base_currency, currencies)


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


def _with_types(rows: pl.DataFrame) -> pl.DataFrame:
    """A known type stands.

    A table's own kind fills in for a type that is empty or fits it, unless its rows show that it holds other kinds too.
    """
    named, written = pl.col("named"), _plain("written")
    rows = rows.with_columns(written="type").with_columns(
        named=written.replace_strict(words.TYPES, default=None, return_dtype=pl.String)
    )

    def has_only(*kinds: str) -> pl.Expr:
        return named.is_in([*kinds, *ADJUSTMENTS, words.BARE_ADJUSTMENT]).all().over(SAME_TABLE)

    is_flagged = pl.col("recallable").is_not_null().any().over(SAME_TABLE)
    only_distributions = has_only("distribution", words.RECALLABLE_DISTRIBUTION)
    # With no heading, only the other rows tell a recall from the distribution that allows it.
    is_untold = TABLE.is_null() & ~is_flagged & has_only(words.RECALLABLE_DISTRIBUTION)
    has_adjustments = named.is_in([*ADJUSTMENTS, words.BARE_ADJUSTMENT]).any().over(SAME_TABLE)
    of_adjustments = (TABLE == "adjustment") | (is_untold & has_adjustments)
    has_distributions = ((TABLE == "distribution") | (named == "distribution")).any().over("source_file")
    may_be_recall = (is_untold & ((AMOUNT < 0) | has_distributions)).fill_null(False)
    is_of_flows = TABLE.is_in(["call", "distribution"]).fill_null(False) | (is_flagged & only_distributions)
    described = [
        pl.when(_plain("description").str.contains(pattern)).then(pl.lit(kind))
        for kind, pattern in words.DESCRIBED_KINDS.items()
    ]
    described_kinds = pl.concat_list(described).list.drop_nulls()
    call_sign = _sign_of_calls()
    kind = (
        pl.when(TABLE == LABELLED)
        .then("written")
        .when(named == words.RECALLABLE_DISTRIBUTION)
        .then(pl.when(of_adjustments).then(pl.lit(RECALL)).when(~may_be_recall).then(pl.lit("distribution")))
        .when(named == words.SIGNED_FLOW)
        .then((AMOUNT.sign() == call_sign).replace_strict({True: "call", False: "distribution"}, default=None))
        .when((named == words.BARE_ADJUSTMENT) | (named.is_null() & (TABLE == "adjustment")))
        .then(pl.when(described_kinds.list.len() == 1).then(described_kinds.list.first()))
        .when(named.is_not_null())
        .then(named)
        .when(written.str.contains(words.NON_CASH))
        .then(pl.when(~is_of_flows & ~written.str.contains(words.SETTLED)).then(pl.lit(NON_EVENT)))
        .when((TABLE == "call") & has_only("call") & written.str.contains(words.CALL_WORDS).fill_null(True))
        .then(pl.lit("call"))
        .when(
            only_distributions
            & ((TABLE == "distribution") | is_flagged)
            & written.str.contains(words.DISTRIBUTION_WORDS).fill_null(True)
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


def _sign_of_calls() -> pl.Expr:
    """A fund's first flow is a call, which shows the sign of all. NULL where the first `cash flow` may be none."""
    day, named = pl.col("date"), pl.col("named")
    is_signed = IS_READ & (named == words.SIGNED_FLOW) & (AMOUNT != 0)
    first_day = day.filter(is_signed).min()
    signs = AMOUNT.sign().filter(is_signed & (day == first_day))
    was_called = (((named == "call") | (named.is_null() & (TABLE == "call"))) & (day < first_day)).any()
    return pl.when((signs.n_unique() == 1) & ~(was_called & (signs.max() > 0))).then(signs.max()).over("fund")


def _checked(rows: pl.DataFrame) -> pl.DataFrame:
    is_adjustment = (pl.col("named") == words.BARE_ADJUSTMENT) | (TABLE == "adjustment")
    return reject(
        rows,
        *needs("fund"),
        is_legible("fund"),
        (
            KIND.is_in(CASH_TYPES)
            & pl.any_horizontal(_plain(name).str.contains(words.TOTAL) for name in ("description", "call_number")),
            "The row looks like a total of others.",
            "Delete it; if it is a cash flow of its own, describe it otherwise.",
        ),
        (
            KIND.is_null() & (pl.col("named") == words.RECALLABLE_DISTRIBUTION),
            "The row could be a distribution, or the recall of one.",
            "Give it the type recall, or distribution with recallable set to yes.",
        ),
        (
            KIND.is_null()
            & (pl.col("named") == words.SIGNED_FLOW)
            & AMOUNT.is_not_null()
            & pl.col("date").is_not_null(),
            "The fund's first cash flow does not show which sign a call has.",
            "Give the row the type call or distribution.",
        ),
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
        amounts = AMOUNT.filter(IS_READ, KIND.eq(kind))
        votes = amounts.sign().sum()
        is_negative = (votes < 0) | ((votes == 0) & (amounts.sum() < 0))
        return pl.when(is_negative.over("source_file")).then(-1).otherwise(1)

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
