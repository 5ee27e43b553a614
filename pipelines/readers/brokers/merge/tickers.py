"""Finds the ISIN of rows that have only a ticker, which would otherwise become a second asset."""

import polars as pl

from metrics_core.frames import lookup, lookup_as_of
from pipelines.readers.brokers.normalise.non_events import IS_EVENT, MOVES_SHARES
from pipelines.readers.problems import FileProblem

TICKER = ["portfolio", "broker", "ticker"]
# An importer gives `ticker_currency` where its tickers are exchanges' symbols, which are unique only on one market.
LISTING = [*TICKER, "ticker_currency"]
ISIN, CURRENCY = pl.col("isin"), pl.col("ticker_currency")
IS_OUTGOING_LEG = pl.col("exchange").is_not_null() & (pl.col("quantity") < 0)


def with_isins(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[FileProblem]]:
    """The rows with the ISINs that the broker's other rows give their tickers; and the tickers left ambiguous."""
    identifies_ticker = (ISIN.is_not_null() | CURRENCY.is_not_null()) & pl.col("ticker").is_not_null()
    if not rows.select(identifies_ticker.any()).item():
        return rows, []
    rows = rows.with_row_index("row")
    evidence = rows.filter(pl.col("problem").is_null(), identifies_ticker)
    # An ISIN that an exchange replaced is the same security as its successor.
    replaced = rows.filter(IS_OUTGOING_LEG).select("portfolio", "isin", is_replaced=True).unique()
    identified = lookup(evidence.drop_nulls("isin"), replaced, ["portfolio", "isin"])
    markets = evidence.filter(MOVES_SHARES).select(LISTING).drop_nulls().unique()
    current = identified.filter(pl.col("is_replaced").is_null()).select(*TICKER, "isin").unique()
    ambiguous = pl.concat(found.select(TICKER).filter(pl.len().over(TICKER) > 1) for found in (markets, current))

    unidentified = (
        rows.filter(ISIN.is_null())
        .drop_nulls(["ticker", "date"])
        .select("row", *LISTING, "date", "source_file", "source_line", is_event=IS_EVENT)
    )
    listed = identified.select(*TICKER, listed=ISIN).unique().unique(TICKER, keep="none")
    found = (
        _with_isin_on_date(unidentified.join(ambiguous, on=TICKER, how="anti"), identified, TICKER)
        .pipe(lookup, listed, TICKER)
        .select("row", found=pl.coalesce("isin_on_date", "listed"), qualified_ticker=pl.lit(None, pl.String))
    )
    problems = []
    if (unclear := unidentified.join(ambiguous, on=TICKER, how="semi", maintain_order="left")).height:
        unclear = _disambiguated(unclear, identified, markets, current)
        found, problems = pl.concat([found, unclear.select(found.columns)]), _ambiguous_ticker_problems(unclear)
    return lookup(rows, found, "row").with_columns(
        isin=pl.coalesce(ISIN, "found"), ticker=pl.coalesce("qualified_ticker", "ticker")
    ), problems


def _with_isin_on_date(unidentified: pl.DataFrame, identified: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """The rows with `isin_on_date`: that of the next event with the same `key`, else the latest. ISINs can change."""
    # Shares that go out in an exchange had their ISIN up to the day before.
    day = pl.col("date") - pl.duration(days=IS_OUTGOING_LEG.cast(pl.Int32))
    dated = identified.filter(IS_EVENT).select(*key, "isin", date=day)
    return (
        lookup_as_of(unidentified, dated.rename({"isin": "next"}), key, strategy="forward")
        .pipe(lookup_as_of, dated.rename({"isin": "latest"}), key)
        .with_columns(isin_on_date=pl.coalesce("next", "latest"))
    )


def _disambiguated(
    unidentified: pl.DataFrame, identified: pl.DataFrame, markets: pl.DataFrame, current: pl.DataFrame
) -> pl.DataFrame:
    """The rows of tickers that have several ISINs or currencies, with the ISIN in `found` where it can be told.

    The file's list of instruments decides, else the row's currency. If just one currency and one ISIN are left
    unmatched, they belong together. Any other row gets a `qualified_ticker`, such as `AIR (USD)`.
    """
    in_file = [*TICKER, "source_file"]
    listed = identified.filter(~IS_EVENT, CURRENCY.is_null()).select(*in_file, listed=ISIN).unique()
    events = identified.filter(IS_EVENT)
    in_currency = events.filter(ISIN.filter(pl.col("is_replaced").is_null()).n_unique().over(LISTING) <= 1)
    unmatched_market = markets.join(events, on=LISTING, how="anti").unique(TICKER, keep="none")
    unmatched_isin = current.join(events, on=[*TICKER, "isin"], how="anti").unique(TICKER, keep="none")
    by_elimination = unmatched_market.join(unmatched_isin.rename({"isin": "by_elimination"}), on=TICKER)
    return (
        _with_isin_on_date(unidentified, in_currency, LISTING)
        .pipe(lookup, listed.unique(in_file, keep="none"), in_file)
        .pipe(lookup, by_elimination, LISTING)
        .pipe(lookup, markets.group_by(TICKER).agg(markets=pl.len()), TICKER)
        .with_columns(
            # With one market, the ISIN must have changed on an unknown date, so the currency cannot decide.
            found=pl.coalesce(
                "listed", pl.when(pl.col("markets") > 1).then(pl.coalesce("isin_on_date", "by_elimination"))
            )
        )
        .with_columns(
            qualified_ticker=pl.when(pl.col("found").is_null(), pl.col("markets") > 1).then(
                pl.format("{} ({})", "ticker", CURRENCY)
            )
        )
    )


def _ambiguous_ticker_problems(rows: pl.DataFrame) -> list[FileProblem]:
    """A problem for the first event of each ticker and currency whose ISIN was not found."""
    unresolved = rows.filter("is_event", pl.col("found").is_null()).unique(LISTING, keep="first", maintain_order=True)
    return [
        FileProblem(
            row["source_file"],
            "ambiguous_ticker",
            f"{row['ticker']} has several ISINs or currencies, and this row does not say which security it is. "
            f"It is kept apart, as {row['qualified_ticker'] or row['ticker']}.",
            source_line=row["source_line"],
        )
        for row in unresolved.iter_rows(named=True)
    ]
