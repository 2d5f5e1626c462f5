from dataclasses import replace

import networkx
import numpy as np
import pytest
from fracinv.core.flow.mesh.connectivity import dead_end_fractures, fracture_graph, isolated_fractures
from fracinv.core.flow.mesh.meshing import mesh_network
from fracinv.core.geometry.grid import Grid
from fracinv.core.geometry.intersections import intersect_planes
from fracinv.core.geometry.plane import Plane, chart_axes, normal_from
from fracinv.core.geometry.relief import Relief
from fracinv.core.geometry.triangulation import edge_keys, sides_of, turn
from fracinv.core.support.errors import InputError
from fracinv.core.support.progress import Progress

SQUARE = np.array([(-1.0, -1), (1, -1), (1, 1), (-1, 1)])


def square(centre=(0, 0, 0), dip=0, dip_dir=0, half=50, **more):
    return Plane(1, np.array(centre, float), chart_axes(normal_from(dip, dip_dir)), half * SQUARE, **more)


def random_network(seed, count=15):
    rng = np.random.default_rng(seed)
    centres = rng.uniform(0, 80, (count, 3)) + np.array([5e5, 6e6, 0])
    return [square(centre, rng.uniform(0, 90), rng.uniform(0, 360), rng.uniform(10, 40)) for centre in centres]


def curved(plane, seed):
    phases = np.random.default_rng(seed).uniform(0, 6, 2)
    u, v = np.meshgrid(*[np.linspace(-64, 64, 65)] * 2)
    height = 2 * np.sin(u / 20 + phases[0]) * np.cos(v / 25 + phases[1])
    return replace(plane, relief=Relief(Grid(-64.0, -64.0, 2.0, (65, 65)), height, 0 * height))


def shared_length(mesh, a, b):
    first, second = (sides_of(mesh.triangles[mesh.host == i]) for i in (a, b))
    shared = first[np.intersect1d(edge_keys(first), edge_keys(second), return_indices=True)[1]]
    return np.linalg.norm(mesh.nodes[shared[:, 0]] - mesh.nodes[shared[:, 1]], axis=1).sum()


def connected_parts(graph):
    return sorted(map(sorted, networkx.connected_components(graph)))


def check(mesh, areas=None, rel=2e-4):
    """Triangles tile each polygon, and each intersection is made of edges that both planes have."""
    assert (np.diff(mesh.host) >= 0).all()
    assert len(np.unique(mesh.triangles)) == len(mesh.nodes)
    for i, plane in enumerate(mesh.planes):
        triangles = mesh.triangles[mesh.host == i]
        area = turn(*plane.to_chart(mesh.nodes)[triangles.T]) / 2
        assert (area > 1e-13 * plane.size**2).all()
        assert area.sum() == pytest.approx(plane.shape().area if areas is None else areas[i], rel=rel)
        assert len(np.unique(sides_of(triangles), axis=0)) == 3 * len(triangles)
    if areas is None:
        for line in intersect_planes(mesh.planes):
            assert shared_length(mesh, line.a, line.b) > line.length - 0.1


@pytest.mark.parametrize("seed", range(4))
def test_random_networks_conform(seed):
    planes = random_network(seed)
    check(mesh_network(planes, [plane.origin for plane in planes[:3]], range(3), cell_size=8))


UPRIGHT = square(dip=90)
HOLED = square(rings=(50 * SQUARE, 10 * SQUARE))
HARD = {
    "triple point": [square(), UPRIGHT, square(dip=90, dip_dir=90)],
    "one line": [square(), UPRIGHT, square(dip=40), square(dip=41, half=30)],
    "nearly one line": [square(), UPRIGHT, square((0, 0.02, 0), dip=40, dip_dir=0.03)],
    "near-parallel": [square(), square(dip=0.5), square(dip=90, dip_dir=80)],
    "grazing": [square(), square(dip=0.05), square(dip=90, dip_dir=80)],
    "T": [square(), square((0, 0, 30), 90, 20, 30)],
    "T short": [square(), square((0, 0, 30.002), 90, 20, 30)],
    "T past": [square(), square((0, 0, 29.998), 90, 20, 30)],
    "T well past": [square(), square((0, 0, 29.98), 90, 20, 30)],
    "L": [square(), square((0, 50, 50), 90)],
    "tiny overlap": [square(), square((99.9, 0, 0), 90)],
    "side by side": [square(), square((100.001, 20, 0))],
    "sizes": [square(half=2000), square((3, 4, 0), 70, 30, 1)],
    "holed": [HOLED, UPRIGHT],
    "concave": [square(rings=(np.array([(-50.0, -50), (50, -50), (50, 50), (0, -20), (-50, 50)]),)), UPRIGHT],
    "two parts": [square(rings=(20 * SQUARE - (25, 0), 20 * SQUARE + (25, 0))), UPRIGHT],
    "curved": [curved(plane, i) for i, plane in enumerate([square(), UPRIGHT, square(dip=80, dip_dir=90)])],
}


@pytest.mark.parametrize("case", HARD)
def test_hard_cases_conform_and_connect(case):
    mesh = mesh_network(HARD[case], cell_size=None if case == "sizes" else 9)
    check(mesh, rel=2e-3 if case == "sizes" else 2e-4)  # the largest plane sets a floor to the snapping
    assert len(connected_parts(fracture_graph(mesh))) == 1


@pytest.mark.parametrize(("case", "expected"), [("grazing", 100), ("T short", 60), ("side by side", 80)])
def test_near_misses_are_joined_all_along(case, expected):
    assert shared_length(mesh_network(HARD[case], cell_size=9), 0, 1) == pytest.approx(expected, rel=1e-3)


def test_coplanar_overlaps_are_meshed_once():
    mesh = mesh_network([square(), square(), square((50, 0, 0)), UPRIGHT], [(1, 20, 0)], [1], 9)
    check(mesh, [1e4, 0, 5e3, 1e4])
    assert connected_parts(fracture_graph(mesh)) == [[0, 2, 3]]


@pytest.mark.parametrize(("planes", "expected"), [([HOLED], 400), (HARD["T short"], 580), (HARD["L"], 600)])
def test_the_rim_leaves_out_holes_and_abutting_edges(planes, expected):
    mesh = mesh_network(planes, cell_size=9)
    start, end = mesh.nodes[mesh.edges.T]
    assert np.linalg.norm(end - start, axis=1).sum() == pytest.approx(expected, rel=1e-3)


def test_wells_are_nodes_wherever_they_are():
    wells = np.array([(5, 0, 0), (5, 0, 0), (20, 1e-3, 0), (-20, 0.1, 0), (9, 30, 2), (9.05, 30, 0), (50, 9, 0)])
    mesh = mesh_network([square(), UPRIGHT], wells, [0, 1, 0, 0, 0, 0, 0], 9)
    check(mesh)
    assert mesh.nodes[mesh.well_nodes] == pytest.approx(wells * (1, 1, 0))
    assert mesh.well_nodes[0] == mesh.well_nodes[1]


def test_a_dozen_wells_cost_about_fifty_nodes_each():
    wells = [(x, y, 0) for x in (-30, -10, 10, 30) for y in (-25, 0, 25)]
    plain, graded = mesh_network([square()], cell_size=4), mesh_network([square()], wells, [0] * 12, 4)
    assert 30 < (len(graded.nodes) - len(plain.nodes)) / 12 < 56


def test_the_mesh_is_repeatable():
    first, second = (mesh_network(random_network(9, 6), cell_size=8) for _ in range(2))
    assert np.array_equal(first.nodes, second.nodes)
    assert np.array_equal(first.triangles, second.triangles)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"planes": []}, "no planes"),
        ({"cell_size": 1e-3}, "larger cell size"),
        ({"cell_size": 0}, "above zero"),
        ({"well_radius": 0}, "above zero"),
        ({"wells": [(60, 0, 0)], "well_hosts": [0]}, "outside the polygon of plane 1"),
        ({"wells": [(0, 0, 0)], "well_hosts": [1]}, "position of its plane"),
        ({"planes": [square(), square(half=1e-4)]}, "too small"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        mesh_network(**{"planes": [square()], **arguments})


def test_meshing_can_be_cancelled():
    def cancel(fraction):
        if fraction > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mesh_network([square(), UPRIGHT], progress=Progress(cancel))


def test_isolated_and_dead_end_fractures_are_named():
    uprights = [square((x, 0, 0), 90, 90, 10) for x in (-30, 0, 30)]
    graph = fracture_graph(mesh_network([square(), *uprights, square((0, 0, 99))], cell_size=20))
    assert connected_parts(graph) == [[0, 1, 2, 3], [4]]
    assert isolated_fractures(graph) == [4]
    assert dead_end_fractures(graph, {1, 3}) == [2]
    assert dead_end_fractures(graph, {1}) == [0, 2, 3]
    assert dead_end_fractures(graph, ()) == []
