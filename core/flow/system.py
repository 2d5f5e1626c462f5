"""The network's equations with its wells and boundary, solved for one transmissivity field at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ..arrays import Floats, Ints
from ..errors import InputError
from .equations import Equations
from .holes import Holes
from .mesh import NetworkMesh

_AT_REST = 1e-12  # of the flow that the heads would drive through a typical fracture: rounding


@dataclass(frozen=True, eq=False)
class Balance:
    """The water that enters and leaves the fractures, in m3/s."""

    edges_in: float
    edges_out: float
    wells_in: float
    wells_out: float

    @property
    def through(self) -> float:
        return max(self.edges_in + self.wells_in, self.edges_out + self.wells_out)

    @property
    def error(self) -> float:
        """What is unaccounted for, as a share of the whole flow."""
        return abs(self.edges_in + self.wells_in - self.edges_out - self.wells_out) / (self.through or 1.0)


@dataclass(frozen=True, eq=False)
class Solution:
    """NaN in the parts that have no fixed head, and at points on no fracture."""

    head: Floats  # at each node
    entering: Floats  # m3/s through the outer edge at each node
    well_head: Floats  # at each point
    well_rate: Floats  # m3/s out of the rock

    @property
    def balance(self) -> Balance:
        flows = (self.entering, -self.entering, -self.well_rate, self.well_rate)
        return Balance(*(float(each[each > 0].sum()) for each in flows))


class FlowSystem:
    """The unknowns are the free nodes' heads h, each intake's rate q, and the head H of each hole that is not held.

    A h + q = 0 at the nodes, h - R q = H at the intakes, and a hole's q add up to its rate. With q as an unknown,
    the resistance R may be zero or negative, as it is where the mesh is finer than the well.
    """

    def __init__(self, mesh: NetworkMesh, edge_head: Floats, holes: Holes, node: Ints, radius: float) -> None:
        """`edge_head` is NaN at the nodes that are free. `node` is each point's, or -1."""
        self.mesh, self.holes, self.node, self.radius = mesh, holes, node, radius
        self.fixed, self._equations = np.isfinite(edge_head), Equations(mesh)
        intakes = holes.intakes(node)
        if self.fixed[node[intakes]].any():
            raise InputError(
                f"Wells {holes.named(np.unique(holes.of_point[intakes[self.fixed[node[intakes]]]]))} are on the "
                "network's edge, where the head is fixed. Enlarge the planes, or close the EDGES."
            )
        self._level = self._levels(edge_head, intakes)
        self.solved = np.isfinite(self._level[: len(mesh.nodes)])
        self.intakes = intakes[self.solved[node[intakes]]]
        self._free = np.flatnonzero(self.solved & ~self.fixed)
        # Heads are solved above a level of their own part, so that a high datum costs no precision.
        self._edge_head = np.nan_to_num(edge_head - self._level[: len(mesh.nodes)])
        self._held_head = np.nan_to_num(holes.head - self._level[len(mesh.nodes) :])

    def _levels(self, edge_head: Floats, intakes: Ints) -> Floats:
        """For the nodes and then the holes: one of the fixed heads that each is connected to, or NaN."""
        triangles, count = self.mesh.triangles, len(self.mesh.nodes)
        start = np.concatenate([triangles[:, 0], triangles[:, 0], self.node[intakes]])
        end = np.concatenate([triangles[:, 1], triangles[:, 2], count + self.holes.of_point[intakes]])
        given = np.concatenate([edge_head, self.holes.head])
        links = sparse.coo_matrix((np.ones(len(start), bool), (start, end)), shape=[len(given)] * 2)
        parts, part = connected_components(links, directed=False)
        level = np.full(parts, np.nan)
        level[part[np.isfinite(given)]] = given[np.isfinite(given)]
        return level[part]

    def solve(self, transmissivity: Floats) -> Solution:
        """Given each triangle's transmissivity, in m2/s."""
        holes, free, intakes, count = self.holes, self._free, self.intakes, len(self.mesh.nodes)
        scale = float(np.median(transmissivity))
        conductance = self._equations.conductance(transmissivity / scale)
        resistance = np.zeros(len(self.node))
        if len(intakes):
            resistance[self.node >= 0] = self._equations.well_resistance(transmissivity / scale, self.radius)
        hole = holes.of_point[intakes]
        pumped = np.unique(hole[~holes.held[hole]])
        at_node, in_hole = _picking(self.node[intakes], count)[:, free], _picking(hole, len(holes.names))[:, pumped]
        matrix = _blocks(conductance[free][:, free], at_node, resistance[intakes], in_hole)
        load = np.concatenate(
            [-(conductance @ self._edge_head)[free], self._held_head[hole], -holes.rate[pumped] / scale]
        )
        free_head, rate, _ = np.split(_solve(matrix, load), np.cumsum([len(free), len(intakes)]))

        head = self._edge_head.copy()
        head[free] = free_head
        entering = np.where(self.fixed, conductance @ head, 0.0)
        if np.abs(np.concatenate([entering, rate])).max() < _AT_REST * np.abs(head).max():
            entering, rate = 0 * entering, 0 * rate
        head += self._level[:count]
        # A point that only observes reads the rock; or the well, if it is at one.
        in_well, flowing = head.copy(), np.zeros(len(self.node))
        in_well[self.node[intakes]] -= resistance[intakes] * rate
        flowing[intakes] = scale * rate
        well_head = np.where(self.node >= 0, in_well[self.node], np.nan)
        return Solution(head, scale * entering, well_head, np.where(np.isnan(well_head), np.nan, flowing))


def flux_of(mesh: NetworkMesh, head: Floats, transmissivity: Floats) -> Floats:
    """(m, 3): -T grad h in each triangle, in m3/s for each metre of width."""
    above_first = head[mesh.triangles] - head[mesh.triangles[:, :1]]  # so that a level head gives exactly none
    return -transmissivity[:, None] * np.einsum("mi,mik->mk", above_first, mesh.gradients)


def _picking(columns: Ints, width: int) -> sparse.csc_matrix:
    return sparse.csc_matrix((np.ones(len(columns)), (np.arange(len(columns)), columns)), (len(columns), width))


def _blocks(
    conductance: sparse.spmatrix, at_node: sparse.spmatrix, resistance: Floats, in_hole: sparse.spmatrix
) -> sparse.csc_matrix:
    if not len(resistance):
        return conductance.tocsc()
    rows = [[conductance, at_node.T, None], [at_node, sparse.diags(-resistance), -in_hole], [None, -in_hole.T, None]]
    return sparse.bmat(rows, "csc")


def _solve(matrix: sparse.csc_matrix, load: Floats) -> Floats:
    if not load.any():
        return load
    factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=1e-3, options={"SymmetricMode": True})
    solution = factors.solve(load)
    return solution + factors.solve(load - matrix @ solution)  # keeps the balance under strong contrasts
