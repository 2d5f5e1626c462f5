"""Linear finite elements for div(T grad h) = 0, with wells of a given radius."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..arrays import Floats, dot, length, unit
from .mesh import NetworkMesh


class Equations:
    """What depends on the mesh alone, so that each transmissivity field costs little more than its solve."""

    def __init__(self, mesh: NetworkMesh) -> None:
        self.mesh, count = mesh, len(mesh.nodes)
        self.stiffness = np.einsum("m,mik,mjk->mij", mesh.areas, mesh.gradients, mesh.gradients)  # at T = 1
        rows, columns = np.repeat(mesh.triangles, 3, axis=1).ravel(), np.tile(mesh.triangles, 3).ravel()
        entries, entry = np.unique(rows * count + columns, return_inverse=True)
        self._pattern = entries % count, np.searchsorted(entries // count, np.arange(count + 1))
        self._assembly = sparse.csr_matrix((self.stiffness.ravel(), (entry, np.arange(len(entry)) // 9)))
        self._prepare_wells()

    def conductance(self, transmissivity: Floats) -> sparse.csc_matrix:
        """The symmetric A for which A h is the water entering the fractures at each node, given each triangle's T."""
        return sparse.csc_matrix((self._assembly @ transmissivity, *self._pattern), shape=[len(self.mesh.nodes)] * 2)

    def _prepare_wells(self) -> None:
        """Three (wells, triangles) matrices of sums over the triangles around each well."""
        mesh = self.mesh
        nodes, well = np.unique(mesh.well_nodes, return_inverse=True)
        triangle, corner = np.argwhere(np.isin(mesh.triangles, nodes)).T
        centre, others = mesh.triangles[triangle, corner], (corner[:, None] + [1, 2]) % 3
        spokes = mesh.nodes[mesh.triangles[triangle[:, None], others]] - mesh.nodes[centre, None]
        links = -self.stiffness[triangle[:, None], corner[:, None], others]
        angles = np.arccos(np.clip(dot(unit(spokes[:, 0]), unit(spokes[:, 1])), -1, 1))
        place, shape = (np.searchsorted(nodes, centre), triangle), (len(nodes), len(mesh.triangles))
        self.well_angles, self._links, self._log_reach = (
            sparse.csr_matrix((values, place), shape)[well]
            for values in (angles, links.sum(axis=1), dot(links, np.log(length(spokes))))
        )

    def well_resistance(self, transmissivity: Floats, radius: float) -> Floats:
        """How far each well's head lies below that of its node, for a unit rate out of it (Peaceman's correction).

        Around a well the head goes as the log of the distance. The node's own head is that at an equivalent radius,
        which follows from matching that law to its neighbours.
        """
        links, fan = self._links @ transmissivity, self.well_angles @ transmissivity
        return (self._log_reach @ transmissivity / links - np.log(radius)) / fan - 1 / links
