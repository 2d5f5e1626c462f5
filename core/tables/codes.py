"""Numbers that cannot be measurements, or stand for something else."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Bools, Floats
from ..support.errors import InputError

LIKELY_DENSITY = (0.5, 23.0)  # t/m3, from peat to osmium
_CODES = (-99.0, -999.0, -999.25, -9999.0, -99999.0, -999999.0, 9999.0, 99999.0, 999999.0)
_FEWEST_REPEATS, _FEWEST_DISTINCT, _NEIGHBOURS = 5, 8, 10
_HEAPED = 5  # times the count of a common neighbour


def no_data_codes(values: Floats) -> Bools:
    """Conventional codes, where they lie far outside all the other values."""
    coded = np.isin(values, _CODES) | (np.abs(values) >= 1e30) & np.isfinite(values)
    others = values[np.isfinite(values) & ~coded]
    if len(others) < 2 or np.abs(others).max() > 1e25:
        return np.zeros(len(values), bool)
    room = 3 * np.ptp(others)
    below = values < (0 if others.min() >= 0 else others.min() - room)
    return coded & (below | (values > others.max() + 5 * room))


def readable_bearings(angles: Floats) -> Bools:
    """Within a turn of zero. Of the usual codes only -99 is, and it is an angle only beside other negative ones."""
    within, coded = np.abs(angles) <= 360, angles == -99
    return within if (within & ~coded & (angles < 0)).any() else within & ~coded


def likely_densities(values: Floats) -> Bools:
    """Those that some rock has. If most are not, the column is in another unit, and is refused."""
    likely = (values >= LIKELY_DENSITY[0]) & (values <= LIKELY_DENSITY[1])
    if likely.sum() <= (values > 0).sum() / 2:
        raise InputError(
            "DENSITY_FIELD is empty, or its values are not those of rock in t/m3, such as 2.7. State any other unit in "
            "its name."
        )
    return likely


def repeated_code(values: Floats, noun: str) -> list[str]:
    """A warning of a value that is far more common than those next to it, if there is one.

    The least values are passed over: they are detection limits and mining widths, and mean what they say.
    """
    distinct, counts = np.unique(values[values > 0], return_counts=True)
    suspects = np.flatnonzero(counts >= _FEWEST_REPEATS) if len(distinct) >= _FEWEST_DISTINCT else np.zeros(0, int)
    suspects = suspects[suspects > len(distinct) / 5]
    for i in suspects[np.argsort(-counts[suspects] * distinct[suspects])].tolist():
        around = np.r_[counts[max(i - _NEIGHBOURS, 0) : i], counts[i + 1 : i + 1 + _NEIGHBOURS]]
        # Where some values were rounded, round numbers are all common. A code stands alone.
        rivals = counts[(distinct > distinct[i] / 2) & (distinct < 2 * distinct[i]) & (distinct != distinct[i])]
        if counts[i] >= _HEAPED * np.sort(around)[-2] and counts[i] > 3 * rivals.max(initial=0):
            return [
                f"{counts[i]:,} {noun} are exactly {distinct[i]:g}, far more than have any value near it. That is "
                "usually a code, a default, a limit or a cap, and was taken at face value. If it is a code, empty it."
            ]
    return []
