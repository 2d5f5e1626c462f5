"""The sections seen from above, on a north-up grid in a layer's own CRS."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...geometry.frame import Placement
from ...geometry.grid import Grid
from ...geometry.plane import Plane
from ...support.arrays import Bools, Floats
from ...support.progress import SILENT, Progress
from .section import Section

STEEPEST = 85.0  # degrees
_MOST_PIXELS = 2048  # along a side
_SOUNDINGS, _HALVINGS = 12, 12  # they place a curved surface to a fifty-thousandth of its relief
_BAND = 100_000  # pixels at a time


def map_view(
    sections: Sequence[Section], home: Placement, progress: Progress = SILENT
) -> tuple[Grid, dict[str, Floats]]:
    """Bands of estimate, sd, plane id and elevation, from the uppermost section that is not too steep to show."""
    shown = [section for section in sections if section.plane.dip <= STEEPEST]
    corners = np.vstack([_corners(section) for section in shown or sections])
    # Seen from above, cells are foreshortened down the dip.
    pixel = np.median([each.grid.cell * max(np.cos(np.radians(each.plane.dip)), 0.25) for each in shown or sections])
    size = int(np.clip(np.ptp(corners[:, :2], axis=0).max() / pixel, 16, _MOST_PIXELS))
    grid = Grid.around(home.to_layer(corners)[:, :2], size)
    nodes, view = grid.nodes(), np.full((4, grid.size), np.nan)
    for start, step in progress.each(range(0, grid.size, _BAND)):
        part = slice(start, start + _BAND)
        positions = home.to_local(np.column_stack([nodes[part], np.zeros(len(nodes[part]))]))[:, :2]
        for section, _ in step.each(shown):
            _paint(section, positions, view[:, part])
    view[3] = (view[3] + home.frame.origin[2]) / home.vertical_unit
    return grid, dict(zip(("estimate", "sd", "plane_id", "elevation"), view.reshape(4, *grid.shape)))


def _corners(section: Section) -> Floats:
    """Those of the section's grid, at the lowest and the highest of its relief."""
    plane = section.plane
    heights = np.zeros(1) if plane.relief is None else np.array([plane.relief.height.min(), plane.relief.height.max()])
    return (plane.flat().to_space(section.grid.outline) + heights[:, None, None] * plane.normal).reshape(-1, 3)


def _elevation(plane: Plane, positions: Floats) -> Floats:
    """Where a vertical line through each position first meets the fracture, from above."""
    flat = plane.origin[2] - (positions - plane.origin[:2]) @ plane.normal[:2] / plane.normal[2]
    if plane.relief is None:
        return flat

    def is_above(rise: Floats) -> Bools:
        return plane.offset(np.column_stack([positions, flat + rise])) > 0

    rises = np.linspace(plane.relief.height.min(), plane.relief.height.max(), _SOUNDINGS) / plane.normal[2]
    below = np.full(len(flat), rises[0])
    for rise in rises[1:]:  # a steep, wavy fracture may be crossed several times
        below[~is_above(np.full(len(flat), rise))] = rise
    step = rises[1] - rises[0]
    for _ in range(_HALVINGS):
        step /= 2
        below += step * ~is_above(below + step)
    return flat + below + step / 2


def _paint(section: Section, positions: Floats, view: Floats) -> None:
    plane, corners, (east, north) = section.plane, _corners(section), positions.T
    low, high = corners.min(axis=0), corners.max(axis=0)
    index = np.flatnonzero((east >= low[0]) & (east <= high[0]) & (north >= low[1]) & (north <= high[1]))
    elevation = _elevation(plane, positions[index])
    found = section.at(plane.to_chart(np.column_stack([positions[index], elevation])))
    wins = np.isfinite(found[0]) & ~(elevation <= view[3, index])
    view[:, index[wins]] = np.vstack([found, np.full(len(index), plane.plane_id), elevation])[:, wins]
