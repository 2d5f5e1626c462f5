"""Tunnels, shafts and drain holes: lines that hold the head wherever they cut a fracture."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...geometry.plane import Plane
from ...geometry.polylines import Polylines, without_repeats
from ...support.arrays import Floats, Ints, length
from ...support.errors import InputError, listing
from ..mesh.footprints import Footprint, cut_by_line
from ..mesh.network import NetworkMesh

_SHORTEST_STRETCH, _STRETCHES = 4.0, 20  # radii, and how many along a drain that lies wholly in one fracture


@dataclass(frozen=True, eq=False)
class Drains:
    names: list[str]
    parts: list[list[Floats]]  # of each: (k, 3) lines, along which its chainage runs in turn
    heads: Floats
    radius: float

    @classmethod
    def of(
        cls, lines: Sequence[object], heads: Floats | float | None, radius: float, names: Sequence[object] | None
    ) -> Drains:
        """Each of the `lines` is a (k, 3) array, or a list of them."""
        count = len(lines)
        labels = [str(name) for name in (range(count) if names is None else names)]
        held = np.asarray(np.nan if heads is None else heads, float)
        if len(labels) != count or held.shape not in ((), (count,)):
            raise InputError("The drains' heads and names must each number as many as the drains.")
        drains = cls(labels, [_parts(line) for line in lines], np.broadcast_to(held, count), radius)
        faults = {
            "The drains {} have no length, or no elevations. Draw each as a line with Z.": [
                not parts for parts in drains.parts
            ],
            "The drains {} have no head. Set DRAIN_HEAD: -20 for one that is 20 m below the undisturbed water level.": (
                ~np.isfinite(drains.heads)
            ),
        }
        for text, found in faults.items():
            if any(found):
                raise InputError(text.format(drains.named(np.flatnonzero(found))))
        if count and not 0 < radius < np.inf:
            raise InputError(f"DRAIN_RADIUS must be above zero, not {radius:g}.")
        return drains

    @property
    def lines(self) -> list[Floats]:
        return [line for parts in self.parts for line in parts]

    @cached_property
    def lengths(self) -> Floats:
        return np.array([Polylines(parts).lengths.sum() for parts in self.parts])

    def named(self, chosen: Ints) -> str:
        return listing([self.names[i] for i in chosen])

    def footprints(self, planes: Sequence[Plane]) -> tuple[list[Footprint], Ints]:
        """Every cut through a fracture, and which drain makes each."""
        found = [
            (footprint, drain)
            for drain, parts in enumerate(self.parts)
            for host, plane in enumerate(planes)
            for line in parts
            for footprint in cut_by_line(host, plane, line, self.radius)
        ]
        return [each for each, _ in found], np.array([drain for _, drain in found], int)


def _parts(line: object) -> list[Floats]:
    parts = line if isinstance(line, (list, tuple)) and (not line or np.ndim(line[0]) == 2) else [line]
    arrays = (np.asarray(part, float) for part in parts)
    known = (without_repeats(part[np.isfinite(part).all(axis=1)]) for part in arrays if part.shape[1:] == (3,))
    return [part for part in known if len(part) > 1]


@dataclass(frozen=True, eq=False)
class Inflows:
    """The k places where water enters a drain: each crossing, and each stretch of a run within a fracture."""

    drains: Drains
    drain: Ints  # (k,), in order, and by chainage within each
    chainage: Floats
    points: Floats  # (k, 3) on the drain's axis
    host: Ints
    nodes: Ints  # those of the mesh that are in a drain
    of_node: Ints  # the place that each belongs to

    @classmethod
    def of(cls, drains: Drains, footprints: Sequence[Footprint], owners: Ints, mesh: NetworkMesh) -> Inflows:
        """The `footprints` are the first of the mesh's. A node in several belongs to the earliest."""
        rows: list[tuple[int, float, Floats, int, Ints]] = []
        taken = np.zeros(len(mesh.nodes), bool)
        for footprint, drain, nodes in zip(footprints, owners.tolist(), mesh.footprint_nodes):
            nodes = nodes[~taken[nodes]]
            if len(nodes):
                taken[nodes] = True
                stretches = _stretches(drains.parts[drain], drains.radius, mesh.nodes[nodes])
                rows += [(drain, at, point, footprint.host, nodes[own]) for at, point, own in stretches]
        rows.sort(key=lambda row: row[:2])
        drain_of, chainage, points, host, members = zip(*rows) if rows else [()] * 5
        return cls(
            drains,
            np.array(drain_of, int),
            np.array(chainage, float),
            np.reshape(points, (-1, 3)),
            np.array(host, int),
            np.concatenate([np.zeros(0, int), *members]),
            np.repeat(np.arange(len(rows)), [len(each) for each in members] or 0),
        )

    @property
    def node_heads(self) -> Floats:
        return self.drains.heads[self.drain[self.of_node]]


def _stretches(parts: list[Floats], radius: float, wall: Floats) -> list[tuple[float, Floats, Ints]]:
    """The chainage and the place of the middle of each stretch of a footprint, and which `wall` points are in it."""
    axis = Polylines(parts)
    along = axis.segments.nearest(wall)[0]
    count = max(round(np.ptp(along) / max(_SHORTEST_STRETCH * radius, axis.lengths.sum() / _STRETCHES)), 1)
    count *= bool(length(np.ptp(wall, axis=0)) > 2 * _SHORTEST_STRETCH * radius)
    ends = np.linspace(along.min(), along.max(), max(count, 1) + 1)
    stretch, middles = np.searchsorted(ends[1:-1], along), (ends[:-1] + ends[1:]) / 2
    part = axis.line_at(middles)
    chainage = middles - axis.starts[part] + (np.cumsum(axis.lengths) - axis.lengths)[part]  # without the gaps
    return [(chainage[i], axis.point_at(middles)[i], np.flatnonzero(stretch == i)) for i in np.unique(stretch)]
