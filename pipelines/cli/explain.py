"""`holdbook explain`: prints the explanation of one figure."""

from pipelines.cli.health import describe_issue
from pipelines.cli.terminal import console, print_grid, print_rows, printable
from pipelines.errors import HoldbookError
from pipelines.explain import EXPLAINERS
from pipelines.explain.explanation import CALENDAR_PERIOD, Explanation, Question, Record, plain
from pipelines.explain.portfolios import PORTFOLIO_METRICS, PRINTED_NAMES
from pipelines.formatting import money, quantity
from pipelines.warehouse.query import current_warehouse, records, unknown_name
from pipelines.workspace import Workspace

PERIODS = ["TODAY", "1W", "1M", "YTD", "1Y", "3Y", "5Y", "ALL"]
# Columns with one of these words in their name keep their decimals. Other numbers are money, and get two.
PRECISE_COLUMN_WORDS = (
    *("quantity", "price", "rate", "ratio", "return", "index"),
    *("growth", "units", "period", "factor", "share"),
)


def print_explanation(
    workspace: Workspace,
    kind: str,
    name: str | None,
    metric: str | None,
    period: str | None,
    basis: str | None,
    *,
    as_flows: bool,
) -> None:
    """Print a figure's formula, source rows and health issues, or with `as_flows` only its flows as CSV."""
    kind, name, metric = _completed(kind, name, metric)
    if period and period.upper() not in PERIODS and not CALENDAR_PERIOD.fullmatch(period):
        raise unknown_name("period", period, [*PERIODS, "a year such as 2025", "a month such as 2025-03"])
    with current_warehouse(workspace) as warehouse:
        answer = EXPLAINERS[kind](Question(warehouse, name, metric, (period or "ALL").upper(), basis or "total"))
        if (period or basis) and not answer.is_for_period:
            raise HoldbookError("--period and --basis are for returns, gains, risk and income over a period.")
        matches = " AND ".join(f"{column} = ?" for column in answer.about) or "false"
        issues = records(
            warehouse, f"FROM health_issues WHERE severity <> 'info' AND {matches}", *answer.about.values()
        )
    if as_flows:
        _print_flows(answer)
        return
    out = console()
    out.print(printable(answer.headline), style="bold")
    out.print()
    for line in "\n".join(answer.steps).split("\n"):
        out.print(f"  {printable(line)}")
    for title, rows in answer.tables.items():
        if rows:
            out.print(f"\n{title}", style="bold")
            _print_table(rows)
    if answer.flows:
        out.print("\nAdd --flows for the dated flows as CSV: a spreadsheet's XIRR of them is the annual rate.")
    for issue in issues:
        out.print(f"\n{issue['severity']}: {describe_issue(issue)}")


def _completed(kind: str, name: str | None, metric: str | None) -> tuple[str, str, str | None]:
    """The kind, name and metric. A portfolio's figure may stand for its kind, as in `explain value [PORTFOLIO]`."""
    word = plain(kind)
    if word == "net_worth":
        return word, "", metric or name
    if word in EXPLAINERS:
        return word, name or "", metric
    if metric is None and (word in PORTFOLIO_METRICS or word in PRINTED_NAMES):
        return "portfolio", name or "", word
    raise unknown_name("kind", kind, list(EXPLAINERS))


def _print_flows(answer: Explanation) -> None:
    """Print the dated flows as CSV. Zero flows are left out, as a spreadsheet's XIRR fails if it starts with one."""
    if not answer.flows:
        raise HoldbookError(
            f"--flows is for a money-weighted return or IRR that was found from dated flows. {answer.headline}"
        )
    print_rows(
        ["date", "amount"], [(day, round(amount, 8)) for day, amount in answer.flows if abs(amount) >= 0.005], "csv"
    )


def _print_table(rows: list[Record]) -> None:
    """Print the rows, leaving out columns that are empty throughout."""
    columns = [
        column for column in rows[0] if any(row[column] is not None and row[column] is not False for row in rows)
    ]

    def cell(column: str, value: object) -> str:
        if isinstance(value, bool) or value is None:
            return "yes" if value else ""
        if not isinstance(value, float):
            return str(value)
        is_precise = any(word in column for word in PRECISE_COLUMN_WORDS) or "signal" in columns
        return quantity(round(value, 8 if "quantity" in column else 6)) if is_precise else money(value)

    right_aligned = [any(isinstance(row[column], float | int) for row in rows) for column in columns]
    print_grid(columns, ([cell(column, row[column]) for column in columns] for row in rows), right_aligned)
