"""Suggests a mapping for a file of an unknown broker. Nothing in it applies until the user saves it."""

import json
import re
from collections.abc import Sequence
from itertools import islice
from typing import get_args

from pipelines.readers.files import InputFile
from pipelines.readers.problems import UnreadableFileError
from pipelines.readers.tabular.decoding import decode
from pipelines.readers.tabular.grid import (
    DELIMITERS,
    WORKBOOK_SIGNATURE,
    Record,
    read_bytes,
    text_lines,
    text_records,
    workbook_sheets,
)
from pipelines.readers.tabular.layout import plain
from pipelines.readers.tabular.sheets import MAX_TITLE_LINES
from pipelines.settings.inputs import MappedType

# Patterns for a header's name without spaces or accents; of a column's several, the earlier fits better.
COLUMN_HINTS = {
    "date": ["(trade|transaction|activity|booking)?(date|datum|data|fecha|day)", ".*(date|datum|time).*|when"],
    "type": [
        "(trans(action)?|activity)?(type|typ|tipo|art)|action|operation|side|transcode",
        ".*(type|kind|event).*|what",
    ],
    "isin": [".*isin.*"],
    "ticker": ["ticker|symbol|instrument|code|stock|asset", ".*(ticker|symbol).*"],
    "name": ["(security|product|instrument)?name|security|product|description"],
    "quantity": ["quantity|qty|shares|units|anzahl|stuck|aantal|antal|quantita", ".*(quantity|shares|units).*"],
    "price": ["price|kurs|koers|prezzo|prix|precio", ".*price.*"],
    "amount": ["(net|gross|total)?(amount|value)|total|betrag|bedrag|importo|montant|belopp", ".*(amount|total).*"],
    "currency": ["currency|ccy|wahrung|valuta|devise|divisa", ".*currency.*"],
    "fee": ["fees?|commissions?|charges?|gebuhr(en)?|kosten|frais|courtage", ".*(fee|commission).*"],
    "tax": ["tax(es)?|steuern?|withholding.*"],
    "order_ref": ["order(id|ref|no|number)|reference"],
    "account": ["account(id|name|number)?|konto"],
}
TYPE_HINTS = {
    "tax": "tax|steuer|withh",
    "fee": "fee|commission|gebuhr",
    "sell": "sell|sold|sale|verkauf|verkoop|vente|vend",
    "buy": "buy|bought|purchase|kauf|koop|achat|acquist|compra",
    "dividend": "div",
    "interest": "interest|zins",
    "deposit": "deposit|einzahl|topup",
    "withdrawal": "withdraw|auszahl",
}
MAX_TYPES = 40


def suggested_mapping(file: InputFile, pattern: str) -> str | None:
    """The suggested mapping as TOML; None if nothing in the file looks like a table."""
    try:
        records = max(_candidate_tables(file), key=lambda records: len(_names(_header(records))), default=[])
    except UnreadableFileError:
        return None
    header = _header(records)
    if header is None or len(_names(header)) < 2:
        return None
    columns = _guessed_columns(_names(header))
    lines = [f"[files.{_quoted(pattern)}]"]
    if "currency" not in columns:
        lines.append('# currency = "USD"  # if it is not the base currency')
    if "amount" in columns and {"fee", "tax"} & set(columns):
        lines.append('# amounts = "net"  # required: "net" if the amount is after fee and tax, else "gross"')
    lines += ["", f"[files.{_quoted(pattern)}.columns]"]
    lines += [f"{column} = {_quoted(name)}" for column, name in columns.items()]
    lines += [f'# {column} = "?"  # required' for column in ("date", "type") if column not in columns]
    if unused := [name for name in _names(header) if name not in columns.values()]:
        lines.append(f"# not used: {', '.join(map(_quoted, unused))}")
    lines += ["", f"[files.{_quoted(pattern)}.types]", f"# each one of: {', '.join(get_args(MappedType))}"]
    if "type" in columns:
        place = [cell.strip() for cell in header.cells].index(columns["type"])
        cells = (
            record.cells[place].strip() for record in records if record.line > header.line and len(record.cells) > place
        )
        lines += map(_type_line, islice(dict.fromkeys(filter(None, cells)), MAX_TYPES))
    return "\n".join(lines)


def _candidate_tables(file: InputFile) -> list[list[Record]]:
    """The records of each sheet of a workbook, or of a text file under each delimiter."""
    data = read_bytes(file)
    if data.startswith(WORKBOOK_SIGNATURE):
        return list(workbook_sheets(data).values())
    lines = text_lines(decode(data, file.settings.encoding).text)
    return [list(text_records(lines, delimiter)) for delimiter in DELIMITERS]


def _header(records: Sequence[Record]) -> Record | None:
    """The first of the rows with the most names."""
    return max(records[:MAX_TITLE_LINES], key=lambda record: len(_names(record)), default=None)


def _names(record: Record | None) -> list[str]:
    """The record's cells that start with a letter."""
    return [cell.strip() for cell in record.cells if re.match(r"\s*[^\W\d]", cell)] if record else []


def _guessed_columns(names: Sequence[str]) -> dict[str, str]:
    """The header name that best fits each of our columns, where one does."""
    columns: dict[str, str] = {}
    for rank in (0, 1):
        for column, hints in COLUMN_HINTS.items():
            free = (name for name in names if name not in columns.values())
            fitting = [name for name in free if rank < len(hints) and re.fullmatch(hints[rank], plain(name))]
            if fitting and column not in columns:
                columns[column] = fitting[0]
    return {column: columns[column] for column in COLUMN_HINTS if column in columns}


def _type_line(word: str) -> str:
    """The TOML line that guesses a word's meaning, commented out if there is no guess."""
    guess = next((meaning for meaning, hint in TYPE_HINTS.items() if re.search(hint, plain(word))), None)
    return f'{_quoted(word)} = "{guess}"' if guess else f'# {_quoted(word)} = "?"'


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
