"""The boreholes that picks lie in, as far as the picks themselves show them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Floats, Ints, dot, length, unit
from ...tables.labels import number_labels
from ..scatter import Clouds

_TRIED, _SEEN = 12, 60  # neighbours towards which a line is tried, and by which it is judged
_FEWEST_IN_LINE = 4
_BEND, _ROUNDING = 0.02, 0.02  # metres off the line for each metre along it, and in all


@dataclass(frozen=True, eq=False)
class Boreholes:
    """Straight lines through each hole's picks. `hole` and `along` have an entry for each pick."""

    hole: Ints
    along: Floats  # from the middle of the log
    count: Ints
    middle: Floats
    direction: Floats  # a lone pick's is its pole
    logged: Floats  # metres; 0 for a lone pick

    @classmethod
    def of(cls, places: Floats, poles: Floats, labels: Sequence[object] | None) -> Boreholes:
        """Picks with no label that stand in a line are taken to share a hole."""
        hole = np.full(len(places), -1) if labels is None else number_labels(labels)[0]
        hole[hole < 0] = hole.max(initial=-1) + 1 + _lines(places[hole < 0])
        # Numbered by place, so that neither the rows' order nor the holes' names change a result.
        first = np.lexsort(places.T)
        numbers, order = np.unique(hole[first], return_index=True)
        hole = np.argsort(np.argsort(order))[np.searchsorted(numbers, hole)]
        clouds = Clouds.of(places, hole, len(numbers))
        direction = clouds.direction * np.where(clouds.direction @ (0.01, 0.1, 1) > 0, -1, 1)[:, None]
        lone = clouds.spread[hole, 2] < _ROUNDING
        direction[hole[lone]] = poles[lone]
        along = dot(places - clouds.centre[hole], direction[hole])
        low, high = np.zeros((2, len(numbers)))
        np.minimum.at(low, hole, along)
        np.maximum.at(high, hole, along)
        # A log goes on beyond its first and last picks, by about the gap between two.
        logged = (high - low) * (clouds.count + 1) / np.maximum(clouds.count - 1, 1)
        middle = clouds.centre + direction * (low + high)[:, None] / 2
        return cls(hole, along - (low + high)[hole] / 2, clouds.count, middle, direction, logged)

    def __len__(self) -> int:
        return len(self.count)

    def distances(self, points: Floats) -> Floats:
        """(points, holes), to the logged part of each."""
        along = points @ self.direction.T - dot(self.middle, self.direction)
        squares = dot(points, points)[:, None] - 2 * points @ self.middle.T + dot(self.middle, self.middle)
        return np.sqrt(np.maximum(squares - along**2 + np.maximum(np.abs(along) - self.logged / 2, 0) ** 2, 0))


def _lines(places: Floats) -> Ints:
    """A label for each place, shared by those on the line through one of them that holds most."""
    label = np.arange(len(places))
    if len(places) < _FEWEST_IN_LINE:
        return label
    free, near = np.ones(len(places), bool), cKDTree(places).query(places, min(_SEEN, len(places)))[1]

    def on_line(offsets: Floats, ways: Floats) -> np.ndarray:
        along = ways @ offsets.T
        return dot(offsets, offsets) - along**2 < (_ROUNDING + _BEND * np.abs(along)) ** 2

    for i in np.lexsort(places.T).tolist():
        others = near[i][free[near[i]]]
        if free[i] and len(others) >= _FEWEST_IN_LINE:
            offsets = places[others] - places[i]
            votes = on_line(offsets, unit(offsets[1 : 1 + 2 * _TRIED]))
            best = votes[votes.sum(axis=1).argmax()]
            if best.sum() >= _FEWEST_IN_LINE:
                way = unit(offsets[best][length(offsets[best]).argmax()])
                members = free & on_line(places - places[i], way)
                label[members], free[members] = i, False
    return label
