"""Chooses the account folder for a broker's file.

Equal rows in one folder count once, and in two folders twice. So a newer export must join the older ones of its
account, and another account's export must not.
"""

import re
from dataclasses import dataclass
from itertools import count
from pathlib import Path, PurePosixPath

import polars as pl

from pipelines.adding.recognition import Reading, accepted_rows
from pipelines.adding.refusals import QuestionError
from pipelines.readers.brokers import owner_of, read_brokers
from pipelines.readers.brokers.folders import DEFAULT_ACCOUNT, DEFAULT_PORTFOLIO
from pipelines.readers.files import InputFile, input_files
from pipelines.workspace import Workspace

SAME_ROW = ["date", "type", "isin", "ticker", "quantity", "amount_native", "currency"]
# Brokers hide all but the end of an account's number, and not always the same part.
SHOWN_CHARACTERS = 3


@dataclass(frozen=True)
class Account:
    """An account that has files in the workspace, with their rows."""

    portfolio: str
    name: str
    rows: pl.DataFrame


class Accounts:
    """The workspace's accounts. Their files are read once, however many are added."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._rows: dict[tuple[str, str], pl.DataFrame] = {}
        self._read_files: set[str] = set()

    def folder_for(self, reading: Reading, portfolio: str | None, account: str | None) -> Path:
        """The folder for the file, within the portfolio and account that the user named, if any."""
        if reading.file.settings.columns:  # a mapping holds for a pattern of paths, which another folder may not match
            account = account or DEFAULT_ACCOUNT
        if account is None:
            portfolio, account = _owner(reading, self._accounts(portfolio), portfolio)
        return account_folder(self.workspace, portfolio, account)

    def _accounts(self, portfolio: str | None) -> list[Account]:
        """The accounts of the portfolio, or of all portfolios."""
        files = input_files(self.workspace, "brokers", lambda name: portfolio in (None, name))
        if unread := [file for file in files if file.label not in self._read_files]:
            self._read_files |= {file.label for file in unread}
            rows = read_brokers(unread, self.workspace.settings.base_currency).drop_nulls("format")
            for (label,), own in rows.group_by("source_file", maintain_order=True):
                owner = owner_of(InputFile(Path(label), label))
                self._rows[owner] = pl.concat([self._rows.get(owner, own.clear()), own])
        return [Account(*owner, rows) for owner, rows in self._rows.items() if portfolio in (None, owner[0])]


def account_folder(workspace: Workspace, portfolio: str | None, account: str | None) -> Path:
    """The folder of an account. The default account's is its portfolio's own."""
    folder = PurePosixPath("brokers", portfolio or DEFAULT_PORTFOLIO)
    return workspace.inputs / (folder if account in (None, DEFAULT_ACCOUNT) else folder / str(account))


def _owner(reading: Reading, accounts: list[Account], portfolio: str | None) -> tuple[str, str]:
    """The portfolio and account of a file: those that have some of its trades, else those of its broker."""
    broker, numbers = _broker(reading.format or ""), _account_numbers(reading.rows)
    same_broker = [
        account
        for account in accounts
        if broker in map(_broker, account.rows["format"].unique())
        if not numbers or not (known := _account_numbers(account.rows)) or numbers & known
    ]
    portfolio = portfolio or DEFAULT_PORTFOLIO
    found = (
        [account for account in same_broker if numbers & _account_numbers(account.rows)]
        or [account for account in same_broker if _shares_trades(reading, account)]
        or [
            account
            for account in (_amended(reading, accounts) if reading.is_ledger else same_broker)
            if account.portfolio == portfolio
        ]
    )
    if len(portfolios := sorted({account.portfolio for account in found})) > 1:
        raise QuestionError("It fits accounts in several portfolios.", "portfolio", portfolios)
    if len(found) > 1:
        raise QuestionError("It fits several accounts.", "account", sorted(account.name for account in found))
    if found:
        return found[0].portfolio, found[0].name
    if reading.is_ledger:
        return portfolio, DEFAULT_ACCOUNT
    taken = {account.name.lower() for account in accounts if account.portfolio == portfolio}
    names = (broker if number == 1 else f"{broker}-{number}" for number in count(1))
    return portfolio, next(name for name in names if name not in taken)


def _broker(format_name: str) -> str:
    """The name of a format's broker, as that of a folder."""
    return re.sub(r"\W+", "-", format_name.partition(" (")[0].lower())


def _account_numbers(rows: pl.DataFrame) -> set[str]:
    """The ends of the account numbers that the rows state."""
    stated = rows["broker_account"].drop_nulls().unique()
    return {re.sub(r"\D", "", name)[-SHOWN_CHARACTERS:] or name for name in stated}


def _shares_trades(reading: Reading, account: Account) -> bool:
    """Whether the account already has one of the file's rows about an asset. Equal deposits prove nothing."""
    own = reading.accepted.filter(pl.coalesce("isin", "ticker").is_not_null())
    return not own.join(account.rows, on=SAME_ROW, how="semi", nulls_equal=True).is_empty()


def _amended(ledger: Reading, accounts: list[Account]) -> list[Account]:
    """The accounts that have a ledger's assets, unless it has purchases or deposits, and so a history of its own."""
    if ledger.accepted["type"].is_in(["buy", "deposit"]).any():
        return []
    return [account for account in accounts if _assets(ledger.rows) & _assets(account.rows)]


def _assets(rows: pl.DataFrame) -> set[str]:
    accepted = accepted_rows(rows)
    return set(pl.concat([accepted["isin"], accepted["ticker"]]).drop_nulls().str.to_uppercase())
