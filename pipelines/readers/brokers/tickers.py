"""Which security a ticker means. Without its ISIN, a row would become a second asset beside those that have one."""

import polars as pl

from metrics_core.frames import lookup, lookup_as_of
from metrics_core.transaction_types import SHARE_MOVES
from pipelines.readers.brokers.common import IS_EVENT
from pipelines.readers.problems import FileProblem

TICKER = ["portfolio", "broker", "ticker"]
# A reader gives `ticker_currency` where its tickers are exchanges' symbols, which are unique only on one market.
LISTING = [*TICKER, "ticker_currency"]
ISIN, CURRENCY = pl.col("isin"), pl.col("ticker_currency")
IS_MOVE = pl.col("type").is_in(SHARE_MOVES)
IS_HANDED_IN = pl.col("exchange").is_not_null() & (pl.col("quantity") < 0)


def with_isins(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[FileProblem]]:
    if "ticker_currency" not in rows:
        if not rows.select((ISIN.is_not_null() & pl.col("ticker").is_not_null()).any()).item():
            return rows, []
        rows = rows.with_columns(ticker_currency=pl.lit(None, pl.String))
    rows = rows.with_row_index("place")
    says_more = (ISIN.is_not_null() | CURRENCY.is_not_null()) & pl.col("ticker").is_not_null()
    telling = rows.filter(pl.col("problem").is_null(), says_more)
    # An ISIN that an exchange replaced is the same security as its successor.
    replaced = rows.filter(IS_HANDED_IN).select("portfolio", "isin", is_replaced=True).unique()
    named = lookup(telling.drop_nulls("isin"), replaced, ["portfolio", "isin"])
    markets = telling.filter(IS_MOVE).select(LISTING).drop_nulls().unique()
    current = named.filter(pl.col("is_replaced").is_null()).select(*TICKER, "isin").unique()
    shared = pl.concat(found.select(TICKER).filter(pl.len().over(TICKER) > 1) for found in (markets, current))

    bare = (
        rows.filter(ISIN.is_null())
        .drop_nulls(["ticker", "date"])
        .select("place", *LISTING, "date", "source_file", "source_line", counts=IS_EVENT)
    )
    listed = named.select(*TICKER, listed=ISIN).unique().unique(TICKER, keep="none")
    found = (
        _with_isin_of_the_day(bare.join(shared, on=TICKER, how="anti"), named, TICKER)
        .pipe(lookup, listed, TICKER)
        .select("place", found=pl.coalesce("of_the_day", "listed"), own_name=pl.lit(None, pl.String))
    )
    problems = []
    if (unclear := bare.join(shared, on=TICKER, how="semi", maintain_order="left")).height:
        unclear = _told_apart(unclear, named, markets, current)
        found, problems = pl.concat([found, unclear.select(found.columns)]), _ambiguities(unclear)
    return lookup(rows, found, "place").with_columns(
        isin=pl.coalesce(ISIN, "found"), ticker=pl.coalesce("own_name", "ticker")
    ), problems


def _with_isin_of_the_day(bare: pl.DataFrame, named: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """An ISIN can change, so the next row that has one decides, else the latest."""
    # Shares that are handed in had their ISIN up to the day before.
    day = pl.col("date") - pl.duration(days=IS_HANDED_IN.cast(pl.Int32))
    dated = named.filter(IS_EVENT).select(*key, "isin", date=day)
    return (
        lookup_as_of(bare, dated.rename({"isin": "next"}), key, strategy="forward")
        .pipe(lookup_as_of, dated.rename({"isin": "latest"}), key)
        .with_columns(of_the_day=pl.coalesce("next", "latest"))
    )


def _told_apart(bare: pl.DataFrame, named: pl.DataFrame, markets: pl.DataFrame, current: pl.DataFrame) -> pl.DataFrame:
    """For tickers with several ISINs or currencies: by the file's list of instruments, else by currency.

    A last currency takes the last ISIN. Any other becomes an asset with a name of its own, like `AIR (USD)`.
    """
    in_file = [*TICKER, "source_file"]
    listed = named.filter(~IS_EVENT, CURRENCY.is_null()).select(*in_file, listed=ISIN).unique()
    events = named.filter(IS_EVENT)
    in_currency = events.filter(ISIN.filter(pl.col("is_replaced").is_null()).n_unique().over(LISTING) <= 1)
    last_market = markets.join(events, on=LISTING, how="anti").unique(TICKER, keep="none")
    last_isin = current.join(events, on=[*TICKER, "isin"], how="anti").unique(TICKER, keep="none")
    spare = last_market.join(last_isin.rename({"isin": "spare"}), on=TICKER)
    return (
        _with_isin_of_the_day(bare, in_currency, LISTING)
        .pipe(lookup, listed.unique(in_file, keep="none"), in_file)
        .pipe(lookup, spare, LISTING)
        .pipe(lookup, markets.group_by(TICKER).agg(markets=pl.len()), TICKER)
        .with_columns(
            # On a single market, several ISINs follow each other at dates that no row gives.
            found=pl.coalesce("listed", pl.when(pl.col("markets") > 1).then(pl.coalesce("of_the_day", "spare")))
        )
        .with_columns(
            own_name=pl.when(pl.col("found").is_null(), pl.col("markets") > 1).then(
                pl.format("{} ({})", "ticker", CURRENCY)
            )
        )
    )


def _ambiguities(rows: pl.DataFrame) -> list[FileProblem]:
    unsettled = rows.filter("counts", pl.col("found").is_null()).unique(LISTING, keep="first", maintain_order=True)
    return [
        FileProblem(
            row["source_file"],
            "ambiguous_ticker",
            f"{row['ticker']} has several ISINs or currencies, and this row does not say which security it is. "
            f"It is kept apart, as {row['own_name'] or row['ticker']}.",
            source_line=row["source_line"],
        )
        for row in unsettled.iter_rows(named=True)
    ]
