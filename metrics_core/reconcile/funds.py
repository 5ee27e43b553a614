"""The totals and multiples that a fund's report prints."""

import polars as pl

from metrics_core.frames import SOURCE
from metrics_core.funds.entries import AMOUNT, ENTRY_TYPE, reported_entries
from metrics_core.funds.metrics import PAID_IN_SIMPLE, total_of
from metrics_core.funds.restatements import without_restated
from metrics_core.funds.tables import ADJUSTMENTS, EVENT_KEY, IS_CASH, PRINTED_TYPES, FundRows
from metrics_core.reconcile.agreement import compared, is_rounding
from metrics_core.reconcile.tables import COMPUTED, FIGURE, STATED, Reconciliations
from metrics_core.schema import Frame


def fund_totals(fund_rows: Frame[FundRows]) -> pl.DataFrame:
    """Each printed total beside the computed one.

    A summary is compared with the rows of its own file or sheet. If that has no cash flows, it is compared with all the
    fund's rows up to its date.
    """
    printed = (
        fund_rows.filter(ENTRY_TYPE.is_in(PRINTED_TYPES))
        .select("fund", "currency", "rounding", *SOURCE, printed_type=ENTRY_TYPE, stated=AMOUNT, until="date")
        .with_row_index("summary_row")
    )
    if printed.is_empty():
        return Reconciliations.empty()
    reported = reported_entries(fund_rows)
    cash = reported.filter(IS_CASH)
    own = printed.join(reported, on=["fund", "source_file"]).filter(IS_CASH.any().over("summary_row"))
    others = (
        printed.join(cash, on=["fund", "source_file"], how="anti")
        .join(without_restated(reported).unique(EVENT_KEY), on="fund")
        .filter(pl.col("until").is_null() | (pl.col("date") <= pl.col("until")))
    )
    paid_in, distributed, gross = (
        pl.col("paid_in_change").sum(),
        pl.col("distribution_change").sum(),
        total_of("distribution"),
    )
    nav = AMOUNT.filter(ENTRY_TYPE == "nav").sort_by(pl.col("date").filter(ENTRY_TYPE == "nav")).last()
    # A printed figure may follow either convention: the cash that moved, or calls less signed adjustments.
    conventions = {
        "printed calls": (total_of("call"), paid_in),
        "printed distributions": (gross, distributed),
        "printed paid-in": (paid_in, PAID_IN_SIMPLE),
        "printed DPI": (distributed / paid_in, gross / PAID_IN_SIMPLE),
        "printed TVPI": ((distributed + nav) / paid_in, (gross + nav) / PAID_IN_SIMPLE),
    }
    printed_type = pl.col("printed_type").first()
    computed, computed_simple = (
        pl.coalesce(pl.when(printed_type == name).then(pair[side]) for name, pair in conventions.items())
        for side in (0, 1)
    )
    totals = (
        pl.concat([own, others], how="diagonal_relaxed")
        .group_by("summary_row")
        .agg(
            computed=computed,
            computed_simple=computed_simple,
            calls_plus_adjustments=total_of("call") + total_of(*ADJUSTMENTS, signed=True),
        )
    )
    figure = pl.col("printed_type").str.strip_prefix("printed ").str.to_lowercase().str.replace("-", "_")
    figures = (
        printed.join(totals, on="summary_row", how="left")
        .with_columns(subject="fund", date="until", figure=figure)
        .with_columns(currency=pl.when(~FIGURE.is_in(["dpi", "tvpi"])).then("currency"))
        .pipe(compared, "fund_report")
    )
    is_simple = ~pl.col("agrees").fill_null(False) & is_rounding(pl.col("computed_simple") - STATED)
    adds_adjustments = (
        (FIGURE == "paid_in") & ~pl.col("agrees") & is_rounding(pl.col("calls_plus_adjustments") - STATED)
    )
    return figures.with_columns(
        computed=pl.when(is_simple).then("computed_simple").otherwise(COMPUTED),
        note=pl.when(adds_adjustments, ~is_simple).then(pl.lit("calls plus signed adjustments")),
    ).pipe(compared, "fund_report")
