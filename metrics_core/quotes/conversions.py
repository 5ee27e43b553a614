"""Exchange rates implied by the user's own currency conversions."""

import polars as pl

from metrics_core.frames import SOURCE
from metrics_core.transaction_types import CONVERSION

DAY = ["portfolio", "account", "date"]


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
        .select("date", *SOURCE, from_currency="currency", to_currency="to_currency", rate=pl.col("bought") / -amount)
    )
