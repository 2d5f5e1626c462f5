"""The field's mean: a few basis functions, whose coefficients are estimated with the field."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats
from ..data.locations import Locations
from ..data.observations import Operator
from ..data.problem import Problem


@dataclass(frozen=True, eq=False)
class Mean:
    """An unknown constant, as in ordinary kriging. A subclass adds further functions after that first one."""

    def basis(self, locations: Locations) -> Floats:
        """The (n, k) values of the functions."""
        return np.ones((len(locations), 1))

    def seen_by(self, operator: Operator) -> Floats:
        """What the operator observes of each function."""
        return operator.read(self.basis(operator.locations))

    @property
    def precision(self) -> Floats:
        """The (k,) prior precisions of the coefficients about zero, of which zero means a flat prior.

        The evidence of two models can be compared only if they are flat in the same functions.
        """
        return np.zeros(1)

    def describe(self, coefficients: Floats, scale: float) -> dict[str, float]:
        """What the user should know of the fitted coefficients, whose unit is `scale`."""
        return {}


@dataclass(frozen=True, eq=False)
class Trend(Mean):
    """A constant, plus a gradient along each of some directions."""

    centre: Floats  # (3,) metres
    directions: Floats  # (k, 3), each over the distance in which the trend may change by about the values' sd

    @classmethod
    def over(cls, problem: Problem) -> Trend:
        """A trend across the samples, which is more readily believed with depth unless they are nearly level."""
        xyz, extent = problem.samples.xyz, problem.extent
        return cls(xyz.mean(axis=0), np.diag(1 / np.array([extent, extent, max(np.ptp(xyz[:, 2]) / 2, extent / 5)])))

    def basis(self, locations: Locations) -> Floats:
        return np.column_stack([np.ones(len(locations)), (locations.xyz - self.centre) @ self.directions.T])

    @property
    def precision(self) -> Floats:
        return np.r_[0.0, np.ones(len(self.directions))]

    def describe(self, coefficients: Floats, scale: float) -> dict[str, float]:
        gradient = 100 * scale * coefficients[1:] @ self.directions * (1, 1, -1)
        return {f"trend per 100 m {way}": float(each) for way, each in zip(("east", "north", "down"), gradient)}
