"""Elevations that only stand for "unknown"."""

from __future__ import annotations

import numpy as np

from ..arrays import Bools, Floats

_CODES = (-9999.0, -99999.0, -999999.0, -32767.0, -32768.0)


def unknown_elevations(xyz: Floats) -> Bools:
    """NaN, no-data codes, and zeros that cannot be real: all of them, or ones far from every other elevation."""
    z = xyz[:, 2]
    unknown = ~(np.abs(z) < 1e30) | np.isin(z, _CODES)
    others = z[~unknown & (z != 0)]
    if not len(others) or np.abs(others).min() > 3 * np.ptp(others) + 100:
        unknown |= z == 0
    return unknown
