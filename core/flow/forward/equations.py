"""Linear finite elements for div(T grad h) = 0, with wells of a given radius.

With the (m, 3, 3) gradients G of the corners' shape functions, the (nodes, nodes) conductance is

    A = sum over the triangles of T area G G'.

A well's node has the head of radial flow at some radius r0, so a rate q loses a further

    q ln(r0 / radius) / sum(angle T)

on its way to the wall, summed over the triangles around it (Peaceman 1978).
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.special import k0

from ...geometry.triangulation import rim_of
from ...support.arrays import Floats, dot, length
from ..mesh.network import NetworkMesh

_PATCH_RINGS = 16  # of triangles around a well; enough to reach past its grading
_PAST_ANOTHER = 1  # rings beyond the nearest other fracture, which takes over part of the flow
_MOST_STIMULATED = 0.8
_ALONG = 1e-3  # radians, seen from a well: a side that spans less points at it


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
        """`well_angles`, (wells, triangles): the angle of each triangle at each well. And their equivalent radii."""
        mesh, count = self.mesh, len(self.mesh.triangles)
        nodes, well = np.unique(mesh.well_nodes, return_inverse=True)
        triangle, corner = np.argwhere(np.isin(mesh.triangles, nodes)).T
        centre, others = mesh.triangles[triangle, corner], (corner[:, None] + [1, 2]) % 3
        angles = _angles(mesh.nodes[mesh.triangles[triangle[:, None], others]] - mesh.nodes[centre, None])
        fans = sparse.csr_matrix((angles, (np.searchsorted(nodes, centre), triangle)), (len(nodes), count))
        corners = sparse.csr_matrix((np.ones(3 * count), (mesh.triangles.ravel(), np.arange(3 * count) // 3)))
        log_radii = [self._log_radius(node, fans[i].sum(), corners) for i, node in enumerate(nodes)]
        self.well_angles, self._log_radii = fans[well], np.array(log_radii)[well]

    def _log_radius(self, node: int, fan: float, corners: sparse.csr_matrix) -> float:
        """The log of the distance at which radial flow has the head that the mesh gives a well's node.

        Radial flow is solved on all the graded triangles, not the first ring alone, since each ring conducts a few
        per cent too well. `corners` lists the triangles at each node.
        """
        mesh = self.mesh
        patch = corners[node].indices
        hosts, beyond = np.unique(mesh.host[patch]), 0
        for _ in range(_PATCH_RINGS):
            wider = np.unique(corners[np.unique(mesh.triangles[patch])].indices)
            own = np.isin(mesh.host[wider], hosts)
            patch, beyond = wider[own], beyond + (not own.all())
            if beyond > _PAST_ANOTHER:
                break
        nodes, local = np.unique(mesh.triangles[patch], return_inverse=True)
        local, offsets = local.reshape(-1, 3), mesh.nodes[nodes] - mesh.nodes[node]
        places = np.repeat(local, 3, axis=1).ravel(), np.tile(local, 3).ravel()
        matrix = sparse.csr_matrix((self.stiffness[patch].ravel(), places))

        rim = rim_of(local)
        rim = rim[(nodes[rim] != node).all(axis=1)]
        crossed = _angles(offsets[rim])  # radial flow runs along a rim through the well, and crosses any other
        fixed = np.unique(rim[crossed >= min(_ALONG, crossed.max())])
        free = np.setdiff1d(np.arange(len(nodes)), fixed)
        rows, at_well = matrix[free], nodes[free] == node
        heads = spsolve(rows[:, free], -fan * at_well - rows[:, fixed] @ np.log(length(offsets[fixed])))
        return float(heads[at_well][0])

    def well_resistance(self, transmissivity: Floats, radius: Floats | float, skins: Floats | float = 0.0) -> Floats:
        """How far each well's head lies below that of its node, for a unit rate out of it (Peaceman's correction).

        Around a well the head goes as the log of the distance, and the node's own head is that at an equivalent radius.
        A skin factor adds to that log.
        """
        return (self._log_radii - np.log(radius) + skins) / (self.well_angles @ transmissivity)

    def least_skins(self, transmissivity: Floats, capacity: Floats, radius: Floats | float) -> Floats:
        """A negative skin factor cannot take away more than the drawdown of the cone so far, or heads would diverge."""
        decay = np.sqrt((self.well_angles @ capacity) / (self.well_angles @ transmissivity))
        return -_MOST_STIMULATED * k0(radius * decay)


def _angles(spokes: Floats) -> Floats:
    """Between (n, 2, 3) pairs of vectors."""
    return np.arctan2(length(np.cross(spokes[:, 0], spokes[:, 1])), dot(spokes[:, 0], spokes[:, 1]))
