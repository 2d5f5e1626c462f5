"""Whether points lie on a surface that overturns, and so has no one height over any plane."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints, compact_blocks
from .plane import angle_between

_PATCH = 9  # points that show a local normal
_FEWEST, _MOST = 30, 600  # points
_FLAT_PATCH, _BROAD_PATCH = 0.35, 0.2  # its thickness over its width, and its width over its length
_SMOOTH_TURN = 40.0  # degrees between neighbouring patches; where two fractures cross it is more
_ONE_SURFACE = 0.75  # the share of the points that must join up smoothly
_TURNED_OVER = 0.06  # the share of them that must face the other way
SPLIT_ADVICE = "Split it at the hinge into limbs that each face one way, and give each its own name."


def overturns(points: Floats, normal: Floats) -> bool:
    """Carry a local normal from neighbour to neighbour, and see whether it comes to point against `normal`."""
    places = np.unique(points, axis=0)
    if len(places) < _FEWEST:
        return False
    places = places[_spread_out(places)]
    near = cKDTree(places).query(places, _PATCH)[1]
    _, spread, axes = np.linalg.svd(places[near] - places[near].mean(axis=1, keepdims=True))
    normals = axes[:, 2]
    clear = (spread[:, 2] < _FLAT_PATCH * spread[:, 1]) & (spread[:, 1] > _BROAD_PATCH * spread[:, 0])
    first, second = np.repeat(np.arange(len(places)), _PATCH), near.ravel()
    turn = angle_between(normals[first], normals[second])
    smooth = clear[first] & clear[second] & (turn < _SMOOTH_TURN) & (first != second)
    graph = sparse.csr_matrix((1 + turn[smooth], (first[smooth], second[smooth])), (len(places),) * 2)
    labels = connected_components(graph, directed=False)[1]
    root = int(np.argmax(labels == np.bincount(labels).argmax()))
    order, parent = breadth_first_order(minimum_spanning_tree(graph), root, directed=False)
    if len(order) < _ONE_SURFACE * len(places):
        return False
    for point in order[1:]:
        normals[point] *= np.sign(normals[point] @ normals[parent[point]])
    against = float(np.mean(normals[order] @ normal < 0))
    return min(against, 1 - against) > _TURNED_OVER


def _spread_out(places: Floats) -> Ints:
    """One place from each of many small blocks, so that the vertices of a trace do not make up a whole patch."""
    size = max(len(places) // _MOST, 1)
    return np.array([block[0] for block in compact_blocks(places, size)]) if size > 1 else np.arange(len(places))
