"""The drawdowns of all the tests, and their sensitivities, from one factorisation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...arrays import Floats, length
from ..equations import Equations
from ..mesh import NetworkMesh
from .readings import Readings


@dataclass(frozen=True, eq=False)
class Response:
    """For one transmissivity field."""

    drawdown: Floats  # (readings,)
    unit: Floats  # (nodes, wells): the drawdown from a unit rate at each well
    transmissivity: Floats
    leakance: float


class CrossHole:
    """A `leaky` rim loses `leakance` m2/s a metre for each metre of head. Any other holds its head."""

    def __init__(self, mesh: NetworkMesh, readings: Readings, radius: float, leaky: bool) -> None:
        self.mesh, self.readings, self.radius, self.leaky = mesh, readings, radius, leaky
        self.equations = Equations(mesh)
        sides = length(np.subtract(*mesh.nodes[mesh.edges.T]))
        self._rim = np.bincount(mesh.edges.ravel(), np.repeat(sides / 2, 2), len(mesh.nodes))
        self._free = np.flatnonzero(leaky | (self._rim == 0))
        self._sources = (self._free[:, None] == mesh.well_nodes).astype(float)
        rows = np.repeat(np.arange(3 * len(mesh.triangles)), 3)
        columns = np.tile(mesh.triangles, 3).ravel()
        self._gradient = sparse.csr_matrix((mesh.gradients.transpose(0, 2, 1).ravel(), (rows, columns)))

    def solve(self, transmissivity: Floats, leakance: float) -> Response:
        matrix, readings = self.equations.conductance(transmissivity), self.readings
        matrix = matrix + sparse.diags(leakance * self._rim) if self.leaky else matrix[self._free][:, self._free]
        unit = np.zeros((len(self.mesh.nodes), len(self.mesh.well_nodes)))
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        unit[self._free] = factors.solve(self._sources)
        at_nodes = (unit[self.mesh.well_nodes] @ readings.rates)[readings.well, readings.test]
        resistance = self.equations.well_resistance(transmissivity, self.radius)[readings.well]
        return Response(at_nodes + resistance * readings.own_rate, unit, transmissivity, leakance)

    def sensitivities(self, response: Response) -> tuple[Floats, Floats]:
        """The derivatives of the drawdowns by the natural log of each triangle's transmissivity, and of the leakance.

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
        at_rim = response.unit[self._rim > 0]
        by_rim = -response.leakance * at_rim.T @ (self._rim[self._rim > 0, None] * at_rim) @ readings.rates
        return by_field * transmissivity, by_rim[readings.well, readings.test]
