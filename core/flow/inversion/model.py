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
from ...support.arrays import Floats, Ints

UNIT = 0.5  # of standardised values, in log10 units: the sd that is expected before the tests are seen
LN_UNIT = UNIT * np.log(10)
OBSERVED, PUMPED, SAMPLED = range(3)
_LEAST_ERROR = 0.015  # relative; the mesh is no better, and reciprocal readings share its error
# Of the standardised logs of what leaks through the rim and from the rock, and of the skin that all pumped wells share.
NUISANCE_SDS = np.array([2.5, 2.5, 0.3])
NUISANCES = len(NUISANCE_SDS)


@dataclass(frozen=True, eq=False)
class Sensitivities(WeightedSums):
    """Linearised readings, and then any samples of the transmissivity itself."""

    nuisances: Floats  # (n, 3): the derivatives by the two leaks, and by the shared skin
    kind: Ints
    smallness: Floats  # (n,): what turns an absolute error into a relative one, as a share of that at the resolution

    def __getitem__(self, index: Index) -> Sensitivities:
        columns = (each[index] for each in (self.weights, self.nuisances, self.kind, self.smallness))
        return Sensitivities(self.locations, self.places[index], *columns)


@dataclass(frozen=True, eq=False)
class WithNuisances(Mean):
    """A constant, and three coefficients that the readings feel and the field does not."""

    def basis(self, locations: Locations) -> Floats:
        return np.pad(super().basis(locations), ((0, 0), (0, NUISANCES)))

    def seen_by(self, operator: Operator) -> Floats:
        seen = super().seen_by(operator)
        if isinstance(operator, Sensitivities):
            seen[:, 1:] = operator.nuisances
        return seen

    @property
    def precision(self) -> Floats:
        return np.r_[0.0, NUISANCE_SDS**-2]


@dataclass(frozen=True, eq=False)
class DrawdownErrors(Gaussian):
    """A relative error, an absolute one, and a skin of its own at each pumped well. The "noise" is the samples'."""

    @classmethod
    def of(cls, observations: Observations) -> DrawdownErrors:
        kinds, skin = cast(Sensitivities, observations.operator).kind, priors.SKIN_SCATTER.times(LN_UNIT**-2)
        return cls(
            {
                "relative": priors.DRAWDOWN_ERROR.times(LN_UNIT**-2),
                "absolute": priors.ERROR_AT_THE_RESOLUTION.times(LN_UNIT**-2),
                "skin": skin if (kinds == PUMPED).any() else Parameter(skin.centre),
                "noise": priors.SAMPLE_ERROR.times(UNIT**-2) if (kinds == SAMPLED).any() else Parameter(0.0),
            }
        )

    @staticmethod
    def _share(name: str, observations: Observations) -> Floats:
        operator = cast(Sensitivities, observations.operator)
        shares = {
            "relative": operator.kind != SAMPLED,
            "absolute": operator.smallness**2,
            "skin": operator.kind == PUMPED,
            "noise": operator.kind == SAMPLED,
        }
        return shares[name]

    def variance(self, observations: Observations) -> Floats:
        parts = [self[name] * self._share(name, observations) for name in self.parameters]
        return np.sum(parts, axis=0) + (_LEAST_ERROR / LN_UNIT) ** 2

    def slope(self, name: str, observations: Observations) -> Floats:
        return super().slope(name, observations) * self._share(name, observations)

    def describe(self, problem: Problem) -> dict[str, float]:
        figures = {
            "error of a drawdown (%)": 100 * np.hypot(LN_UNIT * self["relative"] ** 0.5, _LEAST_ERROR),
            "scatter of skin (% of drawdown)": 100 * LN_UNIT * self["skin"] ** 0.5,
        }
        return {**figures, "error of a sample": UNIT * self["noise"] ** 0.5} if self["noise"] else figures
