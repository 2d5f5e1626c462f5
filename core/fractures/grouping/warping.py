"""Tell a trace that leaves its own plane smoothly, as on an undulating fracture, from one that is only noisy."""

from __future__ import annotations

import numpy as np

from ...support.arrays import Bools, Floats, Ints, dot, length
from ...support.progress import Progress
from ..scatter import Clouds

_FEWEST_VERTICES = 12  # with fewer, a smooth curve fits noise too
_HIGHEST_DEGREE = 12  # follows three waves along a trace
_LEAST_WARP = 5e-4  # rms, of the trace's length: less is rounding
_SHARED = 0.4  # the correlation of neighbouring offsets below which there is no warp to look for
_SMOOTH = 0.25  # share of the offsets' sd that a smooth curve may leave; of a random walk's it leaves about half
_MANY_VERTICES, _WHITE = 40, 0.05  # this many can show that what it leaves is uncorrelated, however large


def warped_traces(points: Floats, labels: Ints, traces: Clouds, progress: Progress) -> tuple[Bools, Floats]:
    """Whether each trace is warped, and the sd of its vertices: about the warp, or else about its plane."""
    count, size = traces.count, len(traces.count)
    offsets = dot(points - traces.centre[labels], traces.normal[labels])
    squares = count * traces.spread[:, 0] ** 2
    shared = np.bincount(labels[1:], offsets[1:] * offsets[:-1] * (np.diff(labels) == 0), size)
    likely = (count >= _FEWEST_VERTICES) & (traces.spread[:, 0] > _LEAST_WARP * traces.length)
    likely &= shared > _SHARED * squares
    warped, noise = np.zeros(size, bool), np.sqrt(squares / np.maximum(count - 3, 1))
    first = np.cumsum(count) - count
    for vertices, _ in progress.each(np.unique(count[likely]).tolist()):
        batch = np.flatnonzero(likely & (count == vertices))
        index = first[batch, None] + np.arange(vertices)
        degree = min(vertices // 3 + 2, _HIGHEST_DEGREE)
        left = _less_smooth_curve(points[index], offsets[index], degree)
        left_squares = (left**2).sum(axis=1)
        sd = np.sqrt(left_squares / (vertices - degree - 1))
        white = (vertices >= _MANY_VERTICES) & ((left[:, 1:] * left[:, :-1]).sum(axis=1) < _WHITE * left_squares)
        warped[batch] = white | (sd < _SMOOTH * noise[batch])
        noise[batch] = np.where(warped[batch], sd, noise[batch])
    return warped, noise


def _less_smooth_curve(lines: Floats, offsets: Floats, degree: int) -> Floats:
    """What a polynomial in chainage leaves of the (lines, vertices) offsets."""
    chainage = np.cumsum(length(np.diff(lines, axis=1, prepend=lines[:, :1])), axis=1)
    basis = np.polynomial.legendre.legvander(2 * chainage / chainage[:, -1:] - 1, degree)
    across = basis.transpose(0, 2, 1)
    weights = np.linalg.solve(across @ basis + 1e-9 * np.eye(degree + 1), across @ offsets[:, :, None])
    return offsets - (basis @ weights)[:, :, 0]
