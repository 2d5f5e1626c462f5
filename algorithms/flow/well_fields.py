"""The rates, heads and times of wells."""

from __future__ import annotations

import numpy as np

from ...core.support.arrays import Floats
from ...core.support.errors import InputError, listing
from ...core.tables.names import words
from ...core.tables.numbers import MISSING
from ...core.tables.times import is_clock, parse_clock
from ...core.tables.units import HEAD, RATE, TIME
from ..gis.attributes import as_text
from ..reading.columns import optional_numbers
from ..reading.remarks import reporting
from ..reading.samples import are_placed_on_planes
from ..reading.source import Source
from ..reading.units import converted, stated_units

_BRIEF = 1500  # seconds; as minutes, that is a day
_PLAIN_RATE = frozenset({*RATE.nouns.split(), "pump", "pumped", "well", "flowrate", "abstraction", "extraction"})


def read_rates(wells: Source, field: str) -> Floats:
    """In m3/s, which they are unless the table says otherwise."""
    rates, job = _numbers(wells, field), wells.job
    share = optional_numbers(wells, "share") if are_placed_on_planes(wells) else np.ones(len(wells))
    if (share < 1).any() and not job.given("WELL_FIELD"):
        rates = rates * np.nan_to_num(share, nan=1.0)
        job.warn(
            f"Some intervals of {wells.title} cross several planes, and their rates were shared equally among them. "
            "To let the fractures divide them, name each interval in a WELL_FIELD."
        )
    if stated_units(wells, field, RATE) is None and not _PLAIN_RATE.issuperset(words(field)):
        job.warn(
            f"'{field}' of {wells.title} states no unit that is known, and was taken as m3/s. If that is wrong, put "
            "the unit in its name, as in 'Q (L/s)'."
        )
    return converted(wells, field, rates, RATE, "m3/s")


def read_heads(wells: Source, field: str) -> Floats:
    """In metres of water."""
    return converted(wells, field, _numbers(wells, field), HEAD, "metres of water")


def read_times(wells: Source, field: str) -> Floats:
    """In seconds, which numbers are unless the table says otherwise."""
    cells = wells.cells(field)
    first = as_text(next((cell for cell in cells if cell not in (None, "")), None))
    if is_clock(first):
        with reporting(wells.job, f"Field '{field}' of {wells.title}") as remarks:
            seconds = parse_clock(list(map(as_text, cells)), f"{field} {wells.unit(field)}", remarks)
        wells.job.say(f"'{field}' of {wells.title} was read as a clock. Each test begins when its pump starts.")
        return seconds
    times = _numbers(wells, field, counts=True)
    if stated_units(wells, field, TIME) is None and np.nanmax(times, initial=0) - np.nanmin(times) < _BRIEF:
        wells.job.warn(
            f"'{field}' of {wells.title} states no unit, and was taken as seconds, so the tests are very short. If it "
            "is another unit, put that in its name, as in 'time (min)'."
        )
    return converted(wells, field, times, TIME, "seconds")


def _numbers(wells: Source, field: str, counts: bool = False) -> Floats:
    """An unreadable cell is refused: skipping it would silently turn off a pump. Seconds may be mere `counts`."""
    cells = wells.cells(field)
    if all(cell is None for cell in cells):
        return np.full(len(cells), np.nan)
    values, reasons = wells.parsed(field) if counts else wells.numbers(field)
    unread = np.isnan(values) & (reasons != MISSING)
    if unread.any():
        raise InputError(
            f"Features {listing(wells.ids(unread))} of {wells.title} have a '{field}' like "
            f"'{cells[int(unread.argmax())]}', which is not a number. Correct them, or set them to NULL."
        )
    return values
