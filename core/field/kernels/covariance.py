"""The interfaces between priors and solvers, and the simplest covariances."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Callable, Protocol

import numpy as np

from ...arrays import Floats
from ..data.problem import Locations

Cross = Callable[[Locations], tuple[Floats, Floats]]


class Covariance(Protocol):
    def against(self, known: Locations) -> Cross:
        """A function of target locations, giving their covariance with `known` (a row each) and their variance."""


class Background(Protocol):
    """The covariance of a field within one plane. Both sets of locations lie on that plane."""

    @property
    def range(self) -> float: ...

    def between(self, a: Locations, b: Locations) -> Floats: ...

    def variance_at(self, locations: Locations) -> Floats: ...

    def in_space(self, distance: Floats) -> Floats:
        """Its isotropic form in three dimensions, which governs the intersection lines."""


def block(rows: Any, columns: Any) -> Any:
    """The index of a sub-matrix, where either side may be a slice."""
    return (rows, columns) if isinstance(rows, slice) or isinstance(columns, slice) else np.ix_(rows, columns)


@dataclass(frozen=True)
class Separate:
    """Independent planes, each with the background and a level of its own around the common mean."""

    background: Background
    level_variance: float = 0.0

    def against(self, known: Locations) -> Cross:
        def cross(targets: Locations) -> tuple[Floats, Floats]:
            covariance, variance = np.zeros((len(targets), len(known))), np.empty(len(targets))
            for plane, (rows, here) in targets.by_plane.items():
                variance[rows] = self.background.variance_at(here) + self.level_variance
                if plane in known.by_plane:
                    columns, there = known.by_plane[plane]
                    covariance[block(rows, columns)] = self.background.between(here, there) + self.level_variance
            return covariance, variance

        return cross


@dataclass(frozen=True)
class Sum:
    """Independent fields added together."""

    parts: Sequence[Covariance]

    def against(self, known: Locations) -> Cross:
        first, *others = [part.against(known) for part in self.parts]

        def cross(targets: Locations) -> tuple[Floats, Floats]:
            covariance, variance = first(targets)
            for other in others:
                more_covariance, more_variance = other(targets)
                covariance += more_covariance
                variance += more_variance
            return covariance, variance

        return cross
