"""Which asset a name means. Names match in any letter case."""

import polars as pl

from metrics_core.frames import lookup
from metrics_core.frames.sorted_groups import ordered
from metrics_core.inputs import AssetRows, BrokerRows, SymbolLookups, was_read
from metrics_core.instruments.tables import Assets
from metrics_core.schema import Frame, Lazy
from metrics_core.transaction_types import NON_EVENT, SHARE_MOVES

ISIN = r"^[A-Za-z]{2}[A-Za-z0-9]{9}[0-9]$"
CUSIP = r"^[0-9A-Z][0-9]{2}[0-9A-Z]{5}[0-9]$"
# Such as AAPL, BRK.B, NOVO-B.CO, BTC-USD or 7203.T. A CUSIP, an option and a name in words are longer.
TICKER = r"^[A-Z0-9][A-Z0-9&]{0,5}([-./ ][A-Z]|-[A-Z]{2,3})?(\.[A-Z]{1,3})?$"


def names_of(listed: pl.DataFrame, *further_columns: str) -> pl.DataFrame:
    """Each name, as an upper-cased `key`, with its `asset`. Ids come first, then aliases, then the further columns.

    A name that several assets share at one of these levels does not count there.
    """
    sources = [pl.concat_list("asset"), pl.col("aliases").str.split("|"), *map(pl.concat_list, further_columns)]
    ranked = [
        listed.select("asset", key=names)
        .explode("key")
        .select("asset", pl.col("key").str.to_uppercase())
        .drop_nulls()
        .unique()
        .filter(pl.col("key").is_unique())
        for names in sources
    ]
    return pl.concat(ranked).unique("key", keep="first")


def identify(rows: pl.DataFrame, names: pl.DataFrame, *columns: str) -> pl.DataFrame:
    """The rows with `asset`: that of the first of `columns` which `names` knows, else the first name that is given."""
    given = pl.coalesce(columns)
    known = [pl.col(c).str.to_uppercase().replace_strict(names["key"], names["asset"], default=None) for c in columns]
    distinct = rows.select(columns).unique()
    identified = distinct.with_columns(asset=pl.coalesce(*known, given.min().over(given.str.to_uppercase())))
    return rows.join(identified, on=columns, how="left", nulls_equal=True, maintain_order="left")


def assets(asset_rows: Frame[AssetRows], broker_rows: Lazy[BrokerRows]) -> Frame[Assets]:
    """Every asset that `assets.csv` lists or a broker's row names, with what both say about it."""
    described = ["isin", "ticker", "name", "type", "currency", "price_scale"]
    events = broker_rows.filter(pl.col("problem_kind").is_null(), pl.col("type") != NON_EVENT)
    rows = events.select(*described, "date", "source_file", "sequence").collect()
    listed = was_read(asset_rows).rename({"currency": "declared_currency"})
    seen = (
        identify(rows, names_of(listed), "isin", "ticker")
        .drop_nulls("asset")
        .pipe(ordered, "date", "source_file", "sequence")
        .group_by("asset")
        .agg(
            broker_name=pl.col("name").drop_nulls().last(),
            traded_currency=pl.col("currency").filter(pl.col("type").is_in(SHARE_MOVES)).first(),
            broker_ticker=pl.col("ticker").filter(pl.col("isin").is_not_null()).drop_nulls().last(),
            broker_isin=pl.col("isin").drop_nulls().last(),
            broker_scale=pl.col("price_scale").min(),
        )
    )
    own_names = pl.concat_str("asset", "aliases", separator="|", ignore_nulls=True).str.to_uppercase().str.split("|")
    listed_isin = own_names.list.filter(pl.element().str.contains(ISIN)).list.first()
    everything = pl.concat([listed.select("asset"), seen.select("asset")]).unique()
    return Assets.conform(
        everything.pipe(lookup, listed, "asset")
        .pipe(lookup, seen, "asset")
        .with_columns(
            price_scale=pl.coalesce("price_scale", "broker_scale", 1.0),
            name=pl.coalesce("name", "broker_name"),
            isin=pl.coalesce("broker_isin", listed_isin),
        )
    )


def price_names(assets: Frame[Assets]) -> pl.DataFrame:
    """The names by which a price file may call each asset: also its Yahoo symbol and its broker's ticker."""
    return names_of(assets, "yahoo_symbol", "broker_ticker")


def without_symbol(assets: Frame[Assets]) -> pl.DataFrame:
    """Each `asset` that lacks a Yahoo symbol, with its `price_scale`, and its `isin` or else its `ticker`.

    The ticker is the first of its id and aliases that is written like one, preferably in capitals.
    """
    names = pl.concat_str("asset", "aliases", separator="|", ignore_nulls=True)
    ticker = pl.coalesce(
        written.str.split("|").list.filter(pl.element().str.contains(TICKER)).list.first()
        for written in (names, names.str.to_uppercase())
    )
    return assets.filter(pl.col("yahoo_symbol").is_null()).select(
        "asset", "price_scale", "isin", ticker=pl.when(pl.col("isin").is_null()).then(ticker)
    )


def yahoo_symbols(assets: Frame[Assets], symbol_lookups: Frame[SymbolLookups]) -> pl.DataFrame:
    """Each `asset` that Yahoo prices, with its `symbol`: those looked up, then the user's own."""
    own = assets.select("asset", symbol="yahoo_symbol")
    return (
        pl.concat([symbol_lookups.select("asset", "symbol"), own])
        .drop_nulls()
        .unique("asset", keep="last", maintain_order=True)
    )
