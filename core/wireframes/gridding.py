"""A relief from soundings of a wireframe, with an sd for what the grid misses and for where the wireframe ends."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..geometry.grid import Grid
from ..geometry.relief import Relief
from ..support.arrays import Bools, Floats, dot, length, unit
from .soundings import Soundings

_WALLS = np.cos(np.radians(20))  # two faces of a solid at a wider angle are a wall and its rim
_CARRIED = 2.0  # cells, or thicknesses of a solid, for which the slope at the edge carries on
_STEEPEST = 3.0  # slope that is carried on; a steeper triangle is a sliver
_LEAST_DRIFT = 0.02  # metres off for each metre beyond the edge, however flat the wireframe is
_SMOOTHING = (16, 8, 4, 2)  # cells


def between_nodes(grid: Grid) -> Grid:
    """The grid of the cells' centres, where reading between the nodes errs most."""
    return replace(grid, u0=grid.u0 + grid.cell / 2, v0=grid.v0 + grid.cell / 2)


def trusted(soundings: Soundings, solid: bool) -> Bools:
    """The nodes that show the middle surface. Halfway from a wall to an oblique rim is not the middle of a vein."""
    pierced = soundings.layers > 0
    if not solid:
        return pierced
    top, bottom = (
        unit(np.column_stack([slope[pierced], np.ones(pierced.sum())]))
        for slope in (soundings.top_slope, soundings.bottom_slope)
    )
    walls = pierced.copy()
    walls[pierced] = dot(top, bottom) > _WALLS
    return walls if walls.sum() > pierced.sum() / 2 else pierced


def gridded(at_nodes: Soundings, at_centres: Soundings, solid: bool, holed: bool, vertices: Floats) -> Relief:
    """`vertices` are in the chart, with their heights. A `holed` solid may lack a wall in places."""
    grid, known = at_nodes.grid, trusted(at_nodes, solid)
    thickness = float(np.median(at_nodes.thickness[known])) if solid else 0.0
    slope = (at_nodes.top_slope + at_nodes.bottom_slope) / 2
    slope /= np.maximum(length(slope) / _STEEPEST, 1)[..., None]
    height, beyond = _extended(grid, at_nodes.middle, slope, known, _CARRIED * max(grid.cell, thickness))

    checked = trusted(at_centres, solid)
    missed = np.zeros(grid.shape)
    missed[checked] = at_centres.middle[checked] - grid.read(height, at_centres.grid.nodes(checked))
    squares, shares = (ndimage.uniform_filter(each, 4) for each in (missed**2, checked.astype(float)))
    sd = np.sqrt(np.maximum(squares, 0) / np.maximum(shares, 1 / 16))
    if not solid:
        # A spike may fall between the soundings. Its tip is the worst of it, and so counts as two sds.
        tips = np.abs(vertices[:, 2] - grid.read(height, vertices[:, :2])) / 2
        np.maximum.at(sd.reshape(-1), grid.corners(vertices[:, :2])[0].ravel(), np.repeat(tips, 4))
    # Stray layers leave the position in doubt, and so does a missing wall.
    sd = np.fmax(sd, np.where(at_nodes.layers > (2 if solid else 1), at_nodes.thickness / 2, 0))
    if holed:
        sd = np.fmax(sd, np.where(at_nodes.layers == 1, thickness / 2, 0))
    drift = max(float(np.sqrt(np.mean(length(slope[known]) ** 2))), _LEAST_DRIFT)
    return Relief(grid, height, np.hypot(sd, drift * np.maximum(beyond - grid.cell, 0)))


def _extended(grid: Grid, height: Floats, slope: Floats, known: Bools, carried: float) -> tuple[Floats, Floats]:
    """Heights at every node, which level off beyond the known ones; and each node's distance from those."""
    cells, nearest = ndimage.distance_transform_edt(~known, return_indices=True)
    way = unit(np.moveaxis((np.indices(grid.shape) - nearest)[::-1], 0, -1).astype(float))
    beyond = cells * grid.cell
    height = height[tuple(nearest)] + np.minimum(beyond, carried) * dot(way, slope[tuple(nearest)])
    for reach in _SMOOTHING:  # the nearest height jumps across the middle of a hole or a bay
        share = np.clip((beyond - carried) / (reach * grid.cell), 0, 1)
        height += share * (ndimage.uniform_filter(height, 2 * reach + 1, mode="nearest") - height)
    return height, beyond
