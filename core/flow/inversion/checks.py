"""Whether readings can be drawdowns, and whether a fitted field can be rock."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...field.results.section import Section
from ...support.arrays import Bools, Floats, Ints, length, members_by_label
from ...support.errors import InputError, listing
from .readings import Rows

_FEWEST_PAIRS = 10  # of readings in one test, at different distances
_FARTHER = 1.2  # times the distance, for a pair to count
_FALLING, _RISING = 0.55, 0.25  # the share of those pairs in which the farther reading is smaller
_LEVEL = 0.05  # of their mean: readings so alike have a datum in them
_ABOVE_THE_PUMP = 1.05
_POSSIBLE = (-18.0, 3.0)  # log10 m2/s, with room for a rate in the wrong unit
_WIDEST_SPAN = 12.0  # decades on one plane
_NO_FIT = 1.0  # rms of the natural log of fitted over observed
_AS_DRAWDOWNS = "If they are water levels or depths to water, give each as its fall from the level before the test."


def check_drawdowns(rows: Rows, used: Bools) -> list[str]:
    """Refuse what no fracture could give, and warn of what few would.

    In steady flow to one well, no drawdown exceeds that well's. They also tend to fall with distance.
    """
    tests = {
        rows.names[test]: own for test, own in members_by_label(np.where(used, rows.test, -1)).items() if test >= 0
    }
    filled = [
        name for name, own in tests.items() if len(own) > 1 and rows.rate[own].all() and not np.ptp(rows.rate[own])
    ]
    filled_text = (
        f"Test {listing(filled)} has the same rate on every row, so every well would be pumped. Give the rate on the "
        "pumped well's row alone, and 0 or NULL on the others."
    )
    if len(filled) > len(tests) / 2:
        raise InputError(f"{filled_text} If all were pumped, give each its own measured rate.")
    single = {name: _by_distance(rows, own) for name, own in tests.items() if np.count_nonzero(rows.rate[own]) == 1}
    read = [name for name, (at_pump, _, others) in single.items() if np.isfinite(at_pump) and len(others)]
    above = [name for name in read if single[name][2].max() > _ABOVE_THE_PUMP * single[name][0]]
    below = [name for name in read if single[name][2].min() > single[name][0]]
    falls = np.concatenate([np.zeros(0), *(_falls(distance, others) for _, distance, others in single.values())])
    falling = falls.mean() if len(falls) >= _FEWEST_PAIRS else 1.0
    if len(below) > len(read) / 2 or falling < _RISING:
        raise InputError(f"The readings rise with distance from the pumped well, as no drawdowns do. {_AS_DRAWDOWNS}")
    level = [
        name for name, (*_, others) in single.items() if len(others) > 2 and np.ptp(others) < _LEVEL * others.mean()
    ]
    findings = {
        filled_text: filled,
        f"In test {listing(above)}, an observation well has more drawdown than the pumped one, which cannot be. Check "
        "which row has the rate, and those readings.": above,
        f"The readings do not fall with distance as drawdowns would. {_AS_DRAWDOWNS} If they are drawdowns, the "
        "fractures are nearly closed, and the tests were hardly steady.": falling < _FALLING
        or len(level) > len(single) / 2,
    }
    return [text for text, found in findings.items() if found]


def _by_distance(rows: Rows, own: Ints) -> tuple[float, Floats, Floats]:
    """The pumped well's drawdown, and the others' distances and drawdowns. An injection's change sign."""
    pump = own[rows.rate[own] != 0][0]
    others, sign = own[rows.well[own] != rows.well[pump]], np.sign(rows.rate[pump])
    distance = length(rows.wells[rows.well[others]] - rows.wells[rows.well[pump]])
    return float(sign * rows.drawdown[pump]), distance, sign * rows.drawdown[others]


def _falls(distance: Floats, drawdown: Floats) -> Floats:
    near, far = np.nonzero(_FARTHER * distance[:, None] < distance)
    return (1 + np.sign(drawdown[near] - drawdown[far])) / 2


def check_field(sections: Sequence[Section]) -> None:
    for section in sections:
        low, high = np.nanmin(section.estimate), np.nanmax(section.estimate)
        if not (_POSSIBLE[0] < low and high < min(_POSSIBLE[1], low + _WIDEST_SPAN)):
            raise _no_field(
                f"log10 transmissivity would run from {low:.3g} to {high:.3g} on plane {section.plane.label}"
            )


def check_fit(error: float) -> None:
    if error > _NO_FIT:
        raise _no_field(f"the best one misses them by a factor of {np.exp(error):.2g}")


def _no_field(why: str) -> InputError:
    return InputError(
        f"No field that rock could have gives these drawdowns: {why}. Check that each rate is on its pumped well's row "
        "and in m3/s, that the readings are falls in head in metres, and the wells' places."
    )
