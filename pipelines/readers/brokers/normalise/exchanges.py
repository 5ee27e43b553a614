"""Books exchanges of shares, as in a merger, a reverse split or a change of name, and their cash."""

import polars as pl

from metrics_core.frames import lookup
from metrics_core.instruments.assets import CUSIP
from pipelines.readers.brokers.normalise.activities import GROSS, QUANTITY, append_rows, extra_rows
from pipelines.readers.brokers.normalise.adjustments import has_both_signs
from pipelines.readers.brokers.normalise.exchange_legs import ACCOUNT_IN_FILE, TRANSFER_VALUE, match_exchange_legs
from pipelines.readers.brokers.normalise.meanings import EVENT_KIND, MEANING, kind_where, meaning_where
from pipelines.readers.brokers.normalise.redemptions import with_proceeds
from pipelines.readers.brokers.normalise.row_matching import DAYS_APART, EXPORT_BOTH_ROWS, IS_NEAR, accepted, is_among
from pipelines.readers.tabular.table import reject

# Each leg's value is rounded to the cent, from a price with four decimals.
VALUE_ROUNDING, PRICE_ROUNDING = 0.02, 1e-4


def pair_exchanges(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with matched exchange legs as transfers that share `exchange`, and a row for any net cash.

    An unmatched leg becomes a redemption, a sale or a purchase where the row allows it, and is otherwise rejected.
    """
    is_leg = MEANING == "exchange"
    rows = rows.with_columns(is_payout=is_leg & (QUANTITY.fill_null(0) == 0) & (GROSS != 0))
    rows = rows.with_columns(meaning_where(pl.col("is_payout"), "dividend"))
    pairs = match_exchange_legs(rows.filter(is_leg))
    is_paired = pl.col("exchange").is_not_null()
    is_unpaired, is_single = is_leg & ~is_paired, pl.col("is_single")
    # Unpaired legs in both directions belong to some exchange, so none of them may be booked alone.
    is_ambiguous = has_both_signs(QUANTITY.filter(is_unpaired)).over(*ACCOUNT_IN_FILE, "action_group", "date")
    rows = (
        lookup(rows, pairs, "row")
        .with_columns(date=pl.coalesce("exchange_date", "date"))
        .with_columns(is_single=is_unpaired & ~is_ambiguous)
        .pipe(_with_cash_mergers)
        .with_columns(is_single=is_single & is_leg)
        .with_columns(kind_where(is_single & (GROSS > 0) & (EVENT_KIND == "merger"), "redemption"))
        .with_columns(kind_where(is_single & (GROSS == 0) & EVENT_KIND.is_null(), "free_shares"))
        .with_columns(meaning_where(is_single & (QUANTITY < 0) & ((GROSS > 0) | pl.col("needs_no_other_leg")), "sell"))
        .with_columns(meaning_where(is_single & (QUANTITY > 0) & pl.col("needs_no_other_leg"), "buy"))
    )
    return append_rows(
        reject(
            rows.with_columns(meaning_where(is_paired, "transfer")),
            (is_leg & (QUANTITY.fill_null(0) == 0), "The corporate action has no quantity.", "Export the file again."),
            (
                is_leg,
                "This is one side of a corporate action, and no single row of the file is its other.",
                EXPORT_BOTH_ROWS,
            ),
        ),
        *_net_cash_rows(rows),
    )


def _net_cash_rows(rows: pl.DataFrame) -> list[pl.DataFrame]:
    """A row for each exchange whose legs' amounts do not cancel out.

    Cash received is a dividend of the old shares, and cash paid is a fee on the new ones.
    """
    is_rounding = (
        TRANSFER_VALUE.max() - TRANSFER_VALUE.min() <= VALUE_ROUNDING + PRICE_ROUNDING * QUANTITY.abs().sum()
    ).over("pair")
    rows = rows.with_columns(
        net_cash=pl.when(is_rounding).then(0.0).otherwise(GROSS.sum().over("pair", "currency").round(6))
    )
    net_cash, asset = pl.col("net_cash"), ["isin", "ticker", "currency"]
    books_net_cash = (
        pl.col("exchange").is_not_null()
        & (GROSS * net_cash > 0)
        & ((GROSS * net_cash > 0).cum_sum().over("pair", "currency") == 1)
    )
    old_asset = {name: pl.col(name).sort_by(QUANTITY).first().over("pair") for name in ("isin", "ticker")}
    is_split = (EVENT_KIND == "split") | (pl.col("security").n_unique().over("pair") == 1)
    cash_kind = (
        pl.when(is_split, EVENT_KIND.ne_missing("merger")).then(pl.lit("cash_in_lieu")).otherwise(pl.lit("merger"))
    )
    paid_out = rows.with_columns(books_net_cash=books_net_cash, event_kind=cash_kind, **old_asset)
    return [
        extra_rows(
            paid_out, pl.col("books_net_cash") & (net_cash > 0), "dividend", *asset, "event_kind", gross=net_cash
        ),
        extra_rows(rows, books_net_cash & (net_cash < 0), "fee", *asset, gross=net_cash),
    ]


def _with_cash_mergers(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with an unmatched outgoing leg as a redemption, if a payout goes with it. It takes that date."""
    shares_leave = pl.col("is_single") & (QUANTITY < 0) & (GROSS.fill_null(0) == 0)
    return with_proceeds(rows, shares_leave, pl.col("is_payout") & (GROSS > 0)).with_columns(
        meaning_where(pl.col("paid_on").is_not_null(), "redemption"), date=pl.coalesce("paid_on", "date")
    )


def with_merger_cash(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with a merger's separate cash row as a dividend of the old asset, of the kind `merger`."""
    account, first_word = ["folder", "account_key"], pl.col("name").str.extract(r"(\w+)").str.to_lowercase()
    is_cash_merger = (MEANING == "redemption") & (EVENT_KIND == "merger") & (QUANTITY.fill_null(0) == 0) & (GROSS > 0)
    is_payout = (MEANING == "dividend") & pl.col("is_payout") & EVENT_KIND.ne_missing("cash_in_lieu")
    payouts = accepted(rows, is_cash_merger | is_payout).select(
        "row", *account, "date", "security", first_word=first_word
    )
    legs = rows.drop_nulls("exchange").select(
        *account,
        "date",
        "security",
        first_word=pl.when(QUANTITY < 0).then(first_word),
        **{f"old_{name}": pl.col(name).sort_by(QUANTITY).first().over("pair") for name in ("isin", "ticker")},
    )
    is_same_security = pl.col("security") == pl.col("security_right")
    # The old shares may go out under a CUSIP, while the cash names their ticker.
    has_same_name = (pl.col("first_word") == pl.col("first_word_right")) & pl.col("security_right").str.contains(CUSIP)
    matches = (
        payouts.join(legs, on=account)
        .filter(IS_NEAR, is_same_security | has_same_name)
        .sort(~is_same_security, DAYS_APART, "old_isin", "old_ticker")
        .unique("row", keep="first")
        .select("row", "old_isin", "old_ticker")
    )
    is_merger_cash = is_among(matches["row"])
    return lookup(rows, matches, "row").with_columns(
        meaning_where(is_merger_cash, "dividend"),
        kind_where(is_merger_cash, "merger"),
        *(pl.when(is_merger_cash).then(f"old_{name}").otherwise(name).alias(name) for name in ("isin", "ticker")),
    )
