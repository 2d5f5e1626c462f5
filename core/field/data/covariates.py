"""A covariate: something cheap that is known across the planes, and that the property may follow."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...geometry.grid import Grid
from ...support.arrays import Floats
from .domain import Domain
from .locations import Locations


@dataclass(frozen=True, eq=False)
class Covariate:
    """Its map and, if it was measured in the samples' own table, its values there. All are in its own unit.

    Attributes:
        maps: By the number of a domain, a grid and on it the mean and variance. They are NaN in gaps.
        own: For each input row, its measured value or NaN.
        held_out: Rows of the mean and variance that its map would have at each input row, without that row.
    """

    name: str
    maps: Mapping[int, tuple[Grid, Floats]]
    own: Floats | None = None
    held_out: Floats | None = None

    def at(self, domains: Sequence[Domain], locations: Locations, held_out: bool = False) -> Floats:
        """Rows of its mean and variance. An input row has its own value; or if `held_out`, what a node would have."""
        found = np.full((2, len(locations)), np.nan)
        for domain, (index, here) in locations.by_domain.items():
            if domains[domain].number in self.maps:
                grid, moments = self.maps[domains[domain].number]
                found[:, index] = [grid.read(each, here.uv) for each in moments]
        if locations.row is None or self.own is None or self.held_out is None:
            return found
        rows = locations.row
        measured = self.held_out[:, rows] if held_out else np.array([self.own[rows], np.zeros(len(rows))])
        return np.where((rows >= 0) & np.isfinite(self.own[rows] + measured.sum(axis=0)), measured, found)
