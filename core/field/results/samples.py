"""What became of each sample."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from ...geometry.assignment import USED
from ...support.arrays import Bools, Floats, Ints, block_labels, members_by_label
from ..data.network import SampledNetwork
from ..data.observations import Observations
from ..inference.fit import Fit
from ..inference.validation import Scores
from .section import Section

_GOLDEN = 0.6180339887498949  # its multiples fill the unit interval evenly


@dataclass(frozen=True, eq=False)
class SampleResults:
    """One entry an input sample. Values are in the samples' units, or in log10 of them under that transform."""

    points: Floats
    plane_id: Ints  # 0 for none
    status: np.ndarray
    offset: Floats
    observed: Floats  # after any top cut; for a censored sample, its limit
    estimate: Floats
    cv_pred: Floats
    cv_sd: Floats  # with the measurement noise
    outlier: Floats  # the probability that it is a blunder
    censored: Ints  # -1 below its limit, 1 above it, else 0
    plausible: Floats  # `observed`, with a draw from beyond the limit for each censored sample
    surprise: Floats  # that less its held-out prediction, in sds, on the scale that the model works on
    block: Ints  # shared by the samples of a plane that were held out together

    @property
    def used(self) -> Bools:
        return self.status == USED

    @property
    def scored(self) -> Bools:
        """The samples that the map is judged by. It is not meant to predict a blunder."""
        return self.used & ~(self.outlier > 0.5)

    @property
    def cv_error(self) -> Floats:
        """Predicted less observed; NaN where the value is censored."""
        return np.where(self.censored, np.nan, self.cv_pred - self.observed)

    def by_plane(self) -> dict[int, Ints]:
        """The used samples on each plane, by its id."""
        return {plane_id: index for plane_id, index in members_by_label(self.plane_id).items() if plane_id}

    def scores(self, index: Ints) -> Scores:
        index = index[self.scored[index]] if self.scored[index].any() else index
        return Scores.of(
            self.cv_pred[index], self.cv_sd[index], self.plausible[index], self.plane_id[index], self.block[index]
        )


def sample_results(
    network: SampledNetwork, fits: Sequence[Fit], sections: list[Section], status: np.ndarray, offset: Floats
) -> SampleResults:
    measured, used = network.measured, status == USED
    estimate, cv_pred, cv_sd, outlier, surprise = np.full((5, len(status)), np.nan)
    plausible, block = measured.values.copy(), np.zeros(len(status), int)
    for fit in fits:
        problem, suspicion, (mean, variance) = fit.problem, fit.outlier, fit.held_out
        drawn = _beyond_limits(problem.observations, mean, np.sqrt(variance))
        labels = block_labels([each for fold in fit.folds for each in fold] or list(np.arange(len(mean))[:, None]))
        for domain in range(problem.mapped):
            rows, here = problem.samples.by_domain[domain]
            index = problem.observations.numbers[rows]
            estimate[index] = sections[problem.domains[domain].number].at(here.uv, ["estimate"])[0]
            unmapped = np.isnan(estimate[index])  # outside a clipped section
            if unmapped.any():
                estimate[index[unmapped]] = fit.predict(here[unmapped])[0]
            cv_pred[index], cv_sd[index] = fit.cv_pred[rows], fit.cv_sd[rows]
            outlier[index], block[index] = suspicion[rows], labels[rows]
            in_units = problem.working_scale.from_working(
                problem.centres[domain] + problem.scales[domain] * drawn[rows]
            )
            plausible[index] = np.where(measured.censored[index], in_units, plausible[index])
            surprise[index] = (drawn - mean)[rows] / np.sqrt(variance[rows])
    return SampleResults(
        points=network.points,
        plane_id=np.array([section.plane.plane_id for section in sections] + [0])[network.sample_domain],
        status=status,
        offset=offset,
        observed=measured.values,
        estimate=estimate,
        cv_pred=cv_pred,
        cv_sd=cv_sd,
        outlier=outlier,
        censored=np.where(used, measured.censored, 0),
        plausible=plausible,
        surprise=surprise,
        block=block,
    )


def estimate_unmeasured(samples: SampleResults, fits: Sequence[Fit], plane_ids: Sequence[int], rows: Bools) -> None:
    """Fill in the `estimate` of these rows, on these planes, from their own covariates. They have no value."""
    for fit in (replace(each, members=each.for_rows or each.members) for each in fits):
        for domain, plane_id in enumerate(fit.plane_ids):
            own = np.flatnonzero(rows)[np.equal(plane_ids, plane_id)]
            if len(own):
                samples.estimate[own] = fit.predict(
                    replace(fit.problem.projected(domain, samples.points[own]), row=own)
                )[0]


def _beyond_limits(observations: Observations, mean: Floats, sd: Floats) -> Floats:
    """The values, with a draw from the held-out prediction beyond each limit: the limit would misjudge the map."""
    side = observations.inequality
    chance = ndtr(np.maximum(side * (mean - observations.values) / sd, -30))
    uniform = (0.5 + _GOLDEN * np.cumsum(side != 0)) % 1
    drawn = mean - side * sd * ndtri(np.clip(uniform, 1e-3, 1 - 1e-3) * chance)
    return np.where(side * (drawn - observations.values) > 0, drawn, observations.values)
