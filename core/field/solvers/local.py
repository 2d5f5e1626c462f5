"""Tiles of targets, each with the samples that matter to it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any, Callable

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ...support.arrays import Floats, Ints, evenly, length
from ..data.locations import Locations

_HALO = 1.6  # the neighbours reach at least this many tile radii from its centre
# How much thinner each level of far samples is, and how many it gives. Beside a drive the nearest samples are all on
# that drive, and the levels must bring in the next ones.
_SCATTERED, _IN_ROWS = (8, 12), (2, 56)
_ACROSS_LINKS = 96
_GAP = 0.35  # the second neighbour's distance over the last's; among even samples it is under half of this
_OVERLAP = 1.4  # tile radii


def tiles(uv: Floats, small_enough: Callable[[Floats, float, int], bool]) -> Iterator[Ints]:
    """Halve the points' bounding box until `small_enough(centre, radius, count)` holds for every part."""
    pending = [np.arange(len(uv))]
    u, v = np.ascontiguousarray(uv.T)
    while pending:
        tile = pending.pop()
        sides = u[tile], v[tile]
        low, high = np.array([side.min() for side in sides]), np.array([side.max() for side in sides])
        span = high - low
        if not span.any() or small_enough((low + high) / 2, float(length(span)) / 2, len(tile)):
            yield tile
            continue
        axis = int(span[1] > span[0] * (1 + 1e-6))
        first = sides[axis] - low[axis] < 0.50001 * span[axis]  # off centre, so that no row of nodes is on the cut
        if first.all():
            yield tile
        else:
            pending += [tile[~first], tile[first]]


def overlapping(uv: Floats, layout: list[Ints], chosen: Callable[[Floats], bool]) -> list[tuple[Ints, Any]]:
    """The tiles with their weights. Those whose centres are `chosen` grow into their neighbours, and fade out there."""
    tree, weighted = cache(lambda: cKDTree(uv)), []
    for tile in layout:
        low, high = uv[tile].min(axis=0), uv[tile].max(axis=0)
        centre, reach = (low + high) / 2, _OVERLAP * float(length(high - low)) / 2 + 1e-9
        near, weights = tile, np.ones(1)
        if chosen(centre):
            near = np.union1d(tile, np.array(tree().query_ball_point(centre, reach), int))
            weights = (1 - (length(uv[near] - centre) / reach) ** 2) ** 2
        weighted.append((near, weights))
    return weighted


class Neighbourhoods:
    """Finds, for a tile, the nearest `count` samples of its plane, a few far ones, and some across its links."""

    def __init__(self, known: Locations, linked: list[list[int]], count: int, in_rows: bool) -> None:
        self._known, self._linked, self.count = known, linked, count
        self.in_rows, (thinning, self._from_thinned) = in_rows, _IN_ROWS if in_rows else _SCATTERED
        self._index = {domain: np.arange(len(known))[index] for domain, (index, _) in known.by_domain.items()}
        self._in_space: dict[int, cKDTree] = {}
        self._trees: dict[int, list[tuple[Ints, cKDTree]]] = {}
        for domain, index in self._index.items():
            # Ever thinner subsets bring in the far field, which the nearest samples cannot show.
            subset = index[cKDTree(known.uv[index], leafsize=2).indices]  # neighbours together, so thinning is even
            self._trees[domain] = [(subset, cKDTree(known.uv[subset]))]
            while len(subset) > count:
                subset = subset[::thinning]
                self._trees[domain].append((subset, cKDTree(known.uv[subset])))

    def tiles(self, domain: int, uv: Floats) -> list[Ints]:
        """Divide points on a domain into tiles that one neighbourhood each can serve."""
        return list(tiles(uv, lambda centre, radius, _: self._serves(domain, centre, radius)))

    def _serves(self, domain: int, centre: Floats, radius: float) -> bool:
        """Whether one neighbourhood surrounds the whole of a tile."""
        if len(self._index.get(domain, ())) <= self.count:
            return True
        return bool(self._trees[domain][0][1].query(centre, [self.count])[0][0] >= _HALO * radius)

    def is_lopsided(self, domain: int, centre: Floats) -> bool:
        """Whether a place is between rows of samples or in a gap, where tiles side by side lean on different ones."""
        if self.in_rows or len(self._index.get(domain, ())) <= self.count:
            return self.in_rows
        near, far = self._trees[domain][0][1].query(centre, [2, self.count])[0]
        return bool(near > _GAP * far)

    def around(self, tile: Locations) -> Ints:
        domain = int(tile.domain[0])
        centre = (tile.uv.min(axis=0) + tile.uv.max(axis=0)) / 2
        chosen = [np.zeros(0, int)]
        for level, (index, tree) in enumerate(self._trees.get(domain, [])):
            count = min(self._from_thinned if level else self.count, len(index))
            chosen.append(index[np.atleast_1d(tree.query(centre, count)[1])])
        across = [self._nearest_on(other, tile) for other in self._linked[domain] if other in self._index]
        if across:
            candidates = np.concatenate(across)
            distance = cdist(self._known.xyz[candidates], tile.xyz[evenly(len(tile), 61)]).min(axis=1)
            chosen.append(candidates[np.argsort(distance)[:_ACROSS_LINKS]])
        found = np.unique(np.concatenate(chosen))
        return found if len(found) else evenly(len(self._known), self.count)

    def _nearest_on(self, domain: int, tile: Locations) -> Ints:
        """A shortlist of another plane's samples."""
        index = self._index[domain]
        if len(index) <= 4 * _ACROSS_LINKS:
            return index
        if domain not in self._in_space:
            self._in_space[domain] = cKDTree(self._known.xyz[index])
        return index[np.unique(self._in_space[domain].query(tile.xyz[evenly(len(tile), 7)], _ACROSS_LINKS)[1])]
