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
_SURROUNDING, _NEAREST = 8, 4  # the neighbours that give the background, and those that can bear a value out
_FAR_OUT = 2.0  # times the sd of the plane's values
_BY_CHANCE = 0.05
_MOST_BLUNDERS, _FEW = 0.06, 4  # of one size: as a share of the samples, and as a number that is never too many


def may_be_blunders(places: Locations, values: Floats, measured: Bools) -> Bools:
    """Mask the samples that a robust model may discount. `measured` masks the values that are not just limits."""
    found = np.full(len(values), measured.sum() >= _FEWEST_MEASURED)
    for own in members_by_label(places.domain).values():
        if len(own) > _NEAREST:
            found[own] &= ~_borne_out(places.uv[own], values[own])
    return found


def _borne_out(uv: Floats, values: Floats) -> Bools:
    """Mask the values that stand far from their neighbours' median, and are real all the same.

    Either like values lie beside them more often than chance would put them there, as in a plume; or so many stand
    out by as much, with few halfway, that they are a second population.
    """
    count = len(values)
    near = cKDTree(uv).query(uv, min(_SURROUNDING + 1, count))[1]
    itself = near == np.arange(count)[:, None]  # among replicates a sample need not come first
    near = np.take_along_axis(near, np.argsort(itself, axis=1, kind="stable"), axis=1)[:, :-1]
    excess, found = values - np.median(values[near], axis=1), np.zeros(count, bool)
    for signed in (excess, -excess):
        far = np.flatnonzero(signed > _FAR_OUT * clean_spread(values))
        size = signed[far]
        beside = (signed[near[far, :_NEAREST]] >= size[:, None] / 2).sum(axis=1)
        anywhere = count - 1 - np.searchsorted(np.sort(signed), size / 2)
        clustered = special.bdtrc(beside - 1, _NEAREST, anywhere / (count - 1)) < _BY_CHANCE
        between, alike = np.diff(np.searchsorted(np.sort(signed), np.outer([1 / 3, 2 / 3, 3 / 2], size)), axis=0)
        found[far] = clustered | (alike > np.maximum(max(_MOST_BLUNDERS * count, _FEW), 2 * between))
    return found
