"""Health checks of the workspace itself: its files, its settings and what was fetched into it."""

from collections.abc import Iterator

import polars as pl

from metrics_core.allocation.checks import LIMITS, concentration_issues
from metrics_core.frames import SOURCE
from metrics_core.funds.tables import FundRows
from metrics_core.inputs import BrokerRows, PriceRows
from metrics_core.instruments.tables import Assets
from metrics_core.issues import issues, once_per
from metrics_core.market.bids import YahooBids
from metrics_core.performance.tables import DailyBenchmark
from metrics_core.portfolio.tables import Holdings
from metrics_core.projects.tables import ProjectRows
from metrics_core.quotes.tables import ReportedPrices
from metrics_core.schema import Frame, Lazy
from metrics_core.series.tables import ValuationRows
from pipelines.readers.files import PLACES, input_files, is_unfinished, matches
from pipelines.readers.tabular.numbers import mark_fits
from pipelines.settings.loading import key_name
from pipelines.workspace import Workspace


def workspace_issues(
    workspace: Workspace,
    broker_rows: Lazy[BrokerRows],
    fund_rows: Frame[FundRows],
    valuation_rows: Frame[ValuationRows],
    project_rows: Frame[ProjectRows],
) -> Iterator[pl.DataFrame]:
    """Issues for files that no reader takes, and for settings that apply to nothing."""
    files, settings = input_files(workspace), workspace.settings
    unfinished = [file.label for file in files if is_unfinished(file)]
    yield issues(
        pl.DataFrame({"source_file": unfinished}, schema={"source_file": pl.String}),
        "ignored_file",
        pl.lit("The file was not read, because its name shows that it is not fully downloaded."),
        subject="source_file",
        remedy=pl.lit("Download it again, or delete it if the whole file is there too."),
    )
    strays = [
        file.label
        for file in files
        if not is_unfinished(file) and not any(matches(file, place) for place in PLACES.values())
    ]
    yield issues(
        pl.DataFrame({"source_file": strays}, schema={"source_file": pl.String}),
        "ignored_file",
        pl.lit(f"The file was not read. Holdbook reads, in inputs/: {', '.join(PLACES.values())}"),
        subject="source_file",
    )
    known = {
        "portfolios": set(broker_rows.select("portfolio").unique().collect().to_series()),
        "funds": {*fund_rows["fund"].unique(), *fund_rows["partnership"].unique()},
        "series": set(valuation_rows["series"].unique()),
        "projects": set(project_rows["project"].unique()),
        "files": {pattern for pattern in settings.files if any(matches(file, pattern) for file in files)},
    }
    unused = [key_name((kind, name)) for kind in known for name in getattr(settings, kind) if name not in known[kind]]
    yield issues(
        pl.DataFrame({"section": unused}, schema={"section": pl.String}).with_columns(
            source_file=pl.lit(workspace.settings_file.name)
        ),
        "unused_setting",
        pl.format("[{}] matches nothing in inputs/, so it has no effect.", "section"),
        subject="section",
    )


def unused_symbols(workspace: Workspace, assets: Frame[Assets]) -> Iterator[pl.DataFrame]:
    """Issues for entries of `[companies.symbols]` that name no asset."""
    known = set(assets["asset"].str.to_uppercase())
    unused = [asset for asset in workspace.settings.companies.symbols if asset.upper() not in known]
    yield issues(
        pl.DataFrame({"asset": unused}, schema={"asset": pl.String}).with_columns(
            source_file=pl.lit(workspace.settings_file.name)
        ),
        "unused_setting",
        pl.format("[companies.symbols] names {}, which is the id of no asset.", "asset"),
    )


def concentration(workspace: Workspace, holdings: Frame[Holdings], assets: Frame[Assets]) -> Iterator[pl.DataFrame]:
    """Issues for holdings above a limit that the settings give."""
    limits = [
        (portfolio, limit.max, limit.type and limit.type.lower())
        for portfolio, section in workspace.settings.portfolios.items()
        for limit in section.concentration
    ]
    return concentration_issues(pl.DataFrame(limits, schema=LIMITS, orient="row"), holdings, assets)


def late_benchmarks(daily_benchmark: Frame[DailyBenchmark]) -> Iterator[pl.DataFrame]:
    """Issues for benchmarks whose closes start after their portfolio does."""
    day = pl.col("date")
    yield issues(
        daily_benchmark.group_by("portfolio", "benchmark")
        .agg(begins=day.min(), priced=day.filter(pl.col("level").is_not_null()).min())
        .filter(pl.col("priced") > pl.col("begins")),
        "missing_price",
        pl.format(
            "The benchmark {} has no close before {}, so longer periods are not compared.", "benchmark", "priced"
        ),
        subject="benchmark",
    )


def failed_bids(yahoo_bids: Frame[YahooBids]) -> Iterator[pl.DataFrame]:
    """One issue if the bids could not be fetched."""
    yield issues(
        yahoo_bids.drop_nulls("problem").head(1).with_columns(what=pl.lit("bids")),
        "fetch_failed",
        pl.format("No new bids: {}. The last trade stands in where the stored bid is older.", "problem"),
        subject="what",
    )


def contradicted_currency_signs(
    price_rows: Lazy[PriceRows], reported_prices: Frame[ReportedPrices]
) -> Iterator[pl.DataFrame]:
    """Issues for closes that have a sign such as `$`, but count in a currency that it cannot mean."""
    signed = price_rows.select(*SOURCE, "currency_sign").drop_nulls().collect()
    if signed.height:
        yield issues(
            reported_prices.join(signed, on=SOURCE)
            .filter(~mark_fits(pl.col("currency_sign"), pl.col("currency")))
            .pipe(once_per, "source_file", "asset"),
            "ignored_cell",
            pl.format(
                "The close of {} is marked {}, but counts in {}.{}", "asset", "currency_sign", "currency", "more"
            ),
            remedy=pl.lit("Give the closes' currency in a currency column."),
        )
