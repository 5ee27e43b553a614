"""Corporate actions whose effect on an account is in doubt, as `action_entries` has them."""

from collections.abc import Iterator

import polars as pl

from metrics_core.actions.exchanges import IS_IN_EXCHANGE, IS_MERGER_CASH
from metrics_core.actions.matching import EXCHANGE, simple_fraction
from metrics_core.actions.stock_dividends import IS_TYPED_STOCK_DIVIDEND
from metrics_core.actions.tables import ActionEntries
from metrics_core.actions.typed_checks import typed_action_issues
from metrics_core.entries.keys import HOLDING, ROW
from metrics_core.entries.quantities import SAME_SHARES
from metrics_core.entries.tables import COUNTS, EVENT_KIND, QUANTITY, TYPE, LedgerEntries
from metrics_core.frames import days_between
from metrics_core.issues import figure, issues, once_per, share
from metrics_core.schema import Frame

USUAL_DELIVERY_DAYS = 45
DUE, STATED, EVIDENCE = pl.col("shares_due"), pl.col("shares_stated"), pl.col("cost_evidence")
IS_STOCK_DIVIDEND = EVENT_KIND == "stock_dividend"
KIND = pl.when(EVENT_KIND == "spin_off").then(EVENT_KIND).otherwise(pl.lit("merger"))


def action_issues(action_entries: Frame[ActionEntries], ledger_entries: Frame[LedgerEntries]) -> Iterator[pl.DataFrame]:
    """Issues for shares that do not fit their split, for cost that cannot be divided, and for typed actions."""
    yield _priced_spin_offs(ledger_entries)
    if action_entries.is_empty():
        return
    yield _quantity_mismatch_issues(action_entries)
    yield _late_stock_dividends(action_entries)
    yield _free_shares_beside_splits(action_entries)
    yield from _unknown_cost_shares(action_entries, ledger_entries)
    yield from typed_action_issues(action_entries, ledger_entries)


def _priced_spin_offs(ledger_entries: pl.DataFrame) -> pl.DataFrame:
    """Issues for spin-offs that the broker books as purchases for cash."""
    return issues(
        ledger_entries.filter(COUNTS, event_kind="priced_spin_off"),
        "unknown_cost_share",
        pl.format(
            "The spin-off of {} on {} is booked as a purchase for {}, so its parent keeps all of its own cost.",
            *("asset", "date", figure("amount_native")),
        ),
        remedy=pl.format(
            "If you paid nothing, type this in a ledger file in the same folder, under the header "
            "date,type,asset,quantity,to_asset: {},spin_off,<parent>,{},{}",
            *("date", figure(QUANTITY), "asset"),
        ),
    )


def _quantity_mismatch_issues(entries: pl.DataFrame) -> pl.DataFrame:
    """Issues for splits that add other shares than the account's rows say, or whose ratio is odd."""
    ratio = pl.col("split_ratio")
    gap = (DUE.fill_null(0.0) - STATED - pl.col("fraction_sold").fill_null(0.0)).abs()
    # A typed number of shares stands, so the rounding of a fraction is no news there.
    differs = pl.when(IS_TYPED_STOCK_DIVIDEND).then(gap >= 1).otherwise(gap > SAME_SHARES)
    # A fraction that was paid out explains an odd ratio.
    has_odd_ratio = (
        ~IS_STOCK_DIVIDEND & pl.col("fraction_sold").is_null() & simple_fraction(ratio, STATED / (ratio - 1)).is_null()
    )
    message = (
        pl.when(differs & IS_TYPED_STOCK_DIVIDEND)
        .then(
            pl.format(
                "The stock dividend of {} on {} adds {} shares, in place of the {} that the split of {} would add.",
                *("asset", "date", figure(STATED), figure(DUE), "split_date"),
            )
        )
        .when(differs)
        .then(
            pl.format(
                "The split of {} on {} changes the holding by {} shares here, but by {} at the ratio that is applied.",
                *("asset", "date", figure(STATED), figure(DUE.fill_null(0.0))),
            )
        )
        .otherwise(
            pl.format("The split of {} on {} works out at {} new shares per old.", "asset", "date", figure(ratio))
        )
    )
    reports = entries.filter(STATED.is_not_null(), type="split").unique(
        [*HOLDING, "effective_date", "shares_stated"], keep="first", maintain_order=True
    )
    return issues(reports.filter(differs | has_odd_ratio), "odd_split", message)


def _late_stock_dividends(entries: pl.DataFrame) -> pl.DataFrame:
    """Issues for free shares that are taken for a split, although they came long after it or on several days."""
    is_late = days_between(pl.col("split_date"), pl.col("date")) > USUAL_DELIVERY_DAYS
    is_spread = pl.col("date").n_unique().over(*HOLDING, "split_date") > 1
    return issues(
        entries.filter(IS_STOCK_DIVIDEND, type="split")
        .filter(is_late | is_spread)
        .pipe(once_per, *HOLDING, "split_date"),
        "odd_split",
        pl.format(
            "The free shares of {} on {} are taken for those of its split on {}, and count once.{}",
            *("asset", "date", "split_date", "more"),
        ),
        remedy=pl.lit("If they are a grant instead, enter them as a transfer_in at a price of 0."),
    )


def _free_shares_beside_splits(entries: pl.DataFrame) -> pl.DataFrame:
    return issues(
        entries.filter(TYPE == "buy", DUE.is_not_null(), pl.col("from_asset").is_null()),
        "odd_split",
        pl.format(
            "{} free shares of {} came on {}, and its split on {} adds {}. Both count.",
            *(figure(STATED), "asset", "date", "split_date", figure(DUE)),
        ),
        remedy=pl.lit(
            "If they are one event, add the trades that are missing before it, and delete any split row for it "
            "from this file."
        ),
    )


def _with_rows_to_type(entries: pl.DataFrame, ledger_entries: pl.DataFrame) -> pl.DataFrame:
    """The entries, with the ledger rows that restate their action. A typed merger replaces all of the broker's."""
    is_new = QUANTITY > 0
    cash = pl.col("amount_native").filter(IS_MERGER_CASH).sum().over(EXCHANGE)
    takes_cash = IS_IN_EXCHANGE & (cash > 0) & (is_new.cum_sum().over(EXCHANGE) == 1)
    paid = pl.format("{},{}", cash.round(2), pl.col("currency").filter(IS_MERGER_CASH).first().over(EXCHANGE))
    row = pl.format(
        "{},{},{},{},{},<share of cost>,{}",
        *("date", KIND, pl.coalesce("from_asset", pl.lit("<parent>")), figure(QUANTITY), "asset"),
        pl.when(takes_cash).then(paid).otherwise(pl.lit(",")),
    )
    return (
        entries.join(ledger_entries.select(*ROW, "amount_native", "currency"), on=ROW, maintain_order="left")
        .with_columns(row=pl.when(is_new).then(row))
        .with_columns(
            rows_to_type=pl.when(IS_IN_EXCHANGE).then(pl.col("row").str.join(" and ").over(EXCHANGE)).otherwise("row")
        )
    )


def _unknown_cost_shares(entries: pl.DataFrame, ledger_entries: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Issues for new shares and cash whose share of cost rests on nothing, or on closes from much later."""
    is_doubtful = EVIDENCE.is_in(["no_parent", "no_prices", "late_closes"])
    if entries.filter(is_doubtful).is_empty():
        return
    doubtful = _with_rows_to_type(entries, ledger_entries.filter(COUNTS)).filter(is_doubtful)
    why = (
        pl.when(EVIDENCE == "late_closes")
        .then(pl.lit("going by closes from months later"))
        .when(EVIDENCE == "no_parent")
        .then(pl.lit("since no holding is known to be their parent"))
        .otherwise(pl.lit("since no close tells what they are worth"))
    )
    yield issues(
        doubtful.filter(QUANTITY > 0),
        "unknown_cost_share",
        pl.format(
            "The {} shares of {} from the {} on {} take {} of the old cost, {}.",
            *(figure(QUANTITY), "asset", KIND.str.replace("_", "-"), "date", share(pl.col("cost_share").fill_null(0))),
            why,
        ),
        remedy=pl.when(authority="typed")
        .then(pl.lit("Add that day's closes, or give this row the issuer's figure as its cost_share."))
        .otherwise(
            pl.format(
                "Add that day's closes, or type the issuer's figure in a ledger file in the same folder, under the "
                "header date,type,asset,quantity,to_asset,cost_share,amount,currency: {}",
                "rows_to_type",
            )
        ),
    )
    is_only_doubt = pl.col("exchange").is_null() | ~(QUANTITY > 0).any().over(EXCHANGE)
    yield issues(
        doubtful.filter(is_only_doubt, type="dividend"),
        "unknown_cost_share",
        pl.format(
            "The cash for shares of {} on {} is all gain, since no close tells what part of the holding it paid for.",
            *("asset", "date"),
        ),
        remedy=pl.format("Add a close of {} for that day to inputs/prices/, and any exchange rate.", "asset"),
    )
