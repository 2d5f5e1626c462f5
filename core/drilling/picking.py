"""Pick stretches of hole: by logged zone, by cutoff, and of a given length."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from .logs import Assays, Stretches
from .tables import TOUCHING, sort_key

_ROUNDING = 1e-9


def by_zone(logged: Stretches, in_zone: Bools, max_waste: float) -> Stretches:
    """A zone's runs, joined across short waste, and across lost core that is shorter than the runs beside it."""
    runs = logged.only(in_zone).runs()
    above, lengths = runs.reached(), runs.base - runs.top
    between = Stretches(runs.hole, np.fmin(above, runs.top), runs.top)
    apart = runs.top - above
    lost = (logged.runs().integral(between) < TOUCHING) & (apart < lengths + np.roll(lengths, 1))
    return runs.joined((apart <= max_waste + TOUCHING) | lost)


def by_cutoff(assays: Assays, cutoff: float, max_waste: float) -> Stretches:
    """Runs at or above the cutoff, joined down the hole across short waste while the whole stays at or above it."""
    runs = assays.intervals.only(assays.grades >= cutoff).runs()
    above = runs.reached()
    near = runs.top - above <= max_waste + TOUCHING

    def surplus(where: Stretches) -> list[float]:
        return (assays.metal(where) - cutoff * (where.base - where.top)).tolist()

    waste = surplus(Stretches(runs.hole, np.where(near, above, runs.top), runs.top))
    joins, carried = [], 0.0
    for is_near, lost, gained in zip(near.tolist(), waste, surplus(runs)):
        joins.append(is_near and carried + lost + gained >= -_ROUNDING)
        carried = carried + lost + gained if joins[-1] else gained
    return runs.joined(np.array(joins, bool))


def best_of_each(group: Ints, *scores: Floats) -> Ints:
    """The index of the highest score in each group. Later scores break ties."""
    order = np.lexsort((*(-score for score in reversed(scores)), group))
    return order[np.unique(group[order], return_index=True)[1]]


def richest(assays: Assays, tops: Stretches, lengths: Floats) -> Floats:
    """The top, within each of `tops`, of the richest stretch of that length. Of equals it is the most central."""
    middle, own = (tops.top + tops.base) / 2, np.arange(len(lengths))
    owners, trials = [own, own, own], [tops.top, tops.base, middle]
    # The metal is linear in the top until either end meets an assay's boundary.
    for edges in (assays.intervals.top, assays.intervals.base):
        keys = sort_key(assays.intervals.hole, edges)
        for shift in (0 * lengths, lengths):
            first, last = (np.searchsorted(keys, sort_key(tops.hole, end + shift)) for end in (tops.top, tops.base))
            owner = np.repeat(own, last - first)
            owners.append(owner)
            trials.append(edges[first[owner] + np.arange(len(owner)) - np.searchsorted(owner, owner)] - shift[owner])
    owner, top = np.concatenate(owners), np.concatenate(trials)
    metal = assays.metal(Stretches(tops.hole[owner], top, top + lengths[owner]))
    return top[best_of_each(owner, metal.round(8), -np.abs(top - middle[owner]))]
