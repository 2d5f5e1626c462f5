"""Where each section lies on the map: face on and at true scale, in rows to the east of the site."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..field.results.section import Section
from ..support.arrays import Floats
from ..support.rounding import round_step

_STEP = 0.0413  # of the longest side, at least; these odd numbers keep round sites clear of the thresholds
_GUTTER = 1.013  # steps around each section, at least
_SHAPE = 2.5  # the sheet's width over its height, roughly


@dataclass(frozen=True, eq=False)
class Slot:
    """A section's place on the sheet. Boxes are (2, 2): the least u and v, then the greatest."""

    section: Section
    shift: Floats  # added to (u, v), it gives the sheet's x and y
    box: Floats  # the raster, with its share of the gutters

    @property
    def raster_box(self) -> Floats:
        return _raster_box(self.section)

    def to_sheet(self, xyz: Floats) -> Floats:
        """The x and y on the sheet of (n, 3) points in space, and their offsets from the fracture."""
        plane = self.section.plane
        return np.column_stack([plane.to_chart(xyz) + self.shift, plane.offset(xyz)])

    def to_space(self, drawn: Floats) -> Floats:
        plane = self.section.plane
        return plane.to_space(drawn[:, :2] - self.shift) + drawn[:, 2:] * plane.normal


def lay_out(sections: Sequence[Section], origin: Floats | float = 0.0) -> list[Slot]:
    """A slot for each section, in the order of their ids. Like the planes, the sheet is measured from `origin`.

    It depends only on what the section files hold, and moves in round steps, so that a run with another grid or value
    seldom moves it from under what the user has drawn.
    """
    ordered, corner = sorted(sections, key=lambda each: each.plane.plane_id), np.broadcast_to(origin, 3)[:2]
    rasters = np.array([_raster_box(section) for section in ordered])
    step = round_step(_STEP * float(np.ptp(rasters, axis=1).max()))
    boxes = np.stack([np.floor(rasters[:, 0] / step - _GUTTER), np.ceil(rasters[:, 1] / step + _GUTTER)], axis=1)
    sizes = boxes[:, 1] - boxes[:, 0]
    widest = np.sqrt(_SHAPE * sizes.prod(axis=1).sum()) + sizes[:, 0].max() / 2
    site = np.vstack([each.plane.flat().to_space(each.grid.outline)[:, :2] for each in ordered]) + corner
    start = np.ceil(site.max(axis=0) / step + _GUTTER)
    slots, across, down, tallest = [], 0.0, 0.0, 0.0
    for section, box, (width, height) in zip(ordered, boxes, sizes):
        if across and across + width > widest:
            across, down, tallest = 0.0, down + tallest, 0.0
        top_left = start + (across, -down)
        slots.append(Slot(section, step * (top_left - (box[0, 0], box[1, 1])) - corner, step * box))
        across, tallest = across + width, max(tallest, height)
    return slots


def _raster_box(section: Section) -> Floats:
    grid = section.grid
    return grid.outline[[0, 2]] + grid.cell / 2 * np.array([[-1], [1]])
