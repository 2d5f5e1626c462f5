"""Points, lines and polygons, from space onto the sheet of sections and back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..field.results.section import Section
from ..geometry.assignment import BEYOND, NO_GEOMETRY, TOO_FAR, USED
from ..geometry.polylines import densified
from ..support.arrays import Floats
from ..support.errors import InputError
from ..support.progress import Callback, Progress
from .clipping import clip_line, clip_ring
from .sheet import Slot, lay_out

POINT, LINE, POLYGON = "point", "line", "polygon"
CLIPPED, ON_SEVERAL = "clipped", "on several sections"
_CORRIDOR = 0.05  # of a section's longer side
_CURVED_SPACING = 2  # cells between the vertices of a line that must follow a relief
Shape = Sequence[Sequence[Floats]]  # parts; each is one array, or for a polygon its outside and then its holes


class Projected(NamedTuple):
    """One shape on one section. A shape that is on none has no parts, and a `plane_id` of 0."""

    source: int  # its position in the input
    plane_id: int
    status: str
    offset: float  # of its nearest point from the fracture, along the normal
    parts: Shape


def project_section(
    shapes: Sequence[Shape],
    sections: Sequence[Section],
    kind: str = POINT,
    *,
    to_world: bool = False,
    tolerance: float | None = None,
    origin: Floats | float = 0.0,
    progress: Callback = None,
) -> list[Projected]:
    """Take shapes to the sheet on which the sections are displayed, or from there back into space. In metres.

    On the sheet, x and y are a section's u and v plus a shift that sets it beside the others, and z is the offset from
    the fracture: position = origin + u U + v V + (relief + z) U x V. Every shape gets at least one row.

    Args:
        shapes: Each is a list of parts, and each part a list of (n, 3) arrays: one point, one line, or a polygon's
            closed rings. On the way back, a z of NaN means on the fracture.
        kind: "point", "line" or "polygon".
        tolerance: On the way there, what lies within this of a fracture goes onto its section, and the rest is cut
            off. Without it, that is 5 % of the section's length, and a point goes only onto the nearest.
        origin: What the planes' and shapes' coordinates are measured from, if not from zero.

    >>> from fracinv.core import reconstruct_field
    >>> corners = [(0, 0, 0), (40, 0, 0), (40, 0, 30), (0, 0, 30)]
    >>> sections = reconstruct_field(corners, [1.0, 2.0, 3.0, 2.0]).sections
    >>> hole = [[np.array([(10, -20, 20), (10, 20, 10)])]]
    >>> (drawn,) = project_section([hole], sections, "line", tolerance=4)
    >>> (back,) = project_section([drawn.parts], sections, "line", to_world=True)
    >>> drawn.status, back.parts[0][0].round(6).tolist()
    ('clipped', [[10.0, -4.0, 16.0], [10.0, 4.0, 14.0]])
    """
    if kind not in (POINT, LINE, POLYGON):
        raise InputError(f"The kind must be '{POINT}', '{LINE}' or '{POLYGON}', not {kind!r}.")
    if tolerance is not None and not tolerance >= 0:
        raise InputError(f"TOLERANCE must be zero or more, not {tolerance}.")
    slots, report = lay_out(sections, origin), Progress(progress)
    given = _Shapes.of([_usable(shape, kind, to_world) for shape in shapes], kind)
    rows = _to_world(given, slots, report) if to_world else _to_sheet(given, slots, tolerance, report)
    empty = [Projected(i, 0, NO_GEOMETRY, np.nan, []) for i, shape in enumerate(given.shapes) if not shape]
    return sorted(rows + empty, key=lambda row: row[:2])


def _usable(shape: Shape, kind: str, to_world: bool) -> Shape:
    """Without the vertices whose place is unknown, or the parts that this leaves too short."""
    parts, fewest = [], {POINT: 1, LINE: 2, POLYGON: 4}[kind]
    for part in shape:
        arrays = [np.array(each, float).reshape(-1, 3) for each in part]
        for each in arrays if to_world else ():
            each[np.isnan(each[:, 2]), 2] = 0
        arrays = [each[np.isfinite(each.sum(axis=1))] for each in arrays]
        if kind == POLYGON:
            arrays = [each if (each[:1] == each[-1:]).all() else np.vstack([each, each[:1]]) for each in arrays]
        if arrays and len(arrays[0]) >= fewest:
            parts.append([each for each in arrays if len(each) >= fewest])
    return parts


@dataclass(frozen=True, eq=False)
class _Shapes:
    shapes: list[Shape]
    kind: str
    present: list[int]  # those that have parts
    vertices: Floats  # of those, one after another
    starts: list[int]

    @classmethod
    def of(cls, shapes: list[Shape], kind: str) -> _Shapes:
        present = [i for i, shape in enumerate(shapes) if shape]
        counts = [sum(len(each) for part in shapes[i] for each in part) for i in present]
        vertices = np.vstack([np.zeros((0, 3)), *(each for shape in shapes for part in shape for each in part)])
        return cls(shapes, kind, present, vertices, np.cumsum([0, *counts])[:-1].tolist())

    def bounds(self, vertices: Floats) -> tuple[Floats, Floats]:
        """Each present shape's least and greatest coordinates, given those of all the vertices."""
        if not self.present:
            return vertices, vertices
        return np.minimum.reduceat(vertices, self.starts), np.maximum.reduceat(vertices, self.starts)

    def following(self, index: int, section: Section) -> Shape:
        """A shape, with enough vertices to follow the section's relief."""
        if section.plane.relief is None or self.kind == POINT:
            return self.shapes[index]
        return [[densified(each, _CURVED_SPACING * section.grid.cell) for each in part] for part in self.shapes[index]]


def _to_sheet(given: _Shapes, slots: list[Slot], tolerance: float | None, progress: Progress) -> list[Projected]:
    found: dict[int, list[Projected]] = {i: [] for i in given.present}
    nearest_miss = np.full(len(given.present), np.inf)
    for slot, _ in progress.each(slots):
        section, longer = slot.section, float(np.ptp(slot.raster_box, axis=0).max())
        depth = max(_CORRIDOR * longer, section.tolerance) if tolerance is None else max(tolerance, 1e-8 * longer)
        low, high = np.column_stack([slot.box + slot.shift, [-depth, depth]])
        least, most = given.bounds(slot.to_sheet(given.vertices))
        over = ((least[:, :2] <= high[:2]) & (most[:, :2] >= low[:2])).all(axis=1)
        gap = np.clip(0, least[:, 2], most[:, 2])
        # Between its vertices, a line may come nearer to a curved fracture than they do.
        bulge = 0.0 if section.plane.relief is None or given.kind == POINT else np.ptp(section.plane.relief.height)
        nearest_miss = np.where(over & (np.abs(gap) > depth) & (np.abs(gap) < np.abs(nearest_miss)), gap, nearest_miss)
        for position in np.flatnonzero(over & (np.abs(gap) <= depth + bulge)):
            progress()
            index = given.present[position]
            drawn = [[slot.to_sheet(each) for each in part] for part in given.following(index, section)]
            whole = all(((each >= low) & (each <= high)).all() for part in drawn for each in part)
            parts = drawn if whole else _clipped(drawn, given.kind, low, high)
            if parts:
                status = USED if whole else CLIPPED
                found[index].append(Projected(index, section.plane.plane_id, status, _offset(parts), parts))
    rows = []
    for (index, own), miss in zip(found.items(), nearest_miss.tolist()):
        if tolerance is None and given.kind == POINT and len(given.shapes[index]) == 1:
            own = sorted(own, key=lambda row: abs(row.offset))[:1]
        status, offset = (TOO_FAR, miss) if np.isfinite(miss) else (BEYOND, np.nan)
        rows += own or [Projected(index, 0, status, offset, [])]
    return rows


def _clipped(shape: Shape, kind: str, low: Floats, high: Floats) -> Shape:
    if kind == POINT:
        return [part for part in shape if ((part[0] >= low) & (part[0] <= high)).all()]
    if kind == LINE:
        return [[stretch] for part in shape for stretch in clip_line(part[0], low, high)]
    parts = ([clip_ring(ring, low, high) for ring in part] for part in shape)
    return [[ring for ring in rings if ring is not None] for rings in parts if rings[0] is not None]


def _offset(shape: Shape) -> float:
    offsets = np.concatenate([each[:, 2] for part in shape for each in part])
    return float(np.clip(0, offsets.min(), offsets.max()))


def _to_world(given: _Shapes, slots: list[Slot], progress: Progress) -> list[Projected]:
    """A shape belongs to the section that it is drawn over, and may overhang that. One in a gutter takes its slot."""
    least, most = given.bounds(given.vertices[:, :2])
    middle, touched, host = (least + most) / 2, np.zeros(len(least), int), np.full(len(least), -1)
    for number, slot in enumerate(slots):
        low, high = slot.box + slot.shift
        host[(touched == 0) & ((middle >= low) & (middle <= high)).all(axis=1)] = number
        low, high = slot.raster_box + slot.shift
        over = ((least <= high) & (most >= low)).all(axis=1)
        host[over], touched = number, touched + over
    rows = []
    for (index, number, count), _ in progress.each(list(zip(given.present, host.tolist(), touched.tolist()))):
        if number < 0 or count > 1:
            rows.append(Projected(index, 0, ON_SEVERAL if count > 1 else BEYOND, np.nan, []))
            continue
        slot = slots[number]
        parts = [[slot.to_space(each) for each in part] for part in given.following(index, slot.section)]
        rows.append(Projected(index, slot.section.plane.plane_id, USED, _offset(given.shapes[index]), parts))
    return rows
