"""Which samples may be blunders, and which are borne out by others.

A robust model discounts a value that it cannot explain. But a smooth model cannot explain a plume either, nor a second
population, so this looks at the values alone, and says which of them no model may discount.
"""

from __future__ import annotations

import numpy as np
from scipy import special
from scipy.spatial import cKDTree

from ...support.arrays import Bools, Floats, members_by_label
from .amplitudes import clean_spread
from .locations import Locations

_FEWEST_MEASURED = 10  # with fewer, as among non-detects, nothing shows what a usual value is
_NEIGHBOURS = 8
_FAR_OUT = 2.0  # times the sd of the plane's values
_BY_CHANCE = 0.05
_MOST_BLUNDERS, _FEW = 0.06, 4  # of one size: as a share of the samples, and as a number that is never too many


def may_be_blunders(places: Locations, values: Floats, measured: Bools) -> Bools:
    """Mask the samples that a robust model may discount. `measured` masks the values that are not just limits."""
    found = np.full(len(values), measured.sum() >= _FEWEST_MEASURED)
    for own in members_by_label(places.domain).values():
        if len(own) > _FEW:
            found[own] &= ~_borne_out(places.uv[own], values[own])
    return found


def _borne_out(uv: Floats, values: Floats) -> Bools:
    """Mask the values that stand far from their neighbours' median but are real, and the ordinary ones beside them.

    Either like values lie beside them more often than chance would put them there, as in a plume; or so many stand
    out by as much that they are a second population. In both cases few values lie halfway, since a model can explain
    values that rise by degrees.
    """
    count = len(values)
    near = cKDTree(uv).query(uv, min(_NEIGHBOURS + 1, count))[1]
    itself = near == np.arange(count)[:, None]  # among replicates a sample need not come first
    near = np.take_along_axis(near, np.argsort(itself, axis=1, kind="stable"), axis=1)[:, :-1]
    nearest = int(np.clip(_BY_CHANCE * (count - 1), _FEW, _NEIGHBOURS))  # as far out as a lone pair is still a surprise
    excess, real = values - np.median(values[near], axis=1), np.zeros(count, bool)
    is_far = np.abs(excess) > _FAR_OUT * clean_spread(values)
    for signed in (excess, -excess):
        far = np.flatnonzero(is_far & (signed > 0))
        shares = np.outer([1 / 6, 1 / 2, 2 / 3, 3 / 2], signed[far])
        sixth, half, two_thirds, larger = count - np.searchsorted(np.sort(signed), shares)  # how many reach each
        beside = (signed[near[far, :nearest]] >= signed[far, None] / 2).sum(axis=1)
        chance = special.bdtrc(beside - 1, nearest, (half - 1) / (count - 1))
        plume = (chance < _BY_CHANCE) & (sixth - half <= half)
        population = two_thirds - larger > np.maximum(max(_MOST_BLUNDERS * count, _FEW), sixth - two_thirds)
        real[far] = plume | population
    return real | (~is_far & real[near].any(axis=1))  # a model would put the plume's neighbours too high
