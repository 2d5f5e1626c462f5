"""The experimental variogram, and what a fitted model implies for the same pairs of samples.

A model with corridors, a trend or anisotropy has no one curve of distance. But it does expect a certain squared
difference of every pair, and those can be averaged over the same lags as the samples' own.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...support.arrays import Bools, Floats, Ints, evenly, length, members_by_label
from ...support.linear import plus_diagonal
from ..data.locations import Locations
from ..data.problem import Problem
from ..kernels.corridors import Corridors
from ..model.priors import COMMON_VARIANCE
from ..solvers.blend import Blend
from ..solvers.dense import Factorisation
from ..solvers.posterior import Posterior

MOST_SAMPLES = 1000  # of one problem: half a million pairs
FEWEST_PAIRS = 20
_REACH = 0.75  # the share of the pairs that is binned; the longest only compare one rim with another
_MOST_LAGS, _PAIRS_A_LAG, _IN_FIRST_LAG = 14, 25, 15


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs of samples that share a plane. Semivariances are half squared differences, on the working scale."""

    step: Floats  # (n, 2) metres in the plane's chart
    observed: Floats
    implied: Floats
    nugget: Floats  # the part of `implied` that is noise

    def __len__(self) -> int:
        return len(self.step)

    def __getitem__(self, chosen: Bools) -> Pairs:
        return Pairs(*(column[chosen] for column in vars(self).values()))

    @classmethod
    def joined(cls, parts: Sequence[Pairs]) -> Pairs:
        none = cls(np.zeros((0, 2)), *np.zeros((3, 0)))
        return cls(*(np.concatenate([getattr(part, name) for part in (none, *parts)]) for name in vars(none)))

    def by_direction(self) -> tuple[Pairs, Pairs]:
        """Those within 45 degrees of the strike, and those within 45 degrees of the dip."""
        along = np.abs(self.step[:, 0]) >= np.abs(self.step[:, 1])
        return self[along], self[~along]


@dataclass(frozen=True, eq=False)
class Lags:
    """Means over the pairs in each class of distance."""

    distance: Floats
    count: Ints
    observed: Floats
    implied: Floats
    nugget: float

    @classmethod
    def of(cls, pairs: Pairs, most: int = _MOST_LAGS) -> Lags:
        """The shortest lags hold the fewest pairs, to show the rise from the nugget. It takes `FEWEST_PAIRS`."""
        distance, binned = np.round(length(pairs.step), 6), _REACH * len(pairs)
        count = int(np.clip(binned // _PAIRS_A_LAG, 2, most))
        power = np.clip(np.log(binned / _IN_FIRST_LAG) / np.log(count), 1, 2.3)
        edges = np.unique(np.quantile(distance, _REACH * (np.arange(1, count + 1) / count) ** power))
        lag = np.searchsorted(edges, distance)
        counts = np.bincount(lag, minlength=len(edges))[: len(edges)]
        filled = np.flatnonzero(counts)
        mean_distance, observed, implied = (
            np.bincount(lag, column)[filled] / counts[filled] for column in (distance, pairs.observed, pairs.implied)
        )
        return cls(mean_distance, counts[filled], observed, implied, float(pairs.nugget.mean()))


def sample_pairs(blend: Blend, among: Bools | bool = True, most: int = MOST_SAMPLES) -> Pairs:
    """The pairs on a blend's mapped planes, without blunders. `among` says which observations are point values."""
    problem, parts = blend.lead.problem, []
    planes = paired_samples(problem, among & (blend.outlier <= 0.5), most)
    fitted = [FittedProcess(member, among) for member in blend.members] if planes else []
    for index in planes:
        first, second = np.triu_indices(len(index), 1)
        columns = np.zeros((3, len(first)))
        for member, weight, process in zip(blend.members, blend.weights, fitted):
            noise = process.noise[index]
            drift, covariance = process.at(member.problem.samples[index], noise)
            columns[0] += weight * _semivariances(*process.completed(index), first, second)
            columns[1] += weight * _semivariances(drift, covariance, first, second)
            columns[2] += weight * (noise[first] + noise[second]) / 2
        uv, unit = problem.samples.uv[index], problem.scales[problem.samples.domain[index[0]]]
        parts.append(Pairs(uv[second] - uv[first], *(unit**2 * columns)))
    return Pairs.joined(parts)


def paired_samples(problem: Problem, among: Bools | bool, most: int) -> list[Ints]:
    """The observations on each mapped plane that has two or more, thinned to `most` in all."""
    domain = problem.samples.domain
    chosen = np.flatnonzero(among & (domain < problem.mapped))
    if len(chosen) > most:  # at random, since even steps through a gridded survey would favour some lags
        chosen = np.sort(np.random.default_rng(0).choice(chosen, most, replace=False))
    return [chosen[own] for own in members_by_label(domain[chosen]).values() if len(own) > 1]


class FittedProcess:
    """A model as a drift and a scatter about it.

    A trend, and the strength that all corridors share, have priors that are wide on purpose. They count here at their
    fitted values, or the model would seem to expect differences that it has already ruled out.
    """

    def __init__(self, member: Posterior, among: Bools | bool = True) -> None:
        self._member, self.noise = member, member.noise - member.equivalent.variance
        index = np.flatnonzero(np.broadcast_to(among, self.noise.shape))
        index = index[evenly(len(index), MOST_SAMPLES)]
        places = member.problem.samples[index]
        trend, halos = self._drifts(places)
        self._coefficients = np.zeros(trend.shape[1] + halos.shape[1])
        if trend.any() or halos.any():
            coefficients, weights = self._factorised(places, member.noise[index]).solve(member.equivalent.values[index])
            self._coefficients = np.r_[coefficients[1:], weights @ halos]

    def at(self, places: Locations, noise: Floats) -> tuple[Floats, Floats]:
        """The drift, less its constant, and the covariance about it of readings with that noise."""
        trend, halos = self._drifts(places)
        return np.hstack([trend, halos]) @ self._coefficients, self._covariance(places, noise) - halos @ halos.T

    def completed(self, index: Ints) -> tuple[Floats, Floats]:
        """The mean and covariance of some samples' true readings, which are uncertain only where they are censored.

        Leaving those out, or taking them at their limit, would flatten the variogram.
        """
        problem, equivalent = self._member.problem, self._member.equivalent[index]
        censored, values = problem.observations.inequality[index] != 0, problem.values[index]
        if not censored.any():
            return values, np.zeros((len(index), len(index)))
        values, doubt = np.where(censored, equivalent.values, values), censored * equivalent.variance
        projection = self._factorised(problem.samples[index], self.noise[index] + doubt).projection()
        return values - doubt * (projection @ values), np.diag(doubt) - doubt[:, None] * projection * doubt

    def _drifts(self, places: Locations) -> tuple[Floats, Floats]:
        """The mean's functions, and what each kernel of corridors gives for a shared strength of one prior sd."""
        model = self._member.model
        halos = [each.halos(places) @ each.activity() for each in model.kernels if isinstance(each, Corridors)]
        return model.mean.basis(places)[:, 1:], COMMON_VARIANCE**0.5 * np.reshape(halos, (len(halos), len(places))).T

    def _covariance(self, places: Locations, noise: Floats) -> Floats:
        return plus_diagonal(self._member.covariance.against(places)(places)[0], noise)

    def _factorised(self, places: Locations, noise: Floats) -> Factorisation:
        mean = self._member.model.mean
        return Factorisation(self._covariance(places, noise), mean.basis(places), mean.precision)


def _semivariances(mean: Floats, covariance: Floats, first: Ints, second: Ints) -> Floats:
    """Half the expected squared difference of each pair."""
    variance = covariance.diagonal()
    return ((mean[first] - mean[second]) ** 2 + variance[first] + variance[second]) / 2 - covariance[first, second]
