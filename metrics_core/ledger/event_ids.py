"""Gives each event an id that a new export of the same history does not change."""

from hashlib import blake2b

import numpy as np
import polars as pl
from numpy.typing import NDArray

from metrics_core.actions.matching import EXCHANGE
from metrics_core.entries.keys import ACCOUNT
from metrics_core.frames import lookup, occurrence

DIGESTED_NAMES = [*ACCOUNT, "type", "asset", "currency", "instrument"]
# An odd constant with well-mixed bits: 2^64 divided by the golden ratio.
MIXER = np.uint64(0x9E3779B97F4A7C15)


def with_event_id(entries: pl.DataFrame) -> pl.DataFrame:
    """The entries with `event_id`: the broker's id, else a digest of the entry. Further copies end in #2, #3 and so on.

    The transfers of a merger take the id of the one that hands in the old shares.
    """
    rows = entries.with_columns(event_id=pl.coalesce("broker_id", _digests(entries).cast(pl.String)))
    if rows["event_id"].n_unique() < rows.height:
        rows = rows.with_columns(_numbered_ids(rows))
    old_shares = rows.filter(pl.col("exchange").is_not_null(), type="transfer_out")
    if old_shares.is_empty():
        return rows
    merger_ids = lookup(rows.select(EXCHANGE), old_shares.select(*EXCHANGE, "event_id"), EXCHANGE)["event_id"]
    return rows.with_columns(event_id=pl.coalesce(merger_ids, "event_id"))


def _numbered_ids(rows: pl.DataFrame) -> pl.Series:
    """Each row's `event_id`, with the copy's number where an earlier row of the account has the same id."""
    # Only repeated ids are grouped, because a group for every row is slow.
    copies = (
        rows.select(*ACCOUNT, "event_id")
        .with_row_index("row")
        .filter(pl.col("event_id").is_duplicated())
        .with_columns(copy=occurrence(*ACCOUNT, "event_id"))
        .filter(pl.col("copy") > 1)
        .select("row", event_id=pl.format("{}#{}", "event_id", "copy"))
    )
    return rows["event_id"].clone().scatter(copies["row"], copies["event_id"])


def _digests(entries: pl.DataFrame) -> pl.Series:
    """A 64-bit digest of what each entry says. Polars' own hash would change with its version."""
    figures = entries.select(
        pl.col("date").cast(pl.Float64),
        # Rounded as when repeats are told apart. Adding 0 turns −0 into 0.
        pl.col("quantity", "split_ratio").round(8).fill_null(0.0) + 0.0,
        pl.col("amount_native").round(2).fill_null(0.0) + 0.0,
    )
    parts = [
        *(_name_digests(entries[name]) for name in DIGESTED_NAMES),
        *(f.to_numpy().view(np.uint64) for f in figures),
    ]
    digest = np.zeros(entries.height, np.uint64)
    for part in parts:
        digest ^= part
        for _ in range(2):
            digest *= MIXER
            digest ^= digest >> np.uint64(32)
    return pl.Series(digest)


def _name_digests(names: pl.Series) -> NDArray[np.uint64]:
    """A 64-bit digest of each name, computed once per distinct name."""
    distinct = names.fill_null("").unique()
    digests = [int.from_bytes(blake2b(name.encode(), digest_size=8).digest()) for name in distinct]
    return np.array(digests, np.uint64)[names.fill_null("").cast(pl.Enum(distinct)).to_physical().to_numpy()]
