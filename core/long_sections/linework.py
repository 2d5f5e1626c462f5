"""What is drawn over the sections, in the coordinates of their sheet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..geometry.assignment import assign_lines
from ..geometry.grid import Grid
from ..geometry.intersections import intersect_planes
from ..geometry.north import compass_point
from ..geometry.plane import Plane
from ..geometry.shapes import rings_by_part
from ..support.arrays import Floats
from ..support.progress import Progress
from .clipping import clip_line
from .sheet import Slot

_MOST_NODES = 400  # along a side, for contouring
_LEVEL = 1.0  # degrees of dip, below which a section is a plan


class Line(NamedTuple):
    plane_id: int
    label: str
    xy: Floats


def title(slot: Slot) -> tuple[str, Floats]:
    """A section's name, attitude and ends from left to right; and its top left corner."""
    plane = slot.section.plane
    left, right = (compass_point(sign * plane.axes[0]) for sign in (-1, 1))
    attitude = "level" if plane.dip < _LEVEL else f"{plane.dip:.0f}/{plane.dip_dir:03.0f}"
    text = f"Plane {plane.label}\n{attitude}, {left} to {right}"
    return text, slot.raster_box.diagonal() + slot.shift


def outline(slot: Slot) -> list[list[Floats]]:
    """The plane's own polygon, as parts of rings."""
    return [[ring + slot.shift for ring in part] for part in rings_by_part(slot.section.plane.shape())]


def traces(slots: Sequence[Slot], lines: Sequence[Floats], progress: Progress) -> list[Line]:
    known = [line for line in (each[np.isfinite(each.sum(axis=1))] for each in lines) if len(line) > 1]
    if not known:
        return []
    tolerance = min(slot.section.tolerance for slot in slots)
    hosts = assign_lines(known, [slot.section.plane for slot in slots], tolerance, progress)
    return [each for line, host in zip(known, hosts) if host >= 0 for each in _laid(slots[host], line, "")]


def intersections(slots: Sequence[Slot], others: Sequence[Plane], progress: Progress) -> list[Line]:
    """Where the sections' planes cross each other or the `others`, named for the plane that crosses."""
    planes = [*(replace(slot.section.plane, rings=()) for slot in slots), *others]  # over all that is mapped
    return [
        each
        for line in intersect_planes(planes, progress, np.arange(len(planes)) < len(slots))
        for own, other in ((line.a, line.b), (line.b, line.a))
        if own < len(slots)
        for each in _laid(slots[own], line.vertices, f"Plane {planes[other].label}")
    ]


def _laid(slot: Slot, line: Floats, label: str) -> list[Line]:
    stretches = clip_line(slot.to_sheet(line)[:, :2], *(slot.box + slot.shift))
    return [Line(slot.section.plane.plane_id, label, stretch) for stretch in stretches]


def contoured(slot: Slot) -> tuple[Grid, Floats, Floats]:
    """A grid on the sheet that is fine enough to contour, with the estimate and the elevation; NaN where unmapped."""
    section, grid = slot.section, slot.section.grid
    stride = max(min(-(-max(grid.shape) // _MOST_NODES), min(grid.shape) // 20), 1)
    estimate = section.estimate[::stride, ::stride]
    coarse = Grid(grid.u0, grid.v0, stride * grid.cell, estimate.shape)
    elevation = section.plane.to_space(coarse.nodes())[:, 2].reshape(estimate.shape)
    placed = Grid(grid.u0 + slot.shift[0], grid.v0 + slot.shift[1], coarse.cell, coarse.shape)
    return placed, estimate, np.where(np.isfinite(estimate), elevation, np.nan)
