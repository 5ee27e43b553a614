"""Finds the currency in which a user's first files keep their money."""

from collections import Counter
from collections.abc import Sequence

import polars as pl

from pipelines.adding.recognition import KINDS, Reading, accepted_rows

# ISO 4217's code for no currency. Read with this as the base currency, a file shows which rows state none.
UNSTATED = "XXX"
# The kinds whose amounts may be in the base currency without saying so.
WITH_MONEY = ("brokers", "funds", "valuations", "projects")


def main_currency(readings: Sequence[Reading]) -> str | None:
    """The currency of most deposits, else of most rows; None if the files state none."""
    deposits: Counter[str] = Counter()
    everything: Counter[str] = Counter()
    for reading in readings:
        if reading.kind not in ("brokers", "funds", "valuations"):
            continue
        rows = accepted_rows(KINDS[reading.kind].read([reading.file], UNSTATED))
        if reading.kind == "brokers":
            rows = rows.filter(pl.coalesce("amount_native", "price_native") != 0).with_columns(
                currency=pl.coalesce("settlement_currency", "currency")
            )
            # A ledger's empty currency and its fx_rate mean the base currency, whichever the user had in mind.
            if reading.is_ledger and UNSTATED in rows["currency"]:
                continue
            deposits.update(rows.filter(type="deposit")["currency"].drop_nulls())
        everything.update(rows["currency"].drop_nulls())
    del deposits[UNSTATED], everything[UNSTATED]
    return max(sorted(everything), key=lambda code: (deposits[code], everything[code]), default=None)
