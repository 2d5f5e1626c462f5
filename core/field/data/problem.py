"""What a method is given: samples, traces and intersections on planes that are solved together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Bools, Floats, Ints, dot, members_by_label
from ...geometry.intersections import Intersection
from ...geometry.plane import Plane
from ...geometry.polylines import Polylines
from ...geometry.trace_graph import components, find_junctions
from .grid import Grid

MARGIN = 0.05  # of a plane's size, mapped beyond its outline


@dataclass(frozen=True, eq=False)
class Locations:
    """Points on planes. `plane` is a position in the problem's list of domains."""

    plane: Ints
    uv: Floats
    xyz: Floats
    memo: dict[Any, Any] = field(default_factory=dict, repr=False)  # what priors worked out about these points

    def __len__(self) -> int:
        return len(self.plane)

    def __getitem__(self, index: Ints | Bools | slice) -> Locations:
        return Locations(self.plane[index], self.uv[index], self.xyz[index])

    @classmethod
    def joined(cls, parts: Sequence[Locations]) -> Locations:
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in ("plane", "uv", "xyz")))

    @property
    def by_plane(self) -> dict[int, tuple[Any, Locations]]:
        """For each plane present, an index to its locations, and those locations."""
        if len(self) and (self.plane == self.plane[0]).all():
            return {int(self.plane[0]): (slice(None), self)}  # not kept: the cycle would hold arrays until collection
        if "planes" not in self.memo:
            self.memo["planes"] = {plane: (index, self[index]) for plane, index in members_by_label(self.plane).items()}
        return self.memo["planes"]


@dataclass(frozen=True, eq=False)
class Domain:
    """A plane, outlined by its polygon, traces and samples, with the grid that its field is mapped on."""

    plane: Plane
    grid: Grid

    @classmethod
    def of(cls, plane: Plane, grid_size: int, cell_size: float | None = None) -> Domain:
        outline = plane.with_margin(_margin(plane)).outline
        return cls(plane, Grid.spaced(outline, cell_size) if cell_size else Grid.around(outline, grid_size))

    @property
    def grid_size(self) -> int:
        return max(self.grid.shape)

    @cached_property
    def outline(self) -> Floats:
        return self.plane.with_margin(_margin(self.plane)).outline

    @cached_property
    def mask(self) -> Bools:
        # On a coarse grid the margin is under a cell, and a sample needs all four nodes around it.
        margin = max(_margin(self.plane), 1.5 * self.grid.cell)
        return self.grid.within(self.plane.with_margin(margin).outline)


def _margin(plane: Plane) -> float:
    """A long, low vein is not mapped for many times its height above and below."""
    return float(np.clip(plane.width, MARGIN * plane.size / 10, MARGIN * plane.size))


@dataclass(frozen=True, eq=False)
class Problem:
    """Values are standardised, so that priors on them need no units. `scale` is their unit on a typical plane."""

    domains: Sequence[Domain]
    samples: Locations
    values: Floats
    error_variance: Floats | None  # of each value, where the user gave errors
    scale: float
    traces: Sequence[Floats] = ()
    trace_plane: Sequence[int] = ()
    links: Sequence[Intersection] = ()  # the intersections along which planes must agree

    def locations(self, plane: int, uv: Floats) -> Locations:
        return Locations(np.full(len(uv), plane), uv, self.domains[plane].plane.to_space(uv))

    def projected(self, plane: int, xyz: Floats) -> Locations:
        return self.locations(plane, self.domains[plane].plane.to_chart(xyz))

    def keeping(self, index: Ints | Bools) -> Problem:
        """The same problem with some of its samples."""
        errors = None if self.error_variance is None else self.error_variance[index]
        return replace(self, samples=self.samples[index], values=self.values[index], error_variance=errors)

    @cached_property
    def group(self) -> Ints:
        """A label for each plane, shared by planes that are linked directly or through others."""
        return components(len(self.domains), np.array([(link.a, link.b) for link in self.links], int))

    @cached_property
    def linked(self) -> list[list[int]]:
        """For each plane, the planes that it is directly linked to."""
        linked: list[list[int]] = [[] for _ in self.domains]
        for link in self.links:
            linked[link.a].append(link.b)
            linked[link.b].append(link.a)
        return linked

    @cached_property
    def extent(self) -> float:
        """The side of a square that the samples of a typical plane would fill: the scale of all length priors."""
        squares, freedom = 0.0, 0
        for _, on_plane in self.samples.by_plane.values():
            offsets = on_plane.uv - on_plane.uv.mean(axis=0)
            squares, freedom = squares + dot(offsets, offsets).sum(), freedom + len(offsets) - 1
        size = float(np.median([domain.plane.size for domain in self.domains]))
        return max(float(np.sqrt(6 * squares / freedom)), 0.02 * size) if freedom >= 2 else size / 2

    @cached_property
    def lines(self) -> Polylines:
        return Polylines(self.traces)

    @cached_property
    def junctions(self) -> Floats:
        """Where traces meet. Traces on planes that are not linked never do."""
        junctions = find_junctions(self.lines)
        groups = self.group[np.array(self.trace_plane)[self.lines.line_at(junctions)]]
        return junctions[groups[:, 0] == groups[:, 1]]
