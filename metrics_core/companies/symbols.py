"""Matches assets to companies at FMP."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from metrics_core.companies.endpoints import PROFILE, SYMBOL_PATTERN
from metrics_core.companies.replies import known_replies, records
from metrics_core.companies.tables import CompanyAssets, FmpRows
from metrics_core.currencies import whole_currency
from metrics_core.entries.keys import HOLDING, POSITION
from metrics_core.entries.quantities import daily_units
from metrics_core.entries.tables import COUNTS, QUANTITY, TYPE, LedgerEntries
from metrics_core.frames import lookup
from metrics_core.instruments.tables import Assets
from metrics_core.schema import Frame, Lazy
from metrics_core.transaction_types import SHARE_MOVES

ISIN_PATTERN = r"[A-Z]{2}[A-Z0-9]{9}[0-9]"
IS_STOCK = (pl.col("type") == "stock") | pl.col("by_setting").is_not_null()


def held_symbols(ledger_entries: Lazy[LedgerEntries], assets: Frame[Assets], chosen: Mapping[str, str]) -> list[str]:
    """The FMP symbols of the stocks that are still held, according to the ledger.

    `holdings` cannot be used for this: it needs exchange rates, and which rates to fetch depends on FMP's replies.
    """
    stocks = _candidates(assets, chosen).filter(IS_STOCK)
    later_splits = pl.col("split_ratio").fill_null(1.0).cum_prod(reverse=True).over(HOLDING)
    moves = (
        ledger_entries.lazy()
        .filter(COUNTS, pl.col("asset").is_in(stocks["asset"].implode()), TYPE.is_in([*SHARE_MOVES, "split"]))
        .select(*HOLDING, "date", "type", "quantity", "split_ratio")
        .collect()
        .with_columns(units=QUANTITY * later_splits)
        .filter(TYPE != "split")
    )
    # A shortfall counts as held. It is left by a split that only Yahoo reports, so shares may remain.
    held = daily_units(moves, POSITION).unique(POSITION, keep="last").filter(pl.max_horizontal("held", "shortfall") > 0)
    symbols = stocks.join(held, on="asset", how="semi").select(pl.coalesce("by_setting", "by_yahoo_symbol", "by_id"))
    return symbols.to_series().drop_nulls().unique().sort().to_list()


def company_assets(
    assets: Frame[Assets], fmp_rows: Frame[FmpRows], chosen: Mapping[str, str], as_of: date
) -> Frame[CompanyAssets]:
    """Each stock, and any other asset with replies, with its FMP `symbol` and how that was matched.

    Different exchanges give one ticker to different companies, so the asset's id is used as the symbol only if the
    currencies do not disagree. `chosen` has the symbols that the settings give.
    """
    profiles = records(known_replies(fmp_rows, as_of), PROFILE).unique("symbol", keep="last")
    asset_currency, profile_currency = (
        whole_currency(pl.coalesce("declared_currency", "traded_currency")),
        pl.col("profile_currency"),
    )
    match_columns = {"setting": "by_setting", "yahoo_symbol": "by_yahoo_symbol", "isin": "by_isin", "asset_id": "by_id"}
    is_doubtful = pl.coalesce("by_setting", "by_yahoo_symbol", "by_isin").is_null() & (
        asset_currency != profile_currency
    )
    by_isin = profiles.filter(pl.col("isin").is_unique()).select("isin", by_isin="symbol")
    return CompanyAssets.conform(
        _candidates(assets, chosen)
        .filter(IS_STOCK | pl.col("type").is_null())
        .pipe(lookup, by_isin, "isin")
        .pipe(lookup, profiles.select(by_id="symbol", profile_currency=whole_currency(pl.col("currency"))), "by_id")
        .with_columns(
            doubt=pl.when(is_doubtful).then(
                pl.format("{} is traded in {}, but FMP's {} in {}", "asset", asset_currency, "by_id", profile_currency)
            ),
            by_id=pl.when(is_doubtful).then(None).otherwise("by_id"),
        )
        .with_columns(
            symbol=pl.coalesce(match_columns.values()),
            matched_by=pl.coalesce(
                pl.when(pl.col(c).is_not_null()).then(pl.lit(method)) for method, c in match_columns.items()
            ),
        )
        .filter(
            IS_STOCK | pl.col("symbol").is_in(fmp_rows["symbol"].unique().implode()) | pl.col("doubt").is_not_null()
        )
    )


def _candidates(assets: Frame[Assets], chosen: Mapping[str, str]) -> pl.DataFrame:
    """The assets with their ISIN and each candidate symbol: from the settings, the Yahoo symbol and the id."""

    def as_symbol(column: str) -> pl.Expr:
        name = pl.col(column).str.to_uppercase()
        return pl.when(name.str.contains(SYMBOL_PATTERN), ~name.str.contains(f"^{ISIN_PATTERN}$")).then(name)

    settings = {asset.upper(): symbol for asset, symbol in chosen.items()}
    return assets.with_columns(
        by_setting=pl.col("asset").str.to_uppercase().replace_strict(settings, default=None, return_dtype=pl.String),
        by_yahoo_symbol=as_symbol("yahoo_symbol"),
        by_id=as_symbol("asset"),
        isin=pl.concat_str("asset", "aliases", separator="|", ignore_nulls=True).str.extract(rf"\b({ISIN_PATTERN})\b"),
    )
