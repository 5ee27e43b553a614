"""Finds which kind of input a file is, by giving it to the reader of each kind.

Several readers are lenient: any table with an `amount` can be read as a project. So being readable is not enough, and
each reading is graded by how well the header fits.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import partial

import polars as pl

from metrics_core.transaction_types import NON_EVENT
from pipelines.adding.refusals import NotAddedError, QuestionError
from pipelines.readers import assets, fx, prices, statements, valuations
from pipelines.readers.brokers import read_brokers
from pipelines.readers.brokers.formats import IMPORTERS, ledger
from pipelines.readers.brokers.reading import documents_by_importer
from pipelines.readers.files import InputFile
from pipelines.readers.funds import read_funds
from pipelines.readers.funds.reports import NAME_THE_FUND, find_tables
from pipelines.readers.problems import FileProblem
from pipelines.readers.projects import read_projects
from pipelines.readers.projects.sheets import find_cash_flows
from pipelines.readers.tabular.layout import Layout, header_names
from pipelines.readers.tabular.sheets import Sheet, find_sheets

Tables = tuple[list[Sheet], list[FileProblem]]


class Fit(IntEnum):
    """How well a file fits a kind of input."""

    NONE = 0
    # The reader finds a table, but leaves columns unread or rejects most rows.
    PARTLY = 1
    WHOLLY = 2
    # It also has what only this kind has, such as a `valuation` column or a fund's name.
    DISTINCTLY = 3


@dataclass(frozen=True)
class Kind:
    """A kind of input. `subject` is the column of its rows that says what they are about."""

    title: str
    read: Callable[[Sequence[InputFile], str], pl.DataFrame]
    subject: str
    find_tables: Callable[[InputFile], Tables] | None = None
    # Normalised header names, any of which shows that a file is of this kind.
    distinct_columns: tuple[str, ...] = ()


def _with_layouts(*layouts: Layout) -> Callable[[InputFile], Tables]:
    return partial(find_sheets, layouts=layouts, expected="")


# By the names of their places in `inputs/`.
KINDS = {
    "brokers": Kind("transactions", read_brokers, "ticker"),
    "funds": Kind("fund report", read_funds, "fund", find_tables),
    "valuations": Kind(
        "series",
        valuations.read_valuations,
        "series",
        _with_layouts(valuations.WITH_CASH_FLOW, valuations.WITH_NAMED_FLOWS),
        ("valuation", "series"),
    ),
    "prices": Kind(
        "prices",
        lambda files, _: prices.read_prices(files),
        "name",
        _with_layouts(prices.DOWNLOAD, prices.ADJUSTED_DOWNLOAD, prices.PLAIN),
        ("close", "closelast"),
    ),
    "fx": Kind("exchange rates", lambda files, _: fx.read_fx(files), "to_currency", _with_layouts(fx.RATES), ("rate",)),
    "statements": Kind(
        "statement of holdings",
        lambda files, _: statements.read_statements(files),
        "portfolio",
        _with_layouts(statements.LAYOUT),
    ),
    "projects": Kind(
        "project cash flows",
        lambda files, _: read_projects(files),
        "project",
        find_cash_flows,
        ("project", "projectname", "discountrate"),
    ),
    "assets": Kind(
        "list of assets",
        lambda files, _: assets.read_assets(files),
        "asset",
        _with_layouts(assets.LAYOUT),
        ("yahoosymbol", "aliases", "pricescale"),
    ),
}


@dataclass(frozen=True)
class Reading:
    """A file as the reader of one kind understands it. `format` is set for a broker's file."""

    kind: str
    file: InputFile
    rows: pl.DataFrame
    fit: Fit
    format: str | None = None

    @property
    def accepted(self) -> pl.DataFrame:
        """The rows that count."""
        return accepted_rows(self.rows)

    @property
    def is_ledger(self) -> bool:
        """Whether the file is in Holdbook's own ledger format."""
        return self.format == ledger.IMPORTER.name

    @property
    def lacks_fund_name(self) -> bool:
        """Whether it is a fund's file that does not say which fund."""
        return _lacks_fund_name(self.rows)


def recognise(as_input: Mapping[str, InputFile], base_currency: str, folders: Sequence[str] = ()) -> Reading:
    """The one reading that fits best. Raises if there is none, or several.

    `as_input` has the file as it would be in each kind's place. A folder such as `prices` around it settles a tie.
    """
    export = read_as("brokers", as_input["brokers"], base_currency)
    if export.format and not export.is_ledger:
        return export
    others = {kind: read_as(kind, as_input[kind], base_currency) for kind in KINDS if kind != "brokers"}
    if others["fx"].accepted.height:  # a download that is named after a currency pair has the header of prices
        return others["fx"]
    possible = [reading for reading in (export, *others.values()) if reading.fit]
    if len(filed := [reading for reading in possible if reading.kind in map(str.lower, folders)]) == 1:
        return filed[0]
    best = max((reading.fit for reading in possible), default=Fit.NONE)
    kinds = [reading.kind for reading in possible if reading.fit == best]
    if best >= Fit.WHOLLY and len(kinds) == 1:
        return next(reading for reading in possible if reading.fit == best)
    if best >= Fit.WHOLLY:
        raise QuestionError(f"It could be {' or '.join(KINDS[kind].title for kind in kinds)}.", "kind", kinds)
    unknown = "If it is the export of a broker that Holdbook does not know, holdbook read FILE prints a mapping for it."
    if kinds:
        raise QuestionError(f"Its columns do not show what it is. {unknown}", "kind", kinds)
    problem = export.rows["problem"][0]
    raise NotAddedError(f"{problem.rstrip('.')}. {unknown}" if "header" in problem else problem)


def read_as(kind: str, file: InputFile, base_currency: str) -> Reading:
    """The file read as one of `KINDS`, with how well it fits."""
    rows = KINDS[kind].read([file], base_currency)
    is_mostly_rejected = rows.filter(problem_kind="rejected_row").height > accepted_rows(rows).height
    is_whole = "ignored_column" not in rows["problem_kind"]
    if (find := KINDS[kind].find_tables) is None:
        importer = next(iter(documents_by_importer([file], IMPORTERS)[0]), None)
        fit = Fit.PARTLY if is_mostly_rejected else Fit.DISTINCTLY if is_whole else Fit.WHOLLY
        return Reading(kind, file, rows, fit if importer else Fit.NONE, importer.name if importer else None)
    sheets, _ = find(file)
    names = {name for sheet in sheets for name in header_names(sheet.header.record.cells)}
    if not sheets:
        fit = Fit.WHOLLY if _lacks_fund_name(rows) else Fit.NONE
    elif is_mostly_rejected:
        fit = Fit.PARTLY
    elif names.intersection(KINDS[kind].distinct_columns) or (kind == "funds" and _is_of_named_fund(rows)):
        fit = Fit.DISTINCTLY
    elif kind == "projects" and any(sheet.header.positions.keys().isdisjoint({"period", "year"}) for sheet in sheets):
        fit = Fit.PARTLY  # dates and amounts alone could be anything
    else:
        fit = Fit.WHOLLY if is_whole else Fit.PARTLY
    return Reading(kind, file, rows, fit)


def accepted_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """A reader's rows without its problems, and without a broker's lines that change nothing."""
    accepted = rows.filter(pl.col("problem_kind").is_null())
    return accepted.filter(pl.col("type") != NON_EVENT) if "non_event_kind" in rows else accepted


def _lacks_fund_name(rows: pl.DataFrame) -> bool:
    return "unnamed_fund" in rows["problem_kind"] or NAME_THE_FUND in rows["remedy"]


def _is_of_named_fund(rows: pl.DataFrame) -> bool:
    """Whether the rows name a fund and, if columns were left unread, have more than a broker's export could."""
    has_own_rows = accepted_rows(rows)["type"].is_in(["call", "commitment", "nav"]).any()
    return not _lacks_fund_name(rows) and (has_own_rows or "ignored_column" not in rows["problem_kind"])
