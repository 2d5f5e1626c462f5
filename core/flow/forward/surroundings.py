"""What the fractures exchange water with, beside their wells: whatever lies beyond their rims, and the rock."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...support.arrays import Bools, Floats, length
from ..mesh.network import NetworkMesh

FIXED_HEAD, CLOSED, CALIBRATED = range(3)  # the values of EDGES


@dataclass(frozen=True, eq=False)
class Surroundings:
    """For a drawdown s below the undisturbed head, a metre of rim gives s / `rim`, and a square metre s `matrix`.

    Each of those is one number, or one for each plane. The rest matter only while heads change.
    """

    rim: Floats | float = 0.0  # s/m; 0 holds the head, and infinity is closed
    matrix: Floats | float = 0.0  # 1/s
    depletion: float = 0.0  # one over the rock's storativity; 0 if it never runs dry
    beyond: float = 0.0  # what the fracture conducts and stores past its rim, over that at it; 0 to use `rim`
    reach: float = np.inf  # metres past the rim, after which that changes again
    far: float = 1.0  # by this factor
    wellbore: float = 0.0  # m2: the water that a pumped well itself gives for a metre of drawdown
    idle: float = 0.0  # the same, of one that observes

    def at(self, p: float) -> Surroundings:
        """At a value of the Laplace variable, of which 0 is the steady state."""
        if not p:
            return Surroundings(self.rim, self.matrix * (self.depletion == 0))
        return replace(self, rim=np.inf if self.beyond else self.rim, matrix=self.matrix_at(p))

    def matrix_at(self, p: Floats | float) -> Floats | float:
        """The rock gives less as it runs down (Warren and Root 1963)."""
        return self.matrix / (1 + self.matrix * self.depletion / p)

    def leakance(self, mesh: NetworkMesh) -> Floats:
        """In each triangle."""
        return np.broadcast_to(self.matrix, len(mesh.planes))[mesh.host]

    def _on_edges(self, mesh: NetworkMesh) -> Floats:
        return np.broadcast_to(self.rim, len(mesh.planes))[mesh.host[mesh.edge_triangles]]

    def holds(self, mesh: NetworkMesh) -> Bools:
        """Mask the nodes whose head is fixed."""
        return np.isin(np.arange(len(mesh.nodes)), mesh.edges[self._on_edges(mesh) == 0])

    def leaks(self, mesh: NetworkMesh) -> Floats:
        """(2, nodes): the m3/s that each gains for a metre of drawdown, through the rim and from the rock."""
        sides, rim = length(np.subtract(*mesh.nodes[mesh.edges.T])), self._on_edges(mesh)
        by_edge = np.divide(sides, rim, out=np.zeros(len(rim)), where=rim > 0)
        through_rim = np.bincount(mesh.edges.ravel(), np.repeat(by_edge / 2, 2), len(mesh.nodes))
        return np.array([through_rim, mesh.lumping @ self.leakance(mesh)])

    @classmethod
    def going_on(cls, mesh: NetworkMesh, transmissivity: Floats, times: float) -> Surroundings:
        """As if each fracture went on to so many `times` its size, by Thiem's formula for a disc of its area."""
        radii = np.sqrt(mesh.plane_areas / np.pi)
        return cls(np.nan_to_num(radii * np.log(times) / mesh.geometric_means(transmissivity)))
