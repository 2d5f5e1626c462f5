"""The drawdowns of all the tests, from one factorisation for each value of p.

A unit rate from the rock into each well gives the (nodes, wells) drawdowns (A + leaks + p S)^-1, and H among the wells.
Wells that store C of their own take the rates (I + p C H)^-1 Q from the rock, where Q is pumped.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...support.arrays import Bools, Floats, Ints
from ..forward.equations import Equations
from ..forward.skirt import Skirt
from ..forward.surroundings import Surroundings
from ..forward.system import Medium
from ..mesh.network import NetworkMesh
from .readings import Readings


@dataclass(frozen=True, eq=False)
class UnitRates:
    """What a unit rate from the rock into each well causes, at one value of p."""

    p: float
    nodes: Floats  # (nodes, wells) drawdowns
    wells: Floats  # (wells, wells)
    shares: Floats  # (points, wells) of the rate
    resistance: Floats  # at each point

    def from_rock(self, around: Surroundings, pumped: Bools) -> Floats:
        """(wells, wells): the rates from the rock, for a unit rate pumped at each."""
        stored = self.p * np.where(pumped, around.wellbore, around.idle)
        return np.linalg.inv(np.eye(len(stored)) + stored[:, None] * self.wells)


@dataclass(frozen=True, eq=False)
class Response:
    medium: Medium  # whose skins are skin factors
    drawdown: Floats  # (readings,)
    units: list[UnitRates]


class CrossHole:
    def __init__(self, mesh: NetworkMesh, skirt: Skirt, well: Ints, readings: Readings, radius: float) -> None:
        """`well` is that of each of the mesh's well nodes."""
        self.mesh, self.skirt, self.well, self.readings, self.radius = mesh, skirt, well, readings, radius
        self.equations, whole = Equations(mesh), skirt.mesh
        rows, columns = np.repeat(np.arange(3 * len(whole.host)), 3), np.tile(whole.triangles, 3).ravel()
        entries = whole.gradients.transpose(0, 2, 1).ravel(), (rows, columns)
        self._gradient = sparse.csr_matrix(entries, (3 * len(whole.host), len(whole.nodes)))
        self.values, self._value_of_case = np.unique(readings.p, return_inverse=True)

    def on_all_nodes(self, values: Floats) -> Floats:
        return np.pad(values, (0, len(self.skirt.mesh.nodes) - len(values)))

    def unit_rates(self, medium: Medium, p: float) -> UnitRates:
        mesh, around, transmissivity = self.mesh, medium.surroundings.at(p), medium.transmissivity
        capacity, free = around.leakance(mesh) + p * medium.storativity, ~self.on_all_nodes(around.holds(mesh))
        matrix = self.skirt.matrix(transmissivity, capacity, self.skirt.scales(around))
        matrix += sparse.diags(self.on_all_nodes(around.leaks(mesh)[0]))
        matrix = matrix if free.all() else matrix[free][:, free]
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, relax=1, panel_size=1, options={"SymmetricMode": True})
        unit = np.zeros((len(free), len(self.well)))
        unit[free] = factors.solve((np.flatnonzero(free)[:, None] == mesh.well_nodes).astype(float))
        skins = np.maximum(medium.skins, self.equations.least_skins(transmissivity, capacity, self.radius))
        resistance = self.equations.well_resistance(transmissivity, self.radius, skins)
        # The points of a well have one drawdown, and their rates add up to its own.
        in_well = 1.0 * np.equal.outer(self.well, np.arange(len(self.readings.rates)))
        points, wells = in_well.shape
        system = np.block(
            [[unit[mesh.well_nodes] + np.diag(resistance), -in_well], [in_well.T, np.zeros((wells, wells))]]
        )
        shares, among = np.split(np.linalg.solve(system, np.eye(points + wells)[:, points:]), [points])
        return UnitRates(p, unit @ shares, among, shares, resistance)

    def solve(self, medium: Medium) -> Response:
        readings, units = self.readings, [self.unit_rates(medium, p) for p in self.values.tolist()]
        drawdowns = [
            units[value].wells @ (units[value].from_rock(medium.surroundings, rates != 0) @ rates)
            for value, rates in zip(self._value_of_case, readings.rates.T)
        ]
        return Response(medium, np.array(drawdowns)[readings.case, readings.well], units)

    def gradients(self, unit: UnitRates) -> Floats:
        """(3, triangles, wells), of the drawdowns from unit rates."""
        return np.ascontiguousarray((self._gradient @ unit.nodes).reshape(-1, 3, len(unit.wells)).transpose(1, 0, 2))
