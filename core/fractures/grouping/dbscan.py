"""The paper's clustering: DBSCAN on the angle and offset between single-trace planes."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.connectivity import components
from ...geometry.plane import angle_between
from ...support.arrays import Floats, Ints, dot, evenly, length, members_by_label
from ...support.progress import Progress
from ..scatter import Clouds

REACH = 12.0  # trace lengths; fractures farther apart than this are coplanar by chance
_FEWEST_NEIGHBOURS, _PAIR_BUDGET = 40, 200_000


def candidate_pairs(traces: Clouds, progress: Progress) -> tuple[Ints, Floats]:
    """Pairs of traces near enough to be one fracture, and how many others are as near as they are."""
    count = len(traces.count)
    neighbours = min(count, max(_FEWEST_NEIGHBOURS, _PAIR_BUDGET // count))
    tree, size = cKDTree(traces.centre), traces.length
    keys, crowds = [], []
    for start in range(0, count, 10_000):
        progress(start / count)
        first = np.arange(start, min(start + 10_000, count), dtype=np.int64)[:, None]
        distance, second = tree.query(traces.centre[first[:, 0]], np.arange(1, neighbours + 1))
        near = (second != first) & (distance <= REACH * (size[first] + size[second]) / 2)
        keys.append((np.minimum(first, second) * count + np.maximum(first, second))[near])
        crowds.append(np.nonzero(near)[1])
    unique, pair = np.unique(np.concatenate(keys), return_inverse=True)
    crowd = np.bincount(pair, np.concatenate(crowds), len(unique)) / np.bincount(pair, minlength=len(unique))
    return np.column_stack(np.divmod(unique, count)), np.maximum(crowd, 1)


def plane_distance(traces: Clouds, pairs: Ints, angle_tolerance: float, offset_tolerance: float) -> Floats:
    """The paper's D. Its offset is the farther of the two centroids from the other's plane."""
    first, second = traces.normal[pairs[:, 0]], traces.normal[pairs[:, 1]]
    between = traces.centre[pairs[:, 0]] - traces.centre[pairs[:, 1]]
    offset = np.maximum(np.abs(dot(first, between)), np.abs(dot(second, between)))
    return np.hypot(angle_between(first, second) / angle_tolerance, offset / offset_tolerance)


def dbscan(count: int, pairs: Ints, distance: Floats, epsilon: float, min_points: int) -> Ints:
    """Cluster labels. A trace that DBSCAN calls noise has a label of its own."""
    close = pairs[distance <= epsilon][np.argsort(distance[distance <= epsilon], kind="stable")]
    core = np.bincount(close.ravel(), minlength=count) + 1 >= min_points
    cores = core[close].sum(axis=1)
    edge = close[cores == 1]
    border = edge[np.arange(len(edge)), core[edge[:, 0]].astype(int)]
    return components(count, np.vstack([close[cores == 2], edge[np.unique(border, return_index=True)[1]]]))


def k_distances(pairs: Ints, distance: Floats, k: int) -> Floats:
    """Each trace's distance to its k-th nearest plane, ascending."""
    trace, distance = pairs.T.ravel(), np.tile(distance, 2)
    order = np.lexsort((distance, trace))
    rank = np.arange(len(order)) - np.searchsorted(trace[order], trace[order])
    return np.sort(distance[order][rank == k - 1])


def elbow(ascending: Floats) -> float:
    """Where the k-distance curve bends, kept within a factor of two of the paper's 1."""
    curve = ascending[ascending < 6]
    if len(curve) < 5:
        return 1.0
    return float(np.clip(curve[np.argmax(np.linspace(curve[0], curve[-1], len(curve)) - curve)], 0.5, 2.0))


def bootstrap_angle(points: Floats, labels: Ints, traces: Clouds, usable: Ints) -> float:
    """The 95th percentile of a typical trace's normal over resamplings of its vertices; NaN if none has enough."""
    usable = usable[traces.count[usable] >= 6]
    chosen = np.isin(labels, usable[evenly(len(usable), 100)])
    rng, points, spreads = np.random.default_rng(0), points[chosen], []
    for trace, index in members_by_label(labels[chosen]).items() if chosen.any() else ():
        draws = points[index][rng.integers(len(index), size=(40, min(len(index), 2000)))]
        draws -= draws.mean(axis=1, keepdims=True)
        normals = np.linalg.eigh(draws.transpose(0, 2, 1) @ draws)[1][:, :, 0]
        spreads.append(np.quantile(angle_between(normals / length(normals)[:, None], traces.normal[trace]), 0.95))
    return float(np.median(spreads)) if spreads else np.nan
