"""Tell apart the veins that share one layer of a wireframe."""

from __future__ import annotations

from itertools import combinations

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.connectivity import components
from ..geometry.plane import angle_between
from ..support.arrays import Ints, evenly, length
from .mesh import Triangles

_LEAST_SHELL, _MOST_SHELLS = 0.005, 60  # of the area; with more, the triangles were just never joined
_PARALLEL = 20.0  # degrees
_IN_LINE = 0.15  # the step between two parts of one vein, over the distance between them
_TOUCHING = 0.002  # of the extent


def _shell_labels(mesh: Triangles) -> Ints:
    """For each triangle, its connected shell, the largest first. Slivers go with the nearest."""
    shell = components(len(mesh.vertices), mesh.triangles[:, [0, 1, 1, 2]].reshape(-1, 2))[mesh.triangles[:, 0]]
    shares = np.bincount(shell, mesh.areas) / mesh.areas.sum()
    major = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares >= _LEAST_SHELL)]
    if not 1 < len(major) <= _MOST_SHELLS or shares[major].sum() < 0.9:
        return np.zeros(len(shell), int)
    rank = np.full(len(shares), -1)
    rank[major] = np.arange(len(major))
    labels, corners = rank[shell], mesh.vertices[mesh.triangles[:, 0]]
    if labels.min() < 0:
        labels[labels < 0] = labels[labels >= 0][cKDTree(corners[labels >= 0]).query(corners[labels < 0])[1]]
    return labels


def shells_of(mesh: Triangles) -> list[Triangles]:
    return _parts(mesh, _shell_labels(mesh))


def bodies_of(mesh: Triangles) -> list[Triangles]:
    """Shells that lie in line, or edge to edge, are one vein; and so is a cavity in a solid."""
    labels = _shell_labels(mesh)
    shells = _parts(mesh, labels)
    if len(shells) == 1:
        return shells
    frames = [shell.reference() for shell in shells]

    def are_one(i: int, j: int) -> bool:
        (centre, normal), (other, its_normal) = frames[i], frames[j]
        angle, step = angle_between(normal, its_normal), abs((other - centre) @ normal)
        if angle < _PARALLEL and step <= _IN_LINE * length(other - centre):
            return True
        if shells[i].is_closed:
            return bool(step < np.abs((shells[i].vertices - centre) @ normal).mean() and angle < _PARALLEL)
        gaps = cKDTree(shells[i].vertices).query(shells[j].vertices[evenly(len(shells[j].vertices), 5000)])[0]
        return bool(angle < 3 * _PARALLEL and 1 < (gaps < _TOUCHING * mesh.extent).sum() < len(gaps) / 2)

    pairs = np.array([pair for pair in combinations(range(len(shells)), 2) if are_one(*pair)], int).reshape(-1, 2)
    return _parts(mesh, components(len(shells), pairs)[labels])


def _parts(mesh: Triangles, labels: Ints) -> list[Triangles]:
    return [mesh.part(labels == label) for label in np.unique(labels)] if labels.any() else [mesh]
