"""The drawdowns of all the tests, and their sensitivities, from one factorisation for each value of p.

With the (nodes, wells) drawdowns U = (A + leaks + p S)^-1 for a unit rate at each well, rates q out of the rock give
the drawdowns s = U q. The reading at well w changes with a triangle's transmissivity and storativity by

    -area grad U_w . grad s    and    -area p U_w s,

so the sensitivities need no further solve (Kitanidis 1995). Wells that store C of their own, and have the drawdowns H
among them, take the rates (I + p C H)^-1 Q from the rock where Q is pumped.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...support.arrays import Bools, Floats, Ints, members_by_label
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


@dataclass(frozen=True, eq=False)
class Derivatives:
    """Of the readings, a row each. All but the last are by natural logs."""

    transmissivity: Floats  # at each parameter point
    storativity: Floats
    surroundings: Floats  # by what the rim passes, the rock's leakance, its depletion, and the two wellbore storages
    skins: Floats  # at each of the wells' points


class CrossHole:
    def __init__(self, mesh: NetworkMesh, skirt: Skirt, well: Ints, readings: Readings, radius: float) -> None:
        """`well` is that of each of the mesh's well nodes."""
        self.mesh, self.skirt, self.well, self.readings, self.radius = mesh, skirt, well, readings, radius
        self.equations, whole = Equations(mesh), skirt.mesh
        rows, columns = np.repeat(np.arange(3 * len(whole.host)), 3), np.tile(whole.triangles, 3).ravel()
        entries = whole.gradients.transpose(0, 2, 1).ravel(), (rows, columns)
        self._gradient = sparse.csr_matrix(entries, (3 * len(whole.host), len(whole.nodes)))
        self.values, self._value_of_case = np.unique(readings.p, return_inverse=True)
        self._cases = members_by_label(readings.case)

    def _on_all_nodes(self, values: Floats) -> Floats:
        return np.pad(values, (0, len(self.skirt.mesh.nodes) - len(values)))

    def unit_rates(self, medium: Medium, p: float) -> UnitRates:
        mesh, around, transmissivity = self.mesh, medium.surroundings.at(p), medium.transmissivity
        capacity, free = around.leakance(mesh) + p * medium.storativity, ~self._on_all_nodes(around.holds(mesh))
        matrix = self.skirt.matrix(transmissivity, capacity, self.skirt.scales(around))
        matrix += sparse.diags(self._on_all_nodes(around.leaks(mesh)[0]))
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

    def derivatives(self, response: Response, to_triangles: sparse.spmatrix) -> Derivatives:
        """By reciprocity, the adjoint of a reading is the drawdown that a unit rate at its well would cause."""
        readings, medium, skirt, count = self.readings, response.medium, self.skirt, to_triangles.shape[1]
        scales, outside = skirt.scales(medium.surroundings), 1.0 * (skirt.distance > 0)
        to_whole, storativity = (
            sparse.diags(scales) @ to_triangles[skirt.source],
            np.broadcast_to(medium.storativity, len(self.mesh.host))[skirt.source],
        )
        conducting, lumping = skirt.mesh.areas * medium.transmissivity[skirt.source], skirt.mesh.lumping
        of_triangles = (sparse.diags(conducting) @ to_whole).T.tocsr()
        of_nodes = (lumping @ sparse.diags(storativity) @ to_whole).T.tocsr()
        fans = self.equations.well_angles @ medium.transmissivity
        of_fans = (
            sparse.diags(1 / fans) @ self.equations.well_angles @ sparse.diags(medium.transmissivity) @ to_triangles
        ).T
        found = np.empty((len(readings.well), 2 * count + 5 + len(self.well)))
        for value, unit in enumerate(response.units):
            p, around = unit.p, medium.surroundings.at(unit.p)
            leakance, given = (float(np.mean(each.matrix)) for each in (around, medium.surroundings))
            to_rock, kept = lumping @ (scales * leakance), leakance / (given or 1.0)
            past_rim = self._on_all_nodes(around.leaks(self.mesh)[0]) + lumping @ (
                scales * outside * (leakance + p * storativity)
            )
            leaks = np.array([past_rim, to_rock * kept, to_rock * (kept - 1)])
            gradients = np.ascontiguousarray(
                (self._gradient @ unit.nodes).reshape(-1, 3, len(unit.wells)).transpose(1, 0, 2)
            )
            for case in np.flatnonzero(self._value_of_case == value).tolist():
                pumped, own = readings.rates[:, case] != 0, self._cases[case]
                from_rock = unit.from_rock(around, pumped)
                rates, adjoint = from_rock @ readings.rates[:, case], from_rock[:, readings.well[own]]
                dissipated = np.einsum("kmw,km->mw", gradients, gradients @ rates)
                stored, passing = (
                    unit.nodes * (unit.nodes @ rates)[:, None],
                    unit.shares * (unit.shares @ rates)[:, None],
                )
                by_rim = leaks @ stored + np.outer([1, 0, 0], (conducting * scales * outside) @ dissipated)
                in_wells = p * np.array([around.wellbore * pumped, around.idle * ~pumped]) * (unit.wells @ rates)
                columns = [
                    of_triangles @ dissipated + of_fans @ (unit.resistance[:, None] * passing),
                    p * (of_nodes @ stored),
                    by_rim,
                    in_wells @ unit.wells,
                    -passing / fans[:, None],
                ]
                found[own] = -(np.vstack(columns) @ adjoint).T
        return Derivatives(*np.split(found, np.cumsum([count, count, 5]), axis=1))
