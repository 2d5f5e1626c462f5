"""Evidence on whether coordinates are degrees or metres."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Floats

# A site in metres is seldom this many times higher than it is wide. One in degrees nearly always seems so.
_TALL = 10


def could_be_degrees(xyz: Floats) -> bool:
    """Whether most of them are in range. Longitudes may run from 0 to 360."""
    return bool((np.nanmedian(np.abs(xyz[:, :2]), axis=0) <= (360, 90)).all())


def degrees_across(xyz: Floats) -> float:
    """The width of the site, without its strays."""
    return float(np.ptp(np.nanquantile(xyz[:, :2], [0.1, 0.9], axis=0), axis=0).max())


def relief(xyz: Floats) -> float:
    z = xyz[np.isfinite(xyz[:, 2]), 2]
    return float(np.ptp(z)) if len(z) else 0.0


def relief_suggests_degrees(xyz: Floats) -> bool:
    return relief(xyz) > _TALL * degrees_across(xyz)
