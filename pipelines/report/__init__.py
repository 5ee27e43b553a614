"""Writes the static HTML report from the published warehouse. It works offline, and computes no figures."""

import hashlib
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from filelock import FileLock
from jinja2 import Environment, FileSystemBytecodeCache, FileSystemLoader, StrictUndefined

from pipelines import formatting
from pipelines.atomic import replacing
from pipelines.health.causes import named_message
from pipelines.health.doubts import portfolio_doubts
from pipelines.health.issues import published_issues
from pipelines.report.content import Content, Health, Warehouse, overview, portfolio_page
from pipelines.warehouse.query import current_warehouse, records, unknown_name
from pipelines.workspace import Workspace

# Several pages are built at once, so that DuckDB runs one page's queries while Python handles another's rows.
PAGES_AT_ONCE = 3
FILTERS = (
    *("money", "percent", "quantity", "multiple", "compounded", "periods", "counted", "ratio", "duration"),
    *("listed", "without", "checked_figures", "native_amounts", "headline_return"),
)
HERE = Path(__file__).parent
GENERATED_PAGE = re.compile(r"portfolio-[a-z0-9-]*-[0-9a-f]{8}\.html")


def write_report(workspace: Workspace, only: str | None = None) -> Path:
    """Write the report, and return the path of its `index.html`.

    With `only`, the report has that portfolio's page and nothing else, so that it can be shared.
    """
    folder, environment = workspace.reports, _environment()
    with current_warehouse(workspace) as warehouse:
        warehouse.execute("SET threads = 1")  # these queries are too small to gain from being divided
        by_size = records(warehouse, "SELECT portfolio FROM portfolio_summary ORDER BY total_value DESC, portfolio")
        names = [row["portfolio"] for row in by_size]
        issues = published_issues(warehouse)
        health = Health(issues, portfolio_doubts(warehouse, issues, names))
        if only is None:
            links = {name: _page_name(name) for name in names[: workspace.settings.report_pages]}
            with ThreadPoolExecutor(PAGES_AT_ONCE) as pool:
                contents = pool.map(partial(_linked_page, warehouse, health), links)
                pages = {
                    link: ("portfolio.html", content) for link, content in zip(links.values(), contents, strict=True)
                }
            pages["index.html"] = ("overview.html", overview(warehouse, health) | {"links": links})
        elif only in names:
            pages = {"index.html": ("portfolio.html", portfolio_page(warehouse, health, only, is_alone=True))}
        else:
            raise unknown_name("portfolio", only, names)
    with FileLock(workspace.warehouse / ".report.lock"):
        _copy_static_files(folder / "static")
        for name, (template, content) in pages.items():
            with replacing(folder / name) as draft:
                draft.write_text(environment.get_template(template).render(content), encoding="utf-8")
        for page in folder.iterdir():
            if GENERATED_PAGE.fullmatch(page.name) and page.name not in pages:
                page.unlink()
    return folder / "index.html"


def _linked_page(warehouse: Warehouse, health: Health, portfolio: str) -> Content:
    """A portfolio page's content, read through a cursor of its own so that pages can be built in threads."""
    with warehouse.cursor() as cursor:
        return portfolio_page(cursor, health, portfolio, is_alone=False)


def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    with suppress(OSError, RuntimeError):  # without a private temporary folder, templates are compiled each time
        environment.bytecode_cache = FileSystemBytecodeCache()
    for name in FILTERS:
        environment.filters[name] = getattr(formatting, name)
    environment.filters["named_message"] = named_message
    return environment


def _page_name(portfolio: str) -> str:
    """The portfolio's file name: safe on any file system, and distinct even if names differ only in case."""
    readable = re.sub("[^a-z0-9]+", "-", portfolio.lower()).strip("-")[:40]
    return f"portfolio-{readable}-{hashlib.sha256(portfolio.encode()).hexdigest()[:8]}.html"


def _copy_static_files(target: Path) -> None:
    # Only Plotly's script is used, so its Python side is never imported.
    plotly = find_spec("plotly")
    assert plotly is not None and plotly.origin is not None
    for source in (*(HERE / "static").iterdir(), Path(plotly.origin).parent / "package_data" / "plotly.min.js"):
        copy = target / source.name
        if not (copy.is_file() and copy.read_bytes() == source.read_bytes()):
            with replacing(copy) as draft:
                shutil.copyfile(source, draft)
