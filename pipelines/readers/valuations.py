"""Reads `inputs/valuations/`: a series per file, per sheet of a workbook, or per name in a column."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import PurePosixPath

import polars as pl

from metrics_core.schema import Frame
from metrics_core.series.tables import ValuationRows
from pipelines.readers import running_totals
from pipelines.readers.files import InputFile
from pipelines.readers.own_currency import with_own_currency
from pipelines.readers.period_labels import with_period_ends
from pipelines.readers.periods_across import PERIODS_ACROSS, with_periods_down
from pipelines.readers.problems import FileProblem, UnreadableFileError
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.sheets import Sheet, find_header, find_sheets, unknown_columns_problem
from pipelines.readers.tabular.table import as_table, is_legible, is_no_total, needs, parse_sheets, reject, warn

VALUE, FLOW, IS_ACCEPTED = pl.col("valuation"), pl.col("cashflow"), pl.col("problem").is_null()
DAY = pl.col("date")
CASH_FLOW_NAMES = ("cashflows", "flow", "net cash flow")
COLUMNS = {
    "date": ("valuation date", "as of", "quarter", "month", "year", "period"),
    "valuation": ("value", "balance", "market value", "account value", "ending balance", "closing balance", "nav"),
    "currency": (),
    "series": (),
    "name": ("account", "account name", "portfolio", "asset"),
    "owner": ("holder",),
    "note": ("notes",),
}
# In these columns, money that goes into the account is positive, or has no sign.
NAMED_FLOWS = {
    "deposits": ("deposit", "contribution", "contributions", "inflow", "inflows", "money in"),
    "withdrawals": ("withdrawal", "distribution", "distributions", "outflow", "outflows", "money out"),
    "net_deposits": ("net deposit", "net contribution", "net contributions"),
}
NEVER_IGNORED = {
    "series|account|portfolio": "Keep one column that names the series.",
    "scenario": "Keep only the actual figures; every series counts in net worth.",
    "(deposit|withdrawal|contribution|distribution|inflow|outflow|amount)s?": (
        "Put the cash in a cashflow column: deposits negative, withdrawals positive."
    ),
}
WITH_CASH_FLOW = Layout(
    "valuations",
    {**COLUMNS, "cashflow": CASH_FLOW_NAMES},
    required=("date", "valuation", "cashflow"),
    numbers=("cashflow", "valuation"),
    money=("cashflow", "valuation"),
    dates=("date",),
    is_typed=True,
    has_cents_at_most=True,
    never_ignored=NEVER_IGNORED,
)
WITH_NAMED_FLOWS = replace(
    WITH_CASH_FLOW,
    columns={**WITH_CASH_FLOW.columns, **NAMED_FLOWS},
    required=("date", "valuation"),
    numbers=("cashflow", "valuation", *NAMED_FLOWS),
    money=("cashflow", "valuation", *NAMED_FLOWS),
)
TOTAL_SHEET = r"(?i)\.xls\w?#((grand )?(total|sum)s?|net worth|combined)$"
EXPECTED = "Start the file with the header date,cashflow,valuation. For several series, add a column series."


def read_valuations(files: Iterable[InputFile], base_currency: str) -> Frame[ValuationRows]:
    """The rows of the valuation files, including rejected rows and problems with whole files."""
    tables = parse_sheets(map(_find_sheets, files))
    if not tables.rows:
        return as_table(ValuationRows, [], tables.problems)
    parts = [_with_cash_flow(rows) if layout is WITH_NAMED_FLOWS else rows for layout, rows in tables.rows.items()]
    rows, problems = _with_series(pl.concat(parts, how="diagonal").sort("source_file", "source_line"), tables.sheets)
    # A series of negative values is a debt.
    sign = pl.when(VALUE.filter(IS_ACCEPTED).sign().sum().over("series") < 0).then(-1).otherwise(1)
    workbook = pl.col("source_file").str.replace("#[^/]*$", "")
    rows = reject(
        rows.with_columns(FLOW.fill_null(0.0)),
        *needs("date"),
        is_legible("series"),
        is_no_total("series", "name", "owner"),
        (
            pl.col("source_file").str.contains(TOTAL_SHEET) & (pl.col("series").n_unique().over(workbook) > 1),
            "The sheet looks like a total of the workbook's others.",
            "Delete it; if it stands for itself, give it another name.",
        ),
        (
            VALUE * sign < 0,
            pl.format(
                "The valuation is {}.", pl.when(VALUE < 0).then(pl.lit("negative")).otherwise(pl.lit("positive"))
            ),
            "Correct its sign: an asset's valuations are all positive, and a debt's all negative.",
        ),
    ).pipe(with_own_currency, "series", ["valuation_mark", "cashflow_mark"], base_currency, {})
    return as_table(ValuationRows, [rows], [*tables.problems, *problems, *_doubtful_flows(rows)])


def name_after_file(sheet: Sheet) -> str:
    """The file's name without its extension, followed by the sheet's name if the workbook has several."""
    return PurePosixPath(sheet.file.label).stem + sheet.label.removeprefix(sheet.file.label).replace("#", " ", 1)


def _find_sheets(file: InputFile) -> tuple[list[Sheet], list[FileProblem]]:
    """The file's tables, with a quarter, month or year as its last day, and its problems."""
    sheets, problems = find_sheets(file, [WITH_CASH_FLOW, WITH_NAMED_FLOWS], EXPECTED)
    if not sheets and (turned := _with_periods_across(file)):
        sheets, problems = turned
    for sheet in sheets:
        sheet.records[:] = with_period_ends(sheet.records, sheet.header.positions["date"])
    return sheets, problems


def _with_periods_across(file: InputFile) -> tuple[list[Sheet], list[FileProblem]] | None:
    """The file's tables of periods across, transposed, and its problems; None unless each has a row of valuations."""
    found, problems = find_sheets(file, [PERIODS_ACROSS], EXPECTED)
    sheets = []
    for sheet in found:
        records = with_periods_down(sheet.records) or []
        try:
            header = find_header(records, [WITH_CASH_FLOW, WITH_NAMED_FLOWS])
        except UnreadableFileError as error:
            return [], [error.about(sheet.label)]
        if not header:
            return None
        problem = unknown_columns_problem(sheet.label, header)
        problems += [problem] if problem else []
        if not problem or problem.problem_kind != "unreadable_file":
            sheets.append(replace(sheet, header=header, records=records))
    return (sheets, problems) if found else None


def _with_cash_flow(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with a `cashflow` from their deposits and withdrawals, else from their net deposits."""

    def unsigned(name: str) -> pl.Expr:
        return pl.col(name) * pl.when(pl.col(name).sum().over("source_file") < 0).then(-1).otherwise(1)

    has_gross_flows = pl.any_horizontal(pl.col("deposits", "withdrawals").is_not_null()).any().over("source_file")
    # Where there is no column for withdrawals, a negative deposit is one.
    deposits = pl.when((pl.col("deposits") <= 0).all().over("source_file")).then(-1).otherwise(1) * pl.col("deposits")
    return reject(
        rows.with_columns(
            cashflow=pl.when(has_gross_flows)
            .then(pl.sum_horizontal(unsigned("withdrawals"), -deposits))
            .otherwise(-pl.col("net_deposits")),
            cashflow_mark=pl.coalesce(f"{name}_mark" for name in NAMED_FLOWS),
        ),
        (
            unsigned("withdrawals") < 0,
            "This withdrawal has the opposite sign to the file's others.",
            "Correct the sign; if the money went in, move it to the deposits.",
        ),
    )


def _with_series(rows: pl.DataFrame, sheets: Iterable[Sheet]) -> tuple[pl.DataFrame, list[FileProblem]]:
    """The rows with their `series`, without those of a series that an earlier file has, and the problems.

    A column of names or owners divides a file only if it has several, values each of them, and some overlap in
    time. Otherwise it holds remarks or a name that has changed, and the file names the series.
    """

    def has_several(column: str) -> pl.Expr:
        return pl.col(column).drop_nulls().n_unique().over("source_file") > 1

    def spelling(column: str) -> pl.Expr:
        return pl.col(column).str.normalize("NFKC").str.to_lowercase().str.strip_suffix(".")

    def divides(column: str) -> pl.Expr:
        is_valued = VALUE.is_not_null().any().over("source_file", column) & pl.col(column).is_not_null()
        first, last = (day.over("source_file", column) for day in (DAY.min(), DAY.max()))
        spans = pl.struct(first.alias("first"), last.alias("last"), column).unique().sort().struct
        overlap = (spans.field("first") <= spans.field("last").cum_max().shift()).any()
        return has_several(column) & ((is_valued | ~IS_ACCEPTED).all() & overlap).over("source_file")

    stem = pl.col("source_file").replace_strict({sheet.label: name_after_file(sheet) for sheet in sheets})
    problems, series = [], stem
    if any(rows[column].count() for column in ("series", "name", "owner")):
        rows = rows.with_columns(
            pl.col(column).first().over("source_file", spelling(column)) for column in ("series", "name", "owner")
        )
        rules = [
            (
                has_several(column) & ~divides(column),
                f"The file counts as one series: its {column}s do not overlap, or one is missing or has no value.",
                "If they are different things, name them in a series column. If not, start this column's name with #.",
            )
            for column in ("name", "owner")
        ]
        problems += warn(rows, "ignored_column", *rules)
        rows = reject(
            rows, (has_several("series") & pl.col("series").is_null(), "The row has no series.", "Fill it in.")
        )
        name = pl.coalesce("series", pl.when(divides("name")).then("name"), stem)
        series = pl.when(divides("owner")).then(pl.format("{} ({})", name, "owner")).otherwise(name)
    rows = rows.with_columns(series=series).with_columns(first_file=pl.col("source_file").first().over("series"))
    is_repeated = pl.col("source_file") != pl.col("first_file")
    repeated = rows.filter(is_repeated).select("source_file", "series", "first_file").unique(maintain_order=True)
    problems += [
        FileProblem(label, "unreadable_file", f"The series {name} is already in {first}.", "Merge them, or rename one.")
        for label, name, first in repeated.iter_rows()
    ]
    return rows.filter(~is_repeated), problems


def _doubtful_flows(rows: pl.DataFrame) -> list[FileProblem]:
    """A problem for each file whose flows look like running totals, or whose rows repeat or contradict each other."""
    valued = rows.filter(IS_ACCEPTED, VALUE.is_not_null()).sort("date", maintain_order=True)
    totals = (
        running_totals.values_show_running_totals(-FLOW, VALUE, ["series"]) & pl.col("series").is_last_distinct(),
        pl.format("The cash flows of {} look like running totals, which count again on every row.", "series"),
        running_totals.REMEDY,
    )
    repeats = (
        (FLOW != 0) & ~pl.struct("series", "date", "cashflow", "valuation").is_first_distinct(),
        pl.format("A row of {} on {} is there twice, and its cash flow counts twice.", "series", "date"),
        "Delete one. If these are two payments, write their sum in one row.",
    )
    is_contested = (VALUE.n_unique() > 1) & (FLOW == 0).all()
    mixed = (
        pl.col("is_contested").all().over("series") & pl.col("series").is_last_distinct(),
        pl.format("{} has several valuations on each of its days, and only the last counts.", "series"),
        "If they are of different things, name those in a series column.",
    )
    valued = valued.with_columns(is_contested=is_contested.over("series", "date"))
    return [*warn(valued, "running_totals", totals), *warn(valued, "conflicting_rows", repeats, mixed)]
