"""Collects the cells of all sheets with one layout into one frame."""

import polars as pl

from pipelines.readers.tabular.sheets import Sheet


class CellCollector:
    """Collects sheets' cells as text.

    A sheet's `plain_lines` are queued until a sheet with a different header arrives, and then split in one call.
    """

    def __init__(self) -> None:
        self._frames: list[pl.DataFrame] = []
        self._queued: list[tuple[Sheet, pl.Series, pl.Series]] = []

    def add(self, sheet: Sheet) -> None:
        """Move the sheet's rows here, emptying it: as Python objects, a large book's rows would fill the memory."""
        records, lines = sheet.data_records(), sheet.plain_lines
        if self._queued and (records or _header_shape(sheet) != _header_shape(self._queued[0][0])):
            self._frames.append(self._split_queued())
        if lines:
            numbers = pl.Series("source_line", list(lines), pl.Int64)
            self._queued.append((sheet, pl.Series("raw", list(lines.values()), pl.String), numbers))
        if records and lines:
            self._frames.append(
                pl.concat([sheet.cells(records), self._split_queued()], how="diagonal").sort("source_line")
            )
        elif records or not self._frames:
            self._frames.append(sheet.cells(records))
        sheet.records.clear()
        lines.clear()

    def frame(self) -> pl.DataFrame:
        """All the collected rows, as text under our column names."""
        return pl.concat(
            [*self._frames, *([self._split_queued()] if self._queued else [])], how="diagonal", rechunk=True
        )

    def _split_queued(self) -> pl.DataFrame:
        """The queued lines split into cells. This empties the queue."""
        sheets, texts, numbers = zip(*self._queued, strict=True)
        self._queued = []
        header, raw = sheets[0].header, pl.concat(texts)
        cells = raw.str.split_exact(sheets[0].delimiter or "", len(header.record.cells) - 1).struct.unnest()
        labels = pl.Series("source_file", [sheet.label for sheet in sheets])
        return pl.DataFrame(
            [raw, pl.concat(numbers), labels.repeat_by(pl.Series(map(len, texts))).explode()]
        ).with_columns(
            *(cells.to_series(index).alias(name) for name, index in header.positions.items()),
            *(pl.lit(value).alias(name) for name, value in header.constants.items() if name not in header.positions),
        )


def _header_shape(sheet: Sheet) -> object:
    """What two sheets must have in common for their lines to be split together."""
    return sheet.delimiter, len(sheet.header.record.cells), sheet.header.positions, sheet.header.constants
