"""Make one sample of a vein from each hole that reaches it, and say why any other intercept is not one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.plane import Plane
from ..support.arrays import Bools, Floats, Ints
from . import status as s
from .assays import Assays
from .holes import Holes
from .logs import Stretches, together
from .picking import best_of_each, richest
from .register import Register
from .tables import TOUCHING, InterceptSettings
from .veins import PROJECTED, beyond, crossings, incidence

_LEAST_REACH = 0.01  # of a vein's size
_COVERED = 0.75  # of the place where the vein would be
_NEAR = 2.0  # metres down the hole; no surface is known better
_REACH = 6.0  # median offsets, which is four sds


@dataclass(frozen=True, eq=False)
class SampledVein:
    name: str | None
    surface: Plane | None
    picks: Stretches
    reach: float = 0.0  # how far off the surface the vein may be met


@dataclass(frozen=True, eq=False)
class Samples:
    zone: np.ndarray
    where: Stretches
    sine: Floats
    thickness: Floats
    status: np.ndarray
    diluted: Bools
    channel: Bools


@dataclass(frozen=True, eq=False)
class Campaign:
    """The checked tables. `ends` and `end_known` have an entry for each hole."""

    register: Register
    holes: Holes
    ends: Floats
    end_known: Bools
    logged: Stretches  # the runs of hole in which a vein would have been noticed
    assays: Assays
    wall_rock: Assays  # those outside every pick
    graded: bool
    settings: InterceptSettings

    def middles(self, where: Stretches) -> Floats:
        return self.holes.paths.at(where.hole, (where.top + where.base) / 2)

    def main(self, picks: Stretches) -> Ints:
        """Each hole's pick with the most metal under a cutoff, and else its longest."""
        lengths = picks.lengths
        return best_of_each(picks.hole, lengths if self.settings.cutoff is None else self.assays.metal(picks), lengths)

    def pierce_points(self, picks: Stretches) -> Floats:
        main = picks.only(self.main(picks))
        return self.middles(main.only(self.holes.fault[main.hole] == ""))

    def share_out(
        self, picks: Stretches, surfaces: dict[str, Plane], proposed: Ints | None = None
    ) -> tuple[list[SampledVein], Stretches]:
        """Give each pick to its `proposed` surface, or else to the one that it lies on.

        Returns the veins, and the picks that lie on none.
        """
        points, proposed = self.middles(picks), np.full(len(picks.hole), -1) if proposed is None else proposed
        offsets = np.array([np.abs(surface.offset(points)) for surface in surfaces.values()])
        for i, (row, surface) in enumerate(zip(offsets, surfaces.values())):
            row[~(beyond(surface, points) <= PROJECTED * surface.size) & (proposed != i)] = np.inf
        nearest = np.where(proposed >= 0, proposed, offsets.argmin(axis=0))
        offset, veins, left = offsets[nearest, np.arange(len(points))], [], np.ones(len(points), bool)
        for i, (name, surface) in enumerate(surfaces.items()):
            own = np.flatnonzero((nearest == i) & np.isfinite(offset))
            closest = offset[own][best_of_each(picks.hole[own], -offset[own])]
            usual = min(float(np.median(closest)), _LEAST_REACH * surface.size) if len(own) else 0.0
            reach = max(_REACH * usual, 3 * surface.roughness, _LEAST_REACH * surface.size)
            half = incidence(surface, self.holes.paths, picks.only(own))[1] / 2
            own = own[(offset[own] - half <= reach + surface.leeway(points[own])) | (proposed[own] == i)]
            veins.append(SampledVein(name, surface, picks.only(own), reach))
            left[own] = False
        return veins, picks.only(left)

    def unmeasured(self, name: str | None, picks: Stretches, why: str) -> Samples:
        count, fault = len(picks.hole), self.holes.fault[picks.hole]
        blank = np.full(count, np.nan)
        status = np.where(fault != "", fault, why)
        return Samples(np.full(count, name, object), picks, blank, blank, status, *np.zeros((2, count), bool))

    def sample(self, vein: SampledVein) -> Samples:
        if vein.surface is None:
            return self.unmeasured(vein.name, vein.picks, s.NO_ORIENTATION)
        misses, outcomes = self._misses(vein, vein.surface)
        where, count = together([vein.picks, misses]), len(vein.picks.hole)
        missed = np.arange(len(where.hole)) >= count
        status = np.r_[np.full(count, s.SECOND, object), outcomes]
        status[self.main(vein.picks)] = s.USED
        sine, thickness = incidence(vein.surface, self.holes.paths, where)
        starts, ends = ~missed & (where.top < TOUCHING), ~missed & (where.base > self.ends[where.hole] - TOUCHING)
        channel = starts & ends & self.holes.may_be_channels(self.ends)[where.hole]
        for barred, why in (
            (sine < np.sin(np.radians(self.settings.min_angle)), s.GRAZING),
            (self.graded & ~missed & (self.assays.intervals.integral(where) < TOUCHING), s.NOT_ASSAYED),
            (ends & ~channel & self.end_known[where.hole], s.ENDS_IN_VEIN),
            (starts & ~channel, s.STARTS_IN_VEIN),
        ):
            status[barred & is_sample(status)] = why
        fault = self.holes.fault[where.hole]
        status = np.where(fault != "", fault, status)
        least = 0.0 if self.settings.cutoff is None else self.settings.min_thickness
        thin = is_sample(status) & (thickness < least - 1e-6)
        if thin.any():
            lengths = least / sine[thin]
            top = self._widened(where.only(thin), lengths, missed[thin], vein.reach / sine[thin])
            where.top[thin], where.base[thin], thickness[thin] = top, top + lengths, least
            poor = self.assays.metal(where) < (self.settings.cutoff or 0.0) * where.lengths - 1e-9
            status[thin & poor] = s.BARREN
            # A channel's walls were not sampled, and count as zero as any unassayed rock does.
            beyond_end = self.end_known[where.hole] & (where.base > self.ends[where.hole] + TOUCHING) & ~channel
            status[thin & beyond_end] = s.STOPS_SHORT
        zone = np.full(len(status), vein.name, object)
        return Samples(zone, where, sine, thickness, status, thin & ~missed, channel)

    def _misses(self, vein: SampledVein, surface: Plane) -> tuple[Stretches, np.ndarray]:
        """Where holes with no pick cross the surface, and their status: barren, if they show that there is no vein."""
        paths = self.holes.paths
        others = np.setdiff1d(np.flatnonzero(self.holes.fault == ""), vein.picks.hole)
        hole, depth = crossings(surface, paths, others, self.ends[others])
        hole, depth = (each[np.diff(hole, prepend=-1) > 0] for each in (hole, depth))  # the first of each
        near = beyond(surface, paths.at(hole, depth)) <= PROJECTED * surface.size
        what = f"Holes that find nothing where {vein.name} would be, but far beyond its outline"
        self.register.report(hole[~near], "", what, "They are not samples of it. Larger PLANES take them in.", False)
        hole, depth = hole[near], depth[near]
        misses, main = Stretches(hole, depth, depth), vein.picks.only(self.main(vein.picks))

        def doubt(at: Floats) -> Floats:
            return np.maximum(2 * surface.roughness, surface.leeway(at))

        sine = np.maximum(incidence(surface, paths, misses)[0], np.sin(np.radians(self.settings.min_angle)))
        half = (np.median(incidence(surface, paths, main)[1]) if len(main.hole) else 1.0) / sine / 2
        slack = np.maximum(doubt(paths.at(hole, depth)) / sine, _NEAR)
        likely = Stretches(hole, np.maximum(depth - half, 0), np.minimum(depth + half, self.ends[hole]))
        possible = Stretches(hole, depth - half - slack - _NEAR, depth + half + slack + _NEAR)

        def seen(runs: Stretches) -> Bools:
            """Across the crossing; or in a run of samples near it, which were taken where the vein should be."""
            across = runs.integral(likely) >= _COVERED * likely.lengths
            return across | (runs.integral(possible, 1 / runs.lengths) > 1 - 1e-6)

        toes, by_grade = paths.at(hole, self.ends[hole]), self.settings.cutoff is not None
        ore, is_ore = self._unzoned_ore(main, Stretches(hole, depth - slack, depth + slack), half)
        outcomes = {
            s.NOT_LOGGED: ~seen(self.logged),
            s.NOT_ASSAYED: by_grade & ~seen(self.assays.intervals.runs()),
            s.NOT_ZONED: (not by_grade) & is_ore,
            s.STOPS_SHORT: self.end_known[hole] & (np.abs(surface.offset(toes)) < doubt(toes)),
        }
        status = np.select(list(outcomes.values()), list(outcomes), s.BARREN).astype(object)
        return Stretches(hole, *np.where(status == s.NOT_ZONED, [ore.top, ore.base], depth)), status

    def _unzoned_ore(self, picks: Stretches, middles: Stretches, half: Floats) -> tuple[Stretches, Bools]:
        """The richest wall rock for `half` on each side of a depth in `middles`, and whether it is like the `picks`."""
        wall, grades = self.wall_rock, self.assays.metal(picks) / picks.lengths
        if not (len(wall.grades) and grades.any() and len(half)):
            return middles, np.zeros(len(half), bool)
        ore = min(np.quantile(grades[grades > 0], 0.25), np.median(grades[grades > 0]) / 2)
        top = richest(wall, Stretches(middles.hole, middles.top - half, middles.base - half), 2 * half)
        found = Stretches(middles.hole, np.maximum(top, 0), top + 2 * half)
        best = wall.metal(found) / (2 * half)
        # Where wall rock is everywhere as rich, the value is no guide to the vein.
        beside_picks = wall.grades[np.isin(wall.intervals.hole, picks.hole)]
        return found, (best >= ore) & (best > 2 * np.median(beside_picks if len(beside_picks) else 0))

    def _widened(self, where: Stretches, lengths: Floats, missed: Bools, reach: Floats) -> Floats:
        """The top of the richest stretch of each length that holds a thin pick, or is within reach of a crossing."""
        last = np.maximum(np.where(self.end_known, self.ends, np.inf)[where.hole] - lengths, 0)

        def best(slack: Floats) -> Floats:
            earliest, latest = np.clip([where.base - lengths - slack, where.top + slack], 0, last)
            return richest(self.assays, Stretches(where.hole, np.minimum(earliest, latest), latest), lengths)

        top = best(missed * reach)
        # Ore within reach of a miss was given to another vein, and must not count twice.
        is_ore = self.assays.metal(Stretches(where.hole, top, top + lengths)) >= (self.settings.cutoff or 0.0) * lengths
        return np.where(missed & is_ore, np.clip(where.top - lengths / 2, 0, last), top)


def is_sample(status: np.ndarray) -> Bools:
    return (status == s.USED) | (status == s.BARREN)
