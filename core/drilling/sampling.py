"""Make one sample of a vein from each hole that reaches it, and say why any other intercept is not one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry.plane import Plane
from ..support.arrays import Bools, Floats, Ints
from . import status as s
from .holes import Holes
from .logs import Assays, Stretches
from .picking import best_of_each, richest
from .register import Register
from .tables import TOUCHING, InterceptSettings
from .veins import PROJECTED, beyond, crossings, incidence

_LEAST_REACH = 0.01  # of a vein's size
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


def together(parts: Sequence[Stretches]) -> Stretches:
    return Stretches(*(np.concatenate(column) for column in zip(*((p.hole, p.top, p.base) for p in parts))))


@dataclass(frozen=True, eq=False)
class Campaign:
    """The checked tables. `ends`, `end_known` and `logged` have an entry for each hole."""

    register: Register
    holes: Holes
    ends: Floats
    end_known: Bools
    logged: Bools
    assays: Assays
    graded: bool
    settings: InterceptSettings

    def middles(self, where: Stretches) -> Floats:
        return self.holes.paths.at(where.hole, (where.top + where.base) / 2)

    def main(self, picks: Stretches) -> Ints:
        """Each hole's pick with the most metal under a cutoff, and else its longest."""
        lengths = picks.base - picks.top
        return best_of_each(picks.hole, lengths if self.settings.cutoff is None else self.assays.metal(picks), lengths)

    def pierce_points(self, picks: Stretches) -> Floats:
        main = picks.only(self.main(picks))
        return self.middles(main.only(self.holes.fault[main.hole] == ""))

    def share_out(self, picks: Stretches, surfaces: dict[str, Plane]) -> tuple[list[SampledVein], Stretches]:
        """Give each pick to the surface that it lies on. Returns the veins, and the picks that lie on none."""
        points = self.middles(picks)
        offsets = np.array([np.abs(surface.offset(points)) for surface in surfaces.values()])
        for row, surface in zip(offsets, surfaces.values()):
            row[~(beyond(surface, points) <= PROJECTED * surface.size)] = np.inf
        nearest, offset = offsets.argmin(axis=0), offsets.min(axis=0)
        veins, left = [], np.ones(len(points), bool)
        for i, (name, surface) in enumerate(surfaces.items()):
            own = np.flatnonzero((nearest == i) & np.isfinite(offset))
            closest = offset[own][best_of_each(picks.hole[own], -offset[own])]
            usual = min(float(np.median(closest)), _LEAST_REACH * surface.size) if len(own) else 0.0
            reach = max(_REACH * usual, 3 * surface.roughness, _LEAST_REACH * surface.size)
            half = incidence(surface, self.holes.paths, picks.only(own))[1] / 2
            own = own[offset[own] - half <= reach + surface.leeway(points[own])]
            veins.append(SampledVein(name, surface, picks.only(own), reach))
            left[own] = False
        return veins, picks.only(left)

    def unmeasured(self, name: str | None, picks: Stretches, why: str) -> Samples:
        count, fault = len(picks.hole), self.holes.fault[picks.hole]
        blank = np.full(count, np.nan)
        status = np.where(fault != "", fault, why)
        return Samples(np.full(count, name, object), picks, blank, blank, status, np.zeros(count, bool))

    def sample(self, vein: SampledVein) -> Samples:
        if vein.surface is None:
            return self.unmeasured(vein.name, vein.picks, s.NO_ORIENTATION)
        misses, stops_short = self._misses(vein, vein.surface)
        where, count = together([vein.picks, misses]), len(vein.picks.hole)
        missed = np.arange(len(where.hole)) >= count
        status = np.where(missed, s.BARREN, s.SECOND).astype(object)
        status[self.main(vein.picks)] = s.USED
        sine, thickness = incidence(vein.surface, self.holes.paths, where)
        at_end = self.end_known[where.hole] & (where.base > self.ends[where.hole] - TOUCHING)
        unassayed = self.graded & ~missed & (self.assays.intervals.integral(where) < TOUCHING)
        for barred, why in (
            (~self.logged[where.hole], s.NOT_LOGGED),
            (sine < np.sin(np.radians(self.settings.min_angle)), s.GRAZING),
            (at_end & ~missed, s.ENDS_IN_VEIN),
            (np.r_[np.zeros(count, bool), stops_short], s.STOPS_SHORT),
            (~missed & (where.top < TOUCHING), s.STARTS_IN_VEIN),
            (unassayed, s.NOT_ASSAYED),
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
            poor = self.assays.metal(where) < (self.settings.cutoff or 0.0) * (where.base - where.top) - 1e-9
            status[thin & poor] = s.BARREN
            status[thin & self.end_known[where.hole] & (where.base > self.ends[where.hole] + TOUCHING)] = s.ENDS_IN_VEIN
        return Samples(np.full(len(status), vein.name, object), where, sine, thickness, status, thin & ~missed)

    def _misses(self, vein: SampledVein, surface: Plane) -> tuple[Stretches, Bools]:
        """Where holes with no pick cross the surface, and whether each stops too soon after to be sure of."""
        paths = self.holes.paths
        others = np.setdiff1d(np.flatnonzero(self.holes.fault == ""), vein.picks.hole)
        hole, depth = crossings(surface, paths, others, self.ends[others])
        near = beyond(surface, paths.at(hole, depth)) <= PROJECTED * surface.size
        what = f"Holes that find nothing where {vein.name} would be, but far beyond its outline"
        self.register.report(hole[~near], "", what, "They are not samples of it. Larger PLANES take them in.", False)
        hole, depth = hole[near], depth[near]
        toes = paths.at(hole, self.ends[hole])
        doubt = np.maximum(2 * surface.roughness, surface.leeway(toes))
        return Stretches(hole, depth, depth), self.end_known[hole] & (np.abs(surface.offset(toes)) < doubt)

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
