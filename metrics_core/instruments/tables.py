"""The table of assets."""

from metrics_core.schema import Table, asset_id, number, text


class Assets(Table):
    """One row per asset that `assets.csv` lists or a broker's row names."""

    asset = asset_id(key=True)
    name = text("Its name in `assets.csv`, else the broker's.", nullable=True)
    type = text("Its type in `assets.csv`.", nullable=True)
    declared_currency = text("Its currency in `assets.csv`; `GBp` is pence.", nullable=True)
    traded_currency = text("The currency of its first trade or transfer.", nullable=True)
    yahoo_symbol = text("The symbol under which Yahoo's prices are fetched.", nullable=True)
    aliases = text("Its other names in `assets.csv`, separated by `|`.", nullable=True)
    isin = text("The latest ISIN in its brokers' rows, else one among its id and aliases.", nullable=True)
    broker_ticker = text("The ticker that the broker gives beside its ISIN.", nullable=True)
    price_scale = number("Value is quantity × price × this: 0.01 for a bond quoted per 100.", nullable=False)
