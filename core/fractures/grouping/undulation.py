"""Join the pieces into which a flat fit cuts an undulating fracture.

A surface grows from a seed, a piece at a time, while one smooth surface explains the heights better than two
unrelated fractures do, and about as well as two parallel ones. It is given up if its traces' own planes cross it,
because it is then more likely the rock face.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...geometry.plane import angle_between
from ...support.arrays import Bools, Floats, Ints, evenly, length, members_by_label
from ...support.progress import Progress
from ..exposure import CROWD, PARALLEL
from ..scatter import Clouds, eigenvalues
from .merging import Moments
from .surface_evidence import Heights

_REACH = 2.5  # trace lengths; relief says nothing across a wider gap
_THIN = 0.5  # thickness over width, above which two pieces make no sheet
_VERTICES = 10  # of each trace: closer ones share their errors
_NEAREST = 6  # traces of each side that judge a join, so that its cost is bounded
_RIVALS = 4  # pieces that are tried at each step
_STEP = 3.5  # log evidence for two parallel fractures that forbids a join
_SLACK = 2.0  # log evidence that a join may lose, since two traces prove little before a third agrees
_PRICE = 5.0  # log evidence that a surface must gain in all
_UNSHOWN_PRICE = 10.0  # the same, where no trace shows relief on its own
_CLEAR = 3.0  # log evidence for relief over flat, parallel fractures
_HUNCHES, _HUNCH_SHARE = 12, 0.002  # seeds that show no relief themselves: this many, and this share of the pieces
_MANY_SHOW = 0.25  # share of the traces on a face that show relief, above which it may be a fracture
_ALIKE = 10.0  # degrees between the planes of one set


def join_undulating(
    points: Floats,
    traces: Clouds,
    clusters: Ints,
    planar: Bools,
    warped: Bools,
    faces: Floats,
    pairs: Ints,
    crowd: Floats,
    progress: Progress,
) -> tuple[Ints, Bools]:
    """Return new labels for the traces, and which of them were kept apart because they cut across their surface.

    `points` are their vertices in order, and `faces`, `pairs` and `crowd` are as for `Merger`.
    """
    count = len(clusters)
    on_level = traces.level & planar  # a flat fracture would cut a level in a straight line
    shows_relief = warped | on_level
    on_face = length(faces) > 0
    if _is_rock_face(traces.normal[on_face], faces[on_face], shows_relief[on_face]):
        off_face = ~on_face[pairs].any(axis=1)
        pairs, crowd, shows_relief = pairs[off_face], crowd[off_face], shows_relief & ~on_face
    # The flat fit took relief for noise, and may have joined neighbours. Those clusters start again.
    loose = (np.bincount(clusters, shows_relief) > 0)[clusters]
    pieces = np.unique(np.where(loose, clusters.max() + 1 + np.arange(count), clusters), return_inverse=True)[1]
    grower = _Grower(points, traces, pieces, planar, shows_relief, pairs, crowd)
    surface = grower.surfaces(progress)[pieces]
    kept_apart = grower.on_cut_sheet & (surface < 0)
    if (surface < 0).all():
        return clusters, kept_apart
    # A trace that no surface took stays with its cluster, and so with that cluster's surface if it has just one.
    cluster, taken = np.unique(np.column_stack([clusters, surface])[(surface >= 0) & ~on_level], axis=0).T
    heir = np.full(clusters.max() + 1, -1)
    heir[cluster] = np.where(np.bincount(cluster)[cluster] == 1, taken, -1)
    surface = np.where(surface >= 0, surface, heir[clusters])
    joined = np.where(surface >= 0, clusters.max() + 1 + surface, clusters)
    return np.unique(joined, return_inverse=True)[1], kept_apart


def _is_rock_face(normals: Floats, faces: Floats, shows_relief: Bools) -> bool:
    """A rough face holds its traces on one smooth surface too, but each is flat, as its own fracture is."""
    if not len(faces) or shows_relief.mean() >= _MANY_SHOW:
        return False
    return len(faces) >= CROWD or bool(np.median(angle_between(normals, faces)) > _ALIKE)


def _thinness(clouds: Moments) -> Floats:
    """Thickness over width. It is 1 for a cloud on one level, which is the mine's plane and not a fracture's."""
    thin, wide, long = eigenvalues(clouds.scatter).T
    return np.where(clouds.scatter[:, 2, 2] > 1e-14 * long, np.sqrt(thin / np.maximum(wide, 1e-300)), 1.0)


class _Grower:
    def __init__(
        self,
        points: Floats,
        traces: Clouds,
        pieces: Ints,
        planar: Bools,
        shows_relief: Bools,
        pairs: Ints,
        crowd: Floats,
    ) -> None:
        self.points, self.traces, self.planar, self.shows_relief = points, traces, planar, shows_relief
        self.pieces, self.first = pieces, np.cumsum(traces.count) - traces.count
        self.nearly_level, self.on_cut_sheet = traces.nearly_level, np.zeros(len(pieces), bool)
        self.members = members_by_label(pieces)
        self.clouds = Moments(np.ones(len(pieces)), traces.centre, traces.scatter / traces.count[:, None, None])
        self.clouds = self.clouds.pooled(pieces)
        self.neighbours = self._neighbours(pairs, crowd)
        self.surface, self.spent = np.full(len(self.members), -1), np.zeros(len(self.members), bool)

    def _neighbours(self, pairs: Ints, crowd: Floats) -> sparse.csr_matrix:
        """For pieces within reach of each other, one over the number of rivals that stand as close."""
        count, centre, size = len(self.members), self.traces.centre, self.traces.length
        near = length(centre[pairs[:, 0]] - centre[pairs[:, 1]]) < _REACH * size[pairs].mean(axis=1)
        near &= self.pieces[pairs[:, 0]] != self.pieces[pairs[:, 1]]
        order = np.flatnonzero(near)[np.argsort(crowd[near], kind="stable")]
        ends = np.sort(self.pieces[pairs[order]], axis=1).astype(np.int64)
        keys, nearest = np.unique(ends[:, 0] * count + ends[:, 1], return_index=True)
        links = sparse.csr_matrix((1 / crowd[order][nearest], np.divmod(keys, count)), shape=(count, count))
        return links + links.T

    def surfaces(self, progress: Progress) -> Ints:
        """For each piece, the seed of the surface that it is on, or -1."""
        for seed, step in progress.each(self._seeds().tolist()):
            if self.surface[seed] < 0 and not self.spent[seed]:
                self.surface[self._grow(seed, step)] = seed
        return self.surface

    def _seeds(self) -> Ints:
        """Pieces that show relief, longest first; then a few of those that make the best sheets with neighbours."""
        shown = np.bincount(self.pieces, self.shows_relief) > 0
        size, links = np.bincount(self.pieces, self.traces.length), sparse.triu(self.neighbours).tocoo()
        thinness = _thinness(self.clouds[links.row].plus(self.clouds[links.col]))
        promise = np.maximum(_THIN - thinness, 0) * links.data
        promise = np.bincount(np.r_[links.row, links.col], np.tile(promise, 2), len(size))
        hunches = np.flatnonzero(~shown & (promise > 0))
        hunches = hunches[np.argsort(-(promise * size)[hunches], kind="stable")]
        sure = np.flatnonzero(shown & (promise > 0))
        return np.r_[sure[np.argsort(-size[sure], kind="stable")], hunches[: _HUNCHES + int(_HUNCH_SHARE * len(size))]]

    def _grow(self, seed: int, progress: Progress) -> list[int]:
        """The pieces of the best surface through this one; none if no surface is worth its price."""
        group, totals, cloud = [seed], [0.0], self.clouds[np.array([seed])]
        refused: list[int] = []
        while True:
            progress()
            odds = self.neighbours[group].tocoo()
            free = (self.surface[odds.col] < 0) & ~self.spent[odds.col] & ~np.isin(odds.col, group + refused)
            order = np.argsort(-odds.data[free], kind="stable")
            rivals, best = np.unique(odds.col[free][order], return_index=True)
            chance = odds.data[free][order][best]
            thinness = _thinness(cloud.plus(self.clouds[rivals]))
            tried = np.flatnonzero(thinness < _THIN)
            tried = tried[np.argsort((thinness / chance)[tried], kind="stable")][:_RIVALS]
            if not len(tried):
                break
            ours = self._traces(group)
            gains = np.array([self._gain(ours, self.members[each]) for each in rivals[tried]]) + np.log(chance[tried])
            if gains.max() < -_SLACK:
                refused += rivals[tried].tolist()
                if len(refused) > _RIVALS * (len(group) - 1):
                    break
                continue
            chosen = rivals[tried[[gains.argmax()]]]
            group.append(int(chosen[0]))
            totals.append(totals[-1] + gains.max())
            cloud = cloud.plus(self.clouds[chosen])
        # A piece that loses less than the slack is kept if it shows relief, like the surface beside it.
        credit = np.cumsum([_SLACK * self.shows_relief[self.members[piece]].any() for piece in group])
        last = int(np.argmax(totals + credit))
        if self._convincing(group[: last + 1], totals[last]):
            return group[: last + 1]
        # Growing a large sheet again from each of its pieces would take quadratic time, to the same end.
        self.spent[group] = len(group) > 2 * _NEAREST
        return []

    def _traces(self, group: list[int]) -> Ints:
        return np.concatenate([self.members[piece] for piece in group])

    def _nearest(self, these: Ints, those: Ints) -> Ints:
        centre = self.traces.centre
        return these[np.argsort(length(centre[these] - centre[those].mean(axis=0)), kind="stable")[:_NEAREST]]

    def _local(self, chosen: Ints) -> tuple[Floats, Ints, Floats]:
        """Some vertices of these traces over their joint plane, in units of its size; their traces; its normal."""
        index = [self.first[trace] + evenly(self.traces.count[trace], _VERTICES) for trace in chosen]
        points = self.points[np.concatenate(index)]
        points = points - points.mean(axis=0)
        squares, axes = np.linalg.eigh(points.T @ points / len(points))
        local = points @ axes[:, ::-1] / np.sqrt(12 * squares[2])
        return local, np.repeat(chosen, [len(each) for each in index]), axes[:, 0]

    def _gain(self, ours: Ints, theirs: Ints) -> float:
        """The log evidence for one surface over two unrelated ones; minus infinity if there is a step between them."""
        theirs = self._nearest(theirs, ours)
        local, trace, normal = self._local(np.r_[self._nearest(ours, theirs), theirs])
        side, both = np.isin(trace, theirs), Heights(local, trace)
        together = both.either()
        if both.either(side.astype(int)) > together + _STEP:
            return -np.inf
        return together - sum(self._alone(local[half], trace[half], normal) for half in (side, ~side))

    def _alone(self, local: Floats, trace: Ints, normal: Floats) -> float:
        """The log evidence for one side of a join as a fracture of its own."""
        if trace[0] == trace[-1] and self.nearly_level[trace[0]] and abs(normal[2]) < np.cos(np.radians(PARALLEL)):
            # The level fits its trace perfectly, and proves nothing. Without its bends, the trace cannot show it.
            centre = local[:, :2].mean(axis=0)
            along = np.linalg.svd(local[:, :2] - centre)[2][0]
            local = np.column_stack([centre + np.outer((local[:, :2] - centre) @ along, along), local[:, 2]])
        return Heights(local, trace).either()

    def _convincing(self, group: list[int], gain: float) -> bool:
        chosen = self._traces(group)
        if gain < (_PRICE if self.shows_relief[chosen].any() else _UNSHOWN_PRICE):
            return False
        local, trace, normal = self._local(chosen[evenly(len(chosen), 2 * _NEAREST)])
        if self._is_cut_by_fractures(chosen, normal):
            self.on_cut_sheet[chosen] |= angle_between(self.traces.normal[chosen], normal) > PARALLEL
            return False
        heights = Heights(local, trace)
        flat, undulating = heights.evidence()
        return undulating > max(flat, heights.evidence(self.pieces[trace])[0]) + _CLEAR

    def _is_cut_by_fractures(self, chosen: Ints, normal: Floats) -> bool:
        """Whether the traces' own planes cross the sheet that they form, as those of joints cross a rock face."""
        chosen = chosen[~self.nearly_level[chosen]]
        own = self.traces.normal[chosen]
        across = angle_between(own, normal) > PARALLEL
        if self.planar[chosen].any():
            return bool(across[self.planar[chosen]].mean() >= 0.5)
        # Each is too straight to be sure of its plane, but together they may be one set of joints.
        return bool(len(chosen) > 1 and across.all() and angle_between(own, own[0]).max() < _ALIKE)
