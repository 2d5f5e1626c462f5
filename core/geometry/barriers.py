"""Lines across which a field may jump, and which side of one a point is on.

The side is the angle that the line subtends at the point, in turns. It jumps by one across the line and is smooth
everywhere else, so it also serves for a line that ends: there it winds around the tip, as the throw of a fault does.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree
from shapely.geometry import LineString, MultiPoint, Point
from shapely.ops import substring

from ..support.arrays import Bools, Floats, dot, length
from .polylines import densified

IN_PLAN = np.eye(3)[:2]
_SNAP = 0.02  # of the mapped area's size: an end this near its edge, or another line, reaches it
_FAR = 1e3  # times that size
_PAIRS = 500_000  # of points and vertices at a time


@dataclass(frozen=True, eq=False)
class Barrier:
    """A line in a chart, extended at right angles to that chart. In plan it is a vertical wall.

    Attributes:
        vertices: (n, 2) metres from the `origin`, along the (2, 3) `axes`.
        plane_id: The one plane that it cuts, or 0 if it cuts all.
        drawn: Its vertices before it was `completed`.
    """

    name: str
    origin: Floats
    axes: Floats
    vertices: Floats
    plane_id: int = 0
    drawn: Floats | None = None

    def chart(self, xyz: Floats) -> Floats:
        return (xyz - self.origin) @ self.axes.T

    def side(self, xyz: Floats) -> Floats:
        """About -1/2 on one side and 1/2 on the other, at (n, 3) points."""
        points, vertices = self.chart(xyz) @ [1, 1j], self.vertices @ [1, 1j]
        found, step = np.empty(len(points)), max(_PAIRS // len(vertices), 1)
        for start in range(0, len(points), step):
            rays = vertices - points[start : start + step, None]
            found[start : start + step] = np.angle(rays[:, 1:] * rays[:, :-1].conj()).sum(axis=1)
        return found / (2 * np.pi)

    def either_side(self, count: int = 9) -> tuple[Floats, Floats]:
        """Points in space just left and just right of the line as it was drawn, evenly along it."""
        line = LineString(self.vertices if self.drawn is None else self.drawn)
        shares = (np.arange(count) + 0.5) / count
        at, ahead = (np.array([line.interpolate(s + step, True).coords[0] for s in shares]) for step in (0, 1e-6))
        left = (ahead - at)[:, ::-1] * (-1, 1)
        return self.origin + (at + left) @ self.axes, self.origin + (at - left) @ self.axes

    def separates(self, xyz: Floats, others: Floats) -> Bools:
        """Mask which of each point's (n, k, 3) close neighbours lie across the line from it."""
        found, points = np.zeros(others.shape[:2], bool), self.chart(xyz)
        reach = float(length(others - xyz[:, None]).max(initial=0))
        low, high = points.min(axis=0, initial=np.inf) - 2 * reach, points.max(axis=0, initial=-np.inf) + 2 * reach
        if not reach > 0:
            return found
        within = LineString(self.vertices).intersection(MultiPoint([low, high]).envelope)
        parts = [np.array(each.coords) for each in getattr(within, "geoms", [within]) if each.length]
        if parts:
            stations = np.vstack([densified(np.pad(each, [(0, 0), (0, 1)]), reach)[:, :2] for each in parts])
            near = np.isfinite(cKDTree(stations).query(points, distance_upper_bound=2 * reach)[0])
            theirs = self.side(others[near].reshape(-1, 3)).reshape(-1, others.shape[1])
            found[near] = np.abs(theirs - self.side(xyz[near])[:, None]) > 0.5
        return found


def as_text(barriers: Sequence[Barrier], origin: Floats) -> str:
    """JSON, with the vertices measured from `origin`."""
    return json.dumps(
        [
            {"name": each.name, "axes": each.axes.tolist(), "vertices": (each.vertices - each.chart(origin)).tolist()}
            for each in barriers
        ]
    )


def from_text(text: str, origin: Floats) -> tuple[Barrier, ...]:
    return tuple(
        Barrier(each["name"], origin, np.reshape(each["axes"], (2, 3)), np.reshape(each["vertices"], (-1, 2)))
        for each in json.loads(text)
    )


def completed(barriers: Sequence[Barrier], outline: Floats) -> list[Barrier]:
    """Those of the barriers in one chart that reach the area within the (n, 3) `outline`, with no false tips.

    An end that leaves the area goes on to infinity, and one that meets another line goes on along that. Only a tip that
    is free lets the field pass around it.
    """
    if not barriers:
        return []
    corners = barriers[0].chart(outline)
    hull, centre, size = MultiPoint(corners).convex_hull, corners.mean(axis=0), float(np.ptp(corners, axis=0).max())
    snap, inner = _SNAP * size, hull.buffer(-_SNAP * size)
    kept = [each for each in barriers if LineString(each.vertices).distance(hull) <= snap]
    lines = [LineString(each.vertices) for each in barriers]

    def onward(path: Floats, used: set[int]) -> Floats:
        """The path, continued beyond its last vertex."""
        end = Point(path[-1])
        if not inner.contains(end):
            # Never back into the area, and on along the line where that leads out of it.
            ahead, outward = path[-1] - path[-2], path[-1] - centre
            far = path[-1] + _FAR * size * ahead / length(ahead)
            if LineString([path[-1], far]).intersects(inner) or not dot(ahead, outward) > 0:
                far = path[-1] + _FAR * size * outward / (length(outward) or 1)
            return np.vstack([path, far])
        gap, other = min(((line.distance(end), i) for i, line in enumerate(lines) if i not in used), default=(size, 0))
        if gap > snap:
            return path
        line, met = lines[other], lines[other].project(end)
        nearer, farther = sorted((0, line.length), key=lambda each: abs(each - met))
        # A branch follows the shorter way out. A piece that meets the end of the next one follows all of that.
        rest = substring(line, met, nearer if abs(nearer - met) > snap else farther)
        return onward(np.vstack([path, np.array(rest.coords)]), used | {other})

    found = []
    for each in kept:
        own, vertices = {barriers.index(each)}, each.vertices
        if length(vertices[0] - vertices[-1]) <= snap and LineString(vertices).length > 4 * snap:
            vertices = np.vstack([vertices, vertices[:1]])  # a ring, with an inside and an outside
        else:
            vertices = onward(onward(vertices, own)[::-1], own)[::-1]
        found.append(replace(each, vertices=vertices, drawn=each.vertices))
    return found
