"""Distances along the fractures: shortest paths over the trace network."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..geometry.assignment import NO_GEOMETRY
from ..geometry.polylines import Polylines
from ..geometry.trace_graph import TraceGraph, default_snap, find_junctions
from ..support.arrays import Floats, Ints, length
from ..support.errors import MAX_PAIRS, InputError, check_limit
from ..support.progress import SILENT, Progress


@dataclass(frozen=True, eq=False)
class Routes:
    """One entry for each pair of points. `along` is NaN where no path joins them; `paths` are keyed by entry."""

    source: Ints
    target: Ints
    along: Floats
    straight: Floats
    status: np.ndarray
    paths: dict[int, Floats]


class FractureNetwork:
    """Lines joined where they come within `snap`, with each point attached at the nearest place on any line.

    `component` numbers each point's connected piece from 1. It is 0 for a point farther than `reach` from every line.
    """

    def __init__(
        self, lines: Sequence[Floats], points: Floats, snap: float | None = None, reach: float | None = None
    ) -> None:
        if not lines:
            raise InputError("No trace has two distinct vertices, so there is no network to measure along.")
        self._lines, self.points = Polylines(lines), points
        self.snap = default_snap(self._lines) if snap is None else snap
        located = np.isfinite(points).all(axis=1)
        chainage, self.offset = np.zeros(len(points)), np.full(len(points), np.nan)
        chainage[located], self.offset[located] = self._lines.segments.nearest(points[located])
        self._graph = graph = TraceGraph.build(self._lines, find_junctions(self._lines, self.snap), np.inf, chainage)
        ends = np.sort(graph.node[graph.edges], axis=1)
        # Where several edges join the same two nodes, the shortest counts.
        order = np.argsort(graph.edge_lengths, kind="stable")
        self._keys, first = np.unique(ends[order] @ np.array([graph.size, 1], np.int64), return_index=True)
        self._edges = order[first]
        self._matrix = sparse.csr_matrix(
            (graph.edge_lengths[self._edges], tuple(ends[self._edges].T.astype(np.int32))), (graph.size,) * 2
        )
        self._node = graph.node_at(chainage)
        self.reach = 0.25 * self._lines.typical_length if reach is None else reach
        attached = self.offset <= self.reach + 1e-9 * self._lines.typical_length
        piece = csgraph.connected_components(self._matrix, directed=False)[1]
        self.component = np.where(attached, piece[self._node] + 1, 0)

    def routes(
        self,
        sources: Ints,
        targets: Ints,
        nearest: int | None = None,
        with_paths: bool = False,
        progress: Progress = SILENT,
    ) -> Routes:
        """From each source to every other target, or to its `nearest` few. Both index the points."""
        if len(np.union1d(sources, targets)) < 2:
            raise InputError("One point alone has no distance. Give more points, or TARGETS.")
        pairs = len(sources) * min(len(targets), nearest or len(targets))
        check_limit(pairs, MAX_PAIRS, "pairs", "Set NEAREST, or give fewer TARGETS.")
        rows, paths, count = [], {}, 0
        for source, step in progress.each(sources.tolist()):
            others = targets[targets != source]
            distance, previous = csgraph.dijkstra(self._matrix, False, self._node[source], return_predecessors=True)
            joined = (self.component[others] == self.component[source]) & (self.component[source] > 0)
            along = np.where(joined, distance[self._node[others]], np.nan)
            straight = length(self.points[others] - self.points[source])
            kept = np.lexsort((straight, along))[:nearest] if nearest else np.arange(len(others))
            rows.append((np.full(len(kept), source), others[kept], along[kept], straight[kept]))
            for i, _ in step.each(np.flatnonzero(along[kept] > 0).tolist() if with_paths else []):
                paths[count + i] = self._path(previous, self._node[others[kept[i]]])
            count += len(kept)
        start, end, along, straight = (np.concatenate(column) for column in zip(*rows))
        reasons = [np.isnan(straight), self.component[start] * self.component[end] == 0, np.isnan(along)]
        status = np.select(reasons, [NO_GEOMETRY, "too far from traces", "unconnected"], "connected")
        return Routes(start, end, along, straight, status, paths)

    def _path(self, previous: Ints, node: int) -> Floats:
        graph, pieces = self._graph, []
        while previous[node] >= 0:
            before = int(previous[node])
            key = min(before, node) * np.int64(graph.size) + max(before, node)
            stations = graph.edges[self._edges[np.searchsorted(self._keys, key)]]
            start, end = graph.stations[stations if graph.node[stations[0]] == before else stations[::-1]]
            on_one_line = abs(stations[1] - stations[0]) == 1 and self._lines.line_at(start) == self._lines.line_at(end)
            piece = self._lines.between(start, end) if on_one_line else self._lines.point_at(np.array([start, end]))
            pieces.append(piece)
            node = before
        return np.vstack([pieces[-1][:1], *(piece[1:] for piece in reversed(pieces))])
