"""Yahoo's histories in `landing/yahoo/`: one Parquet file per symbol, with closes as traded."""

from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from urllib.parse import quote, unquote

import polars as pl
from pydantic import BaseModel

from metrics_core.currencies import MINOR_UNITS, units_per_whole, whole_currency
from pipelines.atomic import replacing
from pipelines.sources.landing import check_format, mark_format

BARS = pl.Schema({"date": pl.Date(), "close": pl.Float64(), "currency": pl.String(), "split_ratio": pl.Float64()})


class DamagedHistoryError(Exception):
    """A symbol's stored file cannot be read."""


class Revision(BaseModel):
    """How the latest reply differed from what was stored, and the first and last day concerned."""

    description: str
    first_day: date
    last_day: date


@dataclass(frozen=True)
class History:
    """A symbol's stored bars, the date from which they were requested, and the time of the last fetch.

    Version 0.1.0 stored exchange rates under Yahoo's own dates. Its histories are not `dated_at_close`.
    """

    bars: pl.DataFrame
    requested_from: date
    fetched_at: datetime
    revision: Revision | None = None
    dated_at_close: bool = True


def in_whole_units(bars: pl.DataFrame) -> pl.DataFrame:
    """The bars with closes in the major currency, such as pounds instead of pence."""
    currency = pl.col("currency")
    if MINOR_UNITS.keys().isdisjoint(bars["currency"].unique()):
        return bars
    return bars.with_columns(pl.col("close") / units_per_whole(currency), whole_currency(currency))


class YahooStore:
    """The stored histories in a `landing/` folder."""

    def __init__(self, landing: Path) -> None:
        check_format(landing)
        self.landing = landing

    def path(self, symbol: str) -> Path:
        """The file for a symbol's history."""
        return self.landing / "yahoo" / f"{quote(symbol, safe='=^&')}.parquet"

    def symbols(self) -> list[str]:
        """The symbols that have a stored history, sorted."""
        return sorted(unquote(path.stem) for path in (self.landing / "yahoo").glob("[!.]*.parquet"))

    def read(self, symbol: str) -> History | None:
        """The symbol's history, or None if none is stored. Raises `DamagedHistoryError` if it is unreadable."""
        # Unlike Polars, PyArrow verifies page checksums, so a flipped byte is not taken for a price.
        import pyarrow
        from pyarrow import parquet

        if not self.path(symbol).exists():
            return None
        try:
            with parquet.ParquetFile(self.path(symbol), page_checksum_verification=True) as file:
                table = file.read()
            metadata = {key.decode(): value.decode() for key, value in (table.schema.metadata or {}).items()}
            return History(
                # An earlier release may have stored a minor unit that it did not know.
                in_whole_units(pl.DataFrame(table).select(BARS.names()).cast(BARS)),
                date.fromisoformat(metadata["requested_from"]),
                datetime.fromisoformat(metadata["fetched_at"]),
                Revision.model_validate_json(metadata["revision"]) if "revision" in metadata else None,
                metadata.get("dated_at") == "close",
            )
        except (OSError, KeyError, ValueError, pyarrow.ArrowException, pl.exceptions.PolarsError) as error:
            raise DamagedHistoryError(
                f"its stored history, landing/yahoo/{self.path(symbol).name}, is damaged"
            ) from error

    def write(self, symbol: str, history: History) -> None:
        """Replace the symbol's stored history."""
        from pyarrow import parquet

        metadata = {"requested_from": history.requested_from.isoformat(), "fetched_at": history.fetched_at.isoformat()}
        if history.dated_at_close:
            metadata["dated_at"] = "close"
        if history.revision:
            metadata["revision"] = history.revision.model_dump_json()
        mark_format(self.landing)
        with replacing(self.path(symbol)) as draft:
            parquet.write_table(
                history.bars.to_arrow().replace_schema_metadata(metadata), draft, write_page_checksum=True
            )
