import networkx as nx
import numpy as np
import pytest
from fracinv.core.fractures.distances import FractureNetwork
from fracinv.core.geometry.connectivity import components
from fracinv.core.geometry.polylines import Polylines
from fracinv.core.geometry.trace_graph import TraceGraph, find_junctions
from shapely.geometry import LineString, Point
from shapely.ops import unary_union


def graph_of(lines, spacing):
    polylines = Polylines([np.array(line, float) for line in lines])
    return TraceGraph.build(polylines, find_junctions(polylines), spacing)


def test_energy_converges_to_the_integral():
    cross = [[(-1, 0, 0), (1, 0, 0)], [(0, -1, 0), (0, 1, 0)]]
    # g = sin(x + 2y): the integral of kappa^2 g^2 + g'^2 over both arms, with kappa 3.
    exact = 9 * (2 - np.sin(2) / 2 - np.sin(4) / 4) + (1 + np.sin(2) / 2) + 4 * (1 + np.sin(4) / 4)
    errors = []
    for spacing in (0.2, 0.1, 0.05):
        graph = graph_of(cross, spacing)
        g = np.sin(graph.lines.point_at(graph.node_chainage) @ [1, 2, 0])
        errors.append(abs(g @ graph.precision(3.0) @ g / exact - 1))
    assert errors[2] < 1e-3 and errors[0] / errors[2] == pytest.approx(16, rel=0.1)  # second order


def test_higher_powers_converge_too():
    graph = graph_of([[(0, 0, 0), (np.pi, 0, 0)]], 0.01)
    g = np.cos(graph.node_chainage)  # an eigenfunction, with eigenvalue 1
    assert g @ graph.precision(2.0, alpha=2) @ g == pytest.approx(25 * np.pi / 2, rel=1e-3)


@pytest.mark.parametrize(
    ("second", "pieces"),
    [
        ([(5, -5, 0), (5, 5, 0)], 1),
        ([(5, 0.1, 0), (5, 9, 0)], 1),
        ([(5, 1, 0), (5, 9, 0)], 2),
        ([(5, -5, 2), (5, 5, 2)], 2),
    ],
    ids=["crossing", "nearly abutting", "apart", "passing above"],
)
def test_junctions(second, pieces):
    graph = graph_of([[(0, 0, 0), (10, 0, 0)], second], 1.0)
    assert components(graph.size, graph.node[graph.edges]).max() + 1 == pieces


@pytest.mark.parametrize("seed", range(5))
def test_distances_agree_with_networkx(seed):
    rng = np.random.default_rng(seed)
    lines = [
        rng.uniform(0, 100, 2) + np.cumsum(rng.normal(0, 4, (4, 2)) + rng.normal(0, 12, 2), axis=0) for _ in range(18)
    ]
    peer = nx.Graph()
    for piece in unary_union([LineString(line) for line in lines]).geoms:  # GEOS finds the crossings
        for a, b in zip(piece.coords, piece.coords[1:]):
            peer.add_edge(a, b, weight=Point(a).distance(Point(b)))
    ends = [tuple(line[0]) for line in lines]
    lifted = [np.column_stack([line, np.zeros(len(line))]) for line in lines]
    network = FractureNetwork(lifted, np.array([line[0] for line in lifted]), snap=0.0)
    routes = network.routes(np.arange(18), np.arange(18), with_paths=True)
    expected = [
        nx.single_source_dijkstra_path_length(peer, ends[a]).get(ends[b], np.nan)
        for a, b in zip(routes.source, routes.target)
    ]
    np.testing.assert_allclose(routes.along, expected, rtol=1e-6)
    assert 0 < len(routes.paths) < len(expected)
    for row, path in routes.paths.items():
        assert np.linalg.norm(np.diff(path, axis=0), axis=1).sum() == pytest.approx(expected[row])


def test_a_closed_ring_is_walked_the_short_way():
    ring = np.array([(0, 0, 0), (10, 0, 0), (10, 10, 0), (0, 10, 0), (0, 0, 0)], float)
    network = FractureNetwork([ring], np.array([(1.0, 0, 0), (0, 2, 0)]))
    assert network.routes(np.array([0]), np.array([1])).along == pytest.approx([3])
