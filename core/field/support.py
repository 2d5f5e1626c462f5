"""The planes that a field is mapped on, with the samples and traces on each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Bools, Floats, Ints, evenly, members_by_label
from ..errors import InputError, listing
from ..geometry.assignment import BEYOND, TOO_FAR, USED, Assignment, assign_lines, assign_points
from ..geometry.clustering import CLEAR_BEND
from ..geometry.fitting import fit_planes
from ..geometry.labels import number_labels
from ..geometry.plane import Plane
from ..geometry.traces import Parts
from ..progress import Progress


@dataclass(frozen=True, eq=False)
class Support:
    planes: list[Plane]
    samples: Assignment
    line_plane: Ints  # for each part of a trace; -1 for none
    warnings: list[str]
    advice: str  # what would bring in the samples that missed every plane


def find_support(
    points: Floats,
    measured: Bools,
    planes: Sequence[Plane] | None,
    parts: Parts,
    groups: Sequence[object] | None,
    trace_groups: Sequence[object] | None,
    tolerance: float | None,
    progress: Progress,
) -> Support:
    """Use the given planes; else fit them to the traces; else to the samples."""
    warnings: list[str] = []
    line_plane = None
    if planes is None and parts.lines:
        named = groups is not None and trace_groups is not None
        labels = [trace_groups[i] for i in parts.trace] if named and trace_groups is not None else None
        fit = fit_planes(
            parts.lines,
            groups=labels,
            points=points if named else None,
            point_groups=groups,
            progress=progress.part(0, 0.6),
        )
        if fit.planes:
            planes, line_plane, warnings = fit.planes, fit.trace_plane_id - 1, fit.warnings
        else:
            warnings = ["The traces fix no plane, being straight or too few, so planes were fitted to the samples."]
    if planes is None:
        planes, doubts = _through_samples(points, groups)
        warnings += doubts
        if tolerance is None and groups is None:  # the samples made the plane, so all of them are on it
            tolerance = float(np.nanmax(np.abs(planes[0].offset(points)))) * 1.001
    if not len(planes):
        raise InputError("There is no plane to map on. Give PLANES with at least one polygon.")
    if groups is not None and all(plane.name is None for plane in planes):
        warnings.append(
            "GROUP_FIELD was ignored, because the planes have no names. Fit them with a GROUP_FIELD, or give them a "
            "'name' field."
        )
        groups = None
    if line_plane is None:
        line_plane = (
            assign_lines(parts.lines, planes, tolerance, progress.part(0.6, 0.8)) if parts.lines else np.zeros(0, int)
        )
    if (line_plane < 0).any():
        warnings.append(f"{(line_plane < 0).sum()} of {len(line_plane)} traces lie on no plane and were not used.")
    on_plane = {plane: [parts.lines[i] for i in index] for plane, index in members_by_label(line_plane).items()}
    samples = assign_points(points, planes, tolerance, groups, on_plane, progress.part(0.8, 1))
    return Support(list(planes), samples, line_plane, warnings, _advice(points, measured, planes, samples))


def _through_samples(points: Floats, groups: Sequence[object] | None) -> tuple[list[Plane], list[str]]:
    numbers, names = (np.zeros(len(points), int), [None]) if groups is None else number_labels(groups)
    planes: list[Plane] = []
    failed = []
    for number, index in members_by_label(np.where(np.isfinite(points).all(axis=1), numbers, -1)).items():
        if number < 0:
            continue
        plane = Plane.through(points[index], len(planes) + 1, names[number])
        if plane is None or _on_one_line(plane, points[index]):
            failed.append(names[number])
        else:
            planes.append(plane)
    if not planes:
        raise InputError(
            "The samples do not fix a plane: it takes at least three that are not on one line. Give PLANES or TRACES."
        )
    warnings = (
        [f"No plane was fitted to {listing(failed)}: fewer than three samples, or all on one line."] if failed else []
    )
    thick = [plane.label for plane in planes if plane.rms > 0.04 * plane.size]
    if thick:
        warnings.append(
            f"The samples of plane {listing(thick)} are far from flat, and were projected onto one plane all the same. "
            "If they lie on several fractures, give PLANES, TRACES or a GROUP_FIELD."
        )
    return planes, warnings


def _on_one_line(plane: Plane, points: Floats) -> bool:
    """Samples down one drillhole stray from their line, but not enough to say which way a plane turns."""
    width = np.linalg.svd(plane.to_chart(points), compute_uv=False)[1] / np.sqrt(len(points))
    return bool(width < 1e-4 * plane.size or width < min(CLEAR_BEND * plane.rms, 0.02 * plane.size))


def _advice(points: Floats, measured: Bools, planes: Sequence[Plane], samples: Assignment) -> str:
    far, beyond = measured & (samples.status == TOO_FAR), measured & (samples.status == BEYOND)
    if far.sum() + beyond.sum() < max((measured & (samples.status == USED)).sum() / 2, 1):
        return ""
    if far.sum() >= beyond.sum():
        offsets = np.abs(samples.offset[far])
        return (
            f"{far.sum()} samples are too far from the planes: {np.median(offsets):.3g} m typically, against a "
            f"tolerance of {np.median(samples.tolerance):.3g} m. A TOLERANCE of {offsets.max() * 1.01:.3g} m would "
            "take them all; or name each sample's fracture with GROUP_FIELD. Check the Z unit too."
        )
    corners = np.vstack([plane.to_space(plane.outline) for plane in planes])
    distance = np.median(cKDTree(corners).query(points[beyond][evenly(int(beyond.sum()), 1000)])[0])
    return (
        f"{beyond.sum()} samples are nowhere near the planes: typically {distance:,.0f} m from the nearest outline. "
        "Check that every layer has the right CRS and Z unit, and that X and Y are not swapped."
    )
