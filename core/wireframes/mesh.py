"""Triangles that share their vertices, whichever way each is wound."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..support.arrays import Bools, Floats, Ints, length, unit

_SAME_PLACE = 1e-6  # of the extent; then three rounded coordinates fit one 64-bit key
_NO_AREA = 1e-12  # of the extent squared
_FACES_BETTER = 1.05  # the gain in area seen face on that is worth leaving the least-squares plane for


def welded(points: Floats) -> tuple[Ints, Ints]:
    """One index for each distinct place, and each point's position among those."""
    step = _SAME_PLACE * np.ptp(points, axis=0).max() or 1.0
    cells = np.round((points - points.min(axis=0)) / step).astype(np.int64)
    keys = cells @ (np.int64(1) << 20 * np.arange(points.shape[1], dtype=np.int64))
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def edges_of(triangles: Ints) -> tuple[Ints, Ints]:
    """The distinct edges, each from its lower vertex; and which of them is each side of each triangle in turn."""
    start, end = triangles.ravel().astype(np.int64), triangles[:, [1, 2, 0]].ravel().astype(np.int64)
    count = int(triangles.max(initial=0)) + 1
    keys, sides = np.unique(np.minimum(start, end) * count + np.maximum(start, end), return_inverse=True)
    return np.column_stack(divmod(keys, count)), sides


@dataclass(frozen=True, eq=False)
class Triangles:
    vertices: Floats
    triangles: Ints
    copies: Ints  # how often the file gave each triangle

    @classmethod
    def of(cls, vertices: Floats, triangles: Ints) -> Triangles:
        """Join coincident vertices, and keep one of each triangle that has three corners."""
        kept, place = welded(vertices)
        corners = np.sort(place[triangles], axis=1)
        corners = corners[(corners[:, 0] < corners[:, 1]) & (corners[:, 1] < corners[:, 2])]
        corners = corners[np.lexsort(corners.T)]
        first = np.flatnonzero(np.diff(corners, axis=0, prepend=-1).any(axis=1))
        used, own = np.unique(corners[first].ravel(), return_inverse=True)
        return cls(vertices[kept[used]], own.reshape(-1, 3), np.diff(first, append=len(corners)))

    @cached_property
    def extent(self) -> float:
        return float(length(np.ptp(self.vertices, axis=0)))

    @cached_property
    def vector_areas(self) -> Floats:
        a, b, c = (self.vertices[corner] for corner in self.triangles.T)
        return np.cross(b - a, c - a) / 2

    @cached_property
    def areas(self) -> Floats:
        return length(self.vector_areas)

    @property
    def has_area(self) -> bool:
        return bool(len(self.triangles) and self.areas.sum() > _NO_AREA * self.extent**2)

    @cached_property
    def open_length(self) -> float:
        """The length of the edges that only one triangle has: none, in a closed solid."""
        # Where a vein pinches out, its two walls are the same triangles. Where most are doubled, it is the export.
        pinched = (self.copies > 1) & (self.areas[self.copies > 1].sum() < self.areas.sum() / 2)
        edges, sides = edges_of(np.vstack([self.triangles, self.triangles[pinched]]))
        start, end = edges[np.bincount(sides) == 1].T
        return float(length(self.vertices[end] - self.vertices[start]).sum())

    @property
    def is_closed(self) -> bool:
        return self.open_length < self.extent / 2

    def patches(self) -> Ints:
        """A label for each triangle, shared by those that join without crossing a line where the surface branches."""
        sides = edges_of(self.triangles)[1]
        plain = np.flatnonzero(np.bincount(sides)[sides] == 2)
        first, second = (plain[np.argsort(sides[plain])] // 3).reshape(-1, 2).T
        joins = sparse.coo_matrix((np.ones(len(first)), (first, second)), (len(self.triangles),) * 2)
        return connected_components(joins, directed=False)[1]

    def part(self, chosen: Bools) -> Triangles:
        return Triangles.of(self.vertices, np.repeat(self.triangles[chosen], self.copies[chosen], axis=0))

    def reference(self) -> tuple[Floats, Floats]:
        """The centre and the normal of the least-squares plane of the area, however finely each part is meshed.

        That plane cuts across a low, winding strip, which takes the way that its triangles mostly face.
        """
        weights, corners = self.areas / self.areas.sum(), self.vertices[self.triangles]
        centre = weights @ corners.mean(axis=1)
        # The middles of a triangle's edges integrate its second moments exactly.
        middles = (corners + corners[:, [1, 2, 0]]) / 2 - centre
        fitted = np.linalg.eigh(np.einsum("tki,tkj->ij", middles * weights[:, None, None], middles))[1][:, 0]
        facing = np.linalg.eigh(np.einsum("ti,tj->ij", unit(self.vector_areas), self.vector_areas))[1][:, 2]
        seen = [np.abs(self.vector_areas @ normal).sum() for normal in (fitted, facing)]
        return centre, facing if seen[1] > _FACES_BETTER * seen[0] else fitted
