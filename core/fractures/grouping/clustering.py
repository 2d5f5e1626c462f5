"""Which traces are one fracture: tolerances from the data, DBSCAN, then the joint fit's verdict."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry.plane import COLLINEARITY, angle_between
from ...support.arrays import Bools, Floats, Ints, evenly
from ...support.errors import InputError
from ...support.progress import Progress
from ..exposure import Face, find_faces, rough_faces
from ..plane_error import plane_errors
from ..scatter import Clouds
from .dbscan import bootstrap_angle, candidate_pairs, dbscan, elbow, k_distances, plane_distance
from .merging import Merger, trace_moments
from .undulation import join_undulating
from .warping import warped_traces

CLEAR_BEND = 1.8  # width over thickness of a cloud whose shape is more than noise
_SURE_BEND = 3.0  # the same, of a trace whose own plane no neighbours may overrule
_FLAT_LIMIT, _CURVED_LIMIT = 25.0, 45.0  # degrees between that plane and the fracture's; relief tilts it further
_NOISE_TRACES = 3000  # enough to measure the noise
_MANY_WARPED = 0.25  # share of the traces; fewer hardly move the median of their noise
_SIGMAS = 3.0  # a tolerance is this many standard deviations
_LEAST_NOISE = 2e-4  # of a trace's length: exact traces still need a tolerance
_UNKNOWN_NOISE = 0.01  # of a trace's length, where no trace has vertices to spare


@dataclass(frozen=True)
class PlaneSettings:
    """The parameters of "Fit fracture planes", in degrees and metres. None means "choose for me".

    Attributes:
        angle_tolerance: How far the traces of one fracture may differ in orientation (the paper's theta0).
        offset_tolerance: How far they may lie from each other's plane (delta0).
        epsilon: DBSCAN's radius, in units of the two tolerances.
        min_traces: Planes with fewer traces are dropped (minPts).
        collinearity: A trace narrower than this share of its length is straight, and fixes no plane (eta).
        max_chance: Picks make a fracture only if its chance of being a coincidence is below this. None is 0.05.
        each_trace: Fit one plane to each trace, with no clustering.

    >>> from fracinv.core import example_site, fit_planes
    >>> len(fit_planes(example_site().traces, PlaneSettings(min_traces=5)).planes)
    0
    """

    angle_tolerance: float | None = None
    offset_tolerance: float | None = None
    epsilon: float | None = None
    min_traces: int | None = None
    collinearity: float | None = None
    max_chance: float | None = None
    each_trace: bool = False

    def __post_init__(self) -> None:
        for name in ("angle_tolerance", "offset_tolerance", "epsilon", "min_traces"):
            if getattr(self, name) is not None and not getattr(self, name) > 0:
                raise InputError(f"{name.upper()} must be above zero. Leave it empty to have it chosen.")
        if self.collinearity is not None and not 0 <= self.collinearity < 1:
            raise InputError("COLLINEARITY must be at least 0 and below 1.")
        if self.max_chance is not None and not 0 < self.max_chance < 1:
            raise InputError("MAX_CHANCE must be above 0 and below 1, such as 0.05.")


@dataclass(frozen=True, eq=False)
class Shapes:
    """Each trace on its own, and the site's mapping noise."""

    clouds: Clouds
    planar: Bools
    warped: Bools  # whether it leaves its own plane smoothly, by more than its noise
    faces: list[Face]
    noise: float
    correlation: float
    measured: bool  # whether `noise` comes from the traces, or is a guess


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """The tolerances that DBSCAN used, and the k-distance curve that epsilon was read from."""

    angle_tolerance: float
    offset_tolerance: float
    epsilon: float
    k_distances: Floats
    dbscan_clusters: int


def trace_shapes(points: Floats, labels: Ints, count: int, settings: PlaneSettings, progress: Progress) -> Shapes:
    clouds = Clouds.of(points, labels, count)
    some = np.isin(labels, evenly(count, _NOISE_TRACES))
    found, numbers = np.unique(labels[some], return_inverse=True)
    sample = Clouds.of(points[some], numbers, len(found))
    errors = plane_errors(points[some], numbers, np.arange(len(found)), sample, np.nan, progress.part(0, 0.5))
    measured, size = bool(np.isfinite(errors.noise)), float(np.median(clouds.length))
    warped, own_noise = warped_traces(points, labels, clouds, progress.part(0.5, 0.6))
    noise = errors.noise
    if warped.mean() > _MANY_WARPED:  # their relief was taken for correlated error
        noise = min(noise, float(np.median(own_noise[warped])))
    noise = max(noise, _LEAST_NOISE * size) if measured else _UNKNOWN_NOISE * size
    planar = clouds.well_shaped(COLLINEARITY if settings.collinearity is None else settings.collinearity)
    if settings.collinearity is None:  # a bend no larger than the noise is not a shape
        usual = np.median(clouds.spread[clouds.count > 4, 0]) if measured else 0.0
        thickness = np.maximum(clouds.spread[:, 0], usual * np.minimum(clouds.length / size, 1))
        planar &= clouds.spread[:, 1] > CLEAR_BEND * thickness
    faces = find_faces(clouds, progress.part(0.6, 1))
    return Shapes(clouds, planar, warped, faces, noise, errors.correlation, measured)


def cluster_traces(
    points: Floats, labels: Ints, shapes: Shapes, joined: Ints, settings: PlaneSettings, progress: Progress
) -> tuple[Ints, Bools, Diagnostics]:
    """Label each trace with its fracture. `joined` pairs are parts of one feature, and likely one fracture.

    Also return which traces were taken for fractures on a curved rock face. Their own planes count, even if they are
    too narrow for that alone, because their neighbours show that the face is not what bends them.
    """
    traces, count = shapes.clouds, len(shapes.planar)
    spread = bootstrap_angle(points, labels, traces, np.flatnonzero(shapes.planar))
    angle = settings.angle_tolerance or (float(np.clip(2 * spread, 2, 20)) if np.isfinite(spread) else 10.0)
    offset = settings.offset_tolerance or _SIGMAS * shapes.noise
    pairs, crowd = candidate_pairs(traces, progress.part(0, 0.2))
    shaped = pairs[shapes.planar[pairs].all(axis=1)]
    parts = progress.part(0.2, 0.2).each(np.array_split(shaped, len(shaped) // 200_000 + 1))
    distance = np.concatenate([plane_distance(traces, part, angle, offset) for part, _ in parts])
    shaped, distance = (each[distance < max(30, settings.epsilon or 0)] for each in (shaped, distance))
    min_points = settings.min_traces or 1
    curve = k_distances(shaped, distance, max(min_points - 1, 1))
    epsilon = settings.epsilon or elbow(curve)
    clusters = dbscan(count, shaped, distance, epsilon, min_points)
    diagnostics = Diagnostics(angle, offset, epsilon, curve, len(np.unique(clusters[shapes.planar])))

    # Tolerances set by hand bind the joint fit too, or it would undo them.
    stretch = settings.epsilon or 1.0
    freedom = np.maximum(traces.count - 3, 0)
    own = np.sqrt((traces.count * traces.spread[:, 0] ** 2 + 4 * shapes.noise**2) / (freedom + 4))
    noise = np.full(count, offset / _SIGMAS) if settings.offset_tolerance else np.maximum(own, shapes.noise)
    least_angle = settings.angle_tolerance and stretch * settings.angle_tolerance / _SIGMAS
    moments = trace_moments(traces, stretch * noise, shapes.correlation, least_angle)
    pairs, crowd = np.vstack([pairs, joined]), np.r_[crowd + 2, np.full(len(joined), 1e-2)]
    faces = rough_faces(shapes.faces, count, shapes.noise)
    max_angle = least_angle and _SIGMAS * least_angle
    merger = Merger(traces, moments, shapes.planar, faces, pairs, crowd, max_angle, progress.part(0.2, 0.8))
    clusters = merger.merge(merger.split(clusters))
    for _ in range(2):
        clusters = merger.merge(merger.reassign(clusters))
    if settings.angle_tolerance or settings.offset_tolerance or settings.epsilon:  # what follows would undo them too
        return clusters, np.zeros(count, bool), diagnostics
    thickness, width, _ = traces.spread.T
    is_sure = shapes.planar & ~traces.nearly_level & (width > _SURE_BEND * thickness)
    clusters = _without_crossing_traces(points, labels, traces, clusters, np.where(is_sure, _FLAT_LIMIT, np.inf))
    clusters, on_face = join_undulating(
        points, traces, clusters, shapes.planar, shapes.warped, faces, pairs, crowd, progress.part(0.8, 1)
    )
    on_face &= ~traces.nearly_level & (traces.count > 3) & (width > CLEAR_BEND * thickness)
    limits = np.select([on_face, is_sure], [_FLAT_LIMIT, _CURVED_LIMIT], np.inf)
    return _without_crossing_traces(points, labels, traces, clusters, limits), on_face, diagnostics


def _without_crossing_traces(points: Floats, labels: Ints, traces: Clouds, clusters: Ints, limits: Floats) -> Ints:
    """Make a fracture of each trace whose own plane is further from its cluster's than its limit, in degrees.

    The worst trace of each cluster leaves first, because it may be what pulled the plane away from the others.
    """
    clusters = clusters.copy()
    while True:
        normals = Clouds.of(points, clusters[labels], int(clusters.max()) + 1).normal
        excess = angle_between(traces.normal, normals[clusters]) - limits
        order = np.argsort(-excess, kind="stable")
        worst = order[np.unique(clusters[order], return_index=True)[1]]
        leaving = worst[(excess[worst] > 0) & (np.bincount(clusters)[clusters[worst]] > 1)]
        if not len(leaving):
            return clusters
        clusters[leaving] = clusters.max() + 1 + np.arange(len(leaving))
