"""What the fractures exchange water with, beside their wells: whatever lies beyond their rims, and the rock."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Bools, Floats, length
from ..mesh.network import NetworkMesh

FIXED_HEAD, CLOSED, CALIBRATED = range(3)  # the values of EDGES


@dataclass(frozen=True, eq=False)
class Surroundings:
    """For a drawdown s below the undisturbed head, a metre of rim gives s / `rim`, and a square metre s `matrix`.

    Each is one number, or one for each plane.
    """

    rim: Floats | float = 0.0  # s/m; 0 holds the head, and infinity is closed
    matrix: Floats | float = 0.0  # 1/s

    def _on_edges(self, mesh: NetworkMesh) -> Floats:
        return np.broadcast_to(self.rim, len(mesh.planes))[mesh.host[mesh.edge_triangles]]

    def holds(self, mesh: NetworkMesh) -> Bools:
        """Mask the nodes whose head is fixed."""
        return np.isin(np.arange(len(mesh.nodes)), mesh.edges[self._on_edges(mesh) == 0])

    def leaks(self, mesh: NetworkMesh) -> Floats:
        """(2, nodes): the m3/s that each gains for a metre of drawdown, through the rim and from the rock."""
        sides, rim = length(np.subtract(*mesh.nodes[mesh.edges.T])), self._on_edges(mesh)
        by_edge = np.divide(sides, rim, out=np.zeros(len(rim)), where=rim > 0)
        by_triangle = mesh.areas * np.broadcast_to(self.matrix, len(mesh.planes))[mesh.host]
        return np.array(
            [
                np.bincount(corners.ravel(), np.repeat(each, corners.shape[1]), len(mesh.nodes)) / corners.shape[1]
                for corners, each in ((mesh.edges, by_edge), (mesh.triangles, by_triangle))
            ]
        )

    @classmethod
    def going_on(cls, mesh: NetworkMesh, transmissivity: Floats, times: float) -> Surroundings:
        """As if each fracture went on to so many `times` its size, by Thiem's formula for a disc of its area."""
        radii = np.sqrt(mesh.plane_areas / np.pi)
        return cls(np.nan_to_num(radii * np.log(times) / mesh.geometric_means(transmissivity)))
