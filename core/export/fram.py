"""The feature size `h` at which dfnWorks keeps a network, by the rules of its feature rejection algorithm (FRAM).

dfnWorks drops a fracture that makes any feature smaller than `h`. Each of its rules thus puts a ceiling on `h`. Those
here err on the low side, and a ceiling of zero is a feature that no `h` gets past.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import pdist

from ..geometry.intersections import intersect_planes
from ..geometry.plane import Plane
from ..support.arrays import Floats, dot, length, unit
from ..support.progress import SILENT, Progress

_LEAST_OF_DOMAIN = 1e-5  # of its diagonal: dfnWorks refuses a smaller h
_LEAST_OF_FRACTURE, _MOST_OF_FRACTURE = 1e-3, 0.1  # of the smallest radius: it warns of an h outside these
_EDGE = 3.0  # the shortest edge of a polygon, in h
_TRIPLE_SPACING = 1.5  # in h
_SHARPEST_CROSSING = np.sin(np.radians(47))
_STEEP_LANDING = 0.8  # the sine of the angle to an edge, above which an intersection is not shortened
_SHORTENING = 0.05  # of an intersection's length, at each end
_TOUCHING = 1e-5  # of a plane's size
_SAFETY = 0.9


@dataclass(frozen=True)
class FeatureSize:
    h: float
    crowded: list[Plane]  # those with features that pass only under the relaxed rules, `rFram`
    barely_meeting: list[tuple[Plane, Plane]]  # along less than h, for which the second is rejected even then
    isolated: list[Plane]  # those that meet no other: dfnWorks meshes these only under `rFram` too
    intersections: int


def feature_size(planes: Sequence[Plane], domain_size: Floats, progress: Progress = SILENT) -> FeatureSize:
    """The largest `h` that keeps every flat, convex fracture that a practical `h` can keep."""
    lines = intersect_planes([replace(plane, rings=()) for plane in planes], progress)
    on_plane: list[list[Floats]] = [[] for _ in planes]
    for line in lines:
        for host in (line.a, line.b):
            on_plane[host].append(planes[host].to_chart(line.ends))
    ceilings = [_ceilings(plane, np.reshape(ends, (-1, 2, 2))) for plane, ends in zip(planes, on_plane)]

    radius = min(plane.size for plane in planes) / 2
    least = max(_LEAST_OF_FRACTURE * radius, _LEAST_OF_DOMAIN * float(length(domain_size)) / _SAFETY)
    edges = [length(np.roll(plane.outline, -1, axis=0) - plane.outline) / _EDGE for plane in planes]
    wanted = _SAFETY * np.concatenate([*ceilings, *edges, [line.length for line in lines]])
    # A mesh made finer for a feature that fails anyway would only cost more.
    h = max(float(wanted[wanted >= least].min(initial=_MOST_OF_FRACTURE * radius)), least)
    if any(least <= line.length < h for line in lines):
        h = least
    return FeatureSize(
        h,
        [plane for plane, each in zip(planes, ceilings) if (each < h).any()],
        [(planes[line.a], planes[line.b]) for line in lines if line.length < h],
        [plane for plane, ends in zip(planes, on_plane) if not ends],
        len(lines),
    )


def _ceilings(plane: Plane, lines: Floats) -> Floats:
    """Of the features on one fracture, whose intersections are (n, 2 ends, 2) in its chart."""
    return np.concatenate([_beside_edges(plane, lines), _between_lines(lines)]) if len(lines) else np.zeros(0)


def _beside_edges(plane: Plane, lines: Floats) -> Floats:
    """An intersection keeps h from each edge and corner, or ends on an edge and soon gets clear of it."""
    edges = np.stack([plane.outline, np.roll(plane.outline, -1, axis=0)], axis=1)
    gaps = _gaps(lines[:, None], edges[None])
    touching = gaps < _TOUCHING * plane.size
    line, edge = np.nonzero(touching.any(axis=0))
    sine = np.abs(_cross(unit(_span(lines[line])), unit(_span(edges[edge]))))
    # It is cut back in steps of h / 2 until it is h from the edge.
    landings = _SHORTENING * length(_span(lines[line])) * sine / (1 + sine / 2)
    return np.concatenate([gaps[~touching], landings[sine <= _STEEP_LANDING]])


def _between_lines(lines: Floats) -> Floats:
    """Intersections keep h apart, or cross steeply, away from their ends and from other triple points."""
    first, second = (lines[index] for index in np.triu_indices(len(lines), 1))
    crossing = _straddles(first, second) & _straddles(second, first)
    a, b = first[crossing], second[crossing]
    along = _cross(b[:, 0] - a[:, 0], _span(b)) / _cross(_span(a), _span(b))
    triple_points = a[:, 0] + along[:, None] * _span(a)
    sharp = np.abs(_cross(unit(_span(a)), unit(_span(b)))) < _SHARPEST_CROSSING
    spacings = pdist(triple_points) / _TRIPLE_SPACING if len(triple_points) > 1 else np.zeros(0)
    return np.concatenate([_gaps(first, second).min(axis=0), spacings, np.zeros(sharp.sum())])


def _gaps(first: Floats, second: Floats) -> Floats:
    """For pairs of segments, the four distances from an end of one to the other."""

    def gap(points: Floats, segments: Floats) -> Floats:
        offset, span = points - segments[..., 0, :], _span(segments)
        return length(offset - np.clip(dot(offset, span) / dot(span, span), 0, 1)[..., None] * span)

    return np.array([gap(a[..., end, :], b) for a, b in ((first, second), (second, first)) for end in (0, 1)])


def _straddles(first: Floats, second: Floats) -> np.ndarray:
    """Whether the first's ends lie on either side of the second's line, which is not parallel to it."""
    start, end = (_cross(_span(second), first[:, end] - second[:, 0]) for end in (0, 1))
    return (start * end < 0) & (_cross(_span(first), _span(second)) != 0)


def _span(segments: Floats) -> Floats:
    return segments[..., 1, :] - segments[..., 0, :]


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
