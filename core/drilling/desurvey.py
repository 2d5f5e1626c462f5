"""The paths of holes, by minimum curvature: a circular arc from each survey station to the next.

With the unit direction t at a station, the unit vector n towards the arc's centre, and the angle b turned by then:

    step = length (t sin(b) + n (1 - cos(b))) / b    (Sawaryn and Thorogood 2005).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats, Ints, dot, length, unit
from .tables import sort_key


def direction_of(plunge: Floats, azimuth: Floats) -> Floats:
    """(n, 3) unit vectors, from degrees below the horizontal and clockwise from north."""
    down, around = np.radians(plunge), np.radians(azimuth)
    return np.column_stack([np.cos(down) * np.sin(around), np.cos(down) * np.cos(around), -np.sin(down)])


def dogleg(start: Floats, end: Floats) -> Floats:
    """The angle between unit vectors, in radians."""
    return 2 * np.arctan2(length(end - start), length(end + start))


def _chord(start: Floats, end: Floats, course: Floats, along: Floats) -> Floats:
    """The step made in `along` metres, on an arc that turns from `start` to `end` in `course` metres."""
    turn = dogleg(start, end) * along / course
    inward = unit(end - dot(start, end)[:, None] * start)
    # sin(t) / t and (1 - cos(t)) / t, in forms that hold on a straight hole
    ahead, aside = np.sinc(turn / np.pi), np.sin(turn / 2) * np.sinc(turn / (2 * np.pi))
    return along[:, None] * (ahead[:, None] * start + aside[:, None] * inward)


@dataclass(frozen=True, eq=False)
class Paths:
    """Stations in order of hole and depth. Every hole has one at depth 0, and runs straight on from its last."""

    hole: Ints
    depth: Floats
    direction: Floats
    ahead: Floats  # the direction at the next station
    course: Floats  # metres to the next station; infinite from the last
    points: Floats

    @classmethod
    def through(cls, collars: Floats, hole: Ints, depth: Floats, direction: Floats) -> Paths:
        last = np.r_[hole[1:] != hole[:-1], True]
        ahead = np.where(last[:, None], direction, np.roll(direction, -1, axis=0))
        course = np.where(last, np.inf, np.roll(depth, -1) - depth)
        steps = _chord(direction, ahead, course, np.where(last, 0.0, course))
        travelled = np.cumsum(steps, axis=0) - steps
        points = collars[hole] + travelled - travelled[np.searchsorted(hole, hole)]
        return cls(hole, depth, direction, ahead, course, points)

    def at(self, hole: Ints, depth: Floats) -> Floats:
        """(n, 3) positions; NaN in a hole without a collar."""
        i = np.searchsorted(sort_key(self.hole, self.depth), sort_key(hole, np.maximum(depth, 0)), "right") - 1
        return self.points[i] + _chord(self.direction[i], self.ahead[i], self.course[i], depth - self.depth[i])

    def way(self, hole: Ints, depth: Floats) -> Floats:
        """(n, 3) unit directions down the holes."""
        return unit(self.at(hole, depth + 0.01) - self.at(hole, depth - 0.01))
