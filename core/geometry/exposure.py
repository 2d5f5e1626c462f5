"""Catch fits that return the rock face, not the fracture.

A trace lies in its fracture and in the exposure. Where the exposure is nearly flat, the best plane through
the trace is the exposure's.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable

import numpy as np

from ..arrays import Bools, Floats, Ints, compact_blocks, unit
from .plane import angle_between
from .scatter import Clouds

Ground = Callable[[Floats], Floats]  # (east, north) -> elevation, NaN where unknown
_NEIGHBOURHOODS = (16, 64, 512, 10**9)  # traces
_FRACTURES, _CROWD = 8, 40
_FLATNESS = 0.35  # thickness over width of the neighbourhood
PARALLEL = 30.0  # degrees


def sheets(traces: Clouds) -> Iterator[tuple[Ints, Floats, float]]:
    """Neighbourhoods of traces that form a thin sheet, from the largest: members, normal and rms thickness."""
    own = traces.scatter / traces.count[:, None, None]
    for size in sorted({min(size, len(own)) for size in _NEIGHBOURHOODS}, reverse=True):
        for block in compact_blocks(traces.centre, size):
            offsets = traces.centre[block] - traces.centre[block].mean(axis=0)
            squares, axes = np.linalg.eigh(own[block].sum(axis=0) + offsets.T @ offsets)
            if len(block) >= _FRACTURES and squares[0] < _FLATNESS**2 * squares[1]:
                yield block, axes[:, 0], float(np.sqrt(max(squares[0], 0) / len(block)))


def rough_faces(traces: Clouds, noise: float) -> Floats:
    """For each trace, the normal of the face that it lies on, if that is too rough to be one plane; else zero."""
    faces = np.zeros_like(traces.centre)
    for block, normal, thickness in sheets(traces):
        if thickness > 3 * noise:
            faces[block] = normal
    return faces


def follows_neighbours(traces: Clouds, cluster: Ints, normals: Floats) -> Bools:
    """For each trace: do many fractures around it form a thin sheet, parallel to its plane?"""
    follows = np.zeros(len(cluster), bool)
    for block, normal, _ in sheets(traces):
        # A crowd of traces in one plane is a face with fractures on it, more often than it is one fracture.
        if len(np.unique(cluster[block])) >= _FRACTURES or len(block) == len(cluster) >= _CROWD:
            follows[block] |= angle_between(normal, normals[block]) < PARALLEL
    return follows


def follows_ground(traces: Clouds, normals: Floats, ground: Ground) -> Bools:
    """For each trace: is its plane that of the ground around it?"""
    turn = np.arange(8) * np.pi / 4
    ring = np.column_stack([np.cos(turn), np.sin(turn)])
    radius = traces.length / 3 + 1e-9
    around = traces.centre[:, None, :2] + radius[:, None, None] * ring
    slope = ground(around.reshape(-1, 2)).reshape(-1, 8) @ ring / (4 * radius[:, None])
    known = np.isfinite(slope).all(axis=1)
    return known & (angle_between(unit(np.column_stack([-np.nan_to_num(slope), np.ones(len(slope))])), normals) < 8)
