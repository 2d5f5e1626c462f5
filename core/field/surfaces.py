"""From traces to fractures: flat fits, then the relief of those that show one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..fractures import fitting
from ..fractures.exposure import Ground
from ..fractures.folds import SPLIT_ADVICE, overturns
from ..fractures.grouping.clustering import PlaneSettings
from ..fractures.orientations import Orientations
from ..fractures.result import PlaneFit
from ..support.arrays import Floats, Ints, members_by_label
from ..support.errors import listing
from ..support.parallel import one_blas_thread
from ..support.progress import Callback, Progress
from .relief import Picks, curved

_BEYOND_NOISE = 1.5  # rms over the mapping noise; a flat fracture's seldom gets there


def fit_planes(
    traces: Sequence[Any],
    settings: PlaneSettings | None = None,
    *,
    groups: Sequence[object] | None = None,
    points: Floats | None = None,
    point_groups: Sequence[object] | None = None,
    point_holes: Sequence[object] | None = None,
    orientations: Floats | None = None,
    dips: Sequence[object] | None = None,
    dip_dirs: Sequence[object] | None = None,
    strikes: Sequence[object] | None = None,
    orientation_groups: Sequence[object] | None = None,
    orientation_traces: Sequence[int | None] | None = None,
    orientation_holes: Sequence[object] | None = None,
    declination: float | Floats = 0.0,
    ground: Ground | None = None,
    progress: Callback = None,
) -> PlaneFit:
    """Fit fracture planes to traces, in metres, each with its relief if it is curved.

    A plane's normal n minimises the sum of (n . (x - mean x))^2 over its vertices x. Traces are joined by DBSCAN on
    their angles and offsets, after Segura, "Curvelet-Regularized SPDE Inversion on Piecewise-Planar Fractures with
    Trace-Graph Coupling", and then wherever one plane fits them within their noise.

    Args:
        traces: Each an (n, 3) array of easting, northing and elevation, or a list of them for one with several parts.
        groups: A label for each trace. Traces that share one are one fracture, which replaces the clustering.
        points: (m, 3) pierce points, which join the fit. With no traces, a plane is fitted to each group of them.
        point_groups: The label of each point. Without them, it joins the nearest plane; or, with no traces, the veins
            are proposed.
        point_holes: The drillhole of each point. A proposed vein takes one point at most from each.
        orientations: (k, 3) places where a fracture's orientation was measured. The readings join the fit. With no
            traces, those of one label are a fracture, and those with none are correlated between holes.
        dips: The dip at each, in degrees, as a number or as text like "45°".
        dip_dirs: Its dip direction, clockwise from the +Y axis, as a number or as text like "045", "NE" or "N45E".
        strikes: Its strike, or None. The dip is on the side that `dip_dirs` gives, or else by the right-hand rule.
        orientation_groups: The label of each reading. Without one, it joins a near fracture that it agrees with.
        orientation_traces: The index of the trace that each reading was taken on, or None. Such a reading, like the
            dip of a line on a map, needs no place in `orientations`.
        orientation_holes: The borehole of each reading. Without them, readings in a line share one.
        declination: Degrees to add to `dip_dirs` and `strikes` if they are from another north; one, or one for each.
        ground: Maps (n, 2) positions to elevations, to show which planes merely follow the ground.
        progress: Receives the fraction done, and cancels by raising.

    Returns:
        The `planes`, with each one's `angle_err` (degrees) and `quality`, each trace's `trace_plane_id` (0 for
        none), each reading's `reading_plane_id` and `reading_status`, and `warnings`. A plane from unnamed readings
        has its `chance` of being a coincidence.

    >>> fit = fit_planes([[(0, 0, 0), (10, 0, 0), (10, 5, 5)]])
    >>> round(fit.planes[0].dip), round(fit.planes[0].dip_dir)
    (45, 180)
    >>> fit = fit_planes([[(0, 0, 0), (10, 0, 0)]], orientations=[(4, 0, 0)], dips=[60], dip_dirs=["180"])
    >>> round(fit.planes[0].dip), round(fit.angle_err[0])
    (60, 18)
    >>> fit = fit_planes([[(0, 0, 0), (0, 500, 0)]], orientation_traces=[0], dips=["70 W"], strikes=[0])
    >>> round(fit.planes[0].dip), round(fit.planes[0].dip_dir)
    (70, 270)
    """
    report = Progress(progress)
    readings = Orientations.of(
        orientations, dips, dip_dirs, orientation_groups, declination, orientation_holes, strikes, orientation_traces
    )
    fit = fitting.fit_planes(
        traces,
        settings,
        groups=groups,
        points=points,
        point_groups=point_groups,
        point_holes=point_holes,
        readings=readings,
        ground=ground,
        progress=report.part(0, 0.7),
    )
    with one_blas_thread():
        return _with_relief(fit, readings, report.part(0.7, 1))


def _with_relief(fit: PlaneFit, readings: Orientations, progress: Progress) -> PlaneFit:
    # One trace alone shows the exposure's shape as much as the fracture's.
    tried = (fit.n_traces > 1) | (fit.n_points > 0) | (fit.n_traces == 0)
    tried &= np.array([plane.rms for plane in fit.planes]) > _BEYOND_NOISE * np.nan_to_num(fit.noise)
    planes, quality, folded = list(fit.planes), list(fit.quality), []
    members = members_by_label(fit.vertices.plane_id) if tried.any() else {}
    for i, step in progress.each(np.flatnonzero(tried).tolist()):
        if overturns(fit.vertices.xyz[members[i + 1]], planes[i].normal):
            quality[i] = "conflict"
            folded.append(planes[i].label)
        else:
            planes[i] = curved(planes[i], _picks(fit, members[i + 1], readings, i + 1), progress=step)
    progress(1.0)
    warning = (
        f"{len(folded)} of {len(planes)} planes ({listing(folded)}) stand for a surface that overturns, so their dips "
        f"mean little and they have no relief. {SPLIT_ADVICE}"
    )
    return replace(fit, planes=planes, quality=quality, warnings=fit.warnings + [warning] * bool(folded))


def _picks(fit: PlaneFit, vertices: Ints, readings: Orientations, plane_id: int) -> Picks:
    xyz, part = fit.vertices.xyz[vertices], fit.vertices.part[vertices]
    lines = [xyz[index] for number, index in members_by_label(part).items() if number >= 0]
    read = (fit.reading_plane_id == plane_id) & np.isfinite(readings.places).all(axis=1)
    return Picks(xyz[part < 0], lines, readings.places[read], readings.normals[read])
