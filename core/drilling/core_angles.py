"""The orientation of a structure, from the angles that are measured on oriented core.

With d down the hole and m towards the orientation mark, the ellipse's lowest point is towards e = m cos(beta) +
(d x m) sin(beta), and the pole is d sin(alpha) - e cos(alpha).
"""

from __future__ import annotations

import numpy as np

from ..support.arrays import Floats, length, unit
from ..tables.codes import readable_bearings

_PLUMB = np.sin(np.radians(0.5))  # a hole that is nearer the vertical has no bottom side


def core_poles(way: Floats, alpha: Floats, beta: Floats, from_top: np.ndarray | bool) -> Floats:
    """(n, 3) poles; NaN where the angles fix none.

    Alpha is between the structure and the core's axis. Beta is clockwise, looking down the hole, from the mark to the
    end of the ellipse that is farthest down the hole.
    """
    bottom = way * way[:, 2:] - (0, 0, 1)
    mark, is_square = unit(bottom), alpha == 90
    known = (alpha >= 0) & (alpha <= 90) & (is_square | (readable_bearings(beta) & (length(bottom) > _PLUMB)))
    tilt, turn = np.radians(alpha)[:, None], np.radians(np.where(is_square, 0, beta + 180 * from_top))[:, None]
    lowest = mark * np.cos(turn) + np.cross(way, mark) * np.sin(turn)
    return np.where(known[:, None], way * np.sin(tilt) - lowest * np.cos(tilt), np.nan)
