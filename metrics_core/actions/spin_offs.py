"""Spin-offs, which a price source reports as a split of the parent although they add none of its shares."""

import math

import polars as pl

from metrics_core.actions.account_rows import HOLDING, IS_FREE, SAME_SHARES, SAME_SPLIT_DAYS, is_delivered
from metrics_core.entries.repeats import ACCOUNT
from metrics_core.frames import days_between, lookup, lookup_as_of
from metrics_core.transaction_types import SHARE_MOVES

# The source's ratio comes from prices before the event, and the first closes after it can be far from those.
SAME_VALUE = math.log(2)
RATIO, SHARE = pl.col("ratio"), pl.col("share")
IS_PROMPT = days_between(pl.col("date"), pl.col("delivered_on")) <= SAME_SPLIT_DAYS
# Real splits and stock dividends add whole percents or thirds, which a ratio of prices seldom does.
IS_USUAL = pl.any_horizontal(
    (RATIO - (RATIO * parts).round() / parts).abs() < rounding for parts, rounding in ((100, 1e-6), (3, 1e-3))
)


def with_spin_offs(reports: pl.DataFrame, ledger_entries: pl.DataFrame, reported_prices: pl.DataFrame) -> pl.DataFrame:
    """For a split that no broker knows, add the asset `spun_off` that a holder got for nothing around that day.

    It `is_spin_off` if that asset is worth about what the split would add, and then no report leads. Where that
    `is_unchecked`, an unusual ratio decides.
    """
    entries = ledger_entries.filter(pl.col("type").is_in(SHARE_MOVES), status="counted")
    unconfirmed = reports.filter("leads", RATIO > 1, (pl.col("rank") < 2).all().over("event"))
    gifts = _gifts(unconfirmed.select("event", "asset", "date", "ratio"), entries)
    if gifts.is_empty():
        return reports.with_columns(spun_off=pl.lit(None, pl.String), is_spin_off=False, is_unchecked=False)
    gifts = _with_worth(gifts, reported_prices)
    moves = entries.join(gifts, on=HOLDING, how="semi").select(*HOLDING, "date", "quantity")
    # An earlier spin-off, taken for a split, would swell the holding at a later one.
    found = _verdicts(gifts, moves, reports.filter("leads"))
    found = _verdicts(gifts, moves, reports.filter("leads").join(found.filter("is_spin_off"), on="event", how="anti"))
    return (
        lookup(reports, found, "event")
        .with_columns(pl.col("is_spin_off", "is_unchecked").fill_null(False))
        .with_columns(pl.col("leads") & ~pl.col("is_spin_off"))
    )


def _gifts(splits: pl.DataFrame, entries: pl.DataFrame) -> pl.DataFrame:
    """Per split and account that ever had its asset: the other assets that it `received` for nothing."""
    is_own = pl.col("spun_off") == pl.col("asset")
    free = entries.filter(IS_FREE).select(*ACCOUNT, "quantity", spun_off="asset", delivered_on="date")
    return (
        splits.join(entries.select(HOLDING).unique(), on="asset")
        .join(free, on=ACCOUNT)
        .filter(is_delivered("delivered_on"))
        .with_columns(has_stock_dividend=is_own.any().over("event"))
        .filter(~is_own)
        .group_by(*splits.columns, *ACCOUNT, "has_stock_dividend", "spun_off")
        .agg(pl.col("delivered_on").min(), received=pl.col("quantity").sum())
    )


def _with_worth(gifts: pl.DataFrame, reported_prices: pl.DataFrame) -> pl.DataFrame:
    """Add `worth`: the shares of the parent that the gift would buy at the first closes after the split."""
    assets = pl.concat([gifts["asset"], gifts["spun_off"]]).implode()
    listed = pl.when(source="file").then("split_ratio").fill_null(1.0)
    closes = (
        reported_prices.filter(pl.col("asset").is_in(assets))
        .sort("date", maintain_order=True)
        # A file is adjusted for the splits that it lists.
        .with_columns(pl.col("close") * (listed.cum_prod(reverse=True) / listed).over("asset", "source_file"))
        .filter(pl.col("close") > 0)
        .select("asset", "date", "close", "currency", quoted_on="date")
    )

    def first_close(asset: str) -> pl.DataFrame:
        found = lookup_as_of(gifts.select("date", asset=asset), closes, ["asset"], strategy="forward")
        is_soon = is_delivered("quoted_on")
        return found.select("currency", pl.when(is_soon).then("close"))

    parent, child = first_close("asset"), first_close("spun_off")
    per_share = pl.when(parent["currency"] == child["currency"]).then(child["close"] / parent["close"])
    # Only their worth ties shares that came late to the split.
    return gifts.with_columns(worth=pl.col("received") * per_share).filter(IS_PROMPT | pl.col("worth").is_not_null())


def _verdicts(gifts: pl.DataFrame, moves: pl.DataFrame, applied: pl.DataFrame) -> pl.DataFrame:
    """A gift has one parent, and a parent may spin off several companies at once."""
    misfit, received = pl.col("misfit"), pl.col("received")
    # A small holding's gift may have lost most of its worth to a fraction that was paid out.
    is_open = SHARE.is_null() | ((SHARE < 1) & ((SHARE * (received + 1) / received).log() >= -SAME_VALUE))
    distance = days_between(pl.col("date"), pl.col("delivered_on")).abs()
    fits = pl.min_horizontal(misfit.min(), SHARE.sum().log().abs()) <= SAME_VALUE
    return (
        _with_held(gifts, moves, applied)
        .filter(pl.col("held") > SAME_SHARES)
        .with_columns(share=pl.col("worth") / (pl.col("held") * (RATIO - 1)))
        .with_columns(misfit=SHARE.log().abs(), is_usual=IS_USUAL | pl.col("has_stock_dividend"))
        # Best is a parent whose ratio fits the gift's worth, then one that cannot be checked.
        .sort(misfit.fill_null(SAME_VALUE), "is_usual", distance, "event", "spun_off")
        .unique([*ACCOUNT, "spun_off", "delivered_on"], keep="first", maintain_order=True)
        .group_by("event", *ACCOUNT)
        .agg(pl.col("spun_off", "is_usual").first(), fits=fits, is_open=is_open.any(), is_late=~IS_PROMPT.any())
        .with_columns(is_unchecked=pl.when("fits").then(pl.col("is_late") & pl.col("is_usual")).otherwise("is_open"))
        .filter(pl.col("fits") | pl.col("is_unchecked"))
        .sort("is_unchecked", "spun_off")
        .unique("event", keep="first")
        .select("event", "spun_off", "is_unchecked", is_spin_off=~(pl.col("is_unchecked") & pl.col("is_usual")))
    )


def _with_held(gifts: pl.DataFrame, moves: pl.DataFrame, applied: pl.DataFrame) -> pl.DataFrame:
    """Add the shares of the parent that the account `held` on the eve of the split."""
    factors = applied.sort("date").select("asset", "date", factor=RATIO.cum_prod().over("asset"))
    factor = pl.col("factor").fill_null(1.0)
    units = (
        lookup_as_of(moves.sort("date"), factors, ["asset"])
        .with_columns(units=(pl.col("quantity") / factor).cum_sum().over(HOLDING))
        .unique([*HOLDING, "date"], keep="last")
        .select(*HOLDING, "date", "units")
    )
    eves = gifts.select(*HOLDING, pl.col("date") - pl.duration(days=1))
    held = lookup_as_of(lookup_as_of(eves, units, HOLDING), factors, ["asset"]).select(held=pl.col("units") * factor)
    return gifts.hstack(held)
