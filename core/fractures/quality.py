"""Whether to trust each plane, in a word."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..geometry.plane import Plane
from ..support.arrays import Bools, Floats, Ints
from ..support.errors import listing
from .exposure import FRACTURES, PARALLEL, Ground, cuts_across, follows_ground, follows_neighbours, rough_faces
from .grouping.clustering import Shapes

GOOD, FAIR = 5.0, 15.0  # degrees of angle_err
_BEYOND_NOISE = 2.0  # rms over the mapping noise, above which a fracture is not flat


def graded(angle_err: Floats) -> np.ndarray:
    """The quality of each plane by its error alone. An unknown error is poor."""
    return np.where(angle_err <= GOOD, "good", np.where(angle_err <= FAIR, "fair", "poor"))


def judge_planes(
    planes: Sequence[Plane],
    angle_err: Floats,
    shapes: Shapes,
    cluster: Ints,
    plane_id: Ints,
    named: bool,
    ground: Ground | None,
) -> tuple[list[str], list[str]]:
    """Each plane's quality, and warnings. `cluster` and `plane_id` have an entry for each of `shapes`."""
    if not planes:
        return [], [
            "No plane could be fitted: the traces are straight, or too few. Say which belong together with "
            "GROUP_FIELD, add pierce POINTS or ORIENTATIONS, or lower COLLINEARITY or MIN_TRACES."
        ]
    traces, on_plane = shapes.clouds, plane_id > 0
    normals = np.array([plane.normal for plane in planes])[plane_id - 1]

    def most(votes: Bools, voters: Bools = on_plane) -> Bools:
        cast = np.bincount(plane_id[voters], minlength=len(planes) + 1)[1:]
        return (cast > 0) & (np.bincount(plane_id[voters & votes], minlength=len(planes) + 1)[1:] >= cast / 2)

    suspect = follows_neighbours(shapes.faces, cluster, normals) & (not named)
    if not named and suspect[on_plane].mean() > 0.6:  # the rest lie on the same face, where it bends
        suspect[:] = True
    if ground is not None:
        suspect |= follows_ground(traces, normals, ground)
    exposure = most(suspect)
    shaped = shapes.planar & ~traces.level
    astray = cuts_across(traces, shaped, normals, np.arange(len(plane_id)))
    conflict = most(astray, on_plane & shaped) & named
    # Straight cuts through an undulating fracture, or many cuts, look just like fractures on an undulating face.
    on_face = rough_faces(shapes.faces, len(plane_id), shapes.noise).any(axis=1) & ~traces.level
    undulates = np.array([plane.rms for plane in planes]) > _BEYOND_NOISE * shapes.noise
    crowded = np.bincount(plane_id[on_face], minlength=len(planes) + 1)[1:] >= FRACTURES
    ambiguous = undulates & (most(astray & ~shapes.warped) | crowded) & ~exposure & (not named)
    words = np.where(ambiguous & (angle_err <= GOOD), "fair", graded(angle_err))
    horizontal = most(traces.level) & np.array([plane.normal[2] == 1 for plane in planes])
    mine_levels = horizontal & (horizontal.sum() > 1) & (not named)
    words = np.where(exposure | mine_levels, "exposure", np.where(conflict, "conflict", words))
    messages = (
        (
            exposure,
            "may be the rock face or the ground, not fractures: their traces lie in the same surface as the "
            "exposure. Traces on a flat face cannot give a fracture's dip. Map them over relief, or add pierce "
            "POINTS.",
        ),
        (
            conflict,
            f"disagree with their own traces by over {PARALLEL:.0f} degrees. Check that each group is one "
            "fracture, or add pierce POINTS away from the traces.",
        ),
        (
            ambiguous,
            "were each taken for one undulating fracture, but their traces also fit separate flat fractures that cut "
            "an undulating rock face. If that is what they are, tell them apart with GROUP_FIELD.",
        ),
        (
            horizontal & ~exposure,
            "are exactly horizontal. If their traces were digitised on mine levels, these are the levels: join each "
            "fracture's traces with GROUP_FIELD.",
        ),
    )
    warnings = [
        f"{flags.sum()} of {len(planes)} planes ({listing([planes[i].label for i in np.flatnonzero(flags)])}) {text}"
        for flags, text in messages
        if flags.any()
    ]
    return words.tolist(), warnings
