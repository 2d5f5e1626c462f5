"""One triangle mesh of a fracture network, whose fractures share their nodes where they meet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ...geometry.plane import Plane
from ...geometry.triangulation import edge_keys, sides_of
from ...support.arrays import Floats, Ints, dot, length


@dataclass(frozen=True, eq=False)
class NetworkMesh:
    planes: Sequence[Plane]
    nodes: Floats  # (n, 3) metres
    triangles: Ints  # (m, 3), anticlockwise in their plane's chart
    host: Ints  # (m,): each triangle's position in `planes`, ascending
    edges: Ints  # (k, 2): the network's outer rim. Rims of holes, and edges that abut another fracture, are not in it.
    well_nodes: Ints  # the node at each well
    footprint_nodes: Sequence[Ints] = ()  # those in each footprint, or on its outline

    @cached_property
    def _normals(self) -> Floats:
        a, b, c = self.nodes[self.triangles.T]
        return np.cross(b - a, c - a)

    @cached_property
    def areas(self) -> Floats:
        return length(self._normals) / 2

    @cached_property
    def lumping(self) -> sparse.csr_matrix:
        """(nodes, triangles): a third of each triangle's area goes to each of its corners."""
        places = self.triangles.ravel(), np.arange(self.triangles.size) // 3
        return sparse.csr_matrix((np.repeat(self.areas / 3, 3), places), (len(self.nodes), len(self.areas)))

    @cached_property
    def plane_areas(self) -> Floats:
        return np.bincount(self.host, self.areas, len(self.planes))

    def geometric_means(self, values: Floats) -> Floats:
        """Of the triangles' values on each plane, by area; NaN on one with no triangles."""
        logs = np.bincount(self.host, self.areas * np.log(values), len(self.planes))
        return np.exp(logs / np.where(self.plane_areas, self.plane_areas, np.nan))

    @cached_property
    def edge_triangles(self) -> Ints:
        """The triangle of which each of the `edges` is a side."""
        sides = edge_keys(sides_of(self.triangles))
        order = np.argsort(sides)
        return order[np.searchsorted(sides, edge_keys(self.edges), sorter=order)] // 3

    @cached_property
    def centres(self) -> Floats:
        return self.nodes[self.triangles].mean(axis=1)

    @cached_property
    def gradients(self) -> Floats:
        """(m, 3, 3): for each triangle, the gradient in space of each corner's linear shape function."""
        corners = self.nodes[self.triangles]
        opposite = np.roll(corners, -2, axis=1) - np.roll(corners, -1, axis=1)
        return np.cross(self._normals[:, None], opposite) / dot(self._normals, self._normals)[:, None, None]
