"""Distances along the fractures: shortest paths over the trace network."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Floats, Ints, length
from ..errors import InputError
from ..progress import SILENT, Progress
from .polylines import Polylines
from .trace_graph import TraceGraph, find_junctions


@dataclass(frozen=True, eq=False)
class Route:
    """From one source to its targets. `along` is NaN where no path joins them."""

    source: int
    targets: Ints
    along: Floats
    straight: Floats
    paths: list[Floats | None]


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
        located = np.isfinite(points).all(axis=1)
        chainage, self.offset = np.zeros(len(points)), np.full(len(points), np.nan)
        chainage[located], self.offset[located] = self._lines.segments.nearest(points[located])
        self._graph = graph = TraceGraph.build(self._lines, find_junctions(self._lines, snap), np.inf, chainage)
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
        self.component = np.where(
            attached, csgraph.connected_components(self._matrix, directed=False)[1][self._node] + 1, 0
        )

    def routes(
        self, sources: Ints, targets: Ints, nearest: int | None, with_paths: bool, progress: Progress = SILENT
    ) -> Iterator[Route]:
        """Distances from each source to every other target, or to its `nearest` few. Both index the points."""
        for source, _ in progress.each(sources.tolist()):
            others = targets[targets != source]
            distance, previous = csgraph.dijkstra(self._matrix, False, self._node[source], return_predecessors=True)
            joined = (self.component[others] == self.component[source]) & (self.component[source] > 0)
            along, straight = (
                np.where(joined, distance[self._node[others]], np.nan),
                length(self.points[others] - self.points[source]),
            )
            kept = np.lexsort((straight, along))[:nearest] if nearest else np.arange(len(others))
            paths = [self._path(previous, self._node[others[i]]) if with_paths and along[i] > 0 else None for i in kept]
            yield Route(source, others[kept], along[kept], straight[kept], paths)

    def _path(self, previous: Ints, node: int) -> Floats:
        graph, pieces = self._graph, []
        while previous[node] >= 0:
            before = int(previous[node])
            stations = graph.edges[
                self._edges[np.searchsorted(self._keys, min(before, node) * np.int64(graph.size) + max(before, node))]
            ]
            start, end = graph.stations[stations if graph.node[stations[0]] == before else stations[::-1]]
            on_one_line = abs(stations[1] - stations[0]) == 1 and self._lines.line_at(start) == self._lines.line_at(end)
            pieces.append(
                self._lines.between(start, end) if on_one_line else self._lines.point_at(np.array([start, end]))
            )
            node = before
        return np.vstack([pieces[-1][:1], *(piece[1:] for piece in reversed(pieces))])
