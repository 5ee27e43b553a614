"""Gives each row of a fund's tables one of Holdbook's types, and validates it."""

from collections.abc import Mapping

import polars as pl

from metrics_core.frames import lookup
from metrics_core.funds.tables import ADJUSTMENTS, CASH_TYPES, ENTRY_TYPES, RECALL, SIGNED_ADJUSTMENTS
from metrics_core.transaction_types import NON_EVENT
from pipelines.readers.funds import vocabulary as words
from pipelines.readers.funds.capital_accounts import (
    IS_ACCEPTED,
    SAME_TABLE,
    one_row_per_movement,
    with_blank_navs,
    without_repeated_periods,
)
from pipelines.readers.funds.doubts import running_total_problems, wide_account_problems
from pipelines.readers.funds.owners import mixed_fund_problems, separate_owners
from pipelines.readers.funds.reports import LABELLED
from pipelines.readers.own_currency import with_own_currency
from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.dates import date_readings
from pipelines.readers.tabular.table import is_legible, is_no_total, needs, reject

ROW_TYPE, AMOUNT, TABLE_KIND = pl.col("type"), pl.col("amount"), pl.col("context table kind")


def classify_rows(
    rows: pl.DataFrame, base_currency: str, currencies: Mapping[str, str]
) -> tuple[pl.DataFrame, list[FileProblem]]:
    """The rows in Holdbook's terms, with invalid ones rejected, and the doubts about those that count."""
    fund = pl.col("fund")
    # Normalised so that "Fund III, L.P." matches "Fund III LP", but "Fund 1.1" does not match "Fund 11".
    spelling = fund.str.to_uppercase().str.replace_all(r"[.,](\D|$)", "$1").str.replace_all(r"\s+", " ")
    named = (
        rows.with_columns(
            fund=pl.coalesce("fund", "context fund"),
            currency=pl.coalesce("currency", "context currency"),
            source_page=pl.col("context page").cast(pl.Int64),
        )
        .with_columns(fund.min().over(spelling))
        .pipe(_with_report_date)
        .pipe(separate_owners)
        .pipe(with_blank_navs)
    )
    stakes = named.select("fund", "partnership").unique().iter_rows()
    chosen = {name: currencies[partnership] for name, partnership in stakes if partnership in currencies}
    typed = (
        one_row_per_movement(named)
        .pipe(_with_types)
        .pipe(_validated)
        .pipe(_with_positive_amounts)
        .pipe(without_repeated_periods)
        .pipe(with_own_currency, "fund", ["amount_mark"], base_currency, chosen | dict(currencies))
    )
    return typed, [
        *wide_account_problems(named),
        *running_total_problems(typed),
        *mixed_fund_problems(typed),
        *_adjustment_sign_problems(typed),
    ]


def _with_report_date(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with their `report_date`. It only orders the reports, so one that is not clear is NULL."""
    written = rows["context report date"].drop_nulls().unique()
    if written.is_empty():
        return rows
    first, second = pl.col("first"), pl.col("second")
    days = date_readings(written).select(
        pl.col("cell").alias(written.name),
        report_date=pl.when((first == second).fill_null(True)).then(pl.coalesce(first, second)),
    )
    return lookup(rows, days, written.name)


def _adjustment_sign_problems(rows: pl.DataFrame) -> list[FileProblem]:
    """A problem for each file that has both negative calls and signed adjustments, whose sign is then unclear."""
    doubtful = rows.filter(IS_ACCEPTED, ROW_TYPE.is_in(SIGNED_ADJUSTMENTS), pl.col("call_sign") < 0).unique(
        "source_file", keep="first"
    )
    problem = "The file's calls are negative, but its adjustments are taken as signed: a positive one raises paid-in."
    return [
        FileProblem(name, "adjustment_sign", problem, source_line=line)
        for name, line in doubtful.select("source_file", "source_line").iter_rows()
    ]


def _with_types(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with `type` as one of Holdbook's types (NULL if undecided) and `recallable` as a boolean.

    A type that Holdbook knows is used as written. If the type is empty, or made of words that suit the table's kind,
    the row takes that kind, unless other rows show that the table mixes kinds.
    """
    known_type, written_type = pl.col("known_type"), words.normalised("written_type")
    is_signed = (TABLE_KIND == words.SIGNED_FLOW) & written_type.is_null()
    rows = rows.with_columns(written_type="type").with_columns(
        known_type=pl.when(is_signed)
        .then(TABLE_KIND)
        .otherwise(written_type.replace_strict(words.TYPES, default=None, return_dtype=pl.String))
    )

    def has_only(*kinds: str) -> pl.Expr:
        return known_type.is_in([*kinds, *ADJUSTMENTS, words.BARE_ADJUSTMENT]).all().over(SAME_TABLE)

    has_recallable_flags = pl.col("recallable").is_not_null().any().over(SAME_TABLE)
    only_distributions = has_only("distribution", words.RECALLABLE_DISTRIBUTION)
    # "Recallable distribution" can mean a distribution or its recall. Without a heading, the other rows decide.
    is_kind_unstated = TABLE_KIND.is_null() & ~has_recallable_flags & has_only(words.RECALLABLE_DISTRIBUTION)
    has_adjustments = known_type.is_in([*ADJUSTMENTS, words.BARE_ADJUSTMENT]).any().over(SAME_TABLE)
    in_adjustment_table = (TABLE_KIND == "adjustment") | (is_kind_unstated & has_adjustments)
    has_distributions = ((TABLE_KIND == "distribution") | (known_type == "distribution")).any().over("source_file")
    may_be_recall = (is_kind_unstated & ((AMOUNT < 0) | has_distributions)).fill_null(False)
    in_flow_table = TABLE_KIND.is_in(["call", "distribution"]).fill_null(False) | (
        has_recallable_flags & only_distributions
    )
    described = [
        pl.when(words.normalised("description").str.contains(pattern)).then(pl.lit(kind))
        for kind, pattern in words.DESCRIBED_KINDS.items()
    ]
    described_kinds = pl.concat_list(described).list.drop_nulls()
    call_sign = _sign_of_calls()
    kind = (
        pl.when(TABLE_KIND == LABELLED)
        .then("written_type")
        .when(known_type == words.RECALLABLE_DISTRIBUTION)
        .then(pl.when(in_adjustment_table).then(pl.lit(RECALL)).when(~may_be_recall).then(pl.lit("distribution")))
        .when(known_type == words.SIGNED_FLOW)
        .then((AMOUNT.sign() == call_sign).replace_strict({True: "call", False: "distribution"}, default=None))
        .when((known_type == words.BARE_ADJUSTMENT) | (known_type.is_null() & (TABLE_KIND == "adjustment")))
        .then(pl.when(described_kinds.list.len() == 1).then(described_kinds.list.first()))
        .when(known_type.is_not_null())
        .then(known_type)
        .when(written_type.str.contains(words.NON_CASH))
        .then(pl.when(~in_flow_table & ~written_type.str.contains(words.SETTLED)).then(pl.lit(NON_EVENT)))
        .when((TABLE_KIND == "call") & has_only("call") & written_type.str.contains(words.CALL_WORDS).fill_null(True))
        .then(pl.lit("call"))
        .when(
            only_distributions
            & ((TABLE_KIND == "distribution") | has_recallable_flags)
            & written_type.str.contains(words.DISTRIBUTION_WORDS).fill_null(True)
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
        .when(known_type == words.RECALLABLE_DISTRIBUTION)
        .then(True),
        description=pl.coalesce(
            "description",
            pl.when(words.normalised("written_type") != kind.str.replace_all(" ", "")).then("written_type"),
        ),
    )


def _sign_of_calls() -> pl.Expr:
    """The sign that calls have among a fund's signed cash flows, taken from its first one.

    This is NULL if the first signed flow may not be a call: that day has both signs, or it is positive and follows an
    earlier call.
    """
    day, known_type = pl.col("date"), pl.col("known_type")
    is_signed = IS_ACCEPTED & (known_type == words.SIGNED_FLOW) & (AMOUNT != 0)
    first_day = day.filter(is_signed).min()
    signs = AMOUNT.sign().filter(is_signed & (day == first_day))
    was_called = (((known_type == "call") | (known_type.is_null() & (TABLE_KIND == "call"))) & (day < first_day)).any()
    return pl.when((signs.n_unique() == 1) & ~(was_called & (signs.max() > 0))).then(signs.max()).over("fund")


def _validated(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows, with those that lack a fund, type, date or valid amount rejected."""
    is_adjustment = (pl.col("known_type") == words.BARE_ADJUSTMENT) | (TABLE_KIND == "adjustment")
    written = words.normalised("written_type")
    is_subscription = written.str.starts_with("subscription")
    return reject(
        rows,
        *needs("fund"),
        is_legible("fund"),
        is_no_total("partnership", "owner"),
        (
            ROW_TYPE.is_in(CASH_TYPES)
            & pl.any_horizontal(
                words.normalised(name).str.contains(words.TOTAL) for name in ("description", "call_number")
            ),
            "The row looks like a total of others.",
            "Delete it; if it is a cash flow of its own, describe it otherwise.",
        ),
        (
            ROW_TYPE.is_null() & (pl.col("known_type") == words.RECALLABLE_DISTRIBUTION),
            "The row could be a distribution, or the recall of one.",
            "Give it the type recall, or distribution with recallable set to yes.",
        ),
        (
            ROW_TYPE.is_null()
            & (pl.col("known_type") == words.SIGNED_FLOW)
            & AMOUNT.is_not_null()
            & pl.col("date").is_not_null(),
            "The fund's first cash flow does not show which sign a call has.",
            "Give the row the type call or distribution.",
        ),
        (
            is_subscription & written.str.contains("^(capital)?call|^drawdown").any().over("fund"),
            "Beside capital calls, a subscription may be the commitment and no payment.",
            "Give the row the type commitment or call.",
        ),
        (
            ROW_TYPE.is_null() & is_adjustment,
            "Neither the type nor the description says which kind of adjustment this is.",
            f"Use one of: {', '.join(ADJUSTMENTS)}.",
        ),
        (
            ROW_TYPE.is_null(),
            pl.coalesce(
                pl.format('"{}" is not a type of fund row.', "written_type"),
                pl.lit("The row has no type, and its table does not say one."),
            ),
            f"Use one of: {', '.join(ENTRY_TYPES)}.",
        ),
        (
            pl.col("date").is_null() & ROW_TYPE.is_in(ENTRY_TYPES),
            "The row has no date.",
            "Fill it in; for a labelled NAV, add a Report Date.",
        ),
        (AMOUNT.is_null() & (ROW_TYPE != NON_EVENT), "The row has no amount.", "Fill it in, or delete the row."),
        (
            (ROW_TYPE == "nav") & (AMOUNT < 0),
            "The NAV is negative.",
            "Correct it; a fund worth nothing has a NAV of 0.",
        ),
        (
            (ROW_TYPE == "vintage") & ~AMOUNT.is_between(1900, 2099),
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
    """The rows with positive amounts, except for adjustments and commitments, which keep their sign.

    A file may write calls with either sign, and likewise distributions. A row against its file's majority is rejected.
    """

    def majority_sign(kind: str) -> pl.Expr:
        amounts = AMOUNT.filter(IS_ACCEPTED, ROW_TYPE.eq(kind))
        votes = amounts.sign().sum()
        is_negative = (votes < 0) | ((votes == 0) & (amounts.sum() < 0))
        return pl.when(is_negative.over("source_file")).then(-1).otherwise(1)

    rows = reject(
        rows.with_columns(call_sign=majority_sign("call"), distribution_sign=majority_sign("distribution")),
        *(
            (
                (kind == ROW_TYPE) & (AMOUNT * pl.col(f"{kind}_sign") < 0),
                f"This {kind} has the opposite sign to the file's others.",
                f"Correct the sign; if it is money going back, give it the type {reversal}.",
            )
            for kind, reversal in zip(("call", "distribution"), ADJUSTMENTS, strict=False)
        ),
    )
    return rows.with_columns(
        amount=pl.when(ROW_TYPE.is_in([*ADJUSTMENTS, "commitment"])).then(AMOUNT).otherwise(AMOUNT.abs())
    )
