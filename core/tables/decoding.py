"""From a text file's bytes to its characters."""

from __future__ import annotations

import codecs
import re
from contextlib import suppress

from ..support.errors import InputError
from .table import Remarks

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how .xlsx, .ods and .xls files begin
_SAMPLE = 4096  # characters; enough to tell text from anything else
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
# The "surrogateescape" handler keeps each byte that is not UTF-8 as U+DC00 plus its value.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}


def decode(data: bytes, remarks: Remarks, code_page: str = "") -> str:
    """The text, with newlines for line ends. `code_page` is the encoding to try if it is not Unicode."""
    if data.startswith(_WORKBOOKS):
        raise InputError("It is a workbook or an archive, not text. Give it its true extension, such as .xlsx.")
    wide = _wide_encoding(data)
    if wide:
        remarks.notes.append(f"It was read as {wide}.")
    text = data.decode(wide, "replace") if wide else _decode_narrow(data, remarks, code_page)
    if len(_CONTROL.findall(text[:_SAMPLE])) > _SAMPLE / 100:
        raise InputError("It is not text. Export the table again, as CSV.")
    if "\0" in text:
        remarks.notes.append("Its NUL characters were ignored.")
    # Joined files have byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
    for stray in ("\0", "\ufeff", "\x1a"):
        text = text.replace(stray, "")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a NUL beside each digit. Padding puts NULs on both sides alike.
    even, odd = data[:_SAMPLE:2], data[1:_SAMPLE:2]
    excess = odd.count(0) - even.count(0)
    return None if abs(excess) <= len(even) / 2 else "UTF-16-LE" if excess > 0 else "UTF-16-BE"


def _decode_narrow(data: bytes, remarks: Remarks, code_page: str) -> str:
    for encoding in ("utf-8", code_page):
        with suppress(UnicodeError, LookupError):
            return data.decode(encoding)
    remarks.warnings.append(
        "It is not all UTF-8, so the other letters were read as Western European (Windows-1252). If names look "
        "wrong, save it as UTF-8."
    )
    return data.decode("utf-8", "surrogateescape").translate(_WESTERN)
