"""Pairs the two sides of a transfer of shares, so that the shares keep their lots."""

import polars as pl

from metrics_core.entries.tables import TYPE
from metrics_core.frames import load, occurrence
from metrics_core.ledger.tables import Transactions, Transfers
from metrics_core.schema import Frame, Lazy

MAX_DAYS_IN_TRANSIT = 10


def transfers(transactions: Lazy[Transactions]) -> Frame[Transfers]:
    """Each transfer out with the transfer in of as many shares, a few days from it.

    The same portfolio is preferred, then the nearest day. Between portfolios, shares cannot arrive before they left.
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
        sent.join(pl.DataFrame({"days": range(-MAX_DAYS_IN_TRANSIT, MAX_DAYS_IN_TRANSIT + 1)}), how="cross")
        .with_columns(received_on=pl.col("sent_on") + pl.duration(days=days))
        .join(received, on=["asset", "units", "received_on"])
        .filter(is_internal | (days >= 0))
        .sort(~is_internal, days.abs(), "out_id", "in_id")
    )
    pairs = [candidates.clear()]
    # Each pass takes the pairs that are the first choice of both sides.
    while candidates.height:
        chosen = candidates.filter(occurrence("out_id") == 1, occurrence("in_id") == 1)
        pairs.append(chosen)
        candidates = candidates.filter(
            ~pl.col("out_id").is_in(chosen["out_id"].implode()), ~pl.col("in_id").is_in(chosen["in_id"].implode())
        )
    return Transfers.conform(pl.concat(pairs))


def sending_portfolios(transfers: Frame[Transfers], portfolios: set[str]) -> list[str]:
    """The other portfolios from which shares reach these, directly or through further transfers."""
    routes = transfers.select("from_portfolio", "to_portfolio").unique().rows()
    reached = set(portfolios)
    while further := {sender for sender, receiver in routes if receiver in reached} - reached:
        reached |= further
    return sorted(reached - portfolios)
