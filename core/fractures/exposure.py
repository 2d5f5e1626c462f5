"""Catch fits that return the rock face, not the fracture.

A trace lies in its fracture and in the exposure. Where the exposure is nearly flat, the best plane through
the trace is the exposure's.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..geometry.plane import angle_between
from ..support.arrays import Bools, Floats, Ints, compact_blocks, unit
from ..support.progress import Progress
from .scatter import Clouds

Ground = Callable[[Floats], Floats]  # (east, north) -> elevation, NaN where unknown
_NEIGHBOURHOODS = (10**9, 512, 64, 16)  # traces; the first is the whole site
FRACTURES = 8  # in one thin sheet, before it is taken for an exposure
CROWD = 40  # traces that make it one, however few fractures they were joined into
_FLATNESS, _FAIRLY_FLAT = 0.35, 0.45  # thickness over width of the neighbourhood
PARALLEL = 30.0  # degrees


@dataclass(frozen=True, eq=False)
class Face:
    """A neighbourhood of traces that is thin, with its rms thickness."""

    traces: Ints
    normal: Floats
    thickness: float


def find_faces(traces: Clouds, progress: Progress) -> list[Face]:
    """Faces at several sizes, from the whole site down."""
    own, faces = traces.scatter / traces.count[:, None, None], []
    blocks = [(np.arange(len(traces.count)), 0.0)]  # each with its thickness over its width
    for size, step in progress.each(_NEIGHBOURHOODS):
        parents, blocks = blocks, []
        for (parent, parent_flatness), _ in step.each(parents):
            for block in (parent[part] for part in compact_blocks(traces.centre[parent], size)):
                offsets = traces.centre[block] - traces.centre[block].mean(axis=0)
                squares, axes = np.linalg.eigh(own[block].sum(axis=0) + offsets.T @ offsets)
                thickness, width = np.sqrt(np.maximum(squares[:2], 1e-300) / len(block))
                blocks.append((block, thickness / width))
                # A handful of traces is often flat by chance, unless their surroundings are fairly flat too.
                convincing = len(block) > _NEIGHBOURHOODS[-1] or parent_flatness < _FAIRLY_FLAT
                if len(block) >= FRACTURES and thickness < _FLATNESS * width and convincing:
                    faces.append(Face(block, axes[:, 0], float(thickness)))
    return faces


def rough_faces(faces: list[Face], count: int, noise: float) -> Floats:
    """For each trace, the normal of the face that it lies on, if that is too rough to be one plane; else zero."""
    normals = np.zeros((count, 3))
    for face in faces:
        if face.thickness > 3 * noise:
            normals[face.traces] = face.normal
    return normals


def cuts_across(traces: Clouds, flat: Bools, normals: Floats, chosen: Ints) -> Bools:
    """For each chosen trace: is it `flat`, in a plane of its own that clearly differs from the one with this normal?"""
    vagueness = 2 * np.degrees(np.arctan2(traces.spread[chosen, 0], traces.spread[chosen, 1]))
    apart = angle_between(traces.normal[chosen], normals) > np.maximum(PARALLEL, vagueness)
    return apart & flat[chosen]


def follows_neighbours(faces: list[Face], cluster: Ints, normals: Floats) -> Bools:
    """For each trace: do many fractures around it form a thin sheet, parallel to its plane?"""
    follows, exposed = np.zeros((2, len(cluster)), bool)
    for face in faces:  # the large ones come first
        fractures = len(np.unique(cluster[face.traces]))
        # Part of an exposure is one too, however few fractures its traces were joined into.
        within = fractures > 1 and exposed[face.traces].all()
        # A crowd of traces in one plane is a face with fractures on it, more often than it is one fracture.
        if fractures >= FRACTURES or within or len(face.traces) == len(cluster) >= CROWD:
            exposed[face.traces] = True
            follows[face.traces] |= angle_between(face.normal, normals[face.traces]) < PARALLEL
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
