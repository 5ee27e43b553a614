"""Finds a project's table of cash flows in a file, and what the lines around it say."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from pipelines.readers import running_totals
from pipelines.readers.files import InputFile
from pipelines.readers.problems import FileProblem
from pipelines.readers.tabular.grid import Record
from pipelines.readers.tabular.layout import Layout, header_names, plain
from pipelines.readers.tabular.sheets import LOOKS_LIKE_DATE, Header, Sheet, find_sheets
from pipelines.readers.tabular.units import NO_UNIT, noted_unit, unit_in_label
from pipelines.readers.tabular.unread import NONZERO_NUMBER

# Matches 3, Year 3, 2025, FY25, 2025/26 or 2025E.
YEAR = r"(?i)^(?:(fy)|year|yr|y)? ?([0-9]{1,4}(?:\.[0-9]+)?)(?:[/-](?:20)?[0-9]{2})? ?[aefp]?$"
RATE_NAMES = ("discount rate", "hurdle rate", "cost of capital", "wacc")
RATE_LINE = re.compile(rf"(?i)\W*(?:annual )?(?:{'|'.join(RATE_NAMES)})[^\d,;|-]*[,;| ]*(-?[\d.,]*\d ?%?)(?:\D.*)?")
RUNNING_TOTALS_TITLE = re.compile(r"(?i)(cumulative|running totals?( of)?)( net)?( cash ?flows?)?( \(.*\))?")
# The normalised names of figures that are calculated from the cash flows.
DERIVED = (
    r"(npv|netpresentvalue|m?irr|internalrateofreturn|roi|profitabilityindex)(at)?\d*|payback(period)?(years)?"
    r"|(cumulative|discounted|running|pv|presentvalue)(of|net|free|cash|flows?|cf|total|sum|amount|n?pv|payback|period)*"
    r"|discountfactor\d*"
)
# On a row with a period of its own, these describe a cash flow: a solar roof, running costs, a loan paid back.
ALSO_CASH_FLOWS = {"pv", "running", "discounted", "payback", "roi"}
DOWN = Layout(
    "projects",
    {
        "project": ("project name",),
        "scenario": ("case", "variant", "version", "option"),
        "amount": ("cashflow", "cash flows", "net cash flow", "net cash flows", "free cash flow"),
        "period": ("period_index",),
        "year": ("years", "fiscal year", "financial year", "calendar year", "fy"),
        "date": (),
        "discount_rate": RATE_NAMES,
        "note": ("notes", "description", "item", "line item"),
    },
    required=("amount",),
    numbers=("amount", "period"),
    money=("amount",),
    dates=("date",),
    is_typed=True,
    has_cents_at_most=True,
    irrelevant=DERIVED,
    never_ignored={
        "(year|quarter|month)s?|t|time": "Time the flows with a period column, from 0, or a year or date column.",
        "scenario|case": "Keep one column that names the scenario.",
    },
)


class _YearsAcross(Layout):
    """A header of some labels and then rising years, or dates. Each year is a column under its own name."""

    def positions(self, header: Sequence[str]) -> dict[str, int] | None:
        """The index of each year, or None if this is no such header."""
        dates = {cell.strip(): index for index, cell in enumerate(header) if LOOKS_LIKE_DATE.fullmatch(cell.strip())}
        if len(dates) > 1 and len(dates) == sum(bool(cell.strip()) for cell in header[1:]) and 0 not in dates.values():
            return None if re.search("(?i)period|from|range", header[0]) else dates
        found = [(index, match) for index, cell in enumerate(header) if (match := re.match(YEAR, cell.strip()))]
        years = [float(match[2]) for _, match in found]
        if len(years) < 2 or re.match("(quarter|month|week)", plain(header[0])):
            return None
        is_calendar = all(1900 <= float(match[2]) < 2100 or match[1] for _, match in found)
        is_counted = years[0] <= 1 and years[1] == years[0] + 1
        rises = all(earlier < later for earlier, later in pairwise(years))
        return {match[0]: index for index, match in found} if rises and (is_calendar or is_counted) else None


ACROSS = _YearsAcross("projects by year", {}, required=(), irrelevant=".*")
EXPECTED = (
    "Start the file with the header project,amount,period or project,amount,date. "
    "For alternatives, add a column scenario."
)


def find_cash_flows(file: InputFile) -> tuple[list[Sheet], list[FileProblem]]:
    """The file's tables, each with one cash flow per row, and its problems."""
    found, problems = find_sheets(file, [DOWN, ACROSS], EXPECTED)
    sheets = []
    if any(map(_has_header_below, found)):
        found, problems = find_sheets(file, [DOWN], EXPECTED)
    for sheet in found:
        flows = _without_other_figures(sheet, problems)
        flows = _turned_down(flows, problems) if flows.header.layout is ACROSS else flows
        sheets.append(_with_unit_of_labels(flows, problems))
    return sheets, problems


def _with_unit_of_labels(sheet: Sheet, problems: list[FileProblem]) -> Sheet:
    """The sheet with the scale that all its rows' labels give. Labels that disagree on it are a problem."""
    header = sheet.header
    places = [header.positions[name] for name in ("note", "project") if name in header.positions]
    units = {
        row.line: next(
            filter(NO_UNIT.__ne__, (unit_in_label("".join(row.cells[at : at + 1])) for at in places)), NO_UNIT
        )
        for row in (sheet.data_records() if places else ())
    }
    scales = {unit.scale for unit in units.values()}
    stated = header.units.get("amount", NO_UNIT).otherwise(sheet.noted_unit())
    if stated.scale == 1 and len(scales) == 1 and scales != {1}:
        stated = replace(stated, scale=scales.pop())
        sheet = replace(sheet, header=replace(header, noted_unit=replace(header.noted_unit, scale=stated.scale)))
    if lines := [line for line, unit in units.items() if unit.scale not in (1, stated.scale)]:
        problem = "The row counts like the others, although its label gives thousands or millions and theirs differ."
        remedy = "Give all rows in one unit, and name it above the table, as in All amounts in thousands."
        problems.append(FileProblem(sheet.label, "ignored_cell", problem, remedy, lines[0]))
    return sheet


def _has_header_below(sheet: Sheet) -> bool:
    """Whether a line of rising numbers was taken for years, although an ordinary header follows it."""
    return sheet.header.layout is ACROSS and any(
        len(DOWN.positions(row.cells) or ()) > 1 and not re.search(r"\d", row.raw) for row in sheet.data_records()
    )


def _without_other_figures(sheet: Sheet, problems: list[FileProblem]) -> Sheet:
    """The sheet without the rows of results such as the NPV, and with a line's discount rate in its header."""
    header, rates, rows = sheet.header, [], []
    for row in sheet.records:
        filled = [cell.strip() for cell in row.cells if cell.strip()]
        if row.line == header.record.line or row.raw.startswith("#") or not filled:
            rows.append(row)
        elif rate := RATE_LINE.fullmatch(row.raw.replace('"', "")):
            rates.append(rate[1])
        elif _is_derived(row, header) and (len(filled) > 1 or row.line > header.record.line):
            problem = f"The row is calculated from the cash flows, and is not one itself: {row.raw.strip()[:80]}"
            problems.append(FileProblem(sheet.label, "summary_row", problem, source_line=row.line))
        else:
            rows.append(row)
            if row.line > header.record.line:
                continue
            if RUNNING_TOTALS_TITLE.fullmatch(" ".join(filled)):
                problem = "The title says that the cash flows are running totals, which count again on every row."
                problems.append(FileProblem(sheet.label, "running_totals", problem, running_totals.REMEDY, row.line))
            elif _is_labelled_figure(filled):
                problem = f"This figure stands above the table, and does not count: {row.raw.strip()[:80]}"
                remedy = "Make it a cash flow or a setting of the project. If it is a remark, start the line with #."
                problems.append(FileProblem(sheet.label, "ignored_row", problem, remedy, row.line))
    # Several different rates make a text that is no rate, which rejects the rows.
    constants = {"discount_rate": " or ".join(dict.fromkeys(rates))} if rates else {}
    return replace(sheet, header=replace(header, constants=constants), records=rows)


def _is_labelled_figure(filled: Sequence[str]) -> bool:
    """Whether a line's filled cells are a label and a number, or a label and a percentage in one cell."""
    label, *values = filled[0].split(":") if len(filled) == 1 and filled[0].endswith("%") else filled
    is_number = len(values) == 1 and NONZERO_NUMBER.fullmatch(values[0].strip("% "))
    return bool(is_number) and not re.search("(?i)year|version|date", label)


def _is_derived(row: Record, header: Header) -> bool:
    """Whether the row is labelled as a result. A project or scenario that merely has such a name has timed rows."""
    cells = {name: row.cells[index].strip() for name, index in header.positions.items() if index < len(row.cells)}
    is_timed = any(re.match(r"\d", cells.get(name, "")) for name in ("period", "year", "date"))
    names = [header.positions.get(name) for name in ("project", "scenario")] if is_timed else []
    labels = {plain(cell) for index, cell in enumerate(row.cells) if index not in names}
    return any(re.fullmatch(DERIVED, label) for label in labels - (ALSO_CASH_FLOWS if is_timed else set()))


def _turned_down(sheet: Sheet, problems: list[FileProblem]) -> Sheet:
    """A table with years across as one with a row per filled cell. Each keeps the line that it came from."""
    header, years = sheet.header.record, sheet.header.positions
    width = min(years.values())
    named = DOWN.columns_among(header_names(header.cells[:width]))
    labels = {name: named[name] for name in ("project", "scenario", "discount_rate") if name in named}
    timing = "date" if all(map(LOOKS_LIKE_DATE.match, years)) else "period" if "period" in named else "year"
    columns = [*labels, "note", timing, "amount"]
    unread = [cell.strip() for index, cell in enumerate(header.cells) if index > width and index not in years.values()]
    if unread := [name for name in unread if name and not re.fullmatch(f"total|sum|notes?|{DERIVED}", plain(name))]:
        problem = f"Columns left unread, because they name no year: {', '.join(unread)}."
        problems.append(FileProblem(sheet.label, "ignored_column", problem, source_line=header.line))
    rows = [row for row in sheet.records if row.line < header.line]
    for row in (row for row in sheet.data_records() if row.line > header.line):
        if row.is_broken or "".join(row.cells[len(header.cells) :]).strip():
            rows.append(row._replace(cells=[*[""] * len(columns), row.raw]))  # the table reader rejects it
            continue
        cells = [*row.cells, *[""] * len(header.cells)]
        note = next((cell for index, cell in enumerate(cells[:width]) if index not in labels.values() and cell), "")
        rows += [
            row._replace(cells=[*(cells[index] for index in labels.values()), note, year, cells[index]])
            for year, index in years.items()
            if cells[index].strip(" -–—$€£")
        ]
    positions = {name: index for index, name in enumerate(columns)}
    unit = noted_unit([*(row.raw for row in rows if row.line < header.line), *header.cells[:width]])
    down = Header(DOWN, header._replace(cells=columns), positions, sheet.header.constants, noted_unit=unit)
    return replace(sheet, header=down, records=rows)
