"""The sections seen from above, on a north-up grid in a layer's own CRS."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from ...geometry.frame import Placement
from ...geometry.grid import Grid
from ...progress import SILENT, Progress
from .section import Section

STEEPEST = 85.0  # degrees
_MOST_PIXELS = 2048  # along a side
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
    return section.plane.to_space(section.grid.outline)


def _paint(section: Section, positions: Floats, view: Floats) -> None:
    plane, corners, (east, north) = section.plane, _corners(section), positions.T
    low, high = corners.min(axis=0), corners.max(axis=0)
    index = np.flatnonzero((east >= low[0]) & (east <= high[0]) & (north >= low[1]) & (north <= high[1]))
    elevation = plane.origin[2] - (positions[index] - plane.origin[:2]) @ plane.normal[:2] / plane.normal[2]
    found = section.at(plane.to_chart(np.column_stack([positions[index], elevation])))
    wins = np.isfinite(found[0]) & ~(elevation <= view[3, index])
    view[:, index[wins]] = np.vstack([found, np.full(len(index), plane.plane_id), elevation])[:, wins]
