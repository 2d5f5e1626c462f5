"""A regular grid on a plane's chart, and bilinear sampling from it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, sparse

from ..support.arrays import Bools, Floats, Ints
from ..support.errors import MAX_GRID_SIZE

PADDING = 0.15  # of the longer side, on every side


@dataclass(frozen=True)
class Grid:
    """Nodes `cell` apart. Arrays on it are indexed [row, column], with v rising by row from (`u0`, `v0`)."""

    u0: float
    v0: float
    cell: float
    shape: tuple[int, int]

    @classmethod
    def around(cls, uv: Floats, size: int) -> Grid:
        """The grid centred on the points' bounding box, with `size` nodes along its longer side."""
        return cls.spaced(uv, float(np.ptp(uv, axis=0).max()) / (size - 1))

    @classmethod
    def spaced(cls, uv: Floats, cell: float) -> Grid:
        """The grid centred on the points' bounding box, with nodes `cell` apart."""
        low, high = uv.min(axis=0), uv.max(axis=0)
        counts = np.maximum(np.ceil((high - low) / cell - 1e-6).astype(int) + 1, 2)
        u0, v0 = (low + high - (counts - 1) * cell) / 2
        return cls(float(u0), float(v0), cell, (int(counts[1]), int(counts[0])))

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def u(self) -> Floats:
        return self.u0 + self.cell * np.arange(self.shape[1])

    @property
    def v(self) -> Floats:
        return self.v0 + self.cell * np.arange(self.shape[0])

    @property
    def outline(self) -> Floats:
        """The four outermost nodes, anticlockwise."""
        return np.column_stack([self.u[[0, -1, -1, 0]], self.v[[0, 0, -1, -1]]])

    def nodes(self, mask: Bools | None = None) -> Floats:
        """(u, v) of every node, or of the masked ones, row by row."""
        rows, columns = np.nonzero(np.ones(self.shape, bool) if mask is None else mask)
        return np.column_stack([self.u[columns], self.v[rows]])

    def within(self, outline: Floats) -> Bools:
        """Mask the nodes inside a convex, anticlockwise outline. On a grid, shapely takes five times as long."""
        inside = np.ones(self.shape, bool)
        for (u, v), (du, dv) in zip(outline, np.roll(outline, -1, axis=0) - outline):
            inside &= du * (self.v[:, None] - v) + 1e-6 * self.cell * np.hypot(du, dv) >= dv * (self.u - u)
        return inside

    def padded(self, multiple: int = 1, pad: int | None = None) -> Grid:
        """This grid with `pad` cells around it, against boundary effects. Its sides suit the FFT and `multiple`."""
        pad = pad or int(np.ceil(PADDING * min(max(self.shape), MAX_GRID_SIZE)))
        rows, columns = (multiple * fft.next_fast_len(-(-(side + 2 * pad) // multiple)) for side in self.shape)
        left, below = (columns - self.shape[1]) // 2, (rows - self.shape[0]) // 2
        return Grid(self.u0 - left * self.cell, self.v0 - below * self.cell, self.cell, (rows, columns))

    def locate(self, uv: Floats) -> tuple[Ints, Floats]:
        """The (column, row) of the cell holding each point, and its place in that cell. Outsiders take the edge."""
        last = np.array(self.shape[::-1]) - 1
        position = np.clip((uv - (self.u0, self.v0)) / self.cell, 0, last)
        corner = np.minimum((position + 1e-7).astype(int), last - 1)
        return corner, position - corner

    def corners(self, uv: Floats) -> tuple[Ints, Floats]:
        """The four nodes around each point, as flat indices, and their bilinear weights."""
        corner, fraction = self.locate(uv)
        across, up = fraction.T
        width = self.shape[1]
        weights = np.column_stack([(1 - across) * (1 - up), across * (1 - up), (1 - across) * up, across * up])
        return (corner @ [1, width])[:, None] + [0, 1, width, width + 1], weights

    def read(self, array: Floats, uv: Floats, order: int = 1) -> Floats:
        """An array on this grid at the (n, 2) points, read bilinearly or by a spline. Outsiders take the edge."""
        columns, rows = ((uv - (self.u0, self.v0)) / self.cell).T
        return ndimage.map_coordinates(array, [rows, columns], order=order, mode="nearest")

    def sampling(self, uv: Floats) -> sparse.csr_matrix:
        """H: the sparse matrix that interpolates a flattened array on this grid at the points."""
        nodes, weights = self.corners(uv)
        return sparse.csr_matrix((weights.ravel(), nodes.ravel(), 4 * np.arange(len(uv) + 1)), (len(uv), self.size))


def rim_of(mask: Bools) -> Bools:
    """The masked nodes that touch an unmasked one, or the grid's edge."""
    return mask & ~ndimage.binary_erosion(mask, np.ones((3, 3)))
