"""The check for positions whose cash counts, but which are not valued."""

import polars as pl

from metrics_core.entries.entries import counted
from metrics_core.entries.keys import ACCOUNT
from metrics_core.entries.quantities import SAME_SHARES
from metrics_core.entries.tables import LedgerEntries
from metrics_core.frames import SOURCE
from metrics_core.issues import figure, issues
from metrics_core.schema import Frame
from metrics_core.transaction_types import UNVALUED


def unvalued_position_issues(ledger_entries: Frame[LedgerEntries]) -> pl.DataFrame:
    """Issues for derivatives and short sales: one for each that is open, and one per account for the closed."""
    is_open = pl.col("instrument_quantity").sum().over(*ACCOUNT, "instrument").abs() > SAME_SHARES
    rows = counted(ledger_entries).filter(type=UNVALUED).with_columns(open=pl.when(is_open).then("instrument"))
    still_open = pl.col("open").is_not_null()
    return issues(
        rows.group_by(*ACCOUNT, "open", maintain_order=True).agg(
            pl.col("instrument", *SOURCE).first(),
            pl.col("instrument_quantity").sum(),
            others=pl.col("instrument").n_unique() - 1,
        ),
        "unvalued_position",
        pl.when(still_open)
        .then(
            pl.format(
                "The position of {} in {} is a derivative, a short sale or a prepayment, and is not valued. "
                "Only its cash counts.",
                *(figure("instrument_quantity"), "instrument"),
            )
        )
        .otherwise(
            pl.format(
                "A derivative or short sale was not valued while it was open: {}{}. Only the cash counts.",
                "instrument",
                pl.when(pl.col("others") > 0).then(pl.format(" and {} more", "others")).otherwise(pl.lit("")),
            )
        ),
        subject="instrument",
        severity=pl.when(still_open).then(pl.lit("error")).otherwise(pl.lit("warning")),
    )
