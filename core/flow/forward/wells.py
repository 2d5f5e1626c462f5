"""What the wells ask of the flow. A hole is the points that share one head; a point with no label is its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.assignment import BEYOND, USED, assign_points
from ...geometry.plane import Plane, inside_shape
from ...support.arrays import Bools, Floats, Ints, members_by_label
from ...support.errors import InputError, listing
from ...tables.labels import number_labels
from ..mesh.network import NetworkMesh
from .equations import Equations

_APART, _WITHIN = 6.0, 1.5  # radii: from another well that flows, and from any point
_SAME_PLACE = 1e-3  # metres


@dataclass(frozen=True, eq=False)
class Wells:
    of_point: Ints  # each point's hole
    names: list[str]
    rate: Floats  # m3/s out of the rock, for the whole hole
    head: Floats  # NaN where it is not held
    stores: Bools | bool = False  # it holds water of its own, as the tests showed

    @classmethod
    def of(cls, rates: Floats, heads: Floats, labels: Sequence[object], ids: Sequence[object]) -> Wells:
        """A hole's rate or head may be on one of its points, or repeated on several."""
        hole, spellings = number_labels(labels)
        alone = np.flatnonzero(hole < 0)
        hole[alone] = len(spellings) + np.arange(len(alone))
        names = [*map(str, spellings), *(str(ids[i]) for i in alone)]
        rate = np.nan_to_num(_one_each(np.where(rates == 0, np.nan, rates), hole, names, "rate"))
        head = _one_each(heads, hole, names, "head")
        holes = cls(hole, names, rate, head)
        if (holes.held & (rate != 0)).any():
            raise InputError(
                f"Wells {holes.named(holes.held & (rate != 0))} have both a rate and a head, and either decides the "
                "other. Set one of the two to NULL."
            )
        return holes

    @property
    def held(self) -> Bools:
        return np.isfinite(self.head)

    @property
    def driven(self) -> Bools:
        return self.held | (self.rate != 0)

    def named(self, chosen: Bools | Ints) -> str:
        return listing(np.array(self.names, object)[chosen].tolist())

    def total(self, values: Floats) -> Floats:
        """Each hole's sum over its points; NaN if none has a value."""
        known, count = np.isfinite(values), len(self.names)
        sums = np.bincount(self.of_point[known], values[known], count)
        return np.where(np.bincount(self.of_point[known], minlength=count) > 0, sums, np.nan)

    def flowing(self, placed: Bools) -> Bools:
        """Mask the points that may pass water: a hole that is not driven still carries it between its fractures."""
        is_long = np.bincount(self.of_point[placed], minlength=len(self.names)) > 1
        return placed & (self.driven | self.stores | is_long)[self.of_point]

    def crowded(self, points: Floats, placed: Bools, radius: float) -> Bools:
        """Mask the flowing points that are too near another for radial flow. Their walls are meshed."""
        found, flowing = np.zeros(len(points), bool), self.flowing(placed)
        for others, reach in ((flowing, _APART * radius), (placed, _WITHIN * radius)) if flowing.any() else ():
            near, same = (
                cKDTree(points[others]).query_ball_point(points[flowing], each, return_length=True)
                for each in (reach, _SAME_PLACE)
            )
            found[flowing] |= near > same
        return found

    def intakes(self, node: Ints) -> Ints:
        """The points where water can pass between a hole and the rock, given each one's node or -1."""
        placed = np.flatnonzero(node >= 0)
        placed = placed[np.unique(self.of_point[placed] * (node.max(initial=0) + 1) + node[placed], True)[1]]
        intakes = placed[self.flowing(np.isin(np.arange(len(node)), placed))[placed]]
        shared = np.bincount(node[intakes])[node[intakes]] > 1
        if shared.any():
            raise InputError(
                f"Wells {self.named(np.unique(self.of_point[intakes[shared]]))} are at the same place as one another. "
                "Keep one point at each place, with the total rate."
            )
        return intakes


@dataclass(frozen=True, eq=False)
class Intakes:
    """The k nodes where water passes between a hole and the rock: one at a well, or all within a crowded one."""

    node: Ints
    point: Ints
    hole: Ints
    in_wall: Bools
    of_points: Ints  # (n,): each point's own node, or -1
    radii: Floats  # (n,)

    @classmethod
    def of(cls, holes: Wells, mesh: NetworkMesh, placed: Bools, radii: Floats, crowded: Bools, walls: Ints) -> Intakes:
        """`walls` are the nodes within the `crowded` points' radius. Each goes to the nearest of them."""
        node = np.full(len(placed), -1)
        node[placed] = mesh.well_nodes
        points = holes.intakes(node)
        alone, near = points[~crowded[points]], points[crowded[points]]
        walls = np.setdiff1d(walls, node[alone]) if len(near) else near
        nearest = near[cKDTree(mesh.nodes[node[near]]).query(mesh.nodes[walls])[1]] if len(near) else near
        point = np.r_[alone, nearest]
        return cls(np.r_[node[alone], walls], point, holes.of_point[point], crowded[point], node, radii)

    def among(self, chosen: Bools) -> Intakes:
        return replace(self, **{name: getattr(self, name)[chosen] for name in ("node", "point", "hole", "in_wall")})

    def resistance(self, equations: Equations, transmissivity: Floats, capacity: Floats, skins: Floats) -> Floats:
        """The head lost between each node and its hole, for a unit rate."""
        of_points, placed = skins.copy(), self.of_points >= 0
        if len(self.node):
            factors, radii = skins[placed] * (equations.well_angles @ transmissivity), self.radii[placed]
            factors = np.maximum(factors, equations.least_skins(transmissivity, capacity, radii))
            of_points[placed] = equations.well_resistance(transmissivity, radii, factors)
        return np.where(self.in_wall, 0.0, of_points[self.point])


def _one_each(values: Floats, hole: Ints, names: list[str], what: str) -> Floats:
    found = np.full(len(names), np.nan)
    for number, points in members_by_label(hole).items():
        given = np.unique(values[points][~np.isnan(values[points])])
        if np.isinf(given).any():
            raise InputError(f"The {what} of well {names[number]} is infinite. Correct it, or set it to NULL.")
        if len(given) > 1:
            raise InputError(
                f"The points of well {names[number]} have different {what}s: {listing(given.tolist())}. An open hole "
                f"has one {what}: give it on one point, or the same on all. For packed-off intervals, leave "
                "WELL_FIELD empty or give each its own name."
            )
        found[number] = given[0] if len(given) else np.nan
    return found


def place_wells(planes: Sequence[Plane], points: Floats, tolerance: float | None = None) -> tuple[Ints, np.ndarray]:
    """Each point's position in `planes`, or -1, and its status. Unlike a sample, a well must be inside the polygon."""
    points = np.asarray(points, float).reshape(-1, 3)
    if not len(points):
        return np.zeros(0, int), np.zeros(0, object)
    found = assign_points(points, planes, tolerance)
    host, status = found.host.copy(), found.status.copy()
    strays = np.zeros(len(points), bool)
    for i in np.unique(host[host >= 0]):
        strays[host == i] = ~_inside(planes[i], points[host == i])
    host[strays], status[strays] = -1, BEYOND

    # Near an intersection the nearest plane may have ended, where another still holds the point.
    index, nearest = np.flatnonzero(strays), np.full(len(points), np.inf)
    for i, plane in enumerate(planes if len(index) else ()):
        offset = np.abs(plane.offset(points[index]))
        better = (offset <= found.tolerance[i] + plane.leeway(points[index])) & (offset < nearest[index])
        if better.any():
            better &= _inside(plane, points[index])
            host[index[better]], status[index[better]], nearest[index[better]] = i, USED, offset[better]
    return host, status


def _inside(plane: Plane, points: Floats) -> Bools:
    return inside_shape(plane.shape().buffer(1e-6 * plane.size), plane.to_chart(points))
