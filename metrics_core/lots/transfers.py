"""Pairs the two sides of a transfer of shares, so that the shares keep their cost."""

import polars as pl

from metrics_core.actions.account_rows import exchanges
from metrics_core.entries.quantities import ACCOUNT_POSITION, closing_holdings, to_shares
from metrics_core.frames import days_between, lookup, occurrence

MAX_DAYS_IN_TRANSIT = 10


def pair_transfers(moves: pl.DataFrame) -> pl.DataFrame:
    """`out_id`, `in_id` and `is_internal` for each transfer of equal units from one account to another.

    The same portfolio is preferred, then the nearest day. Between portfolios, shares cannot arrive before they left.
    The two sides of a merger are a pair as well, though of different assets.
    """

    def side(kind: str) -> pl.DataFrame:
        return (
            moves.filter(pl.col("exchange").is_null(), type=kind)
            .with_columns(size=pl.col("units").abs().round_sig_figs(10))
            .select("transaction_id", "portfolio", "account", "asset", "size", "date")
        )

    gap = days_between(pl.col("date"), pl.col("date_in"))
    internal = pl.col("portfolio") == pl.col("portfolio_in")
    candidates = (
        side("transfer_out")
        .join(side("transfer_in"), on=["asset", "size"], suffix="_in")
        .filter(gap.abs() <= MAX_DAYS_IN_TRANSIT, internal | (gap >= 0))
        .select(out_id="transaction_id", in_id="transaction_id_in", is_internal=internal, gap=gap.abs())
        .sort(~pl.col("is_internal"), "gap", "out_id", "in_id")
    )
    pairs = [candidates.clear()]
    # Each pass takes the pairs that are the first choice of both sides.
    while candidates.height:
        chosen = candidates.filter(occurrence("out_id") == 1, occurrence("in_id") == 1)
        pairs.append(chosen)
        candidates = candidates.filter(
            ~pl.col("out_id").is_in(chosen["out_id"].implode()), ~pl.col("in_id").is_in(chosen["in_id"].implode())
        )
    exchanged = exchanges(moves).select("out_id", "in_id", is_internal=False)
    return pl.concat([pl.concat(pairs).drop("gap"), exchanged])


def without_internal_transfers(moves: pl.DataFrame, pairs: pl.DataFrame) -> pl.DataFrame:
    """A move between a portfolio's own accounts changes nothing, unless the sender never had the shares.

    Then the receiving row stays for the part that was lacking, as `uncovered`, or those shares would vanish.
    """
    internal = pairs.filter("is_internal")
    sent = moves.join(internal, left_on="transaction_id", right_on="out_id", maintain_order="left")
    senders = moves.join(sent, on=ACCOUNT_POSITION, how="semi", maintain_order="left")
    day = [*ACCOUNT_POSITION, "date"]
    sent_earlier = (-pl.col("units")).cum_sum().over(day) + pl.col("units")
    lacking = (
        lookup(sent, closing_holdings(senders, ACCOUNT_POSITION).select(*day, "shortfall"), day)
        .select(transaction_id="in_id", lacking=pl.min_horizontal(pl.col("shortfall") - sent_earlier, -pl.col("units")))
        .filter(pl.col("lacking") > 0)
    )
    uncovered = (
        moves.join(lacking, on="transaction_id", maintain_order="left")
        .with_columns(
            pl.col("amount_native", "amount_base") * pl.col("lacking") / pl.col("units"),
            type=pl.lit("uncovered"),
            units="lacking",
            quantity=to_shares(pl.col("lacking")),
        )
        .drop("lacking")
    )
    paired = pl.concat([internal["out_id"], internal["in_id"]])
    return pl.concat([moves.filter(~pl.col("transaction_id").is_in(paired.implode())), uncovered])


def with_lot_links(events: pl.DataFrame, pairs: pl.DataFrame) -> pl.DataFrame:
    """Add `sends_lots` and `lots_from`, which are equal on the two sides of a transfer that states no cost."""
    own = pl.col("transaction_id")
    sender = own.replace_strict(pairs["in_id"], pairs["out_id"], default=None, return_dtype=pl.Int64)
    return events.with_columns(
        sends_lots=pl.when(type="transfer_out").then(own.cast(pl.Int64)),
        lots_from=pl.when(pl.col("stated_cost_native").is_null(), type="transfer_in").then(sender),
    )


def carry_cost(costed: pl.DataFrame, pairs: pl.DataFrame) -> pl.DataFrame:
    """Give shares that came from another portfolio, or from another asset, the cost that left it.

    A cost that the row states stands; it takes the sender's exchange rate unless it states one of those too.
    """
    left_sender = (
        costed.filter(type="transfer_out")
        .join(pairs.filter(~pl.col("is_internal")), left_on="transaction_id", right_on="out_id")
        .select(
            transaction_id="in_id",
            carried="cost_removed",
            carried_native="cost_removed_native",
            carried_currency="native_currency",
        )
    )
    # After a merger, the new shares may be quoted in another currency than the old.
    carried_native = (
        pl.when(pl.col("carried_currency") == pl.col("native_currency"))
        .then("carried_native")
        .otherwise(pl.col("carried") / pl.col("fx_rate"))
    )
    # The row's fee is an event of its own, with the same transaction.
    is_paired = pl.col("carried").is_not_null() & (pl.col("type") == "transfer_in")
    unstated = pl.col("stated_cost_native").is_null()
    senders_rate = pl.col("carried") / pl.col("carried_native")
    return (
        lookup(costed, left_sender, "transaction_id")
        .with_columns(
            cost_added=pl.when(is_paired & unstated)
            .then("carried")
            .when(is_paired & pl.col("lacks_own_rate") & senders_rate.is_finite())
            .then(pl.col("stated_cost_native") * senders_rate)
            .otherwise("cost_added"),
            cost_added_native=pl.when(is_paired & unstated).then(carried_native).otherwise("cost_added_native"),
            cost_is_estimated=pl.col("cost_is_estimated") & ~is_paired,
        )
        .drop("carried", "carried_native", "carried_currency")
    )
