"""Which way the holes point: the sign and the zero of their dips, and the north of their azimuths."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Bools, Floats
from ..tables.codes import readable_bearings
from .register import Register
from .status import AZIMUTHS, DIPS
from .tables import FROM_VERTICAL, POSITIVE_DOWN

_MOSTLY = 0.8  # of the dips; with fewer positive, they are taken for the upward holes of a mine
_LEVEL, _GENTLE, _STEEP = 10.0, 40.0, 80.0  # degrees
_SAME_NORTH = 3.0  # degrees; rigs are lined up better than this


def from_horizontal(angles: Floats, dip_sign: int) -> Floats:
    """Angles from the vertical, as dips that are negative downward. A table with negative angles has dips already."""
    is_dips = dip_sign != FROM_VERTICAL or (angles < 0).sum() > (angles >= 0).sum()
    return angles if is_dips else np.where(angles >= 0, angles - 90, np.nan)


def look_from_vertical(angles: Floats, beside_md: bool) -> bool:
    """Of inclinations: whether some pass 90; or whether, laid out as an oil well's, they are steeper read so."""
    known = angles[np.abs(angles) <= 180]
    return bool(len(known) and known.min() >= 0 and (known.max() > 90 or (beside_md and np.median(known) < 45)))


def is_direction(dip: Floats, azimuth: Floats) -> Bools:
    """A vertical hole needs no azimuth."""
    return (np.abs(dip) == 90) | ((np.abs(dip) < 90) & readable_bearings(azimuth))


def dip_signs(register: Register, first: Floats, beside: Floats, at_collars: Floats, dip_sign: int) -> tuple[int, int]:
    """The sign of a downward dip in the surveys and in the collars. `beside` is the collar's dip for each `first`."""
    dips = first if len(first) else at_collars
    if dip_sign:
        return (1, 1) if dip_sign == POSITIVE_DOWN else (-1, -1)
    if len(dips) and np.median(np.abs(dips)) < (_GENTLE if dips.min() >= 0 else _LEVEL):
        register.doubt(
            DIPS,
            f"Most holes were read as only {np.median(np.abs(dips)):.0f} degrees from the horizontal. If their "
            "angles are from the vertical, set DIP_SIGN to that.",
        )
    if not dips.any():
        return -1, -1
    down = 1 if (dips > 0).sum() > _MOSTLY * (dips != 0).sum() else -1
    agreement = np.nansum(np.sign(first * beside))
    if agreement < 0 or (agreement == 0 and len(at_collars) and (at_collars * down < 0).all()):
        register.doubt(
            DIPS,
            "The collars' dips have the other sign from the surveys', and were turned over. If that is wrong, set "
            "DIP_SIGN.",
        )
        return down, -down
    return down, down


def report_upward(register: Register, down: int, plunges: Floats) -> None:
    """Say which sign was taken to point down, and how many holes then start upward. `plunges` are positive down."""
    upward = int((plunges < 0).sum())
    text = (
        f"{'Positive' if down > 0 else 'Negative'} dips were taken to point down, so {upward} of {len(plunges)} holes "
        "start upward. If that is wrong, set DIP_SIGN."
    )
    if upward:
        register.doubt(DIPS, text)
    elif plunges.any():
        register.remarks.notes.append(text)


def compare_with_collars(register: Register, surveyed: Floats, aimed: Floats) -> None:
    """Doubt first surveys that all differ alike from their collars. Each has (n, 2) plunges and azimuths."""
    both = np.isfinite(aimed[:, 0])
    steeper = np.median(surveyed[both, 0] - aimed[both, 0]) if both.any() else 0.0
    if abs(steeper) > _LEVEL:
        register.doubt(
            DIPS,
            f"The first surveys typically differ from their collars' dips by {abs(steeper):.0f} degrees. If one table "
            "has angles from the vertical, set DIP_SIGN to that.",
        )
    inclined = both & (np.abs(aimed[:, 0]) < _STEEP) & np.isfinite(surveyed[:, 1] + aimed[:, 1])
    turn = np.median((aimed[inclined, 1] - surveyed[inclined, 1] + 180) % 360 - 180) if inclined.any() else 0.0
    if abs(turn) > _SAME_NORTH:
        register.doubt(
            AZIMUTHS,
            f"The collars' azimuths are typically {turn:+.0f} degrees from the first surveys', so the two tables may "
            "have different norths. Give both the north of the collars' grid.",
        )
