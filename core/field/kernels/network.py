"""The traces as the corridor prior sees them: the nearest few to any location, and a Gaussian field on their graph."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...geometry.trace_graph import TraceGraph
from ...support.arrays import Floats, Ints, block_labels, compact_blocks, dot, length, unit
from ...support.caching import WeakCache
from ...support.linear import times
from .. import sizes
from ..data.locations import Locations
from ..data.problem import Problem

_NEAREST_TRACES = 6  # more halos than this seldom overlap
_TOGETHER = 500  # samples that are placed beside the traces at a time


@dataclass(frozen=True, eq=False)
class Proximity:
    """For each location (column), its nearest traces (rows), and where on each it stands."""

    traces: Ints  # those that appear here
    nodes: Ints  # the graph nodes that appear here
    trace: Ints  # position in `traces`
    log_distance: Floats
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
        across = unit(np.cross(normals, pieces.vector))
        self._starts, self._vectors, self._across = (each.T.copy() for each in (pieces.start, pieces.vector, across))
        self._group, self._piece_group = problem.group, problem.group[domains[pieces.line]]
        self._samples = samples = problem.samples
        self._blocks = compact_blocks(samples.xyz, _TOGETHER)
        self._block_of, self._placed = block_labels(self._blocks), np.zeros(len(samples), bool)
        self._sample_places = np.empty((3, min(_NEAREST_TRACES, len(lines)), len(samples)))
        self._roots: dict[int, Floats] = {}
        self._tables: dict[int, Floats] = {}
        self._proximities: WeakCache[Locations, Proximity] = WeakCache()
        self._among_nodes: WeakCache[Proximity, dict[int, tuple[Floats, Floats]]] = WeakCache()

    def proximity(self, locations: Locations) -> Proximity:
        return self._proximities.get(locations, self._find_proximity)

    def _find_proximity(self, locations: Locations) -> Proximity:
        positions = locations.positions_in(self._samples) if len(self._samples) > _TOGETHER else None
        if positions is None:
            return self.stand(*self._beside(locations))
        # Each sample is in many neighbourhoods, and those reach across the whole plane.
        for block in np.unique(self._block_of[positions[~self._placed[positions]]]):
            members = self._blocks[block]
            self._sample_places[:, :, members] = self._beside(self._samples[members])
            self._placed[members] = True
        return self.stand(*self._sample_places[:, :, positions])

    def _beside(self, locations: Locations) -> tuple[Floats, Floats, Floats]:
        """For each near trace and location: the chainage of the foot, the distance, and its part across the trace.

        This is `Segments.foot` with the coordinates first, which is faster for so many pairs.
        """
        pieces, nearest = self.lines.segments, self._nearest_pieces(locations)
        points, piece = locations.xyz.T[:, None], np.maximum(nearest, 0)

        def foot(piece: Ints) -> tuple[Floats, Floats, Floats]:
            offset, vector = points - self._starts.take(piece, axis=1), self._vectors.take(piece, axis=1)
            along = _dot(offset, vector) / np.maximum(_dot(vector, vector), 1e-300)
            offset -= np.clip(along, 0, 1) * vector
            return along, offset, _dot(offset, offset)

        along, offset, square = foot(piece)
        # The piece with the nearest middle need not be the nearest piece.
        other = np.clip(piece + np.where(along > 1, 1, -1), 0, len(pieces.line) - 1)
        other_along, other_offset, other_square = foot(other)
        closer = (pieces.line[other] == pieces.line[piece]) & (other_square < square)
        side = _dot(np.where(closer, other_offset, offset), self._across.take(piece, axis=1))
        piece, along = np.where(closer, other, piece), np.where(closer, other_along, along)
        chainage, missing = pieces.chainage[piece] + np.clip(along, 0, 1) * pieces.run[piece], nearest < 0
        chainage[missing] = chainage.max()
        distance = np.where(missing, 1e6 * self.trace_spacing, np.sqrt(np.where(closer, other_square, square)))
        return chainage, distance, side

    def stand(self, chainage: Floats, distance: Floats, side: Floats) -> Proximity:
        """The proximity of points given by where they lie beside the traces."""
        trace = self.lines.line_at(chainage)
        along = 2 * (chainage - self.lines.starts[trace]) / self.lines.lengths[trace] - 1
        inside = (1 - np.abs(along)) * self.lines.lengths[trace] / 2
        inside = np.where(np.abs(along) < 1 - 1e-6, inside, -np.sqrt(np.maximum(distance**2 - side**2, 0)))
        before, after, fraction = self.graph.bracket(chainage)
        traces, (trace,) = _renumber(np.array([trace]), len(self.lines))
        nodes, (before, after) = _renumber(np.array([before, after]), self.graph.size)
        log_distance = np.log(np.maximum(distance, 1e-30))
        return Proximity(traces, nodes, trace, log_distance, side, along, inside, before, after, fraction)

    def _nearest_pieces(self, locations: Locations) -> Ints:
        """For each location, the nearest piece of each of its nearest traces; -1 where too few are in reach."""
        pieces = self.lines.segments
        centre = locations.xyz.mean(axis=0)
        points = locations.xyz - centre
        radius = length(points).max()
        reach = radius + 3 * self.trace_spacing + pieces.longest
        near = np.array(pieces.tree.query_ball_point(centre, reach, return_sorted=True), int)
        nearest = np.full((min(_NEAREST_TRACES, len(self.lines)), len(locations)), -1)
        if not len(near):
            return nearest
        near = self._contenders(near, length(pieces.middle[near] - centre), radius)
        middles = pieces.middle[near] - centre
        lifted = np.column_stack([-2 * middles, dot(middles, middles)])
        points = np.column_stack([points, np.ones(len(locations))])
        starts = np.flatnonzero(np.r_[True, np.diff(pieces.line[near]) > 0, True])
        best, score = np.empty((len(starts) - 1, len(locations)), int), np.empty((len(starts) - 1, len(locations)))
        for i, (start, end) in enumerate(zip(starts, starts[1:])):
            squares = times(points, lifted[start:end].T)  # squared distance, less a constant for each location
            column = squares.argmin(axis=1)
            best[i], score[i] = near[start + column], squares[np.arange(len(locations)), column]
        best[self._piece_group[best] != self._group[locations.domain]] = -1
        if len(best) > len(nearest):
            kept = np.argpartition(np.where(best < 0, np.inf, score), len(nearest) - 1, axis=0)
            best = np.take_along_axis(best, kept[: len(nearest)], axis=0)
        nearest[: len(best)] = best
        return nearest

    def _contenders(self, near: Ints, distance: Floats, radius: float) -> Ints:
        """Those of the pieces, at these distances from a centre, that can be among the nearest within `radius`."""
        first = np.r_[True, np.diff(self.lines.segments.line[near]) > 0]
        closest = np.minimum.reduceat(distance, np.flatnonzero(first))
        own = closest[np.cumsum(first) - 1]
        kept = distance <= own + 2 * radius
        if len(closest) > _NEAREST_TRACES and not self._group.any():
            kept &= own <= np.sort(closest)[_NEAREST_TRACES - 1] + 2 * radius
        return near[kept]

    def correlation(self, a: Proximity, b: Proximity, network_range: float) -> Floats:
        """The graph field's correlation between the nodes near two sets of locations.

        It is solved at ranges a factor of three apart, and mixed between them.
        """
        share, shorter, rise = self._rungs(a, b, network_range)
        mixed = share * rise
        mixed += shorter
        return mixed

    def correlation_slope(self, a: Proximity, network_range: float) -> Floats:
        """The derivative of the correlation among the nodes near some locations, by the log of the range."""
        return self._rungs(a, a, network_range)[2] / math.log(3)

    def _rungs(self, a: Proximity, b: Proximity, network_range: float) -> tuple[float, Floats, Floats]:
        """How far the range is from one solved range to the next, the correlation at the first, and its rise."""
        rung, share = divmod(math.log(network_range / self.lines.typical_length, 3), 1)
        known = self._among_nodes.get(a, lambda _: {}) if a is b else {}  # the tuning asks for these again and again
        if int(rung) not in known:
            shorter, longer = (self._among(int(rung) + step, a.nodes, b.nodes) for step in (0, 1))
            known[int(rung)] = shorter, longer - shorter
        return (share, *known[int(rung)])

    def _among(self, rung: int, a: Ints, b: Ints) -> Floats:
        root = self._root(rung)
        if self.graph.size > sizes.TABULATED_NODES:
            return times(root[a].astype(float), root[b].astype(float).T)
        if rung not in self._tables:
            self._tables[rung] = times(root.astype(float), root.astype(float).T)
        return self._tables[rung].take(a, axis=0).take(b, axis=1)

    def _root(self, rung: int) -> Floats:
        """Z with ZZ' the correlation of the field whose precision is (kappa^2 I + L)^2."""
        if rung not in self._roots:
            graph, kappa = self.graph, np.sqrt(12) / (self.lines.typical_length * 3.0**rung)
            root = splu(graph.precision(kappa).tocsc()).solve(self._white_noise.toarray("F"))
            root /= np.sqrt(np.average(dot(root, root), weights=graph.mass()))
            root[np.abs(root) < 1e-15] = 0  # subnormal numbers are slow
            self._roots[rung] = np.ascontiguousarray(root, np.float32)
        return self._roots[rung]

    @cached_property
    def _white_noise(self) -> sparse.csc_matrix:
        """A column for each node. On a large graph, nodes far apart share one, with random signs."""
        graph = self.graph
        order = np.concatenate(compact_blocks(self.lines.point_at(graph.node_chainage), 64))
        columns = np.argsort(order) % sizes.GRAPH_COLUMNS
        signs = np.random.default_rng(0).choice([-1.0, 1.0], graph.size)
        return sparse.csc_matrix((signs * np.sqrt(graph.mass()), (np.arange(graph.size), columns)))


def _dot(a: Floats, b: Floats) -> Floats:
    """Along the first axis, which is several times faster than along a last one of three."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _renumber(index: Ints, count: int) -> tuple[Ints, Ints]:
    """The distinct values of `index`, and each entry's position among them."""
    present = np.zeros(count, bool)
    present[index] = True
    return np.flatnonzero(present), (np.cumsum(present) - 1)[index]
