"""The drawdowns of all the tests, and their sensitivities, from one factorisation.

With the (nodes, wells) drawdowns U = (A + leaks)^-1 for a unit rate at each well, a test with the rates q has the
drawdowns s = U q. Its reading at well w changes with a triangle's transmissivity by

    -area grad U_w . grad s,

so the (readings, triangles) sensitivities need no further solve (Kitanidis 1995).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...support.arrays import Floats
from ..forward.equations import Equations
from ..forward.surroundings import Surroundings
from ..mesh.network import NetworkMesh
from .readings import Readings


@dataclass(frozen=True, eq=False)
class Response:
    """For one transmissivity field."""

    drawdown: Floats  # (readings,)
    unit: Floats  # (nodes, wells): the drawdown from a unit rate at each well
    transmissivity: Floats
    surroundings: Surroundings


class CrossHole:
    def __init__(self, mesh: NetworkMesh, readings: Readings, radius: float) -> None:
        self.mesh, self.readings, self.radius, self.equations = mesh, readings, radius, Equations(mesh)
        rows = np.repeat(np.arange(3 * len(mesh.triangles)), 3)
        columns = np.tile(mesh.triangles, 3).ravel()
        self._gradient = sparse.csr_matrix((mesh.gradients.transpose(0, 2, 1).ravel(), (rows, columns)))

    def solve(self, transmissivity: Floats, surroundings: Surroundings) -> Response:
        """Without any skin."""
        mesh, readings, free = self.mesh, self.readings, np.flatnonzero(~surroundings.holds(self.mesh))
        matrix = self.equations.conductance(transmissivity) + sparse.diags(surroundings.leaks(mesh).sum(axis=0))
        unit = np.zeros((len(mesh.nodes), len(mesh.well_nodes)))
        factors = splu(matrix[free][:, free].tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        unit[free] = factors.solve((free[:, None] == mesh.well_nodes).astype(float))
        at_nodes = (unit[self.mesh.well_nodes] @ readings.rates)[readings.well, readings.test]
        resistance = self.equations.well_resistance(transmissivity, self.radius)[readings.well]
        return Response(at_nodes + resistance * readings.own_rate, unit, transmissivity, surroundings)

    def sensitivities(self, response: Response) -> tuple[Floats, Floats]:
        """The derivatives of the drawdowns by the natural log of each triangle's transmissivity, and of the two leaks.

        By reciprocity, the adjoint of a reading is the drawdown that a unit rate at its well would cause.
        """
        readings, transmissivity = self.readings, response.transmissivity
        adjoint = (self._gradient @ response.unit).T.reshape(len(readings.rates), -1, 3)
        by_field = np.empty((len(readings.well), len(transmissivity)))
        for test in np.unique(readings.test):
            own, pumping = readings.test == test, np.flatnonzero(readings.rates[:, test])
            gradient = np.tensordot(readings.rates[pumping, test], adjoint[pumping], axes=1)
            by_field[own] = -self.mesh.areas * np.einsum("wmk,mk->wm", adjoint[readings.well[own]], gradient)
        pumped = readings.pumped
        slopes = self.equations.well_resistance_slopes(transmissivity, self.radius)[readings.well[pumped]]
        by_field[pumped] += readings.own_rate[pumped, None] * slopes.toarray()
        unit, leaks = response.unit, response.surroundings.leaks(self.mesh)
        by_leaks = [(-unit.T @ (each[:, None] * unit) @ readings.rates)[readings.well, readings.test] for each in leaks]
        return by_field * transmissivity, np.transpose(by_leaks)
