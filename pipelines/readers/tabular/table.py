"""The one table reader: files in, typed rows with their file and line out.

Files of one layout are parsed together, so a thousand files cost little more than one long one.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import TypeVar, cast

import polars as pl

from metrics_core.currencies import MINOR_UNITS
from metrics_core.frames import lookup
from metrics_core.frames.sorted_groups import ordered
from metrics_core.inputs import InputRows
from metrics_core.schema import Frame
from pipelines.readers.files import InputFile
from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.cells import Cells
from pipelines.readers.tabular.conventions import DATES, NUMBERS, Convention, read_values
from pipelines.readers.tabular.decoding import UNDECODABLE
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.sheets import FLAWS, Sheet, find_sheets

Rows = TypeVar("Rows", bound=InputRows)
Rule = tuple[pl.Expr, pl.Expr | str, pl.Expr | str]
ACCOUNTING_BLANKS = ("-", "–", "—")


@dataclass(frozen=True)
class Tables:
    """`rows` has the layout's columns, the source and `raw` text, and a rejected one's `problem` and `remedy`."""

    rows: dict[Layout, pl.DataFrame]
    sheets: list[Sheet]
    problems: list[FileProblem]


def read_tables(files: Iterable[InputFile], layouts: Sequence[Layout], expected: str) -> Tables:
    """Each file is read in the first layout whose header it has. `expected` is the remedy if it has none."""
    return parse_sheets(find_sheets(file, layouts, expected) for file in files)


def parse_sheets(per_file: Iterable[tuple[list[Sheet], list[FileProblem]]]) -> Tables:
    """For formats that find their tables in a way of their own."""
    sheets: list[Sheet] = []
    problems: list[FileProblem] = []
    cells: dict[Layout, Cells] = defaultdict(Cells)
    for found, file_problems in per_file:
        problems += file_problems
        for sheet in found:
            cells[sheet.header.layout].add(sheet)
            sheets.append(sheet)

    tables = {}
    for layout, gathered in cells.items():
        rows = _tidy(gathered.frame(), layout)
        own = [sheet for sheet in sheets if sheet.header.layout is layout]
        for columns, convention in ((layout.dates, DATES), (layout.numbers, NUMBERS)):
            if columns:
                rows, unsettled = _typed(rows, columns, convention, own)
                problems += unsettled
        tables[layout] = rows
    return Tables(tables, sheets, problems)


def reject(rows: pl.DataFrame, *rules: Rule) -> pl.DataFrame:
    """Each rule is a condition, a problem and a remedy. A row keeps the first problem found."""
    for condition, problem, remedy in rules:
        fails = rows.select(pl.col("problem").is_null() & condition).to_series()
        if fails.any():
            rows = rows.with_columns(
                pl.when(fails).then(pl.lit(text) if isinstance(text, str) else text).otherwise(name).alias(name)
                for name, text in (("problem", problem), ("remedy", remedy))
            )
    return rows


def needs(*columns: str) -> list[Rule]:
    return [(pl.col(name).is_null(), f"The row has no {name}.", "Fill it in, or delete the row.") for name in columns]


def currency_code(column: str) -> pl.Expr:
    """In upper case, unless the case means pence or cents."""
    code = pl.col(column)
    return pl.when(code.is_in(list(MINOR_UNITS))).then(code).otherwise(code.str.to_uppercase())


def is_currency(column: str) -> Rule:
    problem = pl.format('"{}" is not a currency.', column)
    return ~pl.col(column).str.contains("^[A-Za-z]{3}$"), problem, "Use a three-letter code, such as USD."


def is_legible(column: str) -> Rule:
    """A garbled name would quietly become a second asset."""
    problem = f"The {column} has a character that is damaged or not printable."
    return (
        pl.col(column).str.contains(rf"[{UNDECODABLE}\p{{Cc}}]"),
        problem,
        "Type it again, and save the file as UTF-8.",
    )


def as_table(schema: type[Rows], frames: Iterable[pl.DataFrame], problems: Sequence[FileProblem]) -> Frame[Rows]:
    """Read rows, rejected rows and files' problems as one table. A rejected row keeps no values."""
    parts = [pl.DataFrame([asdict(problem) for problem in problems])] if problems else []
    for rows in frames:
        parts.append(rows.filter(pl.col("problem").is_null()).drop("raw"))
        rejected = rows.drop_nulls("problem").select("source_file", "source_line", "problem", "remedy", "raw")
        parts.append(rejected.with_columns(problem_kind=pl.lit("rejected_row")))
    declared = [part.select(name for name in schema.column_names() if name in part.columns) for part in parts]
    return cast("Frame[Rows]", ordered(schema.stack(declared), "source_file", "source_line"))


def _tidy(cells: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    def trimmed(name: str) -> pl.Expr:
        text = pl.col(name)
        if (cells[name].str.len_bytes() != cells[name].str.len_chars()).any():
            text = text.str.normalize("NFC").str.replace_all("[\ufeff\u200b]", "").str.replace_all("\xa0", " ")
        text = text.str.strip_chars()
        if name in layout.noise:
            text = text.str.replace(layout.noise[name], "")
        blanks = ["", *((*ACCOUNTING_BLANKS, *layout.blanks) if name in layout.numbers else ())]
        return pl.when(~(text.str.to_lowercase() if layout.blanks else text).is_in(blanks)).then(text).alias(name)

    def from_flaw(part: int) -> pl.Expr:
        return pl.col("flaw").replace_strict(
            {flaw: texts[part] for flaw, texts in FLAWS.items()}, return_dtype=pl.String
        )

    filled = [name for name in layout.columns if cells[name].null_count() < cells.height]
    return cells.with_columns(*map(trimmed, filled), problem=from_flaw(0), remedy=from_flaw(1)).drop("flaw")


def _typed(
    rows: pl.DataFrame, columns: Sequence[str], convention: Convention, sheets: Sequence[Sheet]
) -> tuple[pl.DataFrame, list[FileProblem]]:
    """Replace the columns' text by values. A number's currency sign goes to `<column>_mark`."""
    chosen = {sheet.label: getattr(sheet.file.settings, convention.setting) for sheet in sheets}
    values, unsettled = read_values(rows, columns, convention, chosen, _usual(rows, columns, convention, sheets))
    rows = rows.filter(~pl.col("source_file").is_in([problem.source_file for problem in unsettled]))
    per_file = ["source_file"] if "source_file" in values else []
    for name in columns:
        marks = [pl.col("mark").alias(f"{name}_mark")] if convention is NUMBERS else []
        if rows[name].null_count() == rows.height:
            rows = rows.with_columns(
                pl.lit(None, values["value"].dtype).alias(name),
                *(pl.lit(None, pl.String).alias(mark.meta.output_name()) for mark in marks),
            )
            continue
        read = values.select(*per_file, pl.col("cell").alias(name), "value", *marks)
        unreadable = pl.col(name).is_not_null() & pl.col("value").is_null()
        problem = pl.format(f'The {name.replace("_", " ")} "{{}}" is not a valid {convention.noun}.', name)
        rows = (
            reject(lookup(rows, read, [*per_file, name]), (unreadable, problem, convention.remedy))
            .with_columns(pl.col("value").alias(name))
            .drop("value")
        )
    return rows, unsettled


def _usual(
    rows: pl.DataFrame, columns: Sequence[str], convention: Convention, sheets: Sequence[Sheet]
) -> dict[str, str | None]:
    """What the format prescribes. Where commas separate cells and no number has one, the decimal mark is a point."""
    if convention is DATES:
        return {sheet.label: sheet.header.layout.date_order for sheet in sheets}
    with_commas = set(rows.filter(pl.any_horizontal(pl.col(columns).str.contains(",")))["source_file"].unique())
    return {
        sheet.label: sheet.header.layout.decimal_marks.get(sheet.delimiter or "")
        or ("." if sheet.delimiter == "," and sheet.label not in with_commas else None)
        for sheet in sheets
    }
