"""The table of daily prices."""

from metrics_core.schema import Table, asset_id, choice, day, file_of_origin, line_of_origin, number, text


class DailyPrices(Table):
    """One row per asset and calendar day: what one share held that day is worth."""

    asset = asset_id(key=True)
    date = day("The calendar day.", key=True)
    price_native = number("The price in the asset's currency, carried over days without one and over splits.")
    native_currency = text("The asset's currency: as declared, else as priced, else as first traded.")
    quote_currency = text("The currency in which the price was given.", nullable=True)
    fx_rate = number("Base currency per unit of the asset's currency.")
    share_value = number("The value of one share in the base currency, with the price scale applied.")
    split_factor = number("The product of the asset's split ratios up to this day.", nullable=False)
    price_date = day("The day of the close or trade that gives the price.", nullable=True)
    method = choice("What gives the price.", ("close", "bid", "trade"), nullable=True)
    source_file = file_of_origin(nullable=True)
    source_line = line_of_origin(nullable=True)
