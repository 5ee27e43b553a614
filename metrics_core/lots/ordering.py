"""The order of a position's postings within a day."""

import polars as pl

from metrics_core.entries.keys import HOLDING, POSITION
from metrics_core.entries.quantities import UNITS, daily_units, with_opening_units
from metrics_core.entries.tables import EVENT_KIND, TYPE
from metrics_core.frames import lookup
from metrics_core.frames.sorted_groups import group_number, ordered, starts_group

LINK, IS_INTERNAL = pl.col("link_id"), pl.col("is_internal")
# The sort keys within a day, the most significant first.
PLACE_IN_DAY = ["is_after_actions", "order_across_accounts", "file_order", "is_sale_or_fee"]


def in_booking_order(postings: pl.DataFrame) -> pl.DataFrame:
    """The postings in the order in which they are booked, with a number for each `position` and each `day` of it.

    Within a day splits and other corporate actions come first, then the files' order. Exports often have no time of
    day, so a posting that lacks shares waits for that day's purchases: first the portfolio's, then its own account's.
    """
    listed = (
        _with_place_in_day(postings)
        .pipe(ordered, *POSITION, "date", *PLACE_IN_DAY)
        .drop(PLACE_IN_DAY)
        .with_columns(position=group_number(*POSITION), day=group_number(*POSITION, "date"))
        .with_row_index("place")
    )
    rows = _with_deferred_last(listed, _postings_to_defer(listed.filter(~IS_INTERNAL), ["position"]))
    holdings = rows.select("position", "account").drop_nulls().filter(starts_group("position", "account")).unique()
    in_several_accounts = holdings["position"].value_counts().filter(pl.col("count") > 1)
    is_in_several_accounts = pl.col("position").is_in(in_several_accounts["position"].implode())
    # Each pass follows shares that go from account to account within a day one step further.
    for _ in range(max(in_several_accounts["count"], default=0)):
        moves = rows.filter(is_in_several_accounts).drop_nulls("account").with_columns(units="account_units")
        deferred = _postings_to_defer(moves, ["position", "account"])
        if deferred.is_empty():
            break
        rows = _with_deferred_last(rows, deferred)
    return rows.drop("place").with_columns(pl.col("position").set_sorted())


def _with_place_in_day(postings: pl.DataFrame) -> pl.DataFrame:
    """The postings with the columns of `PLACE_IN_DAY`. A merger's cash follows its old shares, as a fee does."""
    # Like a split, these act on what is held as the day begins, and their new shares can be sold all day.
    comes_first = (
        (TYPE == "split")
        | (EVENT_KIND.is_in(["spin_off", "stock_dividend"]) & ~TYPE.is_in(["buy", "fee"]))
        | (pl.col("is_exchange") & (TYPE == "transfer_in"))
    )
    transaction_id = pl.col("transaction_id")
    rows = postings.with_columns(
        is_after_actions=~comes_first,
        file_order=pl.when(TYPE == "sell").then(pl.coalesce(LINK, transaction_id)).otherwise(transaction_id),
        is_sale_or_fee=TYPE.is_in(["fee", "sell"]),
    )
    internal = rows.filter(IS_INTERNAL)
    if internal.is_empty():
        return rows.with_columns(order_across_accounts="file_order")
    # Where an account receives shares from one that is listed later, the sender's rows up to the transfer go first.
    day = [*HOLDING, "date"]
    receipts = internal.filter(type="transfer_in").select(LINK, "date", in_id=transaction_id)
    earlier = (
        internal.filter(type="transfer_out")
        .join(receipts, on=["link_id", "date"])
        .filter(pl.col("in_id") < transaction_id)
        .select(*day, "in_id", out_id=transaction_id)
        .join(rows.select(*day, "file_order"), on=day)
        .filter(pl.col("file_order") <= pl.col("out_id"))
        .group_by(*day, "file_order")
        .agg(order_across_accounts=pl.min("in_id") - 1)
    )
    return lookup(rows, earlier, [*day, "file_order"]).with_columns(pl.coalesce("order_across_accounts", "file_order"))


def _postings_to_defer(rows: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """The postings that come before a purchase of their day, and need shares that are not yet there."""
    day = [*by, "date"]
    last_purchase = pl.when(UNITS > 0).then("place").max().over(*by[1:], "day")
    rows = rows.select(*day, "day", "place", "units", "type", "link_id")
    before_a_purchase = rows.filter(pl.col("place") < last_purchase)
    if before_a_purchase.is_empty():
        return before_a_purchase
    moves = rows.join(before_a_purchase, on=by, how="semi", maintain_order="left")
    candidates = lookup(
        with_opening_units(before_a_purchase, moves, by), daily_units(moves, by).select(*day, "dust"), day
    )

    held, dust = pl.col("opening") + UNITS.cum_sum().over(day), pl.col("dust")
    needs_a_holding = (UNITS == 0) & ~TYPE.is_in(["split", "uncovered"])
    lacks_shares = pl.when(needs_a_holding).then(held <= dust).otherwise(held < -dust)
    deferred = [candidates.clear()]
    # Each pass defers the first such posting of every day, which changes what the next one finds.
    while candidates.height:
        first = candidates.filter(lacks_shares).unique(day, keep="first")
        deferred.append(first)
        candidates = candidates.join(first, on=day, how="semi", maintain_order="left").join(
            first, on="place", how="anti", maintain_order="left"
        )
    return pl.concat(deferred)


def _with_deferred_last(rows: pl.DataFrame, deferred: pl.DataFrame) -> pl.DataFrame:
    """The rows, with the deferred ones and the postings that receive their lots moved to the end of their day."""
    if deferred.is_empty():
        return rows
    sent = deferred.filter(type="transfer_out").select("day", LINK)
    places = pl.concat([deferred["place"], rows.join(sent, on=["day", "link_id"], how="semi")["place"]])
    return ordered(rows, "day", pl.col("place").is_in(places.implode())).drop("place").with_row_index("place")
