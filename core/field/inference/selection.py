"""Tune several families, weigh them by their evidence, and cross-validate that whole procedure."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from ...arrays import Floats, Ints
from ...progress import Progress
from ..data.grid import Grid
from ..data.problem import Problem
from ..solvers.posterior import EXACT_SAMPLES, Blend, Posterior
from .family import Family
from .tuning import Tuned, likelihood_blocks, tune
from .validation import blocked_folds, rmse

RETUNE_SAMPLES = 300  # with more, a dozen parameters cannot flatter the score
_TEMPER = 2.5  # real errors have heavier tails than the likelihood assumes, so it overstates its case
_LEAST_WEIGHT = 0.08
_OUT_OF_REACH = 10.0  # log evidence that dropping a fold will not make up


@dataclass(frozen=True)
class Candidate:
    """A model that was tried. Its figures are in the units of the (transformed) values, and metres."""

    name: str
    weight: float
    parameters: dict[str, float]
    evidence: float = np.nan  # log, against the best
    cv_rmse: float = np.nan


@dataclass(frozen=True, eq=False)
class Fold:
    """The blend found without the samples `held`."""

    held: Ints
    blend: Blend
    lead: Tuned


@dataclass(frozen=True, eq=False)
class Fit:
    """What a method returns. `corrections` are arrays, by plane, that are added to the blend's estimate."""

    blend: Blend
    cv_mean: Floats
    cv_variance: Floats  # with the measurement noise
    candidates: list[Candidate]
    corrections: dict[int, tuple[Grid, Floats]] = field(default_factory=dict)
    residuals: Floats | None = None  # ADMM's history, as in `admm.Solution`
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Selection:
    """A fit, with the working that a second pass builds on."""

    fit: Fit
    lead: Tuned
    folds: list[Fold]


def select(
    problem: Problem, families: Sequence[Family], seed: int, progress: Progress, blend: bool = True
) -> Selection:
    """Blend the families by their evidence, or take the best one alone."""
    blend, retune = blend and len(problem.samples) <= EXACT_SAMPLES, len(problem.samples) <= RETUNE_SAMPLES
    tuned = _tune_all(problem, families, progress.part(0, 0.4))
    weights = _weights(tuned, blend)
    best = tuned[int(weights.argmax())]
    compared = np.flatnonzero((weights > 0) | retune)  # with many samples, only the models in use are cross-validated
    posteriors = [tuned[i].posterior(problem) for i in compared]

    def blend_of(members: list[Posterior], weights: Floats) -> Blend:
        mixed = Blend(list(compress(members, weights[compared])), weights[weights > 0])
        return mixed.calibrated() if families[int(weights.argmax())].calibrate else mixed

    each_mean = np.full((len(tuned), len(problem.samples)), np.nan)
    cv_mean, cv_variance = np.empty((2, len(problem.samples)))
    in_reach, folds = [each.evidence > best.evidence - _OUT_OF_REACH for each in tuned], []
    for held, step in progress.part(0.4, 1).each(blocked_folds(problem, seed)):
        members, again, shares = [posterior.without(held) for posterior in posteriors], list(tuned), weights
        if retune:
            for i in np.flatnonzero(in_reach):
                again[i] = tune(families[i], [members[i].problem], tuned[i].values, step)
                members[i] = again[i].posterior(members[i].problem)
            shares = _weights(again, blend, in_reach)
        means, variances = Blend(members, shares[compared]).predict_each(problem.samples[held], step)
        each_mean[np.ix_(compared, held)] = means
        mixed, used = blend_of(members, shares), shares[compared] > 0
        cv_mean[held], variance = mixed.combine(means[used], variances[used])
        cv_variance[held] = variance + shares @ [each.values["noise"] for each in again]
        folds.append(Fold(held, mixed, again[int(shares.argmax())]))
    if problem.error_variance is not None:
        cv_variance += problem.error_variance
    errors = [problem.scale * rmse(mean, problem.values) for mean in each_mean]
    candidates = [
        Candidate(each.family.name, float(weight), describe(each, problem), each.evidence - best.evidence, error)
        for each, weight, error in zip(tuned, weights, errors)
    ]
    return Selection(Fit(blend_of(posteriors, weights), cv_mean, cv_variance, candidates), best, folds)


def _tune_all(problem: Problem, families: Sequence[Family], progress: Progress) -> list[Tuned]:
    """The richest family goes first, so that those which cannot catch up with it are not polished."""
    blocks, bar, tuned = likelihood_blocks(problem), -np.inf, []
    for family, step in progress.each(families[::-1]):
        tuned.append(tune(family, blocks, progress=step, bar=bar))
        bar = max(bar, tuned[-1].evidence - 3 * _OUT_OF_REACH)
    return tuned[::-1]


def _weights(tuned: list[Tuned], blend: bool, eligible: Sequence[bool] | bool = True) -> Floats:
    evidence = np.where(eligible, [each.evidence / _TEMPER + np.log(each.family.odds) for each in tuned], -np.inf)
    plain = max((each.evidence for each in tuned if not each.family.must_win), default=-np.inf)
    beaten = np.array([each.family.must_win and each.evidence < plain for each in tuned])
    if np.isfinite(evidence[~beaten]).any():
        evidence[beaten] = -np.inf
    weights = np.exp(evidence - evidence.max()) if blend else np.eye(len(tuned))[evidence.argmax()]
    weights[weights < _LEAST_WEIGHT * weights.sum()] = 0
    return weights / weights.sum()


def describe(tuned: Tuned, problem: Problem) -> dict[str, float]:
    """The tuned values in the user's terms."""
    values = tuned.values
    figures = {"range (m)": values["range"], "field sd": problem.scale * values["variance"] ** 0.5}
    figures["noise sd" if problem.error_variance is None else "noise sd beyond the given errors"] = (
        problem.scale * values["noise"] ** 0.5
    )
    if "smoothness" in values:
        figures["smoothness"] = values["smoothness"]
    if values["level"]:
        figures["sd between planes"] = problem.scale * values["level"] ** 0.5
    return {**figures, **tuned.family.describe(values)}
