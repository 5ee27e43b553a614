"""The quantity and price of a trade in DEGIRO's Account.csv, which stand only in its description."""

import polars as pl

from metrics_core.currencies import units_per_whole
from metrics_core.frames import lookup
from pipelines.readers.brokers.booking import PER_HUNDRED
from pipelines.readers.tabular.numbers import number_readings
from pipelines.readers.tabular.table import reject

BUY, SELL = "buy|koop|achat|compra|kauf|acquisto", "sell|verkoop|vente|venda|venta|verkauf|vendita"
# An action's name, the verb, the quantity, and after the product's name, the price and its currency.
TRADE = (
    rf"^(?:(?<prefix>[^:@]+?) ?: ?)?(?<verb>{BUY}|{SELL}) (?<size>[0-9]+(?:[.,' ][0-9]{{3}})*(?:[.,][0-9]+)?)"
    r" (?<product>.*?)(?:@|zu je) ?(?<quote>[0-9][0-9.,' ]*?) (?<unit>[a-z]{3})\b"
)
# In `100 888 Holdings`, the last three digits are either thousands or the start of the name.
LAST_GROUP = r" ([0-9]{3})([.,][0-9]+)?$"


def with_fills(rows: pl.DataFrame) -> pl.DataFrame:
    """Figures in the text follow their own language's conventions, so the reading that gives the amount is taken."""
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
    is_in_doubt = pl.col("fitting_size").is_null() & (pl.col("size") != pl.col("other_size"))
    return reject(
        rows,
        (
            is_in_doubt & (pl.col("cash") != 0),
            "The description's quantity could end before or after its last digits, and neither gives the amount.",
            "Write the quantity there without separators, or export the file again.",
        ),
    ).with_columns(
        quantity=pl.when(pl.col("verb").str.contains(f"^({SELL})$")).then(-size).otherwise(size),
        price=pl.when(pl.col("cash") != 0).then(quote / units_per_whole(unit)),
        action="prefix",
    )


def _with_readings(rows: pl.DataFrame) -> pl.DataFrame:
    """The `high_` and `low_` reading of each figure. Of the two ways to end the quantity, `size` is the likelier."""
    rows = rows.with_columns(fill=pl.col("words").str.extract_groups(TRADE)).unnest("fill")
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
