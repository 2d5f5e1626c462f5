"""The connected parts of a fracture network."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import Ints


def connected_parts(count: int, pairs: Ints) -> Ints:
    """Each plane's part, from 1 in order of first plane. `pairs` are the (k, 2) positions of planes that meet."""
    if not count:
        return np.zeros(0, int)
    graph = sparse.csr_matrix((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), (count, count))
    return connected_components(graph, directed=False)[1].astype(int) + 1
