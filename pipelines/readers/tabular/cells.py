"""Gathers the cells of a layout's sheets into one frame."""

import polars as pl

from pipelines.readers.tabular.sheets import Sheet


class Cells:
    """Plain lines wait until a sheet with another header comes, and are then split all at once."""

    def __init__(self) -> None:
        self._frames: list[pl.DataFrame] = []
        self._waiting: list[tuple[Sheet, pl.Series, pl.Series]] = []

    def add(self, sheet: Sheet) -> None:
        """Empties the sheet: as Python objects, a large book's rows would fill the memory."""
        records, lines = sheet.data_records(), sheet.plain_lines
        if self._waiting and (records or _shape(sheet) != _shape(self._waiting[0][0])):
            self._frames.append(self._split())
        if lines:
            numbers = pl.Series("source_line", list(lines), pl.Int64)
            self._waiting.append((sheet, pl.Series("raw", list(lines.values()), pl.String), numbers))
        if records and lines:
            self._frames.append(pl.concat([sheet.cells(records), self._split()], how="diagonal").sort("source_line"))
        elif records or not self._frames:
            self._frames.append(sheet.cells(records))
        sheet.records.clear()
        lines.clear()

    def frame(self) -> pl.DataFrame:
        return pl.concat([*self._frames, *([self._split()] if self._waiting else [])], how="diagonal", rechunk=True)

    def _split(self) -> pl.DataFrame:
        sheets, texts, numbers = zip(*self._waiting, strict=True)
        self._waiting = []
        header, raw = sheets[0].header, pl.concat(texts)
        cells = raw.str.split_exact(sheets[0].delimiter or "", len(header.record.cells) - 1).struct.unnest()
        labels = pl.Series("source_file", [sheet.label for sheet in sheets])
        return pl.DataFrame(
            [raw, pl.concat(numbers), labels.repeat_by(pl.Series(map(len, texts))).explode()]
        ).with_columns(
            *(cells.to_series(place).alias(name) for name, place in header.positions.items()),
            *(pl.lit(value).alias(name) for name, value in header.constants.items() if name not in header.positions),
        )


def _shape(sheet: Sheet) -> object:
    return sheet.delimiter, len(sheet.header.record.cells), sheet.header.positions, sheet.header.constants
