"""How observations scatter about what the field gives.

Where they are not normal, expectation propagation (Minka 2001) replaces each of the n observations by a normal one.
Given the others, its true value is N(m, v), and its equivalent is chosen so that the posterior has the same mean and
variance as under the real likelihood. For a value that is only known to lie on the side s = -1 or 1 of a limit L:

    z = s (m - L) / sqrt(v),    h = pdf(z) / cdf(z),    mean = m + s h sqrt(v),    variance = v (1 - h (h + z)).

An observation that is a blunder with the chance q is heeded by the share 1 - q.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy.special import log_ndtr

from ...support.arrays import Floats
from ..data.locations import Index
from ..data.observations import Observations
from ..data.problem import Problem
from . import priors
from .parameters import Tunable

_NOISE_FLOOR = 1e-6  # of the values' variance; it keeps the solves stable
_LEAST_SUSPICION = 0.02  # a smaller chance of being a blunder is not worth another solve
_WIDEST = 1e5  # over the variance that the other observations leave: as good as dropping it
_SWEEPS, _SETTLED = 40, 0.01  # the second is in standard deviations
_DAMPING = 0.7  # neighbouring inequalities say the same thing, and overshoot if all are heeded at once
_GROSSEST = 0.7  # of the largest squared error, for a new suspect: a blunder makes its neighbours look wrong too


@dataclass(frozen=True, eq=False)
class Equivalent:
    """Normal observations that tell the field what the real ones do, as expectation propagation finds them."""

    values: Floats
    variance: Floats  # beyond the noise
    outlier: Floats  # the probability that each is a blunder

    @classmethod
    def exact(cls, observations: Observations) -> Equivalent:
        return cls(observations.values, *np.zeros((2, len(observations))))

    def __getitem__(self, index: Index) -> Equivalent:
        return Equivalent(self.values[index], self.variance[index], self.outlier[index])


# For each of the equivalent observations, its value less the estimate from all the others, and that error's variance.
LeaveOneOut = Callable[[Equivalent], tuple[Floats, Floats]]


@dataclass(frozen=True, eq=False)
class Gaussian(Tunable):
    """Independent normal errors: any that the user gave, plus one unknown variance, the "noise"."""

    @classmethod
    def of(cls, observations: Observations) -> Gaussian:
        if observations.error_variance is None:
            return cls({"noise": priors.NOISE})
        return cls({"noise": priors.NOISE_BEYOND_GIVEN})

    def variance(self, observations: Observations) -> Floats:
        """The (n,) variance of each observation about the field."""
        given = np.zeros(len(observations)) if observations.error_variance is None else observations.error_variance
        return given + self["noise"] + _NOISE_FLOOR

    def slope(self, name: str, observations: Observations) -> Floats | float:
        """The derivative of `variance` by a parameter's score."""
        return self[name] * self.parameters[name].spread

    def is_normal(self, observations: Observations) -> bool:
        """Whether the observations are their own equivalent."""
        return True

    def approximate(
        self, observations: Observations, leave_one_out: LeaveOneOut, start: Equivalent | None = None
    ) -> tuple[Equivalent, float]:
        """The equivalent, and what to add to its log likelihood. The last call of `leave_one_out` is with it."""
        return Equivalent.exact(observations), 0.0

    def describe(self, problem: Problem) -> dict[str, float]:
        name = "noise sd" if problem.observations.error_variance is None else "noise sd beyond the given errors"
        return {name: problem.scale * self["noise"] ** 0.5}


@dataclass(frozen=True, eq=False)
class Assay(Gaussian):
    """Normal errors, except that a censored value is only an inequality, and that a few values are blunders.

    A blunder errs by r with a density that goes as r^4 / (r^2 + c^2)^3: never by little, since that would pass a
    ridge's crest for one, and sometimes by a factor of a thousand.
    """

    blunder_share: float

    @classmethod
    def of(cls, observations: Observations, robust: bool = True) -> Assay:
        return cls(Gaussian.of(observations).parameters, priors.BLUNDER_SHARE if robust else 0.0)

    def is_normal(self, observations: Observations) -> bool:
        return not (self.blunder_share and observations.may_be_wrong.any()) and not observations.inequality.any()

    def approximate(
        self, observations: Observations, leave_one_out: LeaveOneOut, start: Equivalent | None = None
    ) -> tuple[Equivalent, float]:
        if self.is_normal(observations):
            return super().approximate(observations, leave_one_out)
        censored = observations.inequality != 0
        now = start or Equivalent(observations.values + observations.inequality / 2, censored / 2, 0.0 * censored)
        for sweep in range(1, _SWEEPS + 1):
            errors, variances = leave_one_out(now)
            mean, variance = now.values - errors, np.maximum(variances - now.variance, _NOISE_FLOOR)
            wanted, log_evidence = self._match(observations, mean, variance, now)
            heeded, to_heed = (variance / (variance + each.variance) for each in (now, wanted))
            pull, to_pull = heeded * (now.values - mean), to_heed * (wanted.values - mean)
            change = np.maximum(np.abs(to_pull - pull) / np.sqrt(variance), np.abs(to_heed - heeded))
            if change.max() < _SETTLED or sweep == _SWEEPS:
                break
            step = np.where(censored | (sweep > _SWEEPS / 4), _DAMPING, 1.0)
            heeded, pull = heeded + step * (to_heed - heeded), pull + step * (to_pull - pull)
            values = np.where(censored, mean + pull / heeded, observations.values)
            now = Equivalent(values, variance * np.maximum(1 / heeded - 1, 0), wanted.outlier)
        correction = log_evidence.sum() - _log_normal(errors, variances).sum()
        return Equivalent(now.values, now.variance, wanted.outlier), float(correction)

    def _match(
        self, observations: Observations, mean: Floats, variance: Floats, now: Equivalent
    ) -> tuple[Equivalent, Floats]:
        """Each observation's equivalent and log probability, given this normal opinion of the others about it."""
        values, side = observations.values.copy(), observations.inequality
        errors, extra = values - mean, np.zeros(len(values))
        log_sound = _log_normal(errors, variance)
        if side.any():
            index = np.flatnonzero(side)
            sd = np.sqrt(variance[index])
            inside = np.clip(-side[index] * errors[index] / sd, -1e3, 1e3)
            log_sound[index] = log_ndtr(inside)
            hazard = np.exp(_log_normal(inside, 1.0) - log_sound[index])
            narrowing = np.clip(hazard * (hazard + inside), 1 / _WIDEST, 1)  # the share of variance that the cut takes
            values[index] = mean[index] + side[index] * sd * hazard / narrowing
            extra[index] = variance[index] * (1 / narrowing - 1)
        if not self.blunder_share:
            return Equivalent(values, extra, np.zeros(len(values))), log_sound

        size = (errors / (priors.BLUNDER_SIZE * observations.spread)) ** 2 + 1e-100
        density = 8 / (3 * np.pi * priors.BLUNDER_SIZE) * size**2 / (1 + size) ** 3
        log_blunder = np.log(self.blunder_share * density / np.where(side, 1.0, observations.spread))
        log_blunder[~observations.may_be_wrong] = -np.inf
        log_evidence = np.logaddexp(np.log1p(-self.blunder_share) + log_sound, log_blunder)
        outlier = np.exp(log_blunder - log_evidence)
        newcomers = (outlier > _LEAST_SUSPICION) & (now.outlier <= _LEAST_SUSPICION)
        if newcomers.any():
            outlier[newcomers & (errors**2 / variance < _GROSSEST * (errors**2 / variance)[newcomers].max())] = 0
        doubt = np.minimum(np.where(outlier > _LEAST_SUSPICION, outlier, 0), 1 - 1 / _WIDEST)
        return Equivalent(values, (extra + doubt * variance) / (1 - doubt), outlier), log_evidence


def _log_normal(errors: Floats, variance: Floats | float) -> Floats:
    return -(errors**2 / variance + np.log(2 * np.pi * variance)) / 2
