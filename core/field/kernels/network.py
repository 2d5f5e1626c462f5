"""The traces as the corridor prior sees them: the nearest few to any location, and a Gaussian field on their graph."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...arrays import Floats, Ints, compact_blocks, dot, length, unit
from ...caching import WeakCache
from ...geometry.trace_graph import TraceGraph
from ...linear import times
from ..data.locations import Locations
from ..data.problem import Problem

_NEAREST_TRACES = 6  # more halos than this seldom overlap
_MOST_COLUMNS = 768  # of white noise; it bounds the memory that a large graph takes


@dataclass(frozen=True, eq=False)
class Proximity:
    """For each location (row), its nearest traces (columns), and where on each it stands."""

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


class Network:
    """The trace graph of a problem, shared by every corridor prior tried on it."""

    def __init__(self, problem: Problem) -> None:
        self.lines = lines = problem.lines
        spacing = max(lines.typical_length / 12, lines.lengths.sum() / 600)
        self.graph = TraceGraph.build(lines, problem.junctions, spacing)
        domains = problem.trace_domain
        area = sum(problem.domains[domain].plane.size ** 2 / 2 for domain in np.unique(domains))
        self.trace_spacing = min(area / lines.lengths.sum(), problem.extent / 2)
        pieces = lines.segments
        normals = np.array([domain.plane.normal for domain in problem.domains])[domains[pieces.line]]
        self._across = unit(np.cross(normals, pieces.vector))
        self._group, self._piece_group = problem.group, problem.group[domains[pieces.line]]
        self._roots: dict[int, Floats] = {}
        self._proximities: WeakCache[Locations, Proximity] = WeakCache()
        self._among_nodes: WeakCache[Proximity, dict[int, Floats]] = WeakCache()

    def proximity(self, locations: Locations) -> Proximity:
        return self._proximities.get(locations, self._find_proximity)

    def _find_proximity(self, locations: Locations) -> Proximity:
        pieces, nearest = self.lines.segments, self._nearest_pieces(locations)
        chainage, offset = pieces.foot(np.maximum(nearest, 0), locations.xyz[:, None])
        # The piece with the nearest middle need not be the nearest piece.
        beyond = np.where(dot(offset, pieces.vector[nearest]) > 0, 1, -1)
        other = np.clip(nearest + beyond, 0, len(pieces.line) - 1)
        other_chainage, other_offset = pieces.foot(other, locations.xyz[:, None])
        same_line = pieces.line[other] == pieces.line[nearest]
        closer = same_line & (dot(other_offset, other_offset) < dot(offset, offset))
        chainage = np.where(closer, other_chainage, chainage)
        offset = np.where(closer[..., None], other_offset, offset)
        missing = nearest < 0
        chainage[missing] = chainage.max()
        distance = np.where(missing, 1e6 * self.trace_spacing, length(offset))
        return self.stand(chainage, distance, dot(offset, self._across[nearest]))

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
        """For each location, the nearest piece of each of its nearest traces; -1 where too few are in reach."""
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
            squares = times(points, lifted[start:end].T)  # squared distance, less a constant for each location
            column = squares.argmin(axis=1)
            best[i], score[i] = near[start + column], squares[np.arange(len(locations)), column]
        best[self._piece_group[best] != self._group[locations.domain]] = -1
        if len(best) > nearest.shape[1]:
            kept = np.argpartition(np.where(best < 0, np.inf, score), nearest.shape[1] - 1, axis=0)
            best = np.take_along_axis(best, kept[: nearest.shape[1]], axis=0)
        nearest[:, : len(best)] = best.T
        return nearest

    def correlation(self, a: Proximity, b: Proximity, network_range: float) -> Floats:
        """The graph field's correlation between the nodes near two sets of locations.

        It is solved at ranges a factor of three apart, and mixed between them.
        """
        rung, share = divmod(np.log(network_range / self.lines.typical_length) / np.log(3), 1)
        blocks = self._among_nodes.get(a, lambda _: {}) if a is b else {}  # the tuning asks for these again and again
        for step in {int(rung), int(rung) + 1} - set(blocks):
            root = self._root(step)
            blocks[step] = times(root[a.nodes].astype(float), root[b.nodes].astype(float).T)
        return (1 - share) * blocks[int(rung)] + share * blocks[int(rung) + 1]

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
