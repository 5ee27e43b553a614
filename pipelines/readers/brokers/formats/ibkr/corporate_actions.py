"""Reads the terms of Interactive Brokers' corporate actions from their descriptions."""

import polars as pl

from metrics_core.instruments.assets import ISIN
from pipelines.readers.brokers.formats.ibkr.columns import IS_ACTIONS, IS_CANCELLATION
from pipelines.readers.brokers.normalise.activities import GROSS, QUANTITY
from pipelines.readers.brokers.normalise.adjustments import has_both_signs
from pipelines.readers.brokers.normalise.meanings import EVENT_KIND, MEANING, OPERATION, kind_where, meaning_where
from pipelines.readers.brokers.normalise.user_meanings import HAS_NO_USER_MEANING

RATIO = " ([0-9.]+) for ([0-9.]+)"


def with_splits_and_reversals(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with splits' ratios, cancelled free shares, and the date on which each action takes effect.

    A split with a new ISIN has two rows, and becomes an exchange. A later row that pays for a fraction is its sale.
    """
    new, old = (OPERATION.str.extract(r"split ([0-9.]+) for ([0-9.]+)", group) for group in (1, 2))
    added = QUANTITY.filter(MEANING == "shares_added")
    action = ["source_file", "account_ref", "date", "action_group"]
    has_two_legs = has_both_signs(added).over(action)
    pays_for_fraction = (added.len().over(action) == 1) & QUANTITY.is_between(-1, 0, "none") & (GROSS > 0)
    return (
        rows.with_columns(
            meaning_where((MEANING == "free_shares") & IS_CANCELLATION & HAS_NO_USER_MEANING, "cancellation")
        )
        .with_columns(
            meaning_where((MEANING == "shares_added") & pays_for_fraction, "sell"),
            kind_where((MEANING == "shares_added") & pays_for_fraction, "cash_in_lieu"),
        )
        .with_columns(
            meaning_where((MEANING == "shares_added") & has_two_legs, "exchange"),
            kind_where(MEANING == "shares_added", "split"),
            ratio=new.cast(pl.Float64, strict=False) / old.cast(pl.Float64, strict=False),
            # The action is stamped on the evening before the first day in new shares.
            date=pl.when(IS_ACTIONS).then(pl.coalesce("report_date", "date")).otherwise("date"),
        )
    )


def with_action_terms(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with the parent and the ratio that a corporate action's description gives.

    Free shares of the parent itself are a stock dividend and those of another security a spin-off, whatever the words.
    """
    text = pl.when(IS_ACTIONS).then(pl.coalesce("action_group", "text"))
    parent = text.str.extract_groups(r"^(?<symbol>[^(]+?)?(?:\.OLD)? ?\((?<code>[A-Za-z0-9]{6,12})\)").struct
    parent_isin = pl.when(parent.field("code").str.contains(ISIN)).then(parent.field("code"))
    is_distribution = EVENT_KIND.is_in(["spin_off", "stock_dividend"]) & HAS_NO_USER_MEANING
    is_parent = parent_isin.str.to_uppercase() == pl.col("isin").str.to_uppercase()
    # A merger into several assets gives each ratio after that asset's ticker, ISIN or CUSIP.
    names = (pl.col("ticker"), pl.col("isin"), pl.col("isin").str.slice(2, 9))
    own_names = pl.concat_str((name.str.escape_regex() for name in names), separator="|", ignore_nulls=True)
    has_one_ratio = text.str.count_matches(f"(?i){RATIO}") == 1
    is_only_receipt = (QUANTITY > 0).sum().over("source_file", "account_ref", "date", "action_group") == 1
    pattern = (
        pl.when(has_one_ratio & (is_only_receipt | (MEANING != "exchange")))
        .then(pl.lit(f"(?i){RATIO}"))
        .when(IS_ACTIONS)
        .then(pl.format(f"(?i)[ ,](?:{{}}){RATIO}", own_names))
    )
    new, old = (text.str.extract(pattern, group).cast(pl.Float64, strict=False) for group in (1, 2))
    return rows.with_columns(kind_where(is_distribution & is_parent, "stock_dividend")).with_columns(
        kind_where(is_distribution & ~is_parent, "spin_off"),
        parent_isin=parent_isin,
        parent_ticker=parent.field("symbol"),
        stated_ratio=pl.when(new > 0, old > 0).then(new / old),
    )
