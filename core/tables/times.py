"""Lengths of time, and dates with times of day."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, timezone

import numpy as np

from ..support.arrays import Floats
from ..support.errors import InputError
from .units import TIME, unit_size

_SAID = {"years": 365.25 * 86_400, "days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
_CLOCK = r"(\d+):(\d\d)(?::(\d\d(?:[.,]\d*)?))?"
_DATED = re.compile(
    rf"(?:(\d+)[-/.](\d+)[-/.](\d+)[T,\s]*)?(?:{_CLOCK})?\s*([AP]M)?\s*(?:Z|UTC|([-+]\d\d):?(\d\d)?)?", re.I
)


def duration_text(seconds: float) -> str:
    """
    >>> duration_text(7200), duration_text(30 * 86400), duration_text(86400)
    ('2 hours', '30 days', '24 hours')
    """
    name, size = next((each for each in _SAID.items() if seconds >= 2 * each[1]), ("seconds", 1))
    return f"{seconds / size:.3g} {name}"


def parse_durations(text: str, name: str) -> list[float]:
    """In seconds, which they are unless they have a unit.

    >>> parse_durations("90, 1.5 h; 30d", "TIMES")
    [90.0, 5400.0, 2592000.0]
    """
    term = r"(\d*\.?\d+(?:[eE][-+]?\d+)?)\s*([^\W\d]*)"
    found = [(float(number), unit_size(unit, TIME) if unit else 1.0) for number, unit in re.findall(term, text)]
    # In "1, 7, 30 d" and in "1,5 h", the bare numbers are surely not seconds.
    is_vague = re.fullmatch(r"([\d.]+[,;\s]+){2,}[\d.]+\s*[^\W\d]+\s*|.*\d,\d+\s*[^\W\d].*", text)
    if re.sub(term, "", text).strip(",; []()") or not all(size for _, size in found) or is_vague:
        raise InputError(f"{name} is '{text}'. Give seconds, or each time with its unit, such as '1.5 h, 30 d'.")
    return [number * (size or 1.0) for number, size in found]


def is_clock(cell: object) -> bool:
    return isinstance(cell, str) and bool(re.search(r"\d:\d\d|\d[-/.]\d+[-/.]\d", cell))


def parse_clock(cells: Sequence[object]) -> Floats:
    """Seconds since 1970 for dates, or since midnight for bare times; NaN for an empty cell.

    Where either of the day and the month could come first, they are in the order that spans the least time.
    """
    texts = [str(cell).strip() if cell is not None else "" for cell in cells]
    matches = {text: _DATED.fullmatch(text) for text in set(texts) - {""}}
    parts = {text: match.groups() for text, match in matches.items() if match and (match[1] or match[4])}
    dates = {each[:3] for each in parts.values()}
    odd = min(set(matches) - set(parts), default=None)
    if odd or (len(dates) > 1 and (None,) * 3 in dates):
        raise InputError(
            f"'{odd or min(parts, key=len)}' is not a date and time like '2026-03-01 14:05:30'. Correct it."
        )
    readings = [days for order in ((0, 1, 2), (2, 1, 0), (2, 0, 1)) if (days := _midnights(dates, order))]
    if not readings:
        raise InputError("Its dates are in no known order. Write them like '2026-03-01 14:05:30'.")
    days = min(readings, key=lambda each: max(each.values()) - min(each.values()))
    seconds = {text: days[each[:3]] + _since_midnight(*each[3:]) for text, each in parts.items()}
    return np.array([seconds.get(text, np.nan) for text in texts])


def _midnights(dates: set[tuple], order: tuple[int, int, int]) -> dict[tuple, float]:
    """Empty, if they cannot be read with the year, month and day in these places."""
    found = {}
    for date in dates:
        try:
            year, month, day = (int(date[i]) for i in order) if date[0] else (1970, 1, 1)
            found[date] = datetime(year + 2000 * (year < 100), month, day, tzinfo=timezone.utc).timestamp()
        except ValueError:
            return {}
    return found


def _since_midnight(hours: str, minutes: str, seconds: str, half: str, zone: str, zone_minutes: str) -> float:
    hour = int(hours or 0) % 12 + 12 * (half.upper() == "PM") if half else int(hours or 0)
    ahead = 3600 * int(zone) + 60 * int(zone[0] + (zone_minutes or "0")) if zone else 0
    return 3600 * hour + 60 * int(minutes or 0) + float((seconds or "0").replace(",", ".")) - ahead
