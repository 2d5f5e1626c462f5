"""Observations: a linear operator H on the field f, and the values y = H f + error that it gave."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from ...support.arrays import Bools, Floats, Ints
from ...support.linear import times
from .locations import Index, Locations


class Operator(Protocol):
    """H: each of n observations as a linear function of the field at m locations."""

    @property
    def locations(self) -> Locations:
        """The m locations at which the field is read."""

    @property
    def places(self) -> Locations:
        """One location for each observation, by which folds and neighbourhoods are formed."""

    def read(self, field: Floats) -> Floats:
        """H times an (m,) or (m, k) array."""

    def __getitem__(self, index: Index) -> Operator:
        """The operator of some of the observations."""


@dataclass(frozen=True, eq=False)
class Points:
    """The field's own value at each location: H is the identity."""

    locations: Locations

    @property
    def places(self) -> Locations:
        return self.locations

    def read(self, field: Floats) -> Floats:
        return field

    def __getitem__(self, index: Index) -> Points:
        return Points(self.locations[index])


@dataclass(frozen=True, eq=False)
class WeightedSums:
    """Sums over the locations, such as a channel sample's average or a drawdown's sensitivities."""

    locations: Locations
    places: Locations
    weights: Any  # (n, m): an array, or a CSR matrix

    def read(self, field: Floats) -> Floats:
        return self.weights @ field if sparse.issparse(self.weights) else times(self.weights, field)

    def __getitem__(self, index: Index) -> WeightedSums:
        weights = self.weights[index]
        if not sparse.issparse(weights):
            return WeightedSums(self.locations, self.places[index], weights)
        needed = np.unique(weights.indices)
        return WeightedSums(self.locations[needed], self.places[index], weights[:, needed])


def with_points(operator: Operator, points: Locations) -> Operator:
    """The operator's observations, followed by the field's value at each of the points."""
    locations = Locations.joined([operator.locations, points])
    if isinstance(operator, Points):
        return Points(locations)
    weights = operator.read(np.eye(len(operator.locations)))
    both = sparse.block_diag([sparse.csr_matrix(weights), sparse.identity(len(points))], format="csr")
    return WeightedSums(locations, Locations.joined([operator.places, points]), both)


@dataclass(frozen=True, eq=False)
class Observations:
    operator: Operator
    values: Floats  # (n,), standardised
    numbers: Ints  # (n,) positions among the input samples
    error_variance: Floats | None = None  # (n,) on the same scale, where the user gave errors
    sides: Ints | None = None  # (n,): -1 where the truth is below the value, 1 where it is above, else 0
    log_slopes: Floats | None = None  # (n,): the log of each value's derivative by what was measured
    suspect: Bools | None = None  # (n,): those that may be blunders, if not all may
    spread: float = 1.0  # the values' sd, without blunders

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Index) -> Observations:
        columns: dict[str, Any] = {
            name: column[index] for name, column in vars(self).items() if isinstance(column, np.ndarray)
        }
        return replace(self, operator=self.operator[index], **columns)

    @property
    def may_be_wrong(self) -> Bools:
        return np.ones(len(self), bool) if self.suspect is None else self.suspect

    @property
    def inequality(self) -> Ints:
        return np.zeros(len(self), int) if self.sides is None else self.sides

    @property
    def log_jacobian(self) -> float:
        """What turns the log likelihood of these values into that of the measured ones, for comparing scales."""
        return 0.0 if self.log_slopes is None else float(self.log_slopes[self.inequality == 0].sum())
