"""Puts a file's stated balances among its lines, where `BrokerRows` keeps them."""

import polars as pl

from metrics_core.frames import SOURCE, lookup, occurrence
from metrics_core.schema import Frame
from pipelines.readers.brokers.importer import Lines, StatedBalances
from pipelines.readers.brokers.normalise.activities import append_rows

BALANCE_COLUMNS = ["stated_balance", "balance_currency", "stated_quantity", "stated_cost"]


def with_stated_balances(lines: Frame[Lines], balances: Frame[StatedBalances]) -> pl.DataFrame:
    """The lines with the balance that each states, and a `summary` row for each balance that has a line of its own."""
    if balances.is_empty():
        return lines.with_columns(pl.lit(None, balances.schema[name]).alias(name) for name in BALANCE_COLUMNS)
    # A line can have several rows, such as a trade and its fee. Its balance goes on only the first.
    key = [*SOURCE, "row_of_line"]
    rows, stated = (frame.with_columns(row_of_line=occurrence(*SOURCE)) for frame in (lines, balances))
    return append_rows(
        lookup(rows, stated.select(*key, *BALANCE_COLUMNS), key),
        stated.join(rows, on=key, how="anti", maintain_order="left").with_columns(non_event_kind=pl.lit("summary")),
    )
