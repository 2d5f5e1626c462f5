"""Where lines along a plane's normal, one through each node of a grid, pierce the triangles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.grid import Grid
from ..support.arrays import Floats, Ints
from ..support.progress import Progress

_BATCH = 2048  # triangles; each may cross every row of the grid
_ON_EDGE = 1e-7  # cells; a node on an edge is in both triangles, and never in neither
_EDGE_ON = 1e-6  # the cosine below which a triangle is not seen at all


@dataclass(frozen=True, eq=False)
class Soundings:
    """Arrays on the grid, which are NaN where nothing is pierced. Slopes have u and v on a last axis."""

    grid: Grid
    layers: Ints  # how many distinct heights
    top: Floats
    bottom: Floats
    top_slope: Floats
    bottom_slope: Floats

    @property
    def middle(self) -> Floats:
        return (self.top + self.bottom) / 2

    @property
    def thickness(self) -> Floats:
        return self.top - self.bottom


def sound(grid: Grid, uvh: Floats, triangles: Ints, apart: float, progress: Progress) -> Soundings:
    """`uvh` holds the vertices' chart coordinates and heights. Heights less than `apart` apart are one layer."""
    corners = uvh[triangles]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    seen = np.abs(normals[:, 2]) > _EDGE_ON * np.abs(normals).sum(axis=1)
    corners, slopes = corners[seen], -normals[seen, :2] / normals[seen, 2:]
    places = (corners[..., :2] - (grid.u0, grid.v0)) / grid.cell
    found = [np.zeros((3, 0), int)]
    for first, _ in progress.each(range(0, len(places), _BATCH)):
        found.append(_nodes_inside(places[first : first + _BATCH], grid.shape) + [[first], [0], [0]])
    owner, row, column = np.hstack(found)
    steps = grid.cell * (np.column_stack([column, row]) - places[owner, 0])
    node, height = row * grid.shape[1] + column, corners[owner, 0, 2] + (steps * slopes[owner]).sum(axis=1)
    order = np.lexsort((height, node))
    node, height, owner = node[order], height[order], owner[order]
    lowest, highest = np.diff(node, prepend=-1) > 0, np.diff(node, append=grid.size) > 0
    layers = np.bincount(node[lowest | (np.diff(height, prepend=0) > apart)], minlength=grid.size)

    def on_grid(values: Floats) -> Floats:
        array = np.full((grid.size, *values.shape[1:]), np.nan)
        array[node[lowest]] = values
        return array.reshape(*grid.shape, *values.shape[1:])

    walls = (height[highest], height[lowest], slopes[owner[highest]], slopes[owner[lowest]])
    return Soundings(grid, layers.reshape(grid.shape), *map(on_grid, walls))


def _nodes_inside(places: Floats, shape: tuple[int, int]) -> Ints:
    """Triangle, row and column of each node inside one. Going row by row keeps long, thin triangles cheap."""
    owner, row = _whole_numbers(places[..., 1].min(axis=1), places[..., 1].max(axis=1), shape[0])
    start, end = places[owner], places[:, [1, 2, 0]][owner]
    rise, climbed = end[..., 1] - start[..., 1], row[:, None] - start[..., 1]
    crosses = np.abs(climbed - rise / 2) <= np.abs(rise) / 2 + 2 * _ON_EDGE
    along = np.clip(climbed / np.where(rise == 0, np.inf, rise), 0, 1)
    at = start[..., 0] + along * (end[..., 0] - start[..., 0])
    left, right = np.where(crosses, at, shape[1]).min(axis=1), np.where(crosses, at, -1).max(axis=1)
    span, column = _whole_numbers(left, right, shape[1])
    return np.array([owner[span], row[span], column])


def _whole_numbers(low: Floats, high: Floats, count: int) -> tuple[Ints, Ints]:
    """Each whole number from 0 to `count` - 1 in each interval, after the index of that interval."""
    first = np.maximum(np.ceil(low - _ON_EDGE), 0).astype(int)
    counts = np.maximum(np.minimum(np.floor(high + _ON_EDGE), count - 1).astype(int) - first + 1, 0)
    interval = np.repeat(np.arange(len(low)), counts)
    return interval, np.arange(len(interval)) + (first + counts - np.cumsum(counts))[interval]
