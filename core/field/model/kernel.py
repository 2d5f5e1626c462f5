"""The interfaces between kernels and solvers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Callable, Protocol

import numpy as np

from ...support.arrays import Floats
from ..data.locations import Index, Locations
from ..data.observations import Operator
from ..data.problem import Problem
from .parameters import Tunable

Cross = Callable[[Locations], tuple[Floats, Floats]]


class Covariance(Protocol):
    def against(self, known: Locations) -> Cross:
        """A function of t targets, giving their (t, k) covariance with the k `known`, and their (t,) variance."""


@dataclass(frozen=True, eq=False)
class Kernel(Tunable):
    """One additive part of a field, in standardised units. A new kind need only write `covariance`."""

    def covariance(self, problem: Problem) -> Covariance:
        """The covariance at the parameters' present values."""
        raise NotImplementedError

    def slopes(self, problem: Problem, locations: Locations) -> dict[str, Floats]:
        """Derivatives of the covariance among the locations by the scores of parameters, with the planes untied.

        Optional, and only for speed: the tuning finds by differences any that are left out.
        """
        return {}

    def for_tuning(self) -> Kernel:
        """For a kernel that lives on the grid, its continuous twin: parameters must not depend on the grid."""
        return self

    def unresolved(self, problem: Problem) -> Floats | float:
        """The variance that each observation sees and `covariance` leaves out, which then counts as noise."""
        return 0.0

    def describe(self, problem: Problem) -> dict[str, float]:
        """The parameters in the user's words and units."""
        return {name: self[name] for name in self.parameters}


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


def among_observations(cross: Cross, operator: Operator) -> Floats:
    """H K H', from `cross`, which is a covariance against the operator's locations."""
    return operator.read(operator.read(cross(operator.locations)[0]).T).T


def block(rows: Index, columns: Index) -> Any:
    """The index of a sub-matrix, where either side may be a slice."""
    return (rows, columns) if isinstance(rows, slice) or isinstance(columns, slice) else np.ix_(rows, columns)
