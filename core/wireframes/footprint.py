"""The polygon that triangles cover in a chart. Merging them one by one in shapely would take minutes."""

from __future__ import annotations

import numpy as np
from shapely.geometry import MultiLineString, Polygon
from shapely.ops import polygonize, unary_union

from ..geometry.shapes import polygons_of
from ..support.arrays import Floats, Ints, length
from ..support.errors import InputError
from ..support.progress import Progress
from .mesh import edges_of, welded

_MOST_EDGES = 100_000  # shapely cannot be cancelled, and takes seconds over these
_LONGEST = 400  # times the extent, for all edges together; their crossings grow as the square of this
_HAIRLINE = 2e-5  # of the extent: a narrower hole is a crack between triangles, and a smaller kink is rounding


def footprint(uv: Floats, triangles: Ints, progress: Progress) -> tuple[Floats, ...]:
    """The closed rings of every part and hole.

    Once all triangles run anticlockwise, the edges between neighbours cancel. What is left winds about each place as
    many times as it is covered.
    """
    kept, place = welded(uv)
    uv, triangles, extent = uv[kept], place[triangles], np.ptp(uv, axis=0).max()
    clockwise = _left_of(*(uv[corner] for corner in triangles.T)) < 0
    triangles = np.where(clockwise[:, None], triangles[:, ::-1], triangles)
    edges, sides = edges_of(triangles)
    balance = np.bincount(sides, np.sign(triangles[:, [1, 2, 0]] - triangles).ravel())
    segments, balance = uv[edges[balance != 0]], balance[balance != 0]
    start, end = segments[:, 0], segments[:, 1]
    if len(segments) > _MOST_EDGES or length(end - start).sum() > _LONGEST * extent:
        raise InputError("Its triangles do not join up into a surface. Merge their vertices, or simplify it.")
    covered = []
    faces = list(polygonize(unary_union(MultiLineString(segments.tolist())))) if len(segments) else []
    for face, _ in progress.each(faces):
        inside = np.array(face.representative_point().coords[0])
        rising = (end[:, 1] > inside[1]).astype(int) - (start[:, 1] > inside[1])
        at = np.flatnonzero(rising)
        to_the_right = at[rising[at] * _left_of(start[at], end[at], inside) > 0]
        if (rising[to_the_right] * balance[to_the_right]).sum():
            covered.append(face)
    rings = []
    for part in polygons_of(unary_union(covered)):
        holes = [hole for hole in part.interiors if 2 * Polygon(hole).area > _HAIRLINE * extent * hole.length]
        tidy = Polygon(part.exterior, holes).simplify(_HAIRLINE * extent)
        rings += [np.array(ring.coords) for ring in (tidy.exterior, *tidy.interiors)]
    return tuple(rings)


def _left_of(start: Floats, end: Floats, point: Floats) -> Floats:
    (du, dv), (u, v) = (end - start).T, (point - start).T
    return du * v - dv * u
