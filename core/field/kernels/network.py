"""The traces as the corridor prior sees them: the nearest few to any site, and a Gaussian field on their graph."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...arrays import Floats, Ints, compact_blocks, dot, length, unit
from ...geometry.trace_graph import TraceGraph
from ...linear import times
from ..data.problem import Locations, Problem

_NEAREST_TRACES = 6
_MOST_COLUMNS = 768


@dataclass(frozen=True, eq=False)
class Proximity:
    """For each site (row), its nearest traces (columns), and where on each it stands."""

    traces: Ints  # those that appear here
    nodes: Ints  # the graph nodes that appear here
    trace: Ints  # position in `traces`
    distance: Floats
    side: Floats  # signed distance across the trace
    along: Floats  # -1 to 1 from one end of the trace to the other
    inside: Floats  # distance from the trace's nearer end; negative beyond it
    before: Ints  # positions in `nodes`
    after: Ints
    fraction: Floats
    memo: dict = field(default_factory=dict, repr=False)


class Network:
    """The trace graph of a problem, shared by every corridor prior tried on it."""

    def __init__(self, problem: Problem) -> None:
        self.lines = lines = problem.lines
        spacing = max(lines.typical_length / 12, lines.lengths.sum() / 600)
        self.graph = TraceGraph.build(lines, problem.junctions, spacing)
        planes = np.array(problem.trace_plane)
        area = sum(problem.domains[plane].plane.size ** 2 / 2 for plane in np.unique(planes))
        self.trace_spacing = min(area / lines.lengths.sum(), problem.extent / 2)
        pieces = lines.segments
        normals = np.array([domain.plane.normal for domain in problem.domains])[planes[pieces.line]]
        self._across = unit(np.cross(normals, pieces.vector))
        self._group, self._piece_group = problem.group, problem.group[planes[pieces.line]]
        self._roots: dict[int, Floats] = {}

    def proximity(self, locations: Locations) -> Proximity:
        if self not in locations.memo:
            pieces = self.lines.segments
            nearest = self._nearest_pieces(locations)
            chainage, offset = pieces.foot(np.maximum(nearest, 0), locations.xyz[:, None])
            # The piece with the nearest middle need not be the nearest piece.
            beyond = np.where(dot(offset, pieces.vector[nearest]) > 0, 1, -1)
            other = np.clip(nearest + beyond, 0, len(pieces.line) - 1)
            other_chainage, other_offset = pieces.foot(other, locations.xyz[:, None])
            closer = (dot(other_offset, other_offset) < dot(offset, offset)) & (
                pieces.line[other] == pieces.line[nearest]
            )
            chainage, offset = (
                np.where(closer, other_chainage, chainage),
                np.where(closer[..., None], other_offset, offset),
            )
            missing = nearest < 0
            chainage[missing] = chainage.max()
            distance = np.where(missing, 1e6 * self.trace_spacing, length(offset))
            locations.memo[self] = self.stand(chainage, distance, dot(offset, self._across[nearest]))
        return locations.memo[self]

    def stand(self, chainage: Floats, distance: Floats, side: Floats) -> Proximity:
        """The proximity of points given by where they lie beside the traces."""
        trace = self.lines.line_at(chainage)
        along = 2 * (chainage - self.lines.starts[trace]) / self.lines.lengths[trace] - 1
        inside = (1 - np.abs(along)) * self.lines.lengths[trace] / 2
        inside = np.where(np.abs(along) < 1 - 1e-6, inside, -np.sqrt(np.maximum(distance**2 - side**2, 0)))
        before, after, fraction = self.graph.bracket(chainage)
        traces, (trace,) = _renumber(np.array([trace]), len(self.lines))
        nodes, (before, after) = _renumber(np.array([before, after]), self.graph.size)
        return Proximity(traces, nodes, trace, distance, side, along, inside, before, after, fraction)

    def _nearest_pieces(self, locations: Locations) -> Ints:
        """For each site, the nearest piece of each of its nearest traces; -1 where too few are in reach."""
        pieces = self.lines.segments
        centre = locations.xyz.mean(axis=0)
        points = locations.xyz - centre
        reach = length(points).max() + 3 * self.trace_spacing + pieces.longest
        near = np.array(pieces.tree.query_ball_point(centre, reach, return_sorted=True), int)
        nearest = np.full((len(locations), min(_NEAREST_TRACES, len(self.lines))), -1)
        if not len(near):
            return nearest
        middles = pieces.middle[near] - centre
        lifted, points = (
            np.column_stack([-2 * middles, dot(middles, middles)]),
            np.column_stack([points, np.ones(len(locations))]),
        )
        starts = np.flatnonzero(np.r_[True, np.diff(pieces.line[near]) > 0, True])
        best, score = np.empty((len(starts) - 1, len(locations)), int), np.empty((len(starts) - 1, len(locations)))
        for i, (start, end) in enumerate(zip(starts, starts[1:])):
            squares = times(points, lifted[start:end].T)  # squared distance, less a constant for each site
            column = squares.argmin(axis=1)
            best[i], score[i] = near[start + column], squares[np.arange(len(locations)), column]
        best[self._piece_group[best] != self._group[locations.plane]] = -1
        if len(best) > nearest.shape[1]:
            kept = np.argpartition(np.where(best < 0, np.inf, score), nearest.shape[1] - 1, axis=0)
            best = np.take_along_axis(best, kept[: nearest.shape[1]], axis=0)
        nearest[:, : len(best)] = best.T
        return nearest

    def correlation(self, a: Proximity, b: Proximity, network_range: float) -> Floats:
        """The graph field's correlation between the nodes of two footings.

        It is solved at ranges a factor of three apart, and mixed between them.
        """
        rung, share = divmod(np.log(network_range / self.lines.typical_length) / np.log(3), 1)
        blocks = []
        for step in (int(rung), int(rung) + 1):
            block = a.memo.get(step) if a is b else None
            if block is None:
                root = self._root(step)
                block = times(root[a.nodes].astype(float), root[b.nodes].astype(float).T)
                if a is b:
                    a.memo[step] = block
            blocks.append(block)
        return (1 - share) * blocks[0] + share * blocks[1]

    def _root(self, rung: int) -> Floats:
        """Z with ZZ' the correlation of the field whose precision is (kappa^2 I + L)^2."""
        if rung not in self._roots:
            graph = self.graph
            kappa = np.sqrt(12) / (self.lines.typical_length * 3.0**rung)
            # On a large graph, nodes far apart share a column of white noise, with random signs.
            order = np.concatenate(compact_blocks(self.lines.point_at(graph.node_chainage), 64))
            columns = np.argsort(order) % _MOST_COLUMNS
            signs = np.random.default_rng(0).choice([-1.0, 1.0], graph.size)
            noise = sparse.csr_matrix((signs * np.sqrt(graph.mass()), (np.arange(graph.size), columns)))
            root = splu(graph.precision(kappa).tocsc()).solve(noise.toarray())
            root /= np.sqrt(np.average(dot(root, root), weights=graph.mass()))
            root[np.abs(root) < 1e-15] = 0  # subnormal numbers are slow
            self._roots[rung] = np.ascontiguousarray(root, np.float32)
        return self._roots[rung]


def _renumber(index: Ints, count: int) -> tuple[Ints, Ints]:
    """The distinct values of `index`, and each entry's position among them."""
    present = np.zeros(count, bool)
    present[index] = True
    return np.flatnonzero(present), (np.cumsum(present) - 1)[index]
