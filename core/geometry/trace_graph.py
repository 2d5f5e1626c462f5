"""The trace graph: resampled traces, joined where they cross or nearly abut."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..support.arrays import Floats, Ints, dot, length
from .connectivity import components
from .polylines import Polylines


def default_snap(lines: Polylines) -> float:
    """The widest gap that still joins two lines, unless the user says otherwise."""
    return 0.02 * lines.typical_length


def find_junctions(lines: Polylines, snap: float | None = None) -> Floats:
    """Pairs of chainages where lines come within `snap` of each other, one pair for each approach."""
    snap = default_snap(lines) if snap is None else snap
    pieces = lines.segments
    snap = max(snap, 1e-7 * pieces.longest)
    i, j = pieces.tree.query_pairs(pieces.longest + snap, output_type="ndarray").T
    # A line meets itself only by looping back.
    apart = (pieces.line[i] != pieces.line[j]) | (pieces.chainage[j] - pieces.chainage[i] > 3 * (snap + pieces.longest))
    i, j = i[apart], j[apart]
    a, b, offset = pieces.vector[i], pieces.vector[j], pieces.start[j] - pieces.start[i]
    skew = np.maximum(dot(a, a) * dot(b, b) - dot(a, b) ** 2, 1e-300)
    along = np.clip((dot(offset, a) * dot(b, b) - dot(offset, b) * dot(a, b)) / skew, 0, 1)
    on_j, _ = pieces.foot(j, pieces.start[i] + along[:, None] * a)
    on_i, gap = pieces.foot(i, lines.point_at(on_j))
    close = length(gap) <= snap + 0.02 * pieces.longest * (length(pieces.vector[i]) < 0.999 * pieces.run[i])
    i, j, pairs, gaps = i[close], j[close], np.column_stack([on_i, on_j])[close], length(gap)[close]
    if not len(i):
        return pairs
    # Neighbouring pairs of segments belong to one approach; its closest pair stands for it.
    order = np.lexsort((pairs[:, 0], pieces.line[j], pieces.line[i]))
    i, j, pairs, gaps = i[order], j[order], pairs[order], gaps[order]
    fresh = (np.diff(pieces.line[i]) != 0) | (np.diff(pieces.line[j]) != 0) | (np.diff(i) > 1)
    approach = np.cumsum(np.r_[True, fresh])
    order = np.lexsort((np.round(gaps / pieces.longest, 6), approach))
    return pairs[order[np.r_[True, np.diff(approach[order]) > 0]]]


@dataclass(frozen=True, eq=False)
class TraceGraph:
    """Stations along the lines, as nodes. Crossing lines share a node; a short edge bridges a near miss."""

    lines: Polylines
    stations: Floats  # ascending chainages
    node: Ints  # of each station
    edges: Ints  # pairs of stations
    edge_lengths: Floats

    @classmethod
    def build(cls, lines: Polylines, junctions: Floats, spacing: float, also_at: Floats | None = None) -> TraceGraph:
        """Put nodes at most `spacing` apart, at each junction, and at the chainages `also_at`."""
        tiny = 1e-6 * lines.typical_length
        stations = np.sort(np.r_[lines.stations(spacing), junctions.ravel(), [] if also_at is None else also_at])
        stations = stations[np.r_[True, np.diff(stations) > tiny]]
        first = np.flatnonzero(np.diff(lines.line_at(stations)) == 0)
        joined = _nearest_station(stations, junctions)
        gaps = length(np.diff(lines.point_at(junctions), axis=1))[:, 0]
        edges = np.vstack([np.column_stack([first, first + 1]), joined[gaps > tiny]])
        edge_lengths = np.r_[np.diff(stations)[first], gaps[gaps > tiny]]
        return cls(lines, stations, components(len(stations), joined[gaps <= tiny]), edges, edge_lengths)

    @property
    def size(self) -> int:
        return int(self.node.max()) + 1

    @property
    def node_chainage(self) -> Floats:
        """For each node, its chainage on the first line through it."""
        return self.stations[np.unique(self.node, return_index=True)[1]]

    def node_at(self, chainage: Floats) -> Ints:
        return self.node[_nearest_station(self.stations, chainage)]

    def bracket(self, chainage: Floats) -> tuple[Ints, Ints, Floats]:
        """The nodes before and after each chainage, and how far it lies from the first to the second."""
        before = np.clip(np.searchsorted(self.stations, chainage, "right") - 1, 0, len(self.stations) - 2)
        along = (chainage - self.stations[before]) / (self.stations[before + 1] - self.stations[before])
        return self.node[before], self.node[before + 1], np.clip(along, 0, 1)

    def laplacian(self) -> sparse.csr_matrix:
        """L, with weights 1/length: g'Lg tends to the integral of (dg/ds)^2."""
        count = len(self.edges)
        rows = np.repeat(np.arange(count), 2)
        step = sparse.csr_matrix(
            (np.tile([1.0, -1.0], count), (rows, self.node[self.edges].ravel())), (count, self.size)
        )
        # The floor keeps an edge of almost no length from ruining the conditioning.
        weights = 1 / np.maximum(self.edge_lengths, 1e-2 * np.median(self.edge_lengths))
        return (step.T @ sparse.diags(weights) @ step).tocsr()

    def mass(self) -> Floats:
        """The length of trace that each node stands for: g'Mg tends to the integral of g^2."""
        return np.bincount(self.node[self.edges].ravel(), np.repeat(self.edge_lengths / 2, 2), self.size)

    def precision(self, kappa: float, alpha: int = 1) -> sparse.csr_matrix:
        """Q_G = (kappa^2 I + L)^alpha, with I weighted by length so that it does not depend on the resampling."""
        mass = self.mass()
        operator = (kappa**2 * sparse.diags(mass) + self.laplacian()).tocsr()
        precision = operator
        for _ in range(alpha - 1):
            precision = precision @ sparse.diags(1 / mass) @ operator
        return precision


def _nearest_station(stations: Floats, chainage: Floats) -> Ints:
    return np.searchsorted((stations[1:] + stations[:-1]) / 2, chainage)
