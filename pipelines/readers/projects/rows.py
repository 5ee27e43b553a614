"""Gives each of a project's rows its project, year and discount rate, and validates it."""

import polars as pl

from pipelines.readers.problems import FileProblem
from pipelines.readers.projects.sheets import YEAR
from pipelines.readers.tabular.table import is_legible, needs, reject, warn

TOTAL = "(?i)^(grand |sub)?(total|sum)s?:?$"
# This is a century of daily periods. More must be a typing error, and would overflow the discount factor.
MAX_PERIODS = 36_500
MAX_YEARS = 100


def validated(rows: pl.DataFrame, stems: dict[str, str]) -> pl.DataFrame:
    """The rows with their project, and with totals, implausible periods and repeated projects rejected."""
    name, period = pl.col("project"), pl.col("period")
    spelling = name.str.normalize("NFKC").str.to_uppercase().str.strip_suffix(".")
    first_file = pl.col("source_file").first().over("project")
    is_timed = pl.any_horizontal(pl.col("period", "year", "date").is_not_null())
    # A total row can have a period, because a spreadsheet may sum that column too.
    is_sum = (2 * pl.col("amount") - pl.col("amount").sum().over("source_file", "project")).abs() < 0.005
    is_lone_total = name.str.contains(TOTAL) & (pl.len().over("project") == 1)
    rows = reject(
        rows.with_columns(
            project=pl.coalesce(name, pl.col("source_file").replace_strict(stems, default=None, return_dtype=pl.String))
        )
        .with_columns(name.first().over(spelling))
        .pipe(_with_scenarios)
        .pipe(_with_years)
        .pipe(_with_discount_rates),
        *needs("project", "amount"),
        is_legible("project"),
        (
            pl.any_horizontal(pl.col("project", "note").str.contains(TOTAL)) & (~is_timed | is_sum | is_lone_total),
            "The row looks like a total of the others.",
            "Remove it. If it is a cash flow, give it another name or note.",
        ),
        (
            (period.abs() > MAX_PERIODS) | period.min().over("project").is_between(1900, 2099),
            pl.format("The period {} looks like a calendar year or a slip.", period),
            "Count periods from 0, or use a year or date column.",
        ),
        (
            pl.col("source_file") != first_file,
            pl.format("The project {} is already in {}.", name, first_file),
            "Keep each project in one file, and give a second version of it another name.",
        ),
    )
    # Rows timed by their position would move one period earlier if a rejected row above them were skipped.
    has_gap = (pl.col("problem").is_not_null().cum_sum() > 0).over("source_file", "project")
    return reject(
        rows,
        (
            has_gap & ~is_timed,
            "The row is timed by its place, but a row above it could not be read.",
            "Correct that row.",
        ),
    )


def doubtful_timing(rows: pl.DataFrame) -> list[FileProblem]:
    """A problem for each file that seems to hold a project twice, or whose descriptions skip years."""
    time, amount = pl.coalesce("period", "year", pl.col("date").cast(pl.Float64)), pl.col("amount")
    runs = rows.filter(pl.col("problem").is_null()).with_columns(
        run=(time < time.shift()).fill_null(False).cum_sum().over("project")
    )
    is_whole_project = ((amount.first() < 0) & (amount.last() > 0)).over("project", "run")
    starts_project = is_whole_project & pl.struct("project", "run").is_first_distinct()
    twice = (
        pl.col("starts_project") & (pl.col("starts_project").cum_sum().over("project") > 1) & ~pl.col("has_net"),
        pl.format("{} starts again here, with another outlay and its returns. They are all added up.", "project"),
        "If these are alternatives, name them in a scenario or project column.",
    )
    described_year = pl.col("note").str.extract(YEAR, 2).cast(pl.Float64, strict=False)
    skips = (
        time.is_null() & (described_year.diff().over("project") != 1),
        pl.format('"{}" does not follow the row above, but is timed as the next period.', "note"),
        "Give the table a year column.",
    )
    runs = runs.with_columns(starts_project=starts_project)
    return [*warn(runs, "conflicting_rows", twice), *warn(runs, "mixed_timing", skips)]


def outsized_flows(rows: pl.DataFrame) -> list[FileProblem]:
    """A problem for an inflow that dwarfs the project's other flows, and for an outlay that does."""
    amount = pl.col("amount")
    inflows, outlays = amount.filter(amount > 0), -amount.filter(amount < 0).sum()
    is_outsized = (inflows.len() > 1) & (amount > 50 * inflows.top_k(2).min()) & (amount > 10 * outlays)
    inflow = (
        is_outsized.over("project"),
        pl.format("This inflow of {} is over 50 times its others. A decimal mark may be misplaced.", "project"),
        "Correct the row. If it is right, silence this issue.",
    )
    outlay = (
        ((inflows.len() > 1) & (-amount > 30 * (amount.abs().sum() + amount))).over("project"),
        pl.format(
            "This outlay of {} is over 30 times all its other flows. A decimal mark may be misplaced.", "project"
        ),
        "Correct the row. If it is right, silence this issue.",
    )
    return warn(rows, "possible_slip", inflow, outlay)


def _with_scenarios(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with a project of its own for each scenario, where a project has several."""
    scenario = pl.col("scenario")
    if not rows["scenario"].count():
        return rows
    # Alternatives overlap in time, or have an outlay each. Otherwise the column only holds remarks.
    time = pl.coalesce(pl.col("period", "year", "date").cast(pl.String))
    overlaps = (scenario.drop_nulls().str.to_lowercase().n_unique().over("project", time) > 1).alias("overlaps")
    has_outlay = (pl.col("amount") < 0).any().over("project", scenario) | scenario.is_null()
    rows = rows.with_columns(overlaps, has_outlay=has_outlay)
    are_alternatives = pl.col("overlaps").any() | pl.col("has_outlay").all()
    has_several = ((scenario.drop_nulls().n_unique() > 1) & are_alternatives).over("project")
    return reject(
        rows.with_columns(scenario.first().over(scenario.str.to_lowercase())),
        (has_several & scenario.is_null(), "The row has no scenario.", "Give each scenario all of its rows."),
    ).with_columns(
        project=pl.when(has_several & scenario.is_not_null())
        .then(pl.format("{} ({})", "project", scenario))
        .otherwise("project")
    )


def _with_years(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with `year` as a number. Calendar years count from the project's first; a period or date wins."""
    text, year = pl.col("written_year"), pl.col("year")
    number = text.str.extract(YEAR, 2).cast(pl.Float64, strict=False)
    # FY25 is a calendar year, and FY1 a project's first.
    is_short = text.str.extract(YEAR, 1).is_not_null() & (number.min().over("project") >= 10) & (number < 100)
    rows = rows.with_columns(
        written_year=pl.when(pl.col("period").is_null() & pl.col("date").is_null()).then("year")
    ).with_columns(year=pl.when(is_short).then(number + 2000).otherwise(number))
    is_calendar = year.is_between(1900, 2199)
    rows = reject(
        rows,
        (
            text.is_not_null()
            & ~(is_calendar | ((year <= MAX_YEARS) & ~is_calendar.any().over("project"))).fill_null(False),
            pl.format('"{}" is not a year like the others.', text),
            "Write calendar years, such as 2025, or count them all from 0.",
        ),
    )
    return rows.with_columns(year - year.filter(is_calendar).min().over("project").fill_null(0.0))


def _with_discount_rates(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with `discount_rate` as a fraction. 12%, 12 and 0.12 are the same rate."""
    text, rate = pl.col("written_rate"), pl.col("discount_rate")
    number = text.str.strip_chars("% ").str.replace(",", ".").cast(pl.Float64, strict=False)
    return reject(
        rows.with_columns(written_rate="discount_rate").with_columns(
            discount_rate=pl.when(text.str.ends_with("%") | (number >= 1)).then(number / 100).otherwise(number)
        ),
        (
            text.is_not_null() & ~rate.is_between(-1, 2, closed="none").fill_null(False),
            pl.format('"{}" is not a discount rate.', text),
            "Give one rate, such as 8%.",
        ),
        (
            rate.drop_nulls().n_unique().over("project") > 1,
            pl.format("{} has several discount rates.", "project"),
            "Give all its rows the same one.",
        ),
    )
