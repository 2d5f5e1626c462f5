"""Tune several models, weigh them by their evidence, and cross-validate that whole procedure."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress

import numpy as np

from ...arrays import Bools, Floats
from ...progress import Progress
from ..data.problem import Problem
from ..model.model import Model
from ..settings import FieldSettings
from ..solvers.blend import Blend
from ..solvers.posterior import EXACT_SAMPLES, Posterior
from .fit import Candidate, Fit, Fold
from .resolution import choose_grids
from .tuning import Tuned, likelihood_blocks, retune, tune
from .validation import blocked_folds, rmse

RETUNE_SAMPLES = 300  # with more, a dozen parameters cannot flatter the score
_TEMPER = 2.5  # real errors have heavier tails than the likelihood assumes, so it overstates its case
_LEAST_WEIGHT = 0.08  # a smaller share is not worth its solve
_OUT_OF_REACH = 10.0  # log evidence that dropping a fold will not make up


def select(
    problem: Problem, models: Sequence[Model], settings: FieldSettings, progress: Progress, blend: bool = True
) -> Fit:
    """Blend the models by their evidence, or take the best one alone."""
    count = len(problem.observations)
    blend, retuned = blend and count <= EXACT_SAMPLES, count <= RETUNE_SAMPLES
    tuned = _tune_all(problem, models, progress.part(0, 0.4))
    weights = _weights(tuned, blend)
    best = tuned[int(weights.argmax())]
    problem, warnings = choose_grids(best, problem, settings.chooses_grid, progress.part(0.4, 0.4))
    compared = np.flatnonzero((weights > 0) | retuned)  # with many samples, only the models in use are cross-validated
    posteriors = [tuned[i].posterior(problem) for i in compared]
    in_reach = np.array([each.evidence > best.evidence - _OUT_OF_REACH for each in tuned])

    each_mean, folds = np.full((len(tuned), count), np.nan), []
    cv_mean, cv_variance = np.empty((2, count))
    for held, step in progress.part(0.4, 1).each(blocked_folds(problem, settings.seed)):
        members, shares = [posterior.without(held) for posterior in posteriors], weights
        if retuned:
            again = list(tuned)
            for i in np.flatnonzero(in_reach):
                again[i] = retune(models[i], [members[i].problem], tuned[i].model, step)
                members[i] = again[i].posterior(members[i].problem)
            shares = _weights(again, blend, in_reach)
        shares, unseen = shares[compared], problem.observations[held]
        means, variances = Blend(members, shares).predict_each(unseen.operator, step)
        each_mean[np.ix_(compared, held)] = means
        folds.append(Fold(held, _blend_of(members, shares)))
        cv_mean[held], variance = folds[-1].blend.combine(means[shares > 0], variances[shares > 0])
        cv_variance[held] = variance + shares @ [member.model.likelihood.variance(unseen) for member in members]

    candidates = [
        candidate(each.model, problem, weight, means, each.evidence - best.evidence)
        for each, weight, means in zip(tuned, weights, each_mean)
    ]
    return Fit(_blend_of(posteriors, weights[compared]), cv_mean, cv_variance, candidates, folds, warnings=warnings)


def candidate(model: Model, problem: Problem, weight: float, cv_mean: Floats, evidence: float = np.nan) -> Candidate:
    """What the user is told of a tuned model."""
    cv_rmse = problem.scale * rmse(cv_mean, problem.values)
    figures = model.describe(problem)
    return Candidate(model.name, float(weight), figures, evidence, cv_rmse, model.meaning, model.if_dropped)


def _blend_of(members: list[Posterior], weights: Floats) -> Blend:
    blend = Blend(list(compress(members, weights)), weights[weights > 0])
    return blend.calibrated() if blend.lead.model.calibrate else blend


def _tune_all(problem: Problem, models: Sequence[Model], progress: Progress) -> list[Tuned]:
    """The richest model goes first, so that those which cannot catch up with it are not polished."""
    blocks, bar, tuned = likelihood_blocks(problem), -np.inf, []
    for model, step in progress.each(models[::-1]):
        tuned.append(tune(model, blocks, step, bar))
        bar = max(bar, tuned[-1].evidence - 3 * _OUT_OF_REACH)
    return tuned[::-1]


def _weights(tuned: list[Tuned], blend: bool, eligible: Bools | bool = True) -> Floats:
    evidence = np.where(eligible, [each.evidence / _TEMPER + np.log(each.model.odds) for each in tuned], -np.inf)
    plain = max((each.evidence for each in tuned if not each.model.must_win), default=-np.inf)
    beaten = np.array([each.model.must_win and each.evidence < plain for each in tuned])
    if np.isfinite(evidence[~beaten]).any():
        evidence[beaten] = -np.inf
    weights = np.exp(evidence - evidence.max()) if blend else np.eye(len(tuned))[evidence.argmax()]
    weights[weights < _LEAST_WEIGHT * weights.sum()] = 0
    return weights / weights.sum()
