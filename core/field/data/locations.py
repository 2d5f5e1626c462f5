"""Points on the planes of a problem."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Union

import numpy as np

from ...support.arrays import Floats, Ints, members_by_label
from ...support.caching import WeakCache

Index = Union[Ints, slice]


@dataclass(frozen=True, eq=False)
class Locations:
    domain: Ints  # (n,) positions in the problem's list of domains
    uv: Floats  # (n, 2) metres, in the chart of that domain's plane
    xyz: Floats  # (n, 3) metres
    taken_at: Ints | None = None  # positions in the set that these were taken from, which a kernel may know already
    row: Ints | None = None  # positions among the input samples, whose own covariates then count; -1 for other places

    def __len__(self) -> int:
        return len(self.domain)

    def __getitem__(self, index: Index) -> Locations:
        if self.taken_at is not None:
            taken_at = self.taken_at[index]
        else:
            taken_at = index if isinstance(index, np.ndarray) and index.dtype != bool else np.arange(len(self))[index]
        return Locations(
            self.domain[index], self.uv[index], self.xyz[index], taken_at, None if self.row is None else self.row[index]
        )

    def positions_in(self, whole: Locations) -> Ints | None:
        """Where these are in a set, if they were taken from it."""
        if self is whole:
            return np.arange(len(self))
        taken_at = self.taken_at
        if taken_at is None or taken_at.max(initial=0) >= len(whole):
            return None
        same = np.array_equal(whole.xyz[taken_at], self.xyz) and np.array_equal(whole.domain[taken_at], self.domain)
        return taken_at if same else None

    @classmethod
    def joined(cls, parts: Sequence[Locations]) -> Locations:
        domain, uv, xyz = (np.concatenate([getattr(part, name) for part in parts]) for name in ("domain", "uv", "xyz"))
        if all(part.row is None for part in parts):
            return cls(domain, uv, xyz)
        rows = [np.full(len(part), -1) if part.row is None else part.row for part in parts]
        return cls(domain, uv, xyz, row=np.concatenate(rows))

    @property
    def by_domain(self) -> dict[int, tuple[Index, Locations]]:
        """For each domain present, an index to its locations, and those locations."""
        if len(self) and (self.domain == self.domain[0]).all():
            return {int(self.domain[0]): (slice(None), self)}
        return _SPLITS.get(self, _split)


# Kernels remember what they worked out about a set of locations, so each set must be split only once.
_SPLITS: WeakCache[Locations, dict[int, tuple[Index, Locations]]] = WeakCache()


def _split(locations: Locations) -> dict[int, tuple[Index, Locations]]:
    return {domain: (index, locations[index]) for domain, index in members_by_label(locations.domain).items()}
