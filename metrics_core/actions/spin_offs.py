"""Spin-offs: which holding is the parent, and what share of its cost goes to the new shares."""

import polars as pl

from metrics_core.actions.entitlements import ENTRY, moves_of, with_entitled_units
from metrics_core.actions.first_closes import FirstCloses
from metrics_core.actions.matching import IS_FREE, days_apart, is_in_delivery_window, replaced
from metrics_core.actions.overrides import with_typed_cost_share
from metrics_core.actions.tables import SplitReports, Splits
from metrics_core.entries.keys import ACCOUNT, HOLDING
from metrics_core.entries.quantities import UNITS, with_closing_units, with_opening_units, with_split_factor
from metrics_core.entries.tables import EVENT_KIND, QUANTITY
from metrics_core.frames import lookup
from metrics_core.schema import Frame

IS_DECLARED = EVENT_KIND == "spin_off"
# The new shares of one account that come from one parent at once.
SPIN_OFF = [*ACCOUNT, "from_asset", "ex_date"]
VALUE, SHARE = pl.col("value"), pl.col("cost_share")


def with_spin_offs(
    rows: pl.DataFrame, split_reports: Frame[SplitReports], splits: Frame[Splits], closes: FirstCloses
) -> pl.DataFrame:
    """The rows, with each spin-off's parent as `from_asset`, and its share of the parent's cost.

    A spin-off whose parent is not held stays a purchase for nothing, with `no_parent` as its evidence.
    """
    free = rows.filter(IS_FREE, ~EVENT_KIND.is_in(["rights", "stock_dividend"]))
    if free.is_empty():
        return rows
    moves, price_reports = moves_of(rows), _price_reports(split_reports)
    rows = rows.with_columns(replaced(IS_DECLARED, cost_evidence=pl.lit("no_parent"), cost_share=None))
    children = free.drop("from_asset").join(_parents(free, moves, price_reports), on=ENTRY, maintain_order="left")
    if children.is_empty():
        return rows
    decided = (
        _with_ex_date(children, price_reports)
        .pipe(_with_ratio, moves, splits)
        .pipe(with_typed_cost_share)
        .pipe(_with_cost_shares, closes)
        # Late shares count from the ex-date, so that later purchases of the parent keep all their cost.
        .with_columns(effective_date=pl.min_horizontal("date", pl.when("held_on_ex_date").then("ex_date")))
    )
    # Entries are booked one by one, so each takes its share of the cost that the earlier ones left.
    left = 1 - SHARE.cum_sum().shift(fill_value=0).over(SPIN_OFF)
    return rows.update(
        decided.select(
            *(ENTRY, "from_asset", "ratio", "cost_evidence"),
            "effective_date",
            event_kind=pl.lit("spin_off"),
            whole_cost_share=SHARE.sum().over(*SPIN_OFF, "asset"),
            cost_share=(SHARE / left).fill_nan(0).clip(0, 1),
            undelivered="undelivered",
        ),
        on=ENTRY,
    )


def _price_reports(split_reports: Frame[SplitReports]) -> pl.DataFrame:
    """The splits that were taken for spin-offs. A `price_ratio` that also holds a real split is of no use."""
    has_real_split = (pl.col("verdict") == "applied").any().over("split_number")
    return (
        split_reports.with_columns(price_ratio=pl.when(~has_real_split).then("ratio"))
        .filter(verdict="spin_off")
        .unique("split_number", keep="first", maintain_order=True)
        .select("spun_off", "price_ratio", from_asset="asset", ex_date="date")
    )


def _parents(free: pl.DataFrame, moves: pl.DataFrame, price_reports: pl.DataFrame) -> pl.DataFrame:
    """Each free row that is a spin-off, with the first of these that the account holds as its `from_asset`.

    The parent that the row names, that another row of these new shares names, that the prices point to, or the
    account's only holding.
    """
    receipts = free.select(ENTRY, *HOLDING, "date", "parent", is_declared=IS_DECLARED)
    named = receipts.drop_nulls("parent")
    # Free shares that follow others of their asset, or a spin-off of it, are a grant.
    is_first = (pl.col("date") == pl.col("date").min()) & ~pl.col("is_declared").any()
    receipts = receipts.filter(pl.col("is_declared") | is_first.over(HOLDING))
    named_elsewhere = receipts.join(named.select("asset", from_asset="parent", ex_date="date"), on="asset")
    by_prices = receipts.join(price_reports, how="cross").filter(
        pl.col("is_declared") | (pl.col("asset") == pl.col("spun_off"))
    )
    candidates = pl.concat(
        [
            named.with_columns(from_asset="parent", ex_date="date"),
            named_elsewhere.sort(days_apart("ex_date"), "from_asset"),
            by_prices.sort(pl.col("asset") != pl.col("spun_off"), days_apart("ex_date"), "from_asset"),
            _only_holdings(receipts.filter("is_declared", pl.col("parent").is_null()), moves),
        ],
        how="diagonal",
    ).filter(is_in_delivery_window("date", "ex_date"), pl.col("from_asset") != pl.col("asset"))
    parents = candidates.select(*ACCOUNT, "date", asset="from_asset")
    on_ex_date = with_opening_units(parents.with_columns(date=candidates["ex_date"]), moves)["opening"]
    # The parent may be in another account of the portfolio only if the row names it.
    is_held = (
        pl.when(pl.col("from_asset") == pl.col("parent"))
        .then(with_entitled_units(parents, moves)["entitled"])
        .otherwise(with_opening_units(parents, moves)["opening"])
    ) > 0
    return candidates.filter(is_held | (on_ex_date > 0)).unique(ENTRY, keep="first").select(ENTRY, "from_asset")


def _only_holdings(receipts: pl.DataFrame, moves: pl.DataFrame) -> pl.DataFrame:
    """The receipts of accounts that hold just one other asset, with that asset as `from_asset`."""
    others = receipts.rename({"asset": "child"}).join(moves.select(HOLDING).unique(), on=ACCOUNT)
    return (
        with_opening_units(others.filter(pl.col("asset") != pl.col("child")), moves)
        .filter(pl.col("opening") > 0)
        .unique(ENTRY, keep="none")
        .select(ENTRY, *ACCOUNT, "date", asset="child", from_asset="asset", ex_date="date")
    )


def _with_ex_date(children: pl.DataFrame, price_reports: pl.DataFrame) -> pl.DataFrame:
    """The new shares with `ex_date`: the day on which the parent's price fell, if reported, else their own."""
    reported = (
        children.select(ENTRY, "from_asset", "date")
        .join(price_reports, on="from_asset")
        .filter(is_in_delivery_window("date", "ex_date"))
        .sort(days_apart("ex_date"), "ex_date")
        .unique(ENTRY, keep="first")
        .select(ENTRY, "ex_date", "price_ratio")
    )
    return lookup(children, reported, ENTRY).with_columns(ex_date=pl.coalesce("ex_date", "date"))


def _with_ratio(children: pl.DataFrame, moves: pl.DataFrame, splits: Frame[Splits]) -> pl.DataFrame:
    """The new shares with `parent_units`, the `ratio` per parent share, and the shares due but `undelivered`."""
    parents = with_split_factor(children.select(*ACCOUNT, asset="from_asset", date="ex_date"), splits)
    on_ex_date = with_entitled_units(parents, moves)["entitled"]
    on_delivery = with_closing_units(parents.with_columns(date=children["date"]), moves)["closing"]
    parent_shares = pl.col("parent_units") * parents["split_factor"]
    received = QUANTITY.sum().over(*SPIN_OFF, "asset")
    return (
        children.with_columns(parent_units=pl.when(on_ex_date > 0).then(on_ex_date).otherwise(on_delivery))
        .with_columns(ratio=pl.coalesce("stated_ratio", received / parent_shares), part=QUANTITY / received)
        .with_columns(held_on_ex_date=on_ex_date > 0)
        .with_columns(undelivered=pl.col("ratio") * parent_shares - received)
        .with_columns(units_due=UNITS * (1 + pl.col("undelivered") / received))
    )


def _with_cost_shares(children: pl.DataFrame, closes: FirstCloses) -> pl.DataFrame:
    """The new shares with their share of the parent's cost: typed, else by value, else by the prices' ratio, else 0."""
    both = pl.concat(
        [
            children.select(*SPIN_OFF, "asset", date="ex_date", units="units_due"),
            children.select(*SPIN_OFF, asset="from_asset", date="ex_date", units="parent_units"),
        ]
    )
    valued = closes.in_one_currency(closes.valued(both), SPIN_OFF)
    child, parent = valued.head(children.height), valued.tail(children.height)
    has_no_typed_share = SHARE.is_null()
    rest = (1 - (SHARE * pl.col("part")).sum().over(SPIN_OFF)).clip(lower_bound=0)
    by_value = rest * VALUE / (pl.col("parent_value") + VALUE.filter(has_no_typed_share).sum().over(SPIN_OFF))
    is_only_child = pl.col("asset").n_unique().over(SPIN_OFF) == 1
    candidates = {
        "typed": SHARE * pl.col("part"),
        "late_closes": pl.when("is_late").then(by_value),
        "closes": by_value,
        "price_ratio": pl.when(is_only_child).then((1 - 1 / pl.col("price_ratio")) * pl.col("part")),
        "no_prices": pl.lit(0.0),
    }
    return children.with_columns(
        value=child["value"],
        parent_value=parent["value"],
        is_late=child["is_late"] | parent["is_late"],
    ).with_columns(
        cost_share=pl.coalesce(candidates.values()),
        cost_evidence=pl.coalesce(
            pl.when(share.is_not_null()).then(pl.lit(name)) for name, share in candidates.items()
        ),
    )
