"""What a report's 3D view holds, and how it is thinned. `plotly_view` and `scene_picture` draw it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Callable

import numpy as np

from ...field.results.section import Section
from ...geometry.plane import Plane, inside_shape
from ...geometry.shapes import rings_of
from ...geometry.triangulation import filled
from ...support.arrays import Bools, Floats, Ints, evenly, members_by_label
from ..figures.coordinates import Coordinates
from ..figures.drawing import Limits
from ..figures.mapped_shape import mapped_shape, to_the_edge

MOST_PLANES, MOST_LINES = 1000, 3000  # the second, of each kind
PALETTE = ("#d62728", "#1f77b4", "#ff7f0e", "#9467bd", "#8c564b", "#e377c2", "#17becf", "#2ca02c", "#bcbd22", "#555555")
_FEWEST_NODES = 12  # on a plane
_PLAIN_NODES = 40  # on one that is flat and of one colour


@dataclass(frozen=True, eq=False)
class Surface:
    """A fracture, coloured by its section's estimate or else by `colour`."""

    plane: Plane
    section: Section | None = None
    shape: Any = None  # in the chart; by default what is mapped, or the plane's polygon
    colour: str = "#b0b7bd"

    @cached_property
    def footprint(self) -> Any:
        if self.shape is not None:
            return self.shape
        return self.plane.shape() if self.section is None else mapped_shape(self.section)

    @cached_property
    def _estimate(self) -> Floats:
        return to_the_edge(self.section.estimate) if self.section else np.zeros(0)

    @property
    def bounding(self) -> Floats:
        """Points that reach as far as it does: its rim, and some within it if it is curved."""
        relief = self.plane.relief
        inner = np.zeros((0, 2)) if relief is None else relief.grid.nodes()[evenly(relief.grid.size, 500)]
        return self.plane.to_space(np.vstack([*rings_of(self.footprint), inner[inside_shape(self.footprint, inner)]]))

    def meshed(self, nodes: float, sorted_by_depth: bool = False) -> SurfaceMesh:
        """Triangles that will be `sorted_by_depth` must be small even on a plain, flat surface."""
        plane, section, shape = self.plane, self.section, self.footprint
        if section is None and plane.relief is None and not sorted_by_depth:
            nodes = min(nodes, _PLAIN_NODES)
        spacing = max(np.sqrt(shape.area / nodes), shape.length / (2 * nodes), section.grid.cell if section else 0)
        uv, triangles, rings = filled(shape, spacing)
        values = section.grid.read(self._estimate, uv) if section else None
        if values is not None:
            triangles = triangles[np.isfinite(values)[triangles].all(axis=1)]
        coarsened = section is not None and spacing > 1.5 * section.grid.cell
        return SurfaceMesh(self, plane.to_space(uv), triangles, values, [plane.to_space(r) for r in rings], coarsened)


@dataclass(frozen=True, eq=False)
class SurfaceMesh:
    surface: Surface
    nodes: Floats
    triangles: Ints
    values: Floats | None
    rings: list[Floats]
    coarsened: bool


@dataclass(frozen=True, eq=False)
class Markers:
    """Samples or wells. Those on no drawn plane are left out."""

    name: str  # in the plural
    points: Floats
    plane_id: Ints
    describe: Callable[[int], list[str]]  # the lines of plain text that one shows on hover
    values: Floats | None = None  # on the scene's colour scale; white where NaN
    flagged: Bools | None = None  # drawn as diamonds, and the last to be thinned

    def flags(self) -> Bools:
        return np.zeros(len(self.points), bool) if self.flagged is None else self.flagged


@dataclass(frozen=True, eq=False)
class Lines:
    """Traces, which hide with their planes; or lines with a `plane_id` of 0, which hide under their `name`."""

    name: str
    lines: Sequence[Floats]
    plane_id: Ints
    colour: str
    values: Floats | None = None  # one for each, on the scene's colour scale, in place of `colour`


@dataclass(frozen=True, eq=False)
class Scene:
    """In local metres. One colour scale, of `label` between `limits`, serves the surfaces and the markers."""

    surfaces: Sequence[Surface]
    coordinates: Coordinates
    markers: Markers | None = None
    lines: Sequence[Lines] = ()
    label: str = ""
    limits: Limits = (0.0, 1.0)

    @cached_property
    def drawn(self) -> list[Surface]:
        """The largest first."""
        largest = sorted(self.surfaces, key=lambda each: -np.ptp(each.plane.outline, axis=0).max())[:MOST_PLANES]
        return [each for each in largest if each.footprint.area > 0]

    def meshes(self, nodes: int, most_each: int, sorted_by_depth: bool = False) -> list[SurfaceMesh]:
        """With about `nodes` in all, of which larger planes get more."""
        if not self.drawn:
            return []
        sizes = np.sqrt([each.footprint.area for each in self.drawn])
        shares = np.clip(nodes * sizes / sizes.sum(), _FEWEST_NODES, most_each)
        return [each.meshed(share, sorted_by_depth) for each, share in zip(self.drawn, shares)]

    def marked(self, most: int) -> tuple[Ints, Floats]:
        """Which markers to draw, and where: on their fractures, behind which they might otherwise hide."""
        if self.markers is None:
            return np.zeros(0, int), np.zeros((0, 3))
        planes, markers = {each.plane.plane_id: each.plane for each in self.drawn}, self.markers
        present = np.isin(markers.plane_id, list(planes))
        flagged, others = (np.flatnonzero(present & (markers.flags() == flag)) for flag in (True, False))
        flagged = flagged[evenly(len(flagged), max(most // 2, most - len(others)))]
        # At random, since even steps through a gridded survey would draw stripes.
        index = np.sort(np.r_[flagged, np.random.default_rng(0).permutation(others)[: most - len(flagged)]])
        points = markers.points[index]
        for plane_id, own in members_by_label(markers.plane_id[index]).items():
            points[own] = onto(planes[plane_id], points[own])
        return index, points

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """The least and greatest corners of a box around it all, of which no side is very short."""
        parts = [each.bounding for each in self.drawn] + [line for each in self.lines for line in each.lines]
        points = np.vstack([*parts, self.marked(2000)[1]])
        low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
        half = np.maximum(high - low, 0.15 * (high - low).max()) / 2 + 0.02 * (high - low).max()
        return (low + high) / 2 - half, (low + high) / 2 + half

    @cached_property
    def eye(self) -> Floats:
        """The direction, from above, in which the fewest planes are seen edge on."""
        normals = np.array([each.plane.normal for each in self.drawn] or [np.eye(3)[2]])
        turn = np.radians(np.arange(-55, 305, 30))  # from the south-east, and never along an axis
        rise = np.radians(25 if np.median(normals[:, 2]) < 0.8 else 40)
        eyes = np.column_stack([np.cos(rise) * np.cos(turn), np.cos(rise) * np.sin(turn), np.sin(rise) + 0 * turn])
        seen = np.log(np.abs(eyes @ normals.T) + 0.1).mean(axis=1)
        return eyes[np.argmax(seen > seen.max() - 0.05)]


def onto(plane: Plane, points: Floats) -> Floats:
    """Points moved along the normal onto a fracture."""
    return plane.to_space(plane.to_chart(points))
