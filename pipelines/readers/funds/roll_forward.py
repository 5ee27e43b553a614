"""Reads what a capital account says between its opening and closing balance, so that the two can be reconciled."""

import polars as pl

from pipelines.readers.funds.vocabulary import COSTS, GAINS


def net_gain() -> pl.Expr:
    """Each row's income and gains less its costs; NULL if it states no income or gain.

    Accounts differ in what their income already includes, and in the sign of costs. The reading that comes nearest to
    the row's closing balance is used.
    """
    gains, signed_costs = pl.sum_horizontal(*GAINS), pl.sum_horizontal(*COSTS)
    readings = pl.concat_list(
        gains - pl.sum_horizontal(pl.col(*COSTS).abs()),
        gains + signed_costs,
        gains - signed_costs,
        gains - pl.col("carried_interest").abs().fill_null(0.0),
        gains,
        pl.coalesce("income", gains),
    )
    paid_out = pl.sum_horizontal(pl.col("distribution", "recallable_distribution").abs())
    implied = pl.col("nav") - pl.col("opening").fill_null(0.0) - pl.col("contribution").abs().fill_null(0.0) + paid_out
    nearest = (readings - implied.fill_null(0.0)).list.eval(pl.element().abs()).list.arg_min()
    return pl.when(pl.any_horizontal(pl.col(*GAINS).is_not_null())).then(readings.list.get(nearest))


def with_rounding(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with the `rounding` of files in thousands or millions: the last place that any of their amounts uses."""
    if "scale" not in rows:
        return rows
    amounts = pl.col("amount", "opening_nav", "net_gain").round(2)
    is_money = ~pl.col("type").is_in(["vintage", "printed DPI", "printed TVPI"])
    places = [
        pl.when(pl.col("scale") >= place, pl.all_horizontal(amounts % place == 0).filter(is_money).all()).then(place)
        for place in (10.0**power for power in range(9, 0, -1))
    ]
    return rows.with_columns(rounding=pl.coalesce(places).over("source_file"))
