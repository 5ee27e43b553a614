"""The table reader that all formats share: files in, typed rows with their file and line out.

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
from pipelines.readers.tabular.cells import CellCollector
from pipelines.readers.tabular.conventions import DATES, NUMBERS, Convention, read_values
from pipelines.readers.tabular.decoding import UNDECODABLE
from pipelines.readers.tabular.layout import Layout
from pipelines.readers.tabular.scaling import stated_units, with_units
from pipelines.readers.tabular.sheets import FLAWS, Sheet, find_sheets
from pipelines.readers.tabular.sums import decimal_marks_of_sums, guessed_fractions
from pipelines.readers.tabular.unread import unread_cell_problems

Rows = TypeVar("Rows", bound=InputRows)
# The condition under which a row is rejected, the problem and the remedy.
Rule = tuple[pl.Expr, pl.Expr | str, pl.Expr | str]
ACCOUNTING_BLANKS = ("-", "–", "—")
DASH_WITH_CURRENCY = r"^(?:[$€£¥]|[A-Z]{3}) *[-–—]$|^[-–—] *(?:[$€£¥]|[A-Z]{3})$"


@dataclass(frozen=True)
class Tables:
    """The parsed rows of each layout, the sheets that they came from, and problems with whole files.

    A frame in `rows` has the layout's columns, the source and `raw` text, and `problem` and `remedy` where the row is
    rejected.
    """

    rows: dict[Layout, pl.DataFrame]
    sheets: list[Sheet]
    problems: list[FileProblem]


def read_tables(files: Iterable[InputFile], layouts: Sequence[Layout], expected: str) -> Tables:
    """The files' rows, each file parsed in the first layout that fits. `expected` is the remedy if none does."""
    return parse_sheets(find_sheets(file, layouts, expected) for file in files)


def parse_sheets(per_file: Iterable[tuple[list[Sheet], list[FileProblem]]]) -> Tables:
    """The parsed rows of sheets that were already found, for formats that locate their tables themselves."""
    sheets: list[Sheet] = []
    problems: list[FileProblem] = []
    cells: dict[Layout, CellCollector] = defaultdict(CellCollector)
    units: dict[Layout, list[pl.DataFrame]] = defaultdict(list)
    for found, file_problems in per_file:
        problems += file_problems
        for sheet in found:
            problems += unread_cell_problems(sheet)
            units[sheet.header.layout] += stated_units(sheet)
            cells[sheet.header.layout].add(sheet)
            sheets.append(sheet)

    tables = {}
    for layout, collector in cells.items():
        rows = _cleaned(collector.frame(), layout)
        layout_sheets = [sheet for sheet in sheets if sheet.header.layout is layout]
        for columns, convention in ((layout.dates, DATES), (layout.numbers, NUMBERS)):
            if columns:
                rows, ambiguous = _parse_columns(rows, columns, convention, layout_sheets)
                problems += ambiguous
        tables[layout] = with_units(rows, layout, units[layout], layout_sheets)
    return Tables(tables, sheets, problems)


def reject(rows: pl.DataFrame, *rules: Rule) -> pl.DataFrame:
    """The rows with `problem` and `remedy` set where a rule's condition holds. A row keeps its first problem."""
    for condition, problem, remedy in rules:
        fails = rows.select(pl.col("problem").is_null() & condition).to_series()
        if fails.any():
            rows = rows.with_columns(
                pl.when(fails).then(pl.lit(text) if isinstance(text, str) else text).otherwise(name).alias(name)
                for name, text in (("problem", problem), ("remedy", remedy))
            )
    return rows


def warn(rows: pl.DataFrame, kind: str, *rules: Rule) -> list[FileProblem]:
    """A problem of this kind for each file and rule, on the first accepted row that meets it. The rows still count."""
    hits = rows.select((pl.col("problem").is_null() & rule[0]).alias(str(index)) for index, rule in enumerate(rules))
    problems = []
    for hit, (_, problem, remedy) in zip(hits, rules, strict=True):
        if hit.any():
            texts = {"problem": problem, "remedy": remedy}
            found = (
                rows.filter(hit)
                .with_columns(**{name: pl.lit(text) if isinstance(text, str) else text for name, text in texts.items()})
                .group_by("source_file", maintain_order=True)
                .agg(pl.col("problem", "remedy", "source_line").first(), pl.len())
            )
            problems += [
                FileProblem(label, kind, text + (f" This happens {times} times." if times > 1 else ""), advice, line)
                for label, text, advice, line, times in found.iter_rows()
            ]
    return problems


def needs(*columns: str) -> list[Rule]:
    """Rules that reject a row in which one of these columns is empty."""
    return [(pl.col(name).is_null(), f"The row has no {name}.", "Fill it in, or delete the row.") for name in columns]


def currency_code(column: str) -> pl.Expr:
    """The column's currency code in upper case, unless its case means pence or cents, as in `GBp`."""
    code = pl.col(column)
    return pl.when(code.is_in(list(MINOR_UNITS))).then(code).otherwise(code.str.to_uppercase())


def is_currency(column: str) -> Rule:
    """A rule that rejects a row unless the column is empty or has a three-letter code."""
    problem = pl.format('"{}" is not a currency.', column)
    return ~pl.col(column).str.contains("^[A-Za-z]{3}$"), problem, "Use a three-letter code, such as USD."


def is_legible(column: str) -> Rule:
    """A rule that rejects damaged or unprintable text, since a garbled name would become a second asset."""
    problem = f"The {column} has a character that is damaged or not printable."
    return (
        pl.col(column).str.contains(rf"[{UNDECODABLE}\p{{Cc}}]"),
        problem,
        "Type it again, and save the file as UTF-8.",
    )


def is_no_total(*names: str) -> Rule:
    """A rule that rejects a row that one of these columns calls a total, where it has other names in that file too."""
    return (
        pl.any_horizontal(
            pl.col(name).str.contains(r"(?i)^((grand |sub)?(total|sum)s?|net worth|all funds|combined):?$")
            & (pl.col(name).drop_nulls().n_unique().over("source_file") > 1)
            for name in names
        ),
        "The row looks like a total of others.",
        "Delete it; if it stands for itself, give it another name.",
    )


def as_table(schema: type[Rows], frames: Iterable[pl.DataFrame], problems: Sequence[FileProblem]) -> Frame[Rows]:
    """One table of the accepted rows, the rejected rows and the files' problems. A rejected row keeps no values."""
    parts = [pl.DataFrame([asdict(problem) for problem in problems])] if problems else []
    for rows in frames:
        parts.append(rows.filter(pl.col("problem").is_null()).drop("raw"))
        rejected = rows.drop_nulls("problem").select("source_file", "source_line", "problem", "remedy", "raw")
        parts.append(rejected.with_columns(problem_kind=pl.lit("rejected_row")))
    declared = [part.select(name for name in schema.column_names() if name in part.columns) for part in parts]
    return cast("Frame[Rows]", ordered(schema.stack(declared), "source_file", "source_line"))


def _cleaned(cells: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """The cells trimmed, with blanks as NULL, and with each malformed row's `problem` and `remedy`."""

    def trimmed(name: str) -> pl.Expr:
        text = pl.col(name)
        if (cells[name].str.len_bytes() != cells[name].str.len_chars()).any():
            text = text.str.normalize("NFC").str.replace_all("[\ufeff\u200b]", "").str.replace_all("\xa0", " ")
        text = text.str.strip_chars()
        if name in layout.noise:
            text = text.str.replace(layout.noise[name], "")
        if layout.has_cents_at_most and name in layout.numbers:
            text = text.str.replace(DASH_WITH_CURRENCY, "")
        blanks = ["", *((*ACCOUNTING_BLANKS, *layout.blanks) if name in layout.numbers else ())]
        return pl.when(~(text.str.to_lowercase() if layout.blanks else text).is_in(blanks)).then(text).alias(name)

    def from_flaw(part: int) -> pl.Expr:
        return pl.col("flaw").replace_strict(
            {flaw: texts[part] for flaw, texts in FLAWS.items()}, return_dtype=pl.String
        )

    filled = [name for name in layout.columns if cells[name].null_count() < cells.height]
    return cells.with_columns(*map(trimmed, filled), problem=from_flaw(0), remedy=from_flaw(1)).drop("flaw")


def _parse_columns(
    rows: pl.DataFrame, columns: Sequence[str], convention: Convention, sheets: Sequence[Sheet]
) -> tuple[pl.DataFrame, list[FileProblem]]:
    """The rows with the columns parsed as numbers or dates, and a problem for each file that is ambiguous.

    Ambiguous files' rows are left out. A number's currency sign goes to `<column>_mark`.
    """
    chosen = {sheet.label: getattr(sheet.file.settings, convention.setting) for sheet in sheets}
    values, ambiguous = read_values(
        rows, columns, convention, chosen, _default_conventions(rows, columns, convention, sheets)
    )
    rows = rows.filter(~pl.col("source_file").is_in([problem.source_file for problem in ambiguous]))
    per_file = ["source_file"] if "source_file" in values else []
    doubts = guessed_fractions(values, sheets) if convention is NUMBERS else []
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
        rows, rule = lookup(rows, read, [*per_file, name]), (unreadable, problem, convention.remedy)
        if name in sheets[0].header.layout.only_checked:
            doubts += warn(rows, "ignored_cell", rule)
        else:
            rows = reject(rows, rule)
        rows = rows.with_columns(pl.col("value").alias(name)).drop("value")
    return rows, [*ambiguous, *doubts]


def _default_conventions(
    rows: pl.DataFrame, columns: Sequence[str], convention: Convention, sheets: Sequence[Sheet]
) -> dict[str, str | None]:
    """Each file's convention according to its format, for when its own values are ambiguous.

    If commas separate the cells and no number contains one, the decimal mark is a point.
    """
    if convention is DATES:
        return {sheet.label: sheet.header.layout.date_order for sheet in sheets}
    with_commas = set(rows.filter(pl.any_horizontal(pl.col(columns).str.contains(",")))["source_file"].unique())
    defaults = {
        sheet.label: sheet.header.layout.decimal_marks.get(sheet.delimiter or "")
        or ("." if sheet.delimiter == "," and sheet.label not in with_commas else None)
        for sheet in sheets
    }
    return defaults | decimal_marks_of_sums(rows, sheets)
