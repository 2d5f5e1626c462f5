"""Which plane each point or trace lies on. Planes end: a point must be within reach of the outline."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..support.arrays import Bools, Floats, Ints, evenly, length, members_by_label
from ..support.progress import SILENT, Progress
from ..tables.labels import label_key
from .plane import Plane, distance_outside

USED, NO_GEOMETRY = "used", "no geometry"
TOO_FAR, BEYOND, NO_SUCH_PLANE = "too far from plane", "beyond outline", "no plane of that name"
REACH = 1.0  # of a plane's size, beyond its outline


@dataclass(frozen=True, eq=False)
class Assignment:
    host: Ints  # position in the list of planes; -1 for none
    offset: Floats  # signed distance from that plane, or from the nearest one in reach
    nearest: Ints  # the plane that `offset` is measured from; -1 for none
    status: np.ndarray
    tolerance: Floats  # tau, for each plane
    by_name_only: Bools  # taken for its label, though too far from that plane or from its outline


def assign_points(
    points: Floats,
    planes: Sequence[Plane],
    tolerance: float | None = None,
    groups: Sequence[object] | None = None,
    traces: dict[int, list[Floats]] | None = None,
    progress: Progress = SILENT,
) -> Assignment:
    """Give each point to the nearest plane within `tolerance`, or to the plane that its group names.

    A tie goes to the plane whose `traces` are nearer on average. The default tolerance follows each plane's
    size and roughness, and how closely the points as a whole lie to the planes.
    """
    valid = np.isfinite(points.sum(axis=1))
    point, host, offset, outside, leeway = _candidates(points, np.flatnonzero(valid), planes, progress)
    sizes = np.array([each.size for each in planes])
    nearest = _best(point, np.abs(offset))
    if tolerance is None:
        scatter = 6 * np.median(np.abs(offset[nearest])) if len(nearest) >= 5 else 0.0
        # A long, low vein is placed no worse than a short one.
        least = [max(3 * each.roughness, min(0.01 * each.size, 0.1 * each.width)) for each in planes]
        tau = np.maximum(least, np.minimum(scatter, 0.03 * sizes))
    else:
        tau = np.maximum(tolerance, 1e-9 * sizes)
    chosen, offsets = np.full(len(points), -1), np.full(len(points), np.nan)
    status = np.where(valid, BEYOND, NO_GEOMETRY).astype(object)
    offsets[point[nearest]], status[point[nearest]] = offset[nearest], TOO_FAR
    in_reach = np.full(len(points), -1)
    in_reach[point[nearest]] = host[nearest]

    close = np.abs(offset) <= tau[host] + leeway
    point, host, offset, outside = point[close], host[close], offset[close], outside[close]
    score = np.abs(offset) + 0.02 * outside  # of two planes that fit alike, the one that covers the point
    best = _best(point, score)
    lowest = np.zeros(len(points))
    lowest[point[best]] = score[best]
    tied = np.flatnonzero(score <= lowest[point] + 1e-7 * sizes[host])
    contested = tied[np.bincount(point[tied], minlength=len(points))[point[tied]] > 1]
    score = np.full(len(point), np.inf)
    score[tied] = 1e300  # a tied plane with no traces beats only those that did not tie
    for rival, index in members_by_label(host[contested]).items():
        if traces and rival in traces:
            at = points[point[contested[index]]]
            to_traces = [cdist(at, line[evenly(len(line), 200)]).min(axis=1) for line in traces[rival]]
            score[contested[index]] = np.mean(to_traces, axis=0)
    best = _best(point, score)
    chosen[point[best]], offsets[point[best]], status[point[best]] = host[best], offset[best], USED

    by_name_only = np.zeros(len(points), bool)
    if groups is not None:
        within_reach = set(zip(point.tolist(), host.tolist()))
        named: dict[str | None, list[int]] = {}
        for i, each in enumerate(planes):
            named.setdefault(label_key(each.name), []).append(i)
        for i, key in enumerate(map(label_key, groups)):
            if key is None or not valid[i]:
                continue  # an unlabelled point keeps its nearest plane
            if key not in named:
                chosen[i], status[i] = -1, NO_SUCH_PLANE
                continue
            hosts = named[key]
            chosen[i] = hosts[0] if len(hosts) == 1 else min(hosts, key=lambda k: _distance(planes[k], points[i]))
            offsets[i], status[i] = planes[chosen[i]].offset(points[i]), USED
            by_name_only[i] = (i, chosen[i]) not in within_reach
    return Assignment(chosen, offsets, np.where(chosen >= 0, chosen, in_reach), status, tau, by_name_only)


def assign_lines(
    lines: Sequence[Floats], planes: Sequence[Plane], tolerance: float | None, progress: Progress = SILENT
) -> Ints:
    """For each line, the plane that holds most of its vertices; -1 where none holds half."""
    probes = [line[evenly(len(line), 9)] for line in lines]
    owner = np.repeat(np.arange(len(lines)), [len(probe) for probe in probes])
    found = assign_points(np.vstack(probes), planes, progress=progress)
    if tolerance is not None and tolerance > found.tolerance.min():  # a tight sample tolerance must not cost the traces
        found = assign_points(np.vstack(probes), planes, tolerance, progress=progress)
    (line, host), votes = np.unique([owner[found.host >= 0], found.host[found.host >= 0]], axis=1, return_counts=True)
    best = _best(line, -votes)
    best = best[votes[best] > np.bincount(owner)[line[best]] / 2]
    chosen = np.full(len(lines), -1)
    chosen[line[best]] = host[best]
    return chosen


def _candidates(points: Floats, valid: Ints, planes: Sequence[Plane], progress: Progress) -> list[np.ndarray]:
    """Point, plane, offset, distance outside the outline and leeway, for every pair within reach."""
    tree, rows = cKDTree(points[valid]), []
    for i, plane in enumerate(planes):
        progress(i / len(planes))
        near = valid[np.array(tree.query_ball_point(plane.origin, length(plane.outline).max() + 2 * plane.size), int)]
        outside = distance_outside(plane.outline, plane.to_chart(points[near]))
        near, outside = near[outside <= REACH * plane.size], outside[outside <= REACH * plane.size]
        rows.append((near, np.full(len(near), i), plane.offset(points[near]), outside, plane.leeway(points[near])))
    return [np.concatenate(column) for column in zip(*rows)]


def _best(labels: Ints, score: Floats) -> Ints:
    """The index of the lowest score for each label."""
    order = np.lexsort((score, labels))
    return order[np.diff(labels[order], prepend=-1) > 0]


def _distance(plane: Plane, point: Floats) -> float:
    return float(np.hypot(plane.offset(point), distance_outside(plane.outline, plane.to_chart(point[None]))[0]))
