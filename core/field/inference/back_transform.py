"""The way from a model's standardised mean and variance back to the user's units."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...support.arrays import Floats, Ints
from ..data.problem import Problem
from ..data.scales import KNEE, Scale
from .validation import held_out_errors

_SMEARINGS = np.linspace(-2, 1, 10)
_SLIGHT_TAIL = 0.03  # of the values' sd; a tail that adds less cannot be told from their scatter


@dataclass(frozen=True, eq=False)
class BackTransform:
    """On domain d, a standardised value z is h = centres[d] + units[d] z on the working `scale`.

    Where h has the mean m and the variance v, a log scale or a bound lifts the expected value above the median. Real
    tails are seldom normal on any scale, so m is shifted by `smearing` times that lift. On a log scale this gives

        exp(m + (1 + smearing) v / 2),

    which is the lognormal's mean at 0, and its median at -1. The smearing is chosen to make the held-out predictions
    add up to the samples, in the spirit of Duan's (1983) smearing estimate.
    """

    scale: Scale
    centres: Floats
    units: Floats
    smearing: float = 0.0

    @classmethod
    def of(cls, problem: Problem) -> BackTransform:
        return cls(problem.working_scale, problem.centres, problem.scales)

    @classmethod
    def from_log10(cls, problem: Problem) -> BackTransform:
        """For a problem whose values are log10 of the property, the way back to the property itself."""
        bounds, knee = problem.working_scale, KNEE * 10 ** float(problem.measured.values.max())
        scale = Scale(0.0, 10**bounds.lower, 10**bounds.upper, knee)
        return cls(scale, np.log(10) * problem.centres, np.log(10) * problem.scales)

    def working(self, domain: Ints, mean: Floats, variance: Floats | float) -> tuple[Floats, Floats]:
        """The mean and variance of h. The variance that is given must include the nugget."""
        mean, spread = self.centres[domain] + self.units[domain] * mean, self.units[domain] ** 2 * variance
        if self.smearing:
            mean = mean + self.smearing * (self.scale.to_working(self.scale.expected(mean, spread)) - mean)
        return mean, spread

    def expected(self, domain: Ints, mean: Floats, variance: Floats) -> Floats:
        return self.scale.expected(*self.working(domain, mean, variance))

    def of_field(self, domain: Ints, mean: Floats, variance: Floats, nugget: float) -> tuple[Floats, Floats]:
        """The mean and variance of the field, which is the average of the values over the nugget."""
        squares = self.units[domain] ** 2
        mean, sd = self.scale.moments(
            self.working(domain, mean, variance + nugget)[0], squares * variance, squares * nugget
        )
        return mean, sd**2

    def of_sample(self, domain: Ints, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of a new sample, from a variance that includes the nugget."""
        return self.of_field(domain, mean, variance, 0.0)

    def adding_up(
        self, domain: Ints, mean: Floats, variance: Floats, values: Floats, trust: Floats, sides: Ints
    ) -> BackTransform:
        """With the smearing at which these held-out predictions give the total of the `values` that are trusted."""
        predicted = np.array([replace(self, smearing=each).expected(domain, mean, variance) for each in _SMEARINGS])
        excess = np.average(held_out_errors(predicted, values, sides), axis=1, weights=trust + 1e-12)
        if np.ptp(excess) <= _SLIGHT_TAIL * values[trust >= trust.max() / 2].std():
            return self
        return replace(self, smearing=float(np.interp(0, np.sort(excess), _SMEARINGS[excess.argsort()])))
