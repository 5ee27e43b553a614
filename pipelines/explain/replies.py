"""The FMP records behind a scorecard, chosen by the same rules that the scorecard uses."""

from datetime import date

import polars as pl

from metrics_core.companies.endpoints import INSIDER_STATISTICS, RATIOS
from metrics_core.companies.insiders import QUARTER_START, WINDOW_START
from metrics_core.companies.replies import known_replies, records
from metrics_core.companies.tables import FmpRows
from metrics_core.frames import strict_sum
from pipelines.explain.explanation import Question, Record

FILE_AND_LINE = pl.concat_str("source_file", "source_line", separator=":", ignore_nulls=True).alias("source")
IS_LATEST = pl.col("source_file") == pl.col("source_file").last()
# A formula's values by name, and the rows that they come from.
Inputs = tuple[Record, list[Record]]


class Replies:
    """The FMP records about one company that were known on one day."""

    def __init__(self, question: Question, symbol: str, day: date) -> None:
        rows = question.rows("FROM fmp_rows WHERE symbol = ? OR symbol IS NULL", symbol)
        self.known = known_replies(FmpRows.cast(pl.DataFrame(rows, schema=FmpRows.empty().schema)), day)
        self.day = day

    def latest(self) -> list[Record]:
        """Each endpoint with the file of its latest reply."""
        return self.known.group_by("endpoint").agg(source=pl.col("source_file").last()).sort("endpoint").to_dicts()

    def price_to_free_cash_flow(self) -> Inputs:
        """FMP's latest price to free cash flow, and its source row."""
        latest = records(self.known, RATIOS).tail(1)
        rows = latest.select(
            pl.col("price_to_free_cash_flow_ratio_ttm").alias("price_to_free_cash_flow"), FILE_AND_LINE
        )
        return (rows.row(0, named=True) if rows.height else {}), rows.to_dicts()

    def insider_shares(self) -> Inputs:
        """The shares acquired and disposed of in the two quarters, and their source rows.

        Only the latest reply counts, and only if it is from within those quarters.
        """
        current = (
            records(self.known, INSIDER_STATISTICS)
            .with_columns(date=self.day)
            .filter(IS_LATEST, pl.col("received") >= WINDOW_START)
        )
        if current.is_empty():
            return {}, []
        quarters = (
            current.unique(["year", "quarter"], keep="last")
            .filter(QUARTER_START.is_between(WINDOW_START, "date"))
            .sort("year", "quarter")
            .select(
                pl.col("year", "quarter").cast(pl.Int64),
                shares_acquired="total_acquired",
                shares_disposed_of="total_disposed",
                source=FILE_AND_LINE,
            )
        )
        totals = quarters.select(
            strict_sum(pl.col(name)).fill_nan(None) for name in ("shares_acquired", "shares_disposed_of")
        )
        return totals.row(0, named=True), quarters.to_dicts()
