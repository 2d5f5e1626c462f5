"""Polylines laid end to end, so that one number, the chainage, names a place on any of them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import Floats, Ints, dot, length

_MOST_PIECES = 2000  # that one straight stretch is cut into


def without_repeats(line: Floats) -> Floats:
    """A polyline without its consecutive duplicate vertices."""
    return line[np.r_[True, np.diff(line, axis=0).any(axis=1)]] if len(line) else line


def densified(line: Floats, spacing: float) -> Floats:
    """The line with vertices added, so that none is farther than `spacing` from the next."""
    steps = np.diff(line, axis=0)
    counts = np.clip(np.ceil(length(steps) / spacing), 1, _MOST_PIECES).astype(int)
    segment = np.repeat(np.arange(len(steps)), counts)
    along = (np.arange(len(segment)) - np.repeat(np.cumsum(counts) - counts, counts)) / counts[segment]
    return np.vstack([line[segment] + along[:, None] * steps[segment], line[-1:]])


def in_plane_of(three: Floats, xy: Floats) -> Floats:
    """Give (n, 2) positions the elevations of the plane through three points."""
    shares = (xy - three[0, :2]) @ np.linalg.pinv(three[1:, :2] - three[0, :2])
    return np.column_stack([xy, three[0, 2] + shares @ (three[1:, 2] - three[0, 2])])


class Polylines:
    """Lines of positive length. Chainage runs along each, and jumps between one line and the next."""

    def __init__(self, lines: Sequence[Floats]) -> None:
        self.vertices = np.vstack(lines)
        counts = np.array([len(line) for line in lines])
        last = np.cumsum(counts) - 1
        steps = length(np.diff(self.vertices, axis=0))
        steps[last[:-1]] = 0
        steps[last[:-1]] = steps.sum() / len(lines)  # each jump is the mean length of a line
        self.chainage = np.r_[0, np.cumsum(steps)]
        self.starts, self.ends = self.chainage[last - counts + 1], self.chainage[last]
        self.lengths = self.ends - self.starts
        self.typical_length = float(np.median(self.lengths))

    def __len__(self) -> int:
        return len(self.starts)

    def line_at(self, chainage: Floats) -> Ints:
        return np.searchsorted((self.ends[:-1] + self.starts[1:]) / 2, chainage)

    def point_at(self, chainage: Floats) -> Floats:
        return np.stack([np.interp(chainage, self.chainage, axis) for axis in self.vertices.T], axis=-1)

    def between(self, start: float, end: float) -> Floats:
        """The vertices from one chainage to another on the same line, in that order."""
        low, high = sorted((start, end))
        inner = self.vertices[np.searchsorted(self.chainage, low, "right") : np.searchsorted(self.chainage, high)]
        piece = np.vstack([self.point_at(np.array([low])), inner, self.point_at(np.array([high]))])
        return piece if start <= end else piece[::-1]

    def stations(self, spacing: float) -> Floats:
        """Evenly spaced chainages on every line, ends included, at most `spacing` apart."""
        pieces = np.maximum(np.ceil(self.lengths / spacing - 1e-6), 1).astype(int)
        line = np.repeat(np.arange(len(self)), pieces + 1)
        rank = np.arange(len(line)) - np.searchsorted(line, line)
        return self.starts[line] + self.lengths[line] * rank / pieces[line]

    @cached_property
    def segments(self) -> Segments:
        return Segments(self)


class Segments:
    """The lines cut into short, straight pieces, for searching by place."""

    def __init__(self, lines: Polylines) -> None:
        self.longest = max(lines.typical_length / 12, lines.lengths.mean() / 100)
        # Vertices far denser than any search needs are thinned; chainage still measures the true length.
        cell = np.floor(lines.chainage / (self.longest / 16) + 1e-6)
        kept = lines.chainage[np.r_[True, np.diff(cell) > 0]]
        cuts = np.sort(np.r_[kept, lines.stations(self.longest)])
        cuts = cuts[np.r_[True, np.diff(cuts) > 1e-7 * self.longest]]
        line = lines.line_at(cuts)
        first = np.flatnonzero(line[1:] == line[:-1])
        points = lines.point_at(cuts)
        self.line, self.chainage, self.run = line[first], cuts[first], np.diff(cuts)[first]
        self.start, self.vector = points[first], np.diff(points, axis=0)[first]
        self.middle = self.start + self.vector / 2
        self.tree = cKDTree(self.middle)

    def foot(self, segment: Ints, points: Floats) -> tuple[Floats, Floats]:
        """The chainage on each segment closest to each point, and the vector from there to the point."""
        offset, vector = points - self.start[segment], self.vector[segment]
        along = np.clip(dot(offset, vector) / np.maximum(dot(vector, vector), 1e-300), 0, 1)
        return self.chainage[segment] + along * self.run[segment], offset - along[..., None] * vector

    def nearest(self, points: Floats, searched: int = 24) -> tuple[Floats, Floats]:
        """The chainage of the closest place on any line, and the distance to it, from the `searched` nearest pieces."""
        near = self.tree.query(points, np.arange(1, min(searched, len(self.line)) + 1))[1]
        chainage, offset = self.foot(near, points[:, None])
        distance = length(offset)
        best = np.arange(len(points)), distance.argmin(axis=1)
        return chainage[best], distance[best]
