"""Pairs the two sides of a transfer of shares, so that the shares keep their lots."""

import polars as pl

from metrics_core.entries.tables import TYPE
from metrics_core.frames import load
from metrics_core.ledger.tables import Transactions, Transfers
from metrics_core.schema import Frame, Lazy

MAX_DAYS_IN_TRANSIT = 10
# Moving to another broker can take weeks, and within one portfolio a chance match is unlikely.
MAX_DAYS_BETWEEN_ACCOUNTS = 90


def transfers(transactions: Lazy[Transactions]) -> Frame[Transfers]:
    """Each transfer out, paired with a transfer in of as many shares within `MAX_DAYS_IN_TRANSIT`.

    The same portfolio is preferred, then the nearest day. Between portfolios, shares cannot arrive before they left.
    To another account of their portfolio, they may take up to `MAX_DAYS_BETWEEN_ACCOUNTS`.
    """
    sides = load(
        transactions.filter(TYPE.is_in(["transfer_out", "transfer_in"]), pl.col("exchange").is_null()),
        *("type", "transaction_id", "portfolio", "account", "asset", "units", "date"),
    ).with_columns(pl.col("units").abs().round_sig_figs(10))
    sent = sides.filter(type="transfer_out").select(
        "asset", "units", out_id="transaction_id", from_portfolio="portfolio", from_account="account", sent_on="date"
    )
    if sent.is_empty():
        return Transfers.empty()
    received = sides.filter(type="transfer_in").select(
        "asset", "units", in_id="transaction_id", to_portfolio="portfolio", to_account="account", received_on="date"
    )
    days, is_internal = pl.col("days"), pl.col("from_portfolio") == pl.col("to_portfolio")
    candidates = (
        # Joining on the day keeps many transfers of one size from meeting each other all at once.
        sent.join(pl.DataFrame({"days": range(-MAX_DAYS_IN_TRANSIT, MAX_DAYS_BETWEEN_ACCOUNTS + 1)}), how="cross")
        .with_columns(received_on=pl.col("sent_on") + pl.duration(days=days))
        .join(received, on=["asset", "units", "received_on"])
        .filter(is_internal | (days >= 0))
        .filter((days <= MAX_DAYS_IN_TRANSIT) | (is_internal & (pl.col("from_account") != pl.col("to_account"))))
        .sort(~is_internal, days.abs(), "out_id", "in_id")
    )
    # Matching is sequential: each pair, best first, takes two sides that are still free.
    paired: set[int] = set()
    is_chosen = []
    for ids in zip(candidates["out_id"], candidates["in_id"], strict=True):
        is_chosen.append(paired.isdisjoint(ids))
        if is_chosen[-1]:
            paired.update(ids)
    return Transfers.conform(candidates.filter(pl.Series(is_chosen, dtype=pl.Boolean)))


def sending_portfolios(transfers: Frame[Transfers], portfolios: set[str]) -> list[str]:
    """The other portfolios from which shares reach these, directly or through further transfers."""
    routes = transfers.select("from_portfolio", "to_portfolio").unique().rows()
    reached = set(portfolios)
    while further := {sender for sender, receiver in routes if receiver in reached} - reached:
        reached |= further
    return sorted(reached - portfolios)
