"""Which fracture each well is open to."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..geometry.assignment import BEYOND, USED, assign_points
from ..geometry.plane import Plane, inside_shape
from ..support.arrays import Bools, Floats, Ints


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
