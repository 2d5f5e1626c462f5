"""Where bounded planes meet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Bools, Floats, length, unit
from ..progress import SILENT, Progress
from .plane import Plane, dip_and_direction

_PARALLEL = np.sin(np.radians(0.1))


@dataclass(frozen=True, eq=False)
class Intersection:
    """The segment shared by planes `a` and `b`, which are positions in the list of planes."""

    a: int
    b: int
    ends: Floats

    @property
    def length(self) -> float:
        return float(length(self.ends[1] - self.ends[0]))

    @property
    def trend_and_plunge(self) -> tuple[float, float]:
        """In degrees. A level line takes the trend below 180; a plumb one takes 0."""
        dip, direction = dip_and_direction(self.ends[1] - self.ends[0])  # the line, taken as a plane's pole
        return float(direction if dip == 90 else (direction + 180) % 360), float(90 - dip)

    def points(self, count: int) -> Floats:
        return np.linspace(self.ends[0], self.ends[1], count)


def intersect_planes(
    planes: Sequence[Plane], progress: Progress = SILENT, involving: Bools | None = None
) -> list[Intersection]:
    """Every line where two planes cross, clipped to both outlines; or only those `involving` a chosen plane."""
    if len(planes) < 2:
        return []
    centres = np.array([plane.origin for plane in planes])
    radii = np.array([length(plane.outline).max() for plane in planes])
    tree = cKDTree(centres)
    found = []
    for a, plane in enumerate(planes):
        progress(a / len(planes))
        # Each pair is seen from its larger plane, so one large plane does not widen every search.
        near = np.array(tree.query_ball_point(centres[a], 2 * radii[a]))
        near = near[(radii[near] < radii[a]) | ((radii[near] == radii[a]) & (near > a))]
        if involving is not None and not involving[a]:
            near = near[involving[near]]
        reached = length(centres[near] - centres[a]) <= radii[a] + radii[near]
        for b in near[reached & (np.abs(plane.offset(centres[near])) <= radii[near])].tolist():
            first, second = sorted((a, b))
            ends = _shared_segment(planes[first], planes[second])
            if ends is not None:
                found.append(Intersection(first, second, ends))
    return sorted(found, key=lambda line: (line.a, line.b))


def _shared_segment(a: Plane, b: Plane) -> Floats | None:
    direction = np.cross(a.normal, b.normal)
    if length(direction) < _PARALLEL:
        return None
    direction = unit(direction)
    start = a.origin + np.linalg.solve([a.normal, b.normal, direction], np.array([0, -b.offset(a.origin), 0]))
    slack = 1e-7 * min(a.size, b.size)  # a plane that ends on another still meets it
    low, high = -np.inf, np.inf
    for plane in (a, b):
        edges = unit(np.roll(plane.outline, -1, axis=0) - plane.outline)
        inward = np.column_stack([-edges[:, 1], edges[:, 0]])
        depth = ((plane.to_chart(start) - plane.outline) * inward).sum(axis=1) + slack
        rate = inward @ (plane.axes[:2] @ direction)
        entering, leaving = rate > 1e-12, rate < -1e-12
        if (depth[~entering & ~leaving] < 0).any():
            return None
        low = max(low, (-depth[entering] / rate[entering]).max())
        high = min(high, (-depth[leaving] / rate[leaving]).min())
    return start + np.outer([low, high], direction) if high - low > 1e3 * slack else None
