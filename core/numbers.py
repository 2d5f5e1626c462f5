"""Numbers as people type them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from .arrays import Floats
from .errors import InputError

MISSING, CENSORED, NOT_A_NUMBER = "no value", "beyond detection limit", "not a number"
_BLANKS = {"", "-", "--", "na", "n/a", "n.a.", "nan", "null", "none", "nd", "n.d.", "#n/a"}
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)(e[+-]?\d+)?")


def parse_numbers(cells: Sequence[object]) -> tuple[Floats, np.ndarray]:
    """A column's values, and for each NaN among them the reason. Empty is never zero.

    The decimal mark is settled for the whole column. One whose commas could be either mark is refused.
    """
    values, reasons = np.full(len(cells), np.nan), np.full(len(cells), "", object)
    texts = {}
    for i, cell in enumerate(cells):
        if isinstance(cell, (int, float)):
            values[i] = cell
            continue
        text = "" if cell is None else _plain(str(cell))
        if _NUMBER.fullmatch(text):
            texts[i] = text
        else:
            reasons[i] = MISSING if text in _BLANKS else CENSORED if text[0] in "<>≤≥" else NOT_A_NUMBER
    marks = {_decimal_mark(text) for text in texts.values()} - {None}
    for i, text in texts.items():
        mark = _decimal_mark(text) or (next(iter(marks)) if len(marks) == 1 else None)
        # Among decimal commas, 1.234 may be a thousand or a slip; alone, it is what it looks like.
        if ("," in text and mark is None) or ("." in text and mark == "," and _decimal_mark(text) is None):
            raise InputError(
                f"'{cells[i]}' could hold a decimal mark or a thousands separator. Write the numbers with a decimal "
                "point and no separator."
            )
        separator = "." if mark == "," else ","
        try:
            digits = text.replace(separator, "") if _is_grouped(text, separator) else text
            values[i] = float(digits.replace(",", "."))
        except ValueError:
            reasons[i] = NOT_A_NUMBER
    values[np.isinf(values)] = np.nan
    reasons[np.isnan(values) & (reasons == "")] = MISSING
    return values, reasons


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).strip().lstrip("'").lower().replace("−", "-")
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))|(?<=^[+-]) +", "", text)


def _is_grouped(text: str, separator: str) -> bool:
    """Whether the separator could be marking thousands."""
    other = "," if separator == "." else r"\."
    return bool(re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}({re.escape(separator)}\d{{3}})+({other}\d*)?", text))


def _decimal_mark(text: str) -> str | None:
    """The decimal mark that this text proves, if it does."""
    for mark, other in ((".", ","), (",", ".")):
        if _is_grouped(text, mark):
            return other if other in text or text.count(mark) > 1 else None
    return "." if "." in text else "," if "," in text else None
