"""Chooses the account folder for a broker's file.

Equal rows in one folder count once, and in two folders twice. So a newer export must join the older ones of its
account, and another account's export must not.
"""

import re
from dataclasses import dataclass
from datetime import timedelta
from itertools import count
from pathlib import Path, PurePosixPath

import polars as pl

from pipelines.adding.recognition import Reading, accepted_rows
from pipelines.adding.refusals import NotAddedError, QuestionError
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


@dataclass(frozen=True)
class Place:
    """The account for a file. `is_assumed` if it has other files, and only the broker links the new one to them."""

    portfolio: str
    account: str
    is_assumed: bool = False


class Accounts:
    """The workspace's accounts. Their files are read once, however many are added."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._rows: dict[tuple[str, str], pl.DataFrame] = {}
        self._read_files: set[str] = set()

    def place_for(self, reading: Reading, portfolio: str | None, account: str | None) -> Place:
        """The place for the file, within the portfolio and account that the user named, if any."""
        if reading.file.settings.columns:  # a mapping holds for a pattern of paths, which another folder may not match
            account = account or DEFAULT_ACCOUNT
        if account is None:
            place = _place(reading, self._accounts(portfolio), portfolio)
        else:
            place = Place(portfolio or DEFAULT_PORTFOLIO, account)
        if reading.is_ledger:
            for known in self._accounts(place.portfolio):
                if known.name == place.account:
                    _require_no_older_version(reading, known)
        return place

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


def _place(reading: Reading, accounts: list[Account], portfolio: str | None) -> Place:
    """The portfolio and account of a file: those that have some of its trades, else those of its broker."""
    broker, numbers = _broker(reading.format or ""), _account_numbers(reading.rows)
    same_broker = [
        account
        for account in accounts
        if broker in map(_broker, account.rows["format"].unique())
        if not numbers or not (known := _account_numbers(account.rows)) or numbers & known
    ]
    portfolio = portfolio or DEFAULT_PORTFOLIO
    numbered = [account for account in same_broker if numbers & _account_numbers(account.rows)]
    sharing = [account for account in same_broker if _shares_trades(reading, account)]
    found = (
        numbered
        or [account for account in sharing if not _contradicts(reading, account)]
        or sharing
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
    taken = {account.name.lower() for account in accounts if account.portfolio == portfolio}
    names = (broker if number == 1 else f"{broker}-{number}" for number in count(1))
    new_name = next(name for name in names if name not in taken)
    if not found:
        return Place(portfolio, DEFAULT_ACCOUNT if reading.is_ledger else new_name)
    [account] = found
    if numbered or reading.is_ledger:
        return Place(account.portfolio, account.name)
    if _contradicts(reading, account):
        question = f"It has other trades than {account.portfolio}/{account.name} has for the same days."
        if account.portfolio != portfolio:  # --account alone would name an account of the default portfolio
            raise QuestionError(question, "portfolio", [portfolio, account.portfolio])
        raise QuestionError(f"{question} It may be of a second account.", "account", [new_name, account.name])
    return Place(account.portfolio, account.name, is_assumed=not sharing)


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


def _contradicts(reading: Reading, account: Account) -> bool:
    """Whether the file and one of the account's, in the same format, have different trades on days that both cover.

    Where they share a trade, each must lack one of the other's, since a later export may just have cancelled one.
    """
    for old in account.rows.filter(format=reading.format).partition_by("source_file"):
        new_trades, old_trades = _trades(reading.rows), _trades(old)
        if new_trades.is_empty() or old_trades.is_empty():  # such as a Flex Query of dividends only
            continue
        differences = [_lacks(old, new_trades), _lacks(reading.rows, old_trades)]
        if all(differences) if _shares_trades(reading, account) else any(differences):
            return True
    return False


def _require_no_older_version(ledger: Reading, account: Account) -> None:
    """Raises if the ledger is an edited copy of one of the account's. A corrected row would count in both forms."""
    for (label,), old in account.rows.filter(format=ledger.format).group_by("source_file", maintain_order=True):
        rows = accepted_rows(old)
        changed = rows.join(ledger.accepted, on=SAME_ROW, how="anti", nulls_equal=True)
        is_mostly_repeated = 0 < 2 * changed.height <= rows.height
        if is_mostly_repeated and (changed["date"] >= ledger.accepted["date"].min()).any():
            raise NotAddedError(
                f"It repeats rows of {label}, but lacks or changes others. If this is a newer version, copy it over "
                "that file yourself. If it is another account's, add it with --account NAME."
            )


def _trades(rows: pl.DataFrame) -> pl.DataFrame:
    return accepted_rows(rows).filter(pl.col("type").is_in(["buy", "sell"]))


def _lacks(file_rows: pl.DataFrame, trades: pl.DataFrame) -> bool:
    """Whether a file lacks one of the trades between its first and last day, which it may cover only in part."""
    first, last = file_rows.select(first=pl.min("date"), last=pl.max("date")).row(0)
    covered = trades.filter(pl.col("date").is_between(first, last, closed="none"))
    return not covered.join(file_rows, on=SAME_ROW, how="anti", nulls_equal=True).is_empty()


def _amended(ledger: Reading, accounts: list[Account]) -> list[Account]:
    """The accounts that a ledger opens or corrects. One with purchases, or later deposits, has a history of its own."""
    types, last = ledger.accepted["type"], ledger.accepted.select(pl.max("date")).item()
    if last is None or "buy" in ledger.accepted["event_kind"]:  # a spin-off's new shares have the type `buy` too
        return []
    starts = [(account, accepted_rows(account.rows).select(pl.min("date")).item()) for account in accounts]
    # The opening rows that an issue's remedy gives are dated the day before the account's first transaction.
    return [account for account, start in starts if start == last + timedelta(days=1)] or [
        account
        for account, start in starts
        if _assets(ledger.rows) & _assets(account.rows) and ("deposit" not in types or last < start)
    ]


def _assets(rows: pl.DataFrame) -> set[str]:
    accepted = accepted_rows(rows)
    return set(
        pl.concat([accepted["isin"], accepted["ticker"], accepted["parent_ticker"]]).drop_nulls().str.to_uppercase()
    )
