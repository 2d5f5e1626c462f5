import numpy as np
import pytest
from fracinv.core.flow.forward.equations import Equations
from fracinv.core.flow.mesh.meshing import mesh_network
from fracinv.core.geometry.plane import Plane, chart_axes, normal_from
from scipy.sparse.linalg import spsolve

REACH, RADIUS = 100.0, 0.05


def disc(dip=0):
    angles = np.arange(64) * np.pi / 32
    outline = REACH * np.column_stack([np.cos(angles), np.sin(angles)])
    return Plane(1, np.zeros(3), chart_axes(normal_from(dip, 180)), outline)


def pump(planes, transmissivities, well, cell_size):
    """The mesh, and the drawdown at its nodes and in the well, for a unit rate and a fixed rim."""
    mesh = mesh_network(planes, [(*well, 0)], [0], cell_size, RADIUS)
    equations, transmissivity = Equations(mesh), np.array(transmissivities, float)[mesh.host]
    free = np.setdiff1d(np.arange(len(mesh.nodes)), mesh.edges)
    drawdown = np.zeros(len(mesh.nodes))
    drawdown[free] = spsolve(equations.conductance(transmissivity)[free][:, free], 1.0 * (free == mesh.well_nodes[0]))
    return mesh, drawdown, drawdown[mesh.well_nodes[0]] + equations.well_resistance(transmissivity, RADIUS)[0]


def in_disc(z, well):
    """The drawdown for unit rate and transmissivity, at complex points."""
    return np.log(abs(REACH**2 - z * np.conj(well)) / (REACH * np.maximum(abs(z - well), RADIUS))) / (2 * np.pi)


@pytest.mark.parametrize("cell_size", [None, 4, 20])
@pytest.mark.parametrize("well", [(0, 0), (40, 25), (0, 93)])
def test_a_well_in_a_disc(well, cell_size):
    mesh, drawdown, in_well = pump([disc()], [3], well, cell_size)
    exact, node = in_disc(mesh.nodes @ (1, 1j, 0), complex(*well)) / 3, mesh.well_nodes[0]
    assert in_well == pytest.approx(exact[node], rel=0.01)
    assert np.delete(drawdown - exact, node) == pytest.approx(0, abs=0.01 * exact[node])


@pytest.mark.parametrize("cell_size", [None, 20])
@pytest.mark.parametrize("well", [(10, 0), (10, 0.5), (-20, 3), (20, 40)])
def test_a_well_in_one_of_two_crossing_discs(well, cell_size):
    """By images in the shared diameter, as at a boundary between transmissivities T1 and T1 + 2 T2."""
    first, second = 1.0, 2.0
    mesh, drawdown, in_well = pump([disc(), disc(60)], [first, second], well, cell_size)
    x, y, z = mesh.nodes.T
    folded, source, node = x + 1j * np.hypot(y, z), complex(*well), mesh.well_nodes[0]
    direct, image = in_disc(folded, source), in_disc(folded, source.conjugate())
    beside_well = (y > 0) & (abs(z) < 1e-6)
    exact = np.where(beside_well, (direct - image) / first, 0) + image / (first + second)
    assert in_well == pytest.approx(exact[node], rel=0.01)
    assert np.delete(drawdown - exact, node) == pytest.approx(0, abs=0.01 * exact[node])


def test_a_uniform_gradient_is_exact():
    mesh = mesh_network([disc(), disc(60)], [(5, 9, 0)], [0], 20)
    conductance = Equations(mesh).conductance(np.array([1.0, 5.0])[mesh.host])
    assert abs(conductance - conductance.T).max() < 1e-12
    assert np.delete(conductance @ (mesh.nodes @ (1, 2, 3)), mesh.edges.ravel()) == pytest.approx(0, abs=1e-8)


def test_the_coarse_rings_of_many_wells_still_give_their_heads():
    wells = np.array([x + 1j * y for x in (-45, -15, 15, 45) for y in (-30, 0, 30)])
    mesh = mesh_network([disc()], np.column_stack([wells.real, wells.imag, np.zeros(12)]), [0] * 12, 7, RADIUS)
    equations, transmissivity = Equations(mesh), np.ones(len(mesh.triangles))
    free = np.setdiff1d(np.arange(len(mesh.nodes)), mesh.edges)
    drawdown = spsolve(equations.conductance(transmissivity)[free][:, free], 1.0 * (free[:, None] == mesh.well_nodes))
    in_wells = drawdown[np.searchsorted(free, mesh.well_nodes)]
    in_wells += np.diag(equations.well_resistance(transmissivity, RADIUS))
    assert in_wells == pytest.approx(in_disc(wells[:, None], wells), rel=0.01)
