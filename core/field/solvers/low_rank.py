"""Draws of a field that a few hundred of its values determine, as those of corridors and of a profile are.

It is drawn at those pivots and kriged from them (Nystrom's method), which needs only its covariance.

With the (p, p) covariance L L' among the pivots, their (nodes, p) covariances K with the nodes, and normal z:

    draws = K L'^-1 z    (Williams and Seeger 2001).
"""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy.linalg import lapack

from ...support.arrays import Floats, dot
from ...support.linear import inverse_root, times
from .. import sizes
from ..data.locations import Locations
from ..model.kernel import Covariance

_TRIED_TOGETHER, _ROUNDS = 300, 12


def draw_low_rank(
    covariance: Covariance, probes: Locations, tolerance: Floats, count: int, rng: np.random.Generator
) -> Callable[[Locations], Floats] | None:
    """A function that reads `count` draws, a column each, at any locations.

    They lack at most `tolerance` of the variance at each of the `probes`. None if that takes too many pivots.
    """
    pivots, missing = np.zeros(0, int), covariance.against(probes[:1])(probes)[1]
    if (missing <= tolerance).all():
        return lambda locations: np.zeros((len(locations), count))
    for _ in range(_ROUNDS):
        # At random, because the very worst probes lie side by side and say the same.
        worst = rng.permutation(np.flatnonzero(missing > tolerance))[:_TRIED_TOGETHER]
        tried = np.union1d(pivots, worst)
        candidates = probes[tried]
        among = covariance.against(candidates)(candidates)[0]
        _, order, rank, _ = lapack.dpstrf(among, tol=tolerance.min() / 2, lower=True)
        if rank > sizes.DRAWN_PIVOTS:
            break
        kept = order[:rank] - 1
        pivots, whiten = tried[kept], inverse_root(among[np.ix_(kept, kept)])
        cross = covariance.against(probes[pivots])
        to_pivots, variance = cross(probes)
        loadings = times(to_pivots, whiten.T)
        missing = variance - dot(loadings, loadings)
        if (missing <= tolerance).all():
            weights = times(whiten.T, rng.standard_normal((rank, count)))
            return lambda locations: times(cross(locations)[0], weights)  # noqa: B023
    return None
