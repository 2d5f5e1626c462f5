"""The part of a section that is drawn, with a smooth edge in place of its grid's steps."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial import Delaunay
from shapely.geometry import Polygon

from ...field.results.section import Section
from ...geometry.grid import Grid
from ...geometry.plane import inside_shape
from ...geometry.polylines import densified
from ...geometry.shapes import rings_of
from ...support.arrays import Floats, Ints, evenly

_REACH = 2.5  # cells, from the last mapped node to the edge
_CLEARANCE = 0.6  # of the spacing; over a half, no inner node breaks the edge's sides in a Delaunay triangulation


def mapped_shape(section: Section, with_margin: bool = False) -> Any:
    """In the chart: the plane's outline, or its own polygon if no more than that was mapped."""
    plane, grid = section.plane, section.grid
    gaps = np.r_[plane.outline.min(axis=0) - grid.outline[0], grid.outline[2] - plane.outline.max(axis=0)]
    hull = Polygon(plane.outline)
    inner = grid.within(plane.outline)
    shape = hull if not inner.any() or section.mask[inner].mean() > 0.995 else plane.shape()
    return shape.buffer(max(gaps.min(), 0.0)) if with_margin else shape


def to_the_edge(band: Floats) -> Floats:
    """The band, carried a little way into its unmapped cells."""
    holes = np.isnan(band)
    if holes.all() or not holes.any():
        return band
    distance, nearest = ndimage.distance_transform_edt(holes, return_indices=True)
    return np.where(distance <= _REACH, band[tuple(nearest)], np.nan)


def triangulated(shape: Any, spacing: float) -> tuple[Floats, Ints, list[Floats]]:
    """Nodes about `spacing` apart, the triangles that fill the shape with them, and its rings through its nodes."""
    simple = shape.simplify(min(spacing / 10, shape.area / shape.length / 20))
    rings = [densified(ring[evenly(len(ring), 2000)], spacing) for ring in rings_of(simple)]
    nodes = Grid.spaced(np.vstack(rings), spacing).nodes()
    uv = np.vstack([nodes[inside_shape(simple.buffer(-_CLEARANCE * spacing), nodes)], *(ring[:-1] for ring in rings)])
    triangles = Delaunay(uv - uv.mean(axis=0)).simplices
    triangles = triangles[inside_shape(simple, uv[triangles].mean(axis=1))]
    return uv, triangles[np.argsort(triangles.min(axis=1), kind="stable")], rings  # in order, they pack smaller
