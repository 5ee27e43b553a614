"""The importer protocol, and the schemas of what an importer returns."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Protocol, Self, cast

import dataframely as dy
import polars as pl

from metrics_core.schema import Frame, day, file_of_origin, flag, number, text, whole
from pipelines.readers.brokers.documents import Document
from pipelines.readers.problems import FileProblem


class SourceRows(dy.Schema):
    """Base of the importers' schemas: where a row comes from, and the account, date and asset that it is about."""

    source_file = file_of_origin()
    source_line = whole("Its line in that file, from 1. Where records are not one to a line, the record's number.")
    account_ref = text("The account that the row names. Several in one folder become several accounts.", nullable=True)
    date = day("The trade or booking date; on a balance, the day at whose close it holds.", nullable=True)
    isin = text("The asset's ISIN.", nullable=True)
    ticker = text("The asset's ticker, or another name by which the file identifies it.", nullable=True)

    @classmethod
    def conform(cls, rows: pl.DataFrame) -> Frame[Self]:
        """The rows with exactly the declared columns and types. A nullable column that they lack is NULL."""
        present = set(rows.columns)
        declared = (column if name in present else if_absent for name, column, if_absent in cls._selections())
        return cast("Frame[Self]", rows.select(declared))

    @classmethod
    @cache
    def _selections(cls) -> list[tuple[str, pl.Expr, pl.Expr]]:
        """Each column's name, the expression that selects it, and the one to use if a frame lacks it."""
        return [
            (
                name,
                pl.col(name).cast(column.dtype),
                pl.lit(None, column.dtype).alias(name) if column.nullable else pl.col(name),
            )
            for name, column in cls.columns().items()
        ]


class LineDetails(SourceRows):
    """Base of `Lines` and `Activities`: the columns that booking passes on."""

    raw = text("The line's text, which is shown if it is rejected.", nullable=True)
    problem = text("Why the line is rejected; NULL on one that was read.", nullable=True)
    remedy = text("What to do about that.", nullable=True)
    event_kind = text("One of `FINER_KINDS`, where the file says more than the type does.", nullable=True)
    user_meaning = text("The meaning that the settings' `types` give the broker's word for the line.", nullable=True)
    is_typed = flag("Whether the line is in Holdbook's ledger format, and so the user's own word.", nullable=True)
    broker_account = text("The account that the file's title names. It is only recorded.", nullable=True)
    broker_id = text("The broker's own id for the transaction.", nullable=True)
    order_ref = text("The reference that an order's fills and charges share.", nullable=True)
    name = text("The asset's name as the broker prints it.", nullable=True)
    note = text("Free text.", nullable=True)
    quantity = number("The shares. The sign matters only where the type or meaning gives no direction.")
    currency = text("The currency of the line's money. It may be a minor unit, such as `GBp`.", nullable=True)
    settlement_currency = text("The currency in which cash moved, if that is another.", nullable=True)
    settlement_rate = number("The broker's own rate: settlement currency per unit of `currency`.")

    # Corporate actions and named lots
    parent_isin = text("On a spin-off, the parent's ISIN.", nullable=True)
    parent_ticker = text("On a spin-off, the parent's ticker.", nullable=True)
    stated_ratio = number("On a spin-off, merger or stock dividend, the shares due per share held.")
    stated_value = number("On a merger's new shares, their market value.")
    to_asset = text("On a spin-off or merger that is written on one line, the new asset.", nullable=True)
    cost_share = number("On such a line, the share of the old cost that goes to the new asset.")
    acquired = day("The purchase date of transferred shares, or of the lot that a sale takes.", nullable=True)

    # The order of a file's lines
    newest_first = flag("Whether the format runs backwards in time. It decides if the dates do not.", nullable=True)
    sort_time = text("Text that sorts a day's lines, where a format's lines are in no order.", nullable=True)

    # The file's own figures
    stated_gain = number("On a sale, the gain that the broker states, in the currency in which cash moved.")
    cash = number("The signed effect on cash, after fees and taxes.")
    stated_total = number("On a total's line, the sum of `cash` that it states.")
    total_of = text("A key that a total's line shares with the lines that it covers.", nullable=True)

    # What `merge` compares between files
    ticker_currency = text("The trading currency, where a ticker is unique only on one market.", nullable=True)
    section = text("The part of the file that the line is in, where a format has several.", nullable=True)
    aggregation_level = whole("0 for an execution, and higher for each level that sums up others.", nullable=True)
    timestamp_date = day("The day of the line's timestamp, where that can differ from `date`.", nullable=True)


class Lines(LineDetails):
    """One row per transaction, non-event or rejected line of a file. A line that books several has a row for each."""

    type = text("One of `ALL_TYPES` or `ACTION_TYPES`. It is not read on a non-event or rejected line.", nullable=True)
    non_event_kind = text("One of `NON_EVENT_KINDS`, on a line that changes nothing.", nullable=True)
    price_native = number("The price per share.")
    amount_native = number(
        "The gross amount. Its sign is ignored on a trade, transfer, deposit or withdrawal, and is that of the cash on "
        "`conversion` and `unvalued`. Any other is negative only on a reversal."
    )
    fee_native = number("The fee; negative is a refund.")
    tax_native = number("The tax; negative is a refund.")
    price_scale = number("0.01 where the price is per 100.")
    split_ratio = number("On a split, new shares per old share.")
    shares_added = number("On a split, the change in shares.")
    exchange = text("A name that the transfers of one merger, or one change of ISIN or ticker, share.", nullable=True)
    instrument = text("On an `unvalued` line, the option or the share sold short.", nullable=True)
    instrument_quantity = number("The signed change in that position.")
    is_hand_kept = flag("Whether the file is a ledger or is mapped, so that a person may have typed it.", nullable=True)


class StatedBalances(SourceRows):
    """One row per cash balance or holding that a file states.

    One with the `source_line` of a row in `Lines` holds just after that row, and any other at the close of its `date`.
    """

    stated_balance = number("The account's cash.")
    balance_currency = text("The currency of that cash, or of `stated_cost`.", nullable=True)
    stated_quantity = number("The shares held of the asset. A file's list of holdings is taken as complete.")
    stated_cost = number("What the broker says those shares cost.")


@dataclass(frozen=True)
class Extract:
    """What an importer read from its documents."""

    lines: Frame[Lines] = field(default_factory=Lines.create_empty)
    balances: Frame[StatedBalances] = field(default_factory=StatedBalances.create_empty)
    # Problems with a whole document. A problem with one line is in that line's `problem`.
    problems: Sequence[FileProblem] = ()
    # The labels of documents that turned out not to be readable in this format. Each needs a problem that says why.
    unread: Collection[str] = ()


class Importer(Protocol):
    """Reads one format, from files of any type. Importers must be hashable."""

    @property
    def name(self) -> str:
        """The format's name. A broker's several formats are named like `DEGIRO (Account)`."""

    def recognises(self, document: Document) -> bool:
        """Whether the document is in this format, judged by its contents."""

    def read(self, documents: Sequence[Document], base_currency: str) -> Extract:
        """The contents of all the documents that it recognised. Bad input gives problems, never an exception."""


def broker_of(importer: Importer) -> str:
    """The broker's name, which is the format's without the part in brackets."""
    return importer.name.partition(" (")[0]
