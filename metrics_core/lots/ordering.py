"""The order of a position's postings within a day."""

import polars as pl

from metrics_core.entries.keys import HOLDING, POSITION
from metrics_core.entries.quantities import UNITS, daily_units, with_opening_units
from metrics_core.entries.tables import EVENT_KIND, TYPE
from metrics_core.frames import lookup
from metrics_core.frames.sorted_groups import group_number, ordered, starts_group

LINK, IS_INTERNAL = pl.col("link_id"), pl.col("is_internal")
PLACE_IN_DAY = ["is_trading", "listed_before", "listed_at", "follows_shares"]


def in_order(postings: pl.DataFrame) -> pl.DataFrame:
    """The postings by position and date, with each numbered as `position` and `day`.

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
    rows = _with_waiting_last(listed, _lacking_shares(listed.filter(~IS_INTERNAL), ["position"]))
    holdings = rows.select("position", "account").drop_nulls().filter(starts_group("position", "account")).unique()
    shared = holdings["position"].value_counts().filter(pl.col("count") > 1)
    is_shared = pl.col("position").is_in(shared["position"].implode())
    # Each pass follows shares that go from account to account within a day one step further.
    for _ in range(max(shared["count"], default=0)):
        moves = rows.filter(is_shared).drop_nulls("account").with_columns(units="account_units")
        waiting = _lacking_shares(moves, ["position", "account"])
        if waiting.is_empty():
            break
        rows = _with_waiting_last(rows, waiting)
    return rows.drop("place").with_columns(pl.col("position").set_sorted())


def _with_place_in_day(postings: pl.DataFrame) -> pl.DataFrame:
    """The postings with the columns of `PLACE_IN_DAY`. A merger's cash follows its old shares, as a fee does."""
    # Like a split, these act on what is held as the day begins, and their new shares can be sold all day.
    opens_the_day = (
        (TYPE == "split")
        | (EVENT_KIND.is_in(["spin_off", "stock_dividend"]) & ~TYPE.is_in(["buy", "fee"]))
        | (pl.col("is_exchange") & (TYPE == "transfer_in"))
    )
    own = pl.col("transaction_id")
    rows = postings.with_columns(
        is_trading=~opens_the_day,
        listed_at=pl.when(TYPE == "sell").then(pl.coalesce(LINK, own)).otherwise(own),
        follows_shares=TYPE.is_in(["fee", "sell"]),
    )
    internal = rows.filter(IS_INTERNAL)
    if internal.is_empty():
        return rows.with_columns(listed_before="listed_at")
    # Where an account receives shares from one that is listed later, the sender's rows up to the transfer go first.
    day = [*HOLDING, "date"]
    receipts = internal.filter(type="transfer_in").select(LINK, "date", in_id=own)
    earlier = (
        internal.filter(type="transfer_out")
        .join(receipts, on=["link_id", "date"])
        .filter(pl.col("in_id") < own)
        .select(*day, "in_id", out_id=own)
        .join(rows.select(*day, "listed_at"), on=day)
        .filter(pl.col("listed_at") <= pl.col("out_id"))
        .group_by(*day, "listed_at")
        .agg(listed_before=pl.min("in_id") - 1)
    )
    return lookup(rows, earlier, [*day, "listed_at"]).with_columns(pl.coalesce("listed_before", "listed_at"))


def _lacking_shares(rows: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """The postings that come before a purchase of their day, and need shares that are not yet there."""
    day = [*by, "date"]
    last_purchase = pl.when(UNITS > 0).then("place").max().over(*by[1:], "day")
    rows = rows.select(*day, "day", "place", "units", "type", "link_id")
    before_a_purchase = rows.filter(pl.col("place") < last_purchase)
    if before_a_purchase.is_empty():
        return before_a_purchase
    moves = rows.join(before_a_purchase, on=by, how="semi", maintain_order="left")
    open_cases = lookup(
        with_opening_units(before_a_purchase, moves, by), daily_units(moves, by).select(*day, "dust"), day
    )

    held, dust = pl.col("opening") + UNITS.cum_sum().over(day), pl.col("dust")
    needs_a_holding = (UNITS == 0) & ~TYPE.is_in(["split", "uncovered"])
    lacks_shares = pl.when(needs_a_holding).then(held <= dust).otherwise(held < -dust)
    waiting = [open_cases.clear()]
    # Each pass sets aside the first such posting of every day, which changes what the next one finds.
    while open_cases.height:
        first = open_cases.filter(lacks_shares).unique(day, keep="first")
        waiting.append(first)
        open_cases = open_cases.join(first, on=day, how="semi", maintain_order="left").join(
            first, on="place", how="anti", maintain_order="left"
        )
    return pl.concat(waiting)


def _with_waiting_last(rows: pl.DataFrame, waiting: pl.DataFrame) -> pl.DataFrame:
    """The rows with the waiting ones at the end of their day, and with them whatever takes their lots."""
    if waiting.is_empty():
        return rows
    sent = waiting.filter(type="transfer_out").select("day", LINK)
    places = pl.concat([waiting["place"], rows.join(sent, on=["day", "link_id"], how="semi")["place"]])
    return ordered(rows, "day", pl.col("place").is_in(places.implode())).drop("place").with_row_index("place")
