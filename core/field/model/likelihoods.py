"""How observations scatter about what the field gives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ..data.observations import Observations
from ..data.problem import Problem
from .parameters import Parameter, Tunable

_NOISE_FLOOR = 1e-6  # of the values' variance; it keeps the solves stable


@dataclass(frozen=True, eq=False)
class Gaussian(Tunable):
    """Independent normal errors: any that the user gave, plus one unknown variance, the "noise"."""

    @classmethod
    def of(cls, observations: Observations) -> Gaussian:
        if observations.error_variance is None:
            return cls({"noise": Parameter(0.02, 2.0, starts=(1.2,))})
        return cls({"noise": Parameter(1e-4, 2.2)})  # only clear evidence adds scatter to errors that were given

    def variance(self, observations: Observations) -> Floats:
        """The (n,) variance of each observation about the field."""
        given = np.zeros(len(observations)) if observations.error_variance is None else observations.error_variance
        return given + self["noise"] + _NOISE_FLOOR

    def slope(self, name: str, observations: Observations) -> Floats | float:
        """The derivative of `variance` by a parameter's score."""
        return self[name] * self.parameters[name].spread

    def describe(self, problem: Problem) -> dict[str, float]:
        name = "noise sd" if problem.observations.error_variance is None else "noise sd beyond the given errors"
        return {name: problem.scale * self["noise"] ** 0.5}
