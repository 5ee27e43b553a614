"""Exchange rates implied by the user's own currency conversions and trades."""

from math import log

import polars as pl

from metrics_core.entries.tables import LedgerEntries
from metrics_core.frames import SOURCE
from metrics_core.schema import Lazy
from metrics_core.transaction_types import CONVERSION

DAY = ["portfolio", "account", "date"]
ORIGIN = ["portfolio", "date", *SOURCE]
# Two rates of one pair contradict each other if they differ by more than this factor, which allows for a devaluation,
# and by more than `YEARLY_DRIFT` for each year between them, which allows for high inflation.
SUDDEN_MOVE = 3.0
YEARLY_DRIFT = 2.0
# Two on each side, so that a sound rate beside an odd one still finds another that agrees.
NEIGHBOURS = (1, -1, 2, -2)


def implied_rates(ledger_entries: Lazy[LedgerEntries]) -> pl.DataFrame:
    """The rates of the user's own rows, each with `is_odd`.

    A rate `is_odd` if its pair has others and all those near it contradict it, unless it is one of three in a row that
    leap the same way, as when a currency collapses.
    """
    is_exchange = (pl.col("type") == CONVERSION) | (pl.col("currency") != pl.col("settlement_currency"))
    entries = ledger_entries.lazy().filter(is_exchange, status="counted").collect()
    rates = pl.concat([conversion_rates(entries), _trade_rates(entries)]).filter(pl.col("rate") > 0)
    if rates.height < 2:
        return rates.with_columns(is_odd=pl.lit(False))
    is_forward = pl.col("from_currency") < pl.col("to_currency")
    pair, level, day = pl.col("pair"), pl.col("level"), pl.col("date").cast(pl.Int32)

    def contradicts(step: int) -> pl.Expr:
        allowed = log(SUDDEN_MOVE) + log(YEARLY_DRIFT) * (day - day.shift(step)).abs() / 365
        return pl.when(pair == pair.shift(step)).then((level - level.shift(step)).abs() > allowed)

    # A neighbour of another pair gives NULL, which `min_horizontal` skips.
    is_contradicted = pl.min_horizontal(contradicts(step) for step in NEIGHBOURS).fill_null(False)
    goes_one_way = level.diff() * level.diff().shift(-1) > 0
    is_mid_trend = (contradicts(1) & contradicts(-1) & goes_one_way).fill_null(False)
    is_in_trend = pl.any_horizontal(is_mid_trend.shift(step, fill_value=False) for step in (-1, 0, 1))
    return (
        rates.lazy()
        .with_row_index("position")
        .with_columns(
            pair=pl.when(is_forward)
            .then(pl.col("from_currency") + pl.col("to_currency"))
            .otherwise(pl.col("to_currency") + pl.col("from_currency")),
            level=pl.when(is_forward).then(1).otherwise(-1) * pl.col("rate").log(),
        )
        .sort("pair", "date", "position")
        .with_columns(is_odd=is_contradicted & ~is_in_trend)
        .sort("position")
        .select(*rates.columns, "is_odd")
        .collect()
    )


def conversion_rates(entries: pl.DataFrame) -> pl.DataFrame:
    """The implied rate for each day on which an account converted exactly one currency into exactly one other."""
    amount = pl.col("amount_native")
    legs = (
        entries.filter(type=CONVERSION)
        .group_by(*DAY, "currency", maintain_order=True)
        .agg(amount.sum(), pl.col(SOURCE).first(), is_one_way=amount.sign().n_unique() == 1)
        .filter(pl.len().over(DAY) == 2, pl.col("is_one_way").all().over(DAY))
    )
    bought = legs.filter(amount > 0).select(*DAY, to_currency="currency", bought=amount)
    return (
        legs.filter(amount < 0)
        .join(bought, on=DAY, maintain_order="left")
        .select(*ORIGIN, from_currency="currency", to_currency="to_currency", rate=pl.col("bought") / -amount)
    )


def _trade_rates(entries: pl.DataFrame) -> pl.DataFrame:
    """The rates of the user's own trades. A transfer's is that of the old purchase, so it is left out."""
    return entries.filter(
        pl.col("currency") != pl.col("settlement_currency"), ~pl.col("type").str.starts_with("transfer")
    ).select(*ORIGIN, from_currency="currency", to_currency="settlement_currency", rate="settlement_rate")
