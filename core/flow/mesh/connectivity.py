"""Which fractures of a meshed network can pass water to which. Fractures are positions in `mesh.planes`."""

from __future__ import annotations

from collections.abc import Iterable
from importlib import import_module
from typing import Any

import numpy as np
from scipy import sparse

from ...geometry.triangulation import edge_keys, sides_of
from ...support.errors import InputError
from .network import NetworkMesh

Graph = Any  # networkx's


def _networkx() -> Any:
    """The plugin's own copy where the ZIP bundles one, else the installed package."""
    try:
        return import_module("...._vendor.networkx", __package__)
    except ImportError:
        pass
    try:
        return import_module("networkx")
    except ImportError as error:
        raise InputError(
            f"Network flow needs the Python package 'networkx' ({error}). Install fracinv from its ZIP, "
            "which includes it."
        ) from error


def fracture_graph(mesh: NetworkMesh) -> Graph:
    """The fractures that have triangles, linked where they share an edge. A touch at one point is no link."""
    edge = np.unique(edge_keys(sides_of(mesh.triangles)), return_inverse=True)[1]
    uses = sparse.csr_matrix((np.ones(len(edge)), (edge, np.repeat(mesh.host, 3))))
    shared = sparse.triu(uses.T @ uses, 1)
    graph = _networkx().Graph()
    graph.add_nodes_from(np.unique(mesh.host).tolist())
    graph.add_edges_from(sorted(zip(shared.row.tolist(), shared.col.tolist())))
    return graph


def isolated_fractures(graph: Graph) -> list[int]:
    """Those that meet no other."""
    return sorted(fracture for fracture, links in graph.degree if not links)


def dead_end_fractures(graph: Graph, terminals: Iterable[int]) -> list[int]:
    """Those joined to a source or sink (the `terminals`), yet on no path from one terminal to another.

    They hang from the rest by one fracture, so water that enters them returns to it. Parts with no terminal at all
    are not dead ends.
    """
    nx, ends, outside = _networkx(), set(terminals) & set(graph), -1
    closed = graph.copy()
    closed.add_node(outside)
    closed.add_edges_from((outside, end) for end in ends)
    # A path between terminals closes into a cycle through the outside.
    flowing = set().union(*(block for block in nx.biconnected_components(closed) if outside in block))
    return sorted(nx.node_connected_component(closed, outside) - flowing - {outside})
