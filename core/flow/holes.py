"""What the wells ask of the flow. A hole is the points that share one head; a point with no label is its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, members_by_label
from ..errors import InputError, listing
from ..geometry.labels import number_labels


@dataclass(frozen=True, eq=False)
class Holes:
    of_point: Ints  # each point's hole
    names: list[str]
    rate: Floats  # m3/s out of the rock, for the whole hole
    head: Floats  # NaN where it is not held

    @classmethod
    def of(cls, rates: Floats, heads: Floats, labels: Sequence[object], ids: Sequence[object]) -> Holes:
        """A hole's rate or head may be on one of its points, or repeated on several."""
        hole, spellings = number_labels(labels)
        alone = np.flatnonzero(hole < 0)
        hole[alone] = len(spellings) + np.arange(len(alone))
        names = [*map(str, spellings), *(str(ids[i]) for i in alone)]
        rate = np.nan_to_num(_one_each(np.where(rates == 0, np.nan, rates), hole, names, "rate"))
        head = _one_each(heads, hole, names, "head")
        holes = cls(hole, names, rate, head)
        if (holes.held & (rate != 0)).any():
            raise InputError(
                f"Wells {holes.named(holes.held & (rate != 0))} have both a rate and a head, and either decides the "
                "other. Set one of the two to NULL."
            )
        return holes

    @property
    def held(self) -> Bools:
        return np.isfinite(self.head)

    @property
    def driven(self) -> Bools:
        return self.held | (self.rate != 0)

    def named(self, chosen: Bools | Ints) -> str:
        return listing(np.array(self.names, object)[chosen].tolist())

    def total(self, values: Floats) -> Floats:
        """Each hole's sum over its points; NaN if none has a value."""
        known, count = np.isfinite(values), len(self.names)
        sums = np.bincount(self.of_point[known], values[known], count)
        return np.where(np.bincount(self.of_point[known], minlength=count) > 0, sums, np.nan)

    def intakes(self, node: Ints) -> Ints:
        """The points where water can pass between a hole and the rock, given each one's node or -1.

        A hole that is not driven still carries water from one of its fractures to another.
        """
        placed = np.flatnonzero(node >= 0)
        placed = placed[np.unique(self.of_point[placed] * (node.max(initial=0) + 1) + node[placed], True)[1]]
        flows = self.driven | (np.bincount(self.of_point[placed], minlength=len(self.names)) > 1)
        intakes = placed[flows[self.of_point[placed]]]
        shared = np.bincount(node[intakes])[node[intakes]] > 1
        if shared.any():
            raise InputError(
                f"Wells {self.named(np.unique(self.of_point[intakes[shared]]))} are at the same place as one another. "
                "Keep one point at each place, with the total rate."
            )
        return intakes


def _one_each(values: Floats, hole: Ints, names: list[str], what: str) -> Floats:
    found = np.full(len(names), np.nan)
    for number, points in members_by_label(hole).items():
        given = np.unique(values[points][~np.isnan(values[points])])
        if np.isinf(given).any():
            raise InputError(f"The {what} of well {names[number]} is infinite. Correct it, or set it to NULL.")
        if len(given) > 1:
            raise InputError(
                f"The points of well {names[number]} have different {what}s: {listing(given.tolist())}. An open hole "
                f"has one {what}: give it on one point, or the same on all. For packed-off intervals, leave "
                "WELL_FIELD empty or give each its own name."
            )
        found[number] = given[0] if len(given) else np.nan
    return found
