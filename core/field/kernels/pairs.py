"""Each pair of locations that share a plane, once. A covariance among the locations needs no others."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.caching import WeakCache
from ..data.locations import Locations

MOST_PAIRED = 512  # locations; for more, plain arithmetic on the whole matrix is as fast


class PairsOnPlanes:
    def __init__(self, locations: Locations) -> None:
        count = len(locations)
        first, second, places = _all_pairs(max(count, MOST_PAIRED))
        self.first, self.second = first[: count * (count - 1) // 2], second[: count * (count - 1) // 2]
        self._places = np.ascontiguousarray(places[:count, :count])
        if len(locations.by_domain) > 1:
            shared = locations.domain[self.first] == locations.domain[self.second]
            self.first, self.second = self.first[shared], self.second[shared]
            self._places = _places(count, self.first, self.second)
        self.du, self.dv = (axis.take(self.first) - axis.take(self.second) for axis in locations.uv.T.copy())
        self.distance = np.sqrt(self.du * self.du + self.dv * self.dv)

    def matrix(self, values: Floats, diagonal: float = 0.0) -> Floats:
        """The symmetric matrix of a value for each pair, with zeros between planes."""
        return np.concatenate([[0.0, diagonal], values]).take(self._places)


_KNOWN: WeakCache[Locations, PairsOnPlanes] = WeakCache()


def pairs_on_planes(locations: Locations) -> PairsOnPlanes:
    return _KNOWN.get(locations, PairsOnPlanes)


@lru_cache(2)
def _all_pairs(count: int) -> tuple[Ints, Ints, Ints]:
    """Row by row below the diagonal, so that the pairs of fewer locations come first."""
    first, second = np.tril_indices(count, -1)
    return first, second, _places(count, first, second)


def _places(count: int, first: Ints, second: Ints) -> Ints:
    """For each entry of the matrix, its place among zero, the diagonal's value and the pairs' values."""
    places = np.eye(count, dtype=int)
    places[first, second] = places[second, first] = 2 + np.arange(len(first))
    return places
