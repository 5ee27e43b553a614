"""Prices, splits and exchange rates, from the user's files and from Yahoo."""

import re
from datetime import timedelta

import polars as pl

from metrics_core.actions import splits as splits_core
from metrics_core.actions.tables import ActionEntries, SplitReports, Splits
from metrics_core.companies.rates import company_currencies
from metrics_core.companies.tables import FmpRows
from metrics_core.currencies import units_per_whole, whole_currency
from metrics_core.entries.tables import LedgerEntries
from metrics_core.funds.tables import FundEntries
from metrics_core.inputs import FxRows, PriceRows, SymbolLookups, YahooCloses, YahooFetches
from metrics_core.instruments.assets import identify, price_names, without_symbol, yahoo_symbols
from metrics_core.instruments.tables import Assets
from metrics_core.market import daily_prices as daily_prices_core
from metrics_core.market import prices as prices_core
from metrics_core.market.bids import YahooBids, at_the_bid
from metrics_core.market.tables import DailyPrices
from metrics_core.net_worth import private_currencies
from metrics_core.quotes import currencies_in_use as currencies_core
from metrics_core.quotes import fx
from metrics_core.quotes.fx import YAHOO_PAIR
from metrics_core.quotes.tables import CurrenciesInUse, FxRates, Prices, ReportedPrices
from metrics_core.schema import Frame, Lazy
from metrics_core.series.tables import ValuationRows
from metrics_core.transaction_types import SHARE_MOVES
from pipelines.orchestration.table_asset import RunParameters, table_asset
from pipelines.sources.yahoo import Yahoo
from pipelines.sources.yahoo_bids import FILE, refresh_bids
from pipelines.sources.yahoo_lookup import can_look_up, look_up

STAGE = "Gathering prices"
# A first purchase on a holiday still needs the close before it.
LEAD_TIME = timedelta(10)
STORED_BID = {"symbol": pl.String, "date": pl.String, "bid": pl.Float64, "ask": pl.Float64, "currency": pl.String}


@table_asset(CurrenciesInUse)
def currencies_in_use(
    ledger_entries: Lazy[LedgerEntries],
    assets: Frame[Assets],
    price_rows: Frame[PriceRows],
    fund_entries: Frame[FundEntries],
    valuation_rows: Frame[ValuationRows],
    fmp_rows: Frame[FmpRows],
    run: RunParameters,
) -> Frame[CurrenciesInUse]:
    """Each currency that needs exchange rates, and from which day."""
    return currencies_core.currencies_in_use(
        [
            currencies_core.portfolio_currencies(ledger_entries, assets, price_rows, run.as_of, run.base_currency),
            private_currencies(fund_entries, valuation_rows, run.as_of),
            company_currencies(fmp_rows, run.as_of),
        ]
    )


@table_asset(SymbolLookups)
def symbol_lookups(
    yahoo: Yahoo, assets: Frame[Assets], ledger_entries: Lazy[LedgerEntries], price_rows: Lazy[PriceRows]
) -> Frame[SymbolLookups]:
    """The Yahoo symbol found for each traded asset that has an ISIN or a ticker, but no symbol.

    Trades after the valuation date are evidence too, so that what is remembered does not depend on that date.
    """
    settings = yahoo.workspace.settings.yahoo
    by_ticker = settings.look_up_isins if settings.look_up_tickers is None else settings.look_up_tickers
    if not can_look_up(yahoo):
        return SymbolLookups.empty()
    query = pl.coalesce(pl.when(settings.look_up_isins).then("isin"), pl.when(by_ticker).then("ticker"))
    wanted = without_symbol(assets).with_columns(query=query).drop_nulls("query")
    if wanted.is_empty():
        return SymbolLookups.empty()
    is_wanted = pl.col("asset").is_in(wanted["asset"].implode()) & pl.col("type").is_in(SHARE_MOVES)
    moves = (
        ledger_entries.filter(is_wanted, pl.col("status").is_in(["counted", "after_as_of"]))
        .select("asset", "type", "date", "currency", "amount_native", "quantity")
        .collect()
        .join(wanted, on="asset", maintain_order="left")
    )
    price = pl.col("amount_native") / pl.col("quantity").abs() / pl.col("price_scale")
    trades = moves.filter(pl.col("type").is_in(["buy", "sell"]), price > 0).select(
        "query", "date", "currency", price=price
    )
    held = moves.select("asset", "isin", "ticker", "query").unique()
    # A name that the user supplies prices for is often one of their own, such as HOUSE, and no ticker at all.
    own_names: set[str] = set()
    if not yahoo.offline and held["ticker"].count():
        priced = identify(price_rows.select("name").drop_nulls().unique().collect(), price_names(assets), "name")
        own_names = set(held.join(priced, on="asset", how="semi")["ticker"].drop_nulls())
    found = look_up(yahoo, held["query"].unique().sort(), trades, never_sent=own_names)
    return SymbolLookups.conform(held.join(found, on="query"))


@table_asset(YahooFetches)
def yahoo_fetches(
    yahoo: Yahoo,
    assets: Frame[Assets],
    symbol_lookups: Frame[SymbolLookups],
    currencies_in_use: Frame[CurrenciesInUse],
    run: RunParameters,
) -> Frame[YahooFetches]:
    """The outcome of refreshing each symbol's stored history.

    Assets come before exchange rates, because only their replies tell in which currencies they are priced.
    """
    start = min(currencies_core.first_day(currencies_in_use), yahoo.workspace.settings.now().date()) - LEAD_TIME
    subjects: dict[str, str] = dict(yahoo_symbols(assets, symbol_lookups).select("symbol", "asset").iter_rows())
    problems = yahoo.refresh(subjects, start)

    fetched = [history.bars["currency"] for history in map(yahoo.stored, subjects) if history]
    currencies = pl.concat([currencies_in_use["currency"], *fetched]).unique()
    pairs = {f"{run.base_currency}{code}=X": code for code in currencies if code != run.base_currency}
    problems |= yahoo.refresh(pairs.keys() - subjects.keys(), start)

    def state(symbol: str, subject: str) -> dict[str, object]:
        history = yahoo.stored(symbol)
        revision = history.revision if history else None
        return {
            "symbol": symbol,
            "subject": subject,
            "status": "offline" if yahoo.offline else "failed" if symbol in problems else "fetched",
            "problem": problems.get(symbol),
            "fetched_at": int(history.fetched_at.timestamp()) if history else None,
            "revision": revision and revision.description,
            "revised_from": revision and revision.first_day,
            "revised_until": revision and revision.last_day,
        }

    rows = [state(symbol, subject) for symbol, subject in (pairs | subjects).items()]
    return YahooFetches.conform(pl.DataFrame(rows, schema=YahooFetches.empty().schema))


@table_asset(YahooCloses)
def yahoo_closes(yahoo: Yahoo, yahoo_fetches: Frame[YahooFetches]) -> Frame[YahooCloses]:
    """The stored closes and splits of the symbols in use.

    Every stored exchange rate is included: after a change of base currency, the old pairs still serve.
    """
    pairs = [symbol for symbol in yahoo.store.symbols() if re.match(YAHOO_PAIR, symbol)]
    return YahooCloses.stack(
        [
            history.bars.with_columns(
                symbol=pl.lit(symbol),
                source_file=pl.lit(yahoo.store.path(symbol).relative_to(yahoo.workspace.root).as_posix()),
            )
            for symbol in {*yahoo_fetches["symbol"], *pairs}
            if (history := yahoo.stored(symbol))
        ]
    )


@table_asset(YahooBids)
def yahoo_bids(yahoo: Yahoo, yahoo_fetches: Frame[YahooFetches]) -> Frame[YahooBids]:
    """The latest bid and ask of each symbol; none unless the settings value holdings at the bid."""
    if yahoo.workspace.settings.valuation_price != "bid":
        return YahooBids.empty()
    symbols = [symbol for symbol in yahoo_fetches["symbol"] if not symbol.endswith("=X")]
    quotes, problem = refresh_bids(yahoo, symbols)
    currency = pl.col("currency")
    return YahooBids.conform(
        pl.DataFrame(
            [{"symbol": symbol} | quotes.get(symbol, {}) for symbol in symbols], schema=STORED_BID
        ).with_columns(
            pl.col("bid", "ask") / units_per_whole(currency),
            pl.col("date").str.to_date("%Y-%m-%d"),
            currency=whole_currency(currency),
            problem=pl.lit(problem, pl.String),
            source_file=pl.lit(f"landing/{FILE}"),
        )
    )


@table_asset(ReportedPrices)
def reported_prices(
    price_rows: Frame[PriceRows],
    yahoo_closes: Frame[YahooCloses],
    assets: Frame[Assets],
    symbol_lookups: Frame[SymbolLookups],
    ledger_entries: Lazy[LedgerEntries],
    run: RunParameters,
) -> Frame[ReportedPrices]:
    """The closes and splits that each source reports for each asset."""
    return prices_core.reported_prices(
        price_rows, yahoo_closes, assets, symbol_lookups, ledger_entries, run.as_of, run.base_currency
    )


@table_asset(SplitReports, Splits)
def splits(
    ledger_entries: Lazy[LedgerEntries], reported_prices: Frame[ReportedPrices]
) -> tuple[Frame[SplitReports], Frame[Splits]]:
    """Every report of a split with its verdict, and each split that is applied."""
    reports = splits_core.split_reports(ledger_entries, reported_prices)
    return reports, splits_core.splits(reports)


@table_asset(Prices)
def prices(reported_prices: Frame[ReportedPrices], splits: Frame[Splits]) -> Frame[Prices]:
    """One close per asset and trading day, as traded."""
    return prices_core.prices(reported_prices, splits)


@table_asset(FxRates)
def fx_rates(
    fx_rows: Frame[FxRows],
    yahoo_closes: Frame[YahooCloses],
    ledger_entries: Lazy[LedgerEntries],
    currencies_in_use: Frame[CurrenciesInUse],
    prices: Frame[Prices],
    run: RunParameters,
) -> Frame[FxRates]:
    """Each currency's rate to the base currency on every day."""
    return fx.fx_rates(fx_rows, yahoo_closes, ledger_entries, currencies_in_use, prices, run.as_of, run.base_currency)


@table_asset(DailyPrices)
def daily_prices(
    prices: Frame[Prices],
    ledger_entries: Lazy[LedgerEntries],
    action_entries: Frame[ActionEntries],
    assets: Frame[Assets],
    splits: Frame[Splits],
    fx_rates: Frame[FxRates],
    yahoo_bids: Frame[YahooBids],
    yahoo_fetches: Frame[YahooFetches],
    run: RunParameters,
) -> Frame[DailyPrices]:
    """Each asset's price on every day, with the last day at the bid where the settings ask for that."""
    at_the_close = daily_prices_core.daily_prices(
        prices, ledger_entries, action_entries, assets, splits, fx_rates, run.as_of, run.base_currency
    )
    return at_the_bid(at_the_close, yahoo_bids, prices, yahoo_fetches)
