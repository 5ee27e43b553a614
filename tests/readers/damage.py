"""Seeded damage to the cells of a table and the values of a JSON reply."""

import csv
import io
import json

from openpyxl import Workbook

ODD_CELLS = [
    "0",
    "-0",
    "-1",
    "1e14",
    "1e-17",
    "NaN",
    "inf",
    "#REF!",
    "-",
    "1900-01-01",
    "2099-12-31",
    "EUR",
    "GBp",
    "\0",
]
ODD_VALUES = [None, "", 0, -1, 1e308, 1e-308, 10**30, True, "x", "NaN", [], {}, "0000-00-00", "9999-12-31"]


def damaged_rows(text, chance):
    """The table's delimiter and rows, with up to four cells or rows emptied, doubled, swapped, cut or replaced."""
    delimiter = max(",;\t", key=text.count)
    rows = [row for row in csv.reader(io.StringIO(text), delimiter=delimiter) if row]
    for _ in range(chance.randint(1, 4)):
        row, other = chance.choice(rows), chance.choice(rows)
        place, other_place = chance.randrange(len(row)), chance.randrange(len(row))
        cell = row[place]
        match chance.randrange(11):
            case 0:
                row[place] = ""
            case 1:
                row[place] = cell * 2
            case 2:
                row.insert(place, cell)
            case 3:
                rows.insert(chance.randrange(len(rows)), list(row))
            case 4:
                row[place], row[other_place] = row[other_place], cell
            case 5 if place < len(other):
                row[place], other[place] = other[place], cell
            case 6:
                row[place] = cell[: chance.randint(0, len(cell))]
            case 7:
                del row[place + 1 :]
            case 8:
                row[place] = cell[1:] if cell.startswith("-") else f"-{cell}"
            case 9:
                for each in rows[1:]:
                    each[place : place + 1] = [chance.choice(["", "0"])]
            case _:
                row[place] = chance.choice(ODD_CELLS)
    return delimiter, rows


def damaged_table(text, chance):
    """The damaged table as text, or now and then as a workbook. Some are also cut off, in their second half."""
    delimiter, rows = damaged_rows(text, chance)
    if chance.random() < 0.05:
        book, binary = Workbook(), io.BytesIO()
        for row in rows:
            book.active.append([cell.replace("\0", "") for cell in row])
        book.save(binary)
        return cut(binary.getvalue(), chance)
    written = io.StringIO()
    csv.writer(written, delimiter=delimiter).writerows(rows)
    return cut(written.getvalue().encode(), chance)


def damaged_reply(text, chance):
    """The JSON list of records with up to four values replaced, swapped or removed, or a record doubled."""
    records = json.loads(text)
    for _ in range(chance.randint(1, 4)):
        record = chance.choice(records)
        key, other_key = chance.choices(list(record), k=2)
        match chance.randrange(5):
            case 0:
                record[key], record[other_key] = record[other_key], record[key]
            case 1 if len(record) > 1:
                del record[key]
            case 2:
                records.append(dict(record))
            case _:
                record[key] = chance.choice(ODD_VALUES)
    return cut(json.dumps(records).encode(), chance)


def cut(content, chance):
    return content[: chance.randint(len(content) * 2 // 3, len(content))] if chance.random() < 0.15 else content
