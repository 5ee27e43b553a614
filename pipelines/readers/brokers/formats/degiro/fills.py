"""Parses the quantity and price of a trade in DEGIRO's Account.csv, which are only in its description."""

import polars as pl

from metrics_core.currencies import units_per_whole, whole_currency
from metrics_core.frames import lookup
from pipelines.readers.brokers.formats.degiro.words import BUY, SELL
from pipelines.readers.brokers.normalise.bonds import PER_HUNDRED
from pipelines.readers.brokers.normalise.meanings import OPERATION
from pipelines.readers.tabular.numbers import number_readings
from pipelines.readers.tabular.table import reject

# An action's name, the verb, the quantity, and after the product's name, the price and its currency.
TRADE = (
    rf"^(?:(?<prefix>[^:@]+?) ?: ?)?(?<verb>{BUY}|{SELL}) (?<size>[0-9]+(?:[.,' ][0-9]{{3}})*(?:[.,][0-9]+)?)"
    r" (?<product>.*?)(?:@|zu je) ?(?<quote>[0-9][0-9.,' ]*?) (?<unit>[a-z]{3})\b"
)
# In `100 888 Holdings`, the last three digits are either thousands or the start of the name.
LAST_GROUP = r" ([0-9]{3})([.,][0-9]+)?$"


def with_fills(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with the `quantity` and `price` in their description, and its prefix as `action_group`.

    A figure such as 1.234 depends on the description's language, so the reading that gives the row's amount is taken.
    """
    rows = _with_readings(rows)
    unit = pl.col("unit").str.to_uppercase()

    def fits(size: str, quote: str, scale: float) -> pl.Expr:
        value = pl.col(size) * pl.col(quote) * scale / units_per_whole(unit)
        return (value - pl.col("cash").abs()).abs() <= 0.01 + 0.005 * value

    sizes = ["high_size", "low_size", "high_other_size", "low_other_size"]
    # DEGIRO pads no quantity with zeros, and trades whole shares, so 1.234 is over a thousand unless nothing else fits.
    readings_by_rank = [
        (size, quote, scale) for size in sizes for scale in (1.0, PER_HUNDRED) for quote in ("low_quote", "high_quote")
    ]
    rows = rows.with_columns(
        fitting_size=pl.coalesce(pl.when(fits(*reading)).then(reading[0]) for reading in readings_by_rank)
    )
    size = pl.coalesce("fitting_size", "high_size")
    quote = pl.coalesce(
        *(pl.when(fits(*reading)).then(reading[1]) for reading in readings_by_rank),
        pl.when(pl.col("low_quote") == pl.col("high_quote")).then("low_quote"),
    )
    # Shares at a price of 0 may come without an amount or a currency.
    is_free = (pl.col("high_quote") == 0) & pl.col("cash").is_null()
    is_ambiguous = pl.col("fitting_size").is_null() & (pl.col("size") != pl.col("other_size"))
    return reject(
        rows,
        (
            is_ambiguous & (pl.col("cash") != 0),
            "The description's quantity could end before or after its last digits, and neither gives the amount.",
            "Write the quantity there without separators, or export the file again.",
        ),
    ).with_columns(
        quantity=pl.when(pl.col("verb").str.contains(f"^({SELL})$")).then(-size).otherwise(size),
        price=pl.when(pl.col("cash") != 0).then(quote / units_per_whole(unit)),
        cash=pl.when(is_free).then(0.0).otherwise("cash"),
        currency=pl.coalesce("currency", pl.when(is_free).then(whole_currency(unit))),
        action_group="prefix",
    )


def _with_readings(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows with a `high_` and a `low_` reading of `size`, `other_size` and `quote`.

    The quantity may end before or after its last three digits. `size` is the likelier of these two.
    """
    rows = rows.with_columns(fill=OPERATION.str.extract_groups(TRADE)).unnest("fill")
    whole, has_product = pl.col("size"), pl.col("product") != ""
    cut = pl.when(has_product).then(whole.str.replace(LAST_GROUP, "")).otherwise(whole)
    starts_name = pl.col("name").str.starts_with(whole.str.extract(LAST_GROUP))
    rows = rows.with_columns(
        size=pl.when(starts_name).then(cut).otherwise(whole), other_size=pl.when(starts_name).then(whole).otherwise(cut)
    )
    for name in ("size", "other_size", "quote"):
        readings = number_readings(rows[name].drop_nulls().unique())
        both = readings.select(
            pl.col("cell").alias(name),
            pl.max_horizontal("first", "second").alias(f"high_{name}"),
            pl.min_horizontal("first", "second").alias(f"low_{name}"),
        )
        rows = lookup(rows, both, name)
    return rows
