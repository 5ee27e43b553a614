"""Decodes a file's bytes to text, detecting the encoding."""

import codecs
import re
from dataclasses import dataclass

from pipelines.readers.problems import UnreadableFileError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"\xd0\xcf\x11\xe0": "an old-style or password-protected Office file",
    b"\x1f\x8b": "a compressed archive",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}
SAVE_AS_TABLE = "Export or save it as CSV or as an .xlsx workbook, or move it out of inputs/."
UNDECODABLE = "\ufffd"


@dataclass(frozen=True)
class Decoded:
    """A file's text. `guessed_encoding` is set if the user should be told that the encoding is uncertain."""

    text: str
    guessed_encoding: str | None = None


def decode(data: bytes, encoding: str | None = None) -> Decoded:
    """The bytes as text, by their byte order mark, else the given encoding, else one detected from the bytes."""
    for signature, name in OTHER_FORMATS.items():
        if data.startswith(signature):
            raise UnreadableFileError(f"The file is {name}, not a table of text.", SAVE_AS_TABLE)
    marked = next((name for mark, name in BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data[:2000])
    if known:
        return Decoded(data.decode(known, errors="replace"))
    if data.count(0, 0, 2000) > 20:
        raise UnreadableFileError("The file is binary, not a table of text.", SAVE_AS_TABLE)

    text = data.decode("utf-8", errors="replace")
    damaged = text.count(UNDECODABLE)
    # A stray byte in valid UTF-8 spoils one character. Choosing another encoding would garble all the others.
    if not damaged or len(re.findall(r"[^\x00-\x7f]", text)) >= 2 * damaged:
        return Decoded(text, "UTF-8 with damaged characters" if damaged else None)
    # In Western languages, accented letters stand among ASCII ones. Other scripts give runs of high bytes.
    if not re.search(rb"[\x80-\xff]{4}", data):
        return Decoded(data.decode("cp1252", errors="replace"))

    from charset_normalizer import from_bytes

    best = from_bytes(data).best()
    guess = best.encoding if best else "cp1252"
    return Decoded(data.decode(guess, errors="replace"), guess)


def _unmarked_utf16(head: bytes) -> str | None:
    """The UTF-16 variant that the pattern of zero bytes suggests, or None."""
    half = len(head) / 2
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if odd > 0.6 * half and even < 0.1 * half:
        return "utf-16-le"
    if even > 0.6 * half and odd < 0.1 * half:
        return "utf-16-be"
    return None
