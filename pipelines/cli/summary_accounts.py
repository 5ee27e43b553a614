"""The part of a run's summary that says which accounts agree with their own balances."""

import duckdb
from rich.text import Text

from pipelines.cli.sections import Section, line
from pipelines.cli.terminal import printable
from pipelines.formatting import account_finding, checked_figures
from pipelines.warehouse.query import records

ACCOUNTS_LISTED = 8
COLOURS = {"differs": "red", "confirmed": "green", "unconfirmed": "yellow"}
COUNTED_AS = {"differs": "with a difference", "confirmed": "confirmed", "unconfirmed": "unconfirmed"}
HOW_TO_CONFIRM = "  To confirm an account, copy its cash and positions from a statement into inputs/statements/."


def account_sections(warehouse: duckdb.DuckDBPyConnection) -> list[Section]:
    """How many accounts have each status, and a list of them; of many, only those that differ."""
    accounts = records(warehouse, "FROM account_status ORDER BY status <> 'differs', status, portfolio, account")
    if not accounts:
        return []
    statuses = [account["status"] for account in accounts]
    counts = [f"{statuses.count(status):,} {words}" for status, words in COUNTED_AS.items() if status in statuses]
    if len(accounts) > ACCOUNTS_LISTED:
        accounts = [account for account in accounts if account["status"] == "differs"]
    names = [printable(f"{account['portfolio']}/{account['account']}") for account in accounts[:ACCOUNTS_LISTED]]
    entries = []
    for name, account in zip(names, accounts, strict=False):
        finding, checked = (account_finding(account), COLOURS[account["status"]]), checked_figures(account)
        entries.append([Text.assemble(f"  {name:{max(map(len, names))}}  ", finding, checked and f" ({checked})")])
    return [
        Section(
            head=[line(), line(f"Accounts: {', '.join(counts)}", "bold")],
            entries=entries,
            foot=[line(HOW_TO_CONFIRM)] if "unconfirmed" in statuses else [],
            more=lambda _: "  All of them are in account_status.",
            count=len(statuses),
            fewest=0,
        )
    ]
