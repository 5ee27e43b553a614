"""Which Yahoo symbols a workspace needs, and what is stored for them."""

import re
from datetime import timedelta

import polars as pl

from metrics_core.entries.tables import LedgerEntries
from metrics_core.inputs import SymbolLookups, YahooCloses, YahooFetches
from metrics_core.instruments.assets import yahoo_symbols
from metrics_core.instruments.tables import Assets
from metrics_core.quotes.currencies_in_use import first_day
from metrics_core.quotes.fx import YAHOO_PAIR
from metrics_core.quotes.tables import CurrenciesInUse
from metrics_core.schema import Frame, Lazy
from metrics_core.transaction_types import SHARE_MOVES
from pipelines.sources.yahoo import Yahoo
from pipelines.sources.yahoo_lookup import look_up

# A first purchase on a holiday still needs the close before it.
LEAD_TIME = timedelta(10)


def symbol_lookups(yahoo: Yahoo, assets: Frame[Assets], ledger_entries: Lazy[LedgerEntries]) -> Frame[SymbolLookups]:
    """Trades after the valuation date are evidence too, so that what is remembered does not depend on that date."""
    wanted = assets.filter(pl.col("yahoo_symbol").is_null()).drop_nulls("isin").select("asset", "isin", "price_scale")
    is_wanted = pl.col("asset").is_in(wanted["asset"].implode()) & pl.col("type").is_in(SHARE_MOVES)
    moves = (
        ledger_entries.filter(is_wanted, pl.col("status").is_in(["counted", "after_as_of"]))
        .select("asset", "type", "date", "currency", "amount_native", "quantity")
        .collect()
        .join(wanted, on="asset", maintain_order="left")
    )
    price = pl.col("amount_native") / pl.col("quantity").abs() / pl.col("price_scale")
    trades = moves.filter(pl.col("type").is_in(["buy", "sell"]), price > 0).select(
        "isin", "date", "currency", price=price
    )
    held = moves.select("asset", "isin").unique()
    return SymbolLookups.conform(held.join(look_up(yahoo, held["isin"].unique().sort(), trades), on="isin"))


def yahoo_fetches(
    yahoo: Yahoo,
    assets: Frame[Assets],
    symbol_lookups: Frame[SymbolLookups],
    currencies_in_use: Frame[CurrenciesInUse],
    base_currency: str,
) -> Frame[YahooFetches]:
    """Assets come first, because only their replies tell in which currencies they are priced."""
    start = min(first_day(currencies_in_use), yahoo.workspace.settings.now().date()) - LEAD_TIME
    subjects: dict[str, str] = dict(yahoo_symbols(assets, symbol_lookups).select("symbol", "asset").iter_rows())
    problems = yahoo.refresh(subjects, start)

    fetched = [history.bars["currency"] for history in map(yahoo.stored, subjects) if history]
    currencies = pl.concat([currencies_in_use["currency"], *fetched]).unique()
    pairs = {f"{base_currency}{code}=X": code for code in currencies if code != base_currency}
    problems |= yahoo.refresh(pairs.keys() - subjects.keys(), start)

    def state(symbol: str, subject: str) -> dict[str, object]:
        history = yahoo.stored(symbol)
        return {
            "symbol": symbol,
            "subject": subject,
            "status": "offline" if yahoo.offline else "failed" if symbol in problems else "fetched",
            "problem": problems.get(symbol),
            "fetched_at": int(history.fetched_at.timestamp()) if history else None,
        }

    rows = [state(symbol, subject) for symbol, subject in (pairs | subjects).items()]
    return YahooFetches.conform(pl.DataFrame(rows, schema=YahooFetches.empty().schema))


def yahoo_closes(yahoo: Yahoo, yahoo_fetches: Frame[YahooFetches]) -> Frame[YahooCloses]:
    """Every stored exchange rate is included: after a change of base currency, the old pairs still serve."""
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


STEPS = (symbol_lookups, yahoo_fetches, yahoo_closes)
