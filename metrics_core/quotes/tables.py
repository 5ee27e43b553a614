"""The tables of reported closes and exchange rates."""

from metrics_core.schema import Table, asset_id, choice, day, file_of_origin, flag, line_of_origin, number, text


class ReportedPrices(Table):
    """One row per close or split that a price file or Yahoo reports, up to the valuation date."""

    asset = asset_id()
    date = day("The trading day.")
    close = number("The close as reported, in whole units of the currency.")
    currency = text("The currency of the close.")
    split_ratio = number("New shares per old share, where a split is reported for that day.")
    source = choice("Where the close comes from.", ("file", "yahoo"))
    is_download = flag("Whether it is from a saved Yahoo download, whose closes may be adjusted for splits.")
    source_file = file_of_origin()
    source_line = line_of_origin(nullable=True)


class CurrenciesInUse(Table):
    """One row per currency that the inputs use. The earliest date is where prices and rates start."""

    currency = text("The currency, in whole units.", key=True)
    since = day("The first day on which it is needed.")


class FxRates(Table):
    """One row per currency in use and calendar day."""

    currency = text("The currency that is priced.", key=True)
    date = day("The day on which the rate applies.", key=True)
    rate = number("Base currency per one unit; NULL where no rate is known.", minimum=0)
    rate_date = day("The day of the quote; of the older one in a crossed rate.", nullable=True)
    method = choice(
        "How the rate was found: the latest quote, the latest of your own trades, or the first of either that follows.",
        ("quoted", "implied", "later_quote", "later_trade"),
        nullable=True,
    )
    via = text("The currency through which a crossed rate goes.", nullable=True)
    source_file = file_of_origin(nullable=True)
    source_line = line_of_origin(nullable=True)


class Prices(Table):
    """One row per asset and trading day. A price file wins over Yahoo."""

    asset = asset_id(key=True)
    date = day("The trading day.", key=True)
    close = number("The close as traded that day: not adjusted for splits or dividends.", nullable=False, minimum=0)
    currency = text("The currency of the close, in whole units.")
    source = choice("Where the close comes from.", ("file", "yahoo"))
    source_file = file_of_origin()
    source_line = line_of_origin(nullable=True)
