"""The parts that turn cross-hole tests into a field's problem: their operator, their nuisances and their errors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import cast

import numpy as np

from ...field.data.locations import Index, Locations
from ...field.data.observations import Observations, Operator, WeightedSums
from ...field.data.problem import Problem
from ...field.model import priors
from ...field.model.likelihoods import Gaussian
from ...field.model.means import Mean
from ...field.model.parameters import Parameter
from ...support.arrays import Bools, Floats
from .readings import Readings

UNIT = 0.5  # of standardised values, in log10 units: the sd that is expected before the tests are seen
LN_UNIT = UNIT * np.log(10)
# Relative. The mesh is no better, and reciprocal readings share its error.
_LEAST_ERROR, _LEAST_IN_CHANGE = 0.015, 0.002
_FLATTEST = 0.03  # a smaller change of a log drawdown errs as much as this one
_ERRORS = ("relative", "absolute", "change", "noise")


@dataclass(frozen=True, eq=False)
class Sensitivities(WeightedSums):
    """Linearised readings, and then any samples of the transmissivity itself."""

    nuisances: Floats  # (n, k): the derivatives by them
    shares: Floats  # (n, 4): how much each has of each kind of error

    def __getitem__(self, index: Index) -> Sensitivities:
        columns = (each[index] for each in (self.weights, self.nuisances, self.shares))
        return Sensitivities(self.locations, self.places[index], *columns)

    @property
    def sampled(self) -> Bools:
        return self.shares[:, -1] > 0


def errors_of(readings: Readings, samples: int) -> tuple[Floats, Floats]:
    """For the readings and then the samples: their shares of the tuned errors, and their known variance."""
    first, slope = readings.first, readings.slope(readings.drawdown)
    steepness = ~first * (_FLATTEST**2 + readings.as_changes(readings.scaled(readings.drawdown)) ** 2)
    shares = np.column_stack([first, (readings.resolution * slope) ** 2, steepness, 0 * slope])
    known = np.where(first, _LEAST_ERROR, _LEAST_IN_CHANGE) ** 2 + (readings.doubt * slope) ** 2
    known = np.r_[known, [_LEAST_ERROR**2] * samples]
    return np.vstack([shares, np.tile([0, 0, 0, 1], (samples, 1))]), known / LN_UNIT**2


@dataclass(frozen=True, eq=False)
class WithNuisances(Mean):
    """A constant, and coefficients that the readings feel and the field does not."""

    sds: Floats

    def basis(self, locations: Locations) -> Floats:
        return np.pad(super().basis(locations), ((0, 0), (0, len(self.sds))))

    def seen_by(self, operator: Operator) -> Floats:
        if not isinstance(operator, Sensitivities):
            return super().seen_by(operator)
        return np.column_stack([operator.weights.sum(axis=1), operator.nuisances])

    @property
    def precision(self) -> Floats:
        return np.r_[0.0, self.sds**-2]


@dataclass(frozen=True, eq=False)
class DrawdownErrors(Gaussian):
    """A relative error, an absolute one, and one in the changes along a record. The "noise" is the samples'."""

    @classmethod
    def of(cls, observations: Observations) -> DrawdownErrors:
        of_drawdowns = priors.DRAWDOWN_ERROR, priors.ERROR_AT_THE_RESOLUTION, priors.CHANGE_ERROR
        parameters = [*(each.times(LN_UNIT**-2) for each in of_drawdowns), priors.SAMPLE_ERROR.times(UNIT**-2)]
        present = cast(Sensitivities, observations.operator).shares.sum(axis=0)
        return cls(
            {name: each if occurs else Parameter(0.0) for name, each, occurs in zip(_ERRORS, parameters, present)}
        )

    def variance(self, observations: Observations) -> Floats:
        shares = cast(Sensitivities, observations.operator).shares
        return shares @ [self[name] for name in _ERRORS] + observations.error_variance

    def slope(self, name: str, observations: Observations) -> Floats:
        return (
            super().slope(name, observations)
            * cast(Sensitivities, observations.operator).shares[:, _ERRORS.index(name)]
        )

    def describe(self, problem: Problem) -> dict[str, float]:
        figures = {
            "error of a drawdown (%)": 100 * np.hypot(LN_UNIT * self["relative"] ** 0.5, _LEAST_ERROR),
            "error of a record's shape (%)": 100 * LN_UNIT * self["change"] ** 0.5,
            "error of a sample": UNIT * self["noise"] ** 0.5,
        }
        return {name: value for name, value in figures.items() if value}
