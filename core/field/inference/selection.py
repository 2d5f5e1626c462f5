"""Tune several models, weigh them by their evidence, and cross-validate that whole procedure.

A model's weight goes as its prior odds times exp(log evidence / 2.5), and a small one is dropped.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import Callable

import numpy as np

from ...support.arrays import Bools, Floats, Ints, block_labels
from ...support.parallel import cancellable_if_large
from ...support.progress import Progress
from .. import sizes
from ..data.problem import Problem
from ..model.model import Model
from ..settings import FieldSettings
from ..solvers.blend import Blend
from ..solvers.posterior import Posterior
from .blocks import likelihood_blocks, pilot_blocks
from .fit import Candidate, Fit, Fold
from .held_out import goes_by_tiles, held_out
from .resolution import choose_grids
from .screening import Screen
from .tuning import Tuned, retune, tune
from .validation import Blocks, held_out_errors, matched_folds

_TEMPER = 2.5  # real errors have heavier tails than the likelihood assumes, so it overstates its case
_LEAST_WEIGHT = 0.08  # a smaller share is not worth its solve
_POLISHING_STEPS, _VARIANT_STEPS = 8, 15
OUT_OF_REACH = 10.0  # log evidence that no change of detail will make up
_ONE_FOLD, _UNSEATED = 7.0, 1.5  # that dropping a fold will not, to earn a share; and seldom does, to lead


@dataclass(frozen=True, eq=False)
class Rivals:
    """Tuned models of one problem, each with the weight that its evidence gives it."""

    tuned: list[Tuned]
    weights: Floats

    @classmethod
    def of(cls, problem: Problem, models: Sequence[Model | Tuned], progress: Progress, blend: bool = True) -> Rivals:
        tuned = polish_all(problem, tune_all(problem, models, progress.part(0, 0.75)), progress.part(0.75, 1))
        return cls.weighed(tuned, blend)

    @classmethod
    def weighed(cls, tuned: list[Tuned], blend: bool = True) -> Rivals:
        return cls(tuned, weigh(tuned, blend))

    @property
    def lead(self) -> Tuned:
        return self.tuned[int(self.weights.argmax())]

    def in_use(self) -> Rivals:
        return Rivals(list(compress(self.tuned, self.weights)), self.weights[self.weights > 0])

    def blend(self, problem: Problem) -> Blend:
        used = self.in_use()
        return Blend([each.posterior(problem) for each in used.tuned], used.weights)


def select(
    problem: Problem,
    models: Sequence[Model | Tuned],
    settings: FieldSettings,
    progress: Progress,
    *,
    blend: bool = True,
    keep_grids: bool = False,
    folds: Callable[[Problem, int], list[Blocks]] = matched_folds,
) -> Fit:
    """Blend the models by their evidence, or take the best one alone. Those already tuned are taken as they are."""
    count = len(problem.observations)
    blend, retuned = blend and count <= sizes.DENSE_SAMPLES, count <= sizes.RETUNED_SAMPLES
    rivals = Rivals.of(problem, models, progress.part(0, 0.4), blend)
    tuned, weights, best = rivals.tuned, rivals.weights, rivals.lead
    lead = best.posterior(problem, progress.part(0.4, 0.4))
    problem, warnings = (
        (problem, ()) if keep_grids else choose_grids(lead, settings.chooses_grid, progress.part(0.4, 0.4))
    )
    if problem is not lead.problem:
        lead = Posterior(best.model, problem, best.inflation, equivalent=lead.equivalent)
    compared = np.flatnonzero((weights > 0) | retuned)  # with many samples, only the models in use are cross-validated
    posteriors = [lead if tuned[i] is best else tuned[i].posterior(problem, progress.part(0.4, 0.4)) for i in compared]
    mixed = _blend_of(posteriors, weights[compared])
    deficits = np.array([best.evidence - each.evidence for each in tuned])
    in_reach = (deficits < (_ONE_FOLD if blend else _UNSEATED)) | (weights > 0)

    each_mean, made = np.full((len(tuned), count), np.nan), []
    cv_mean, cv_variance = np.empty((2, count))
    dealt, at_once = cancellable_if_large(partial(folds, problem, settings.seed), count, progress.part(0.4, 0.4)), None
    every_block = [block for blocks in dealt for block in blocks]
    if all(goes_by_tiles(member, every_block) for member in posteriors):
        at_once = np.empty((2, len(posteriors), count))
        for i, (member, step) in enumerate(progress.part(0.4, 1).each(posteriors)):
            at_once[:, i, np.concatenate(every_block)] = held_out(member, every_block, step)
    screens = {i: Screen(tuned[i], [problem], progress.part(0.4, 0.4)) for i in np.flatnonzero(in_reach & retuned)}
    for blocks, step in progress.part(0.4 if at_once is None else 1, 1).each(dealt):
        held, members, shares = np.concatenate(blocks), list(posteriors), weights
        if retuned:
            again = list(tuned)
            for i, screen in screens.items():
                again[i] = screen.without(held)
                members[i] = Posterior(again[i].model, problem, again[i].inflation, equivalent=posteriors[i].equivalent)
            shares = weigh(again, blend, in_reach)
        shares, unseen = shares[compared], problem.observations[held]
        if at_once is None:
            means, variances = np.transpose([held_out(member, blocks, step) for member in members], (1, 0, 2))
        else:
            means, variances = at_once[..., held]
        each_mean[np.ix_(compared, held)] = means
        made.append(Fold(blocks, _blend_of(members, shares, held)))
        cv_mean[held], variance = made[-1].blend.combine(means[shares > 0], variances[shares > 0])
        cv_variance[held] = variance + shares @ [member.model.likelihood.variance(unseen) for member in members]

    candidates = [
        candidate(each.model, mixed, weight, means, each.evidence - best.evidence)
        for each, weight, means in zip(tuned, weights, each_mean)
    ]
    return Fit(mixed, cv_mean, cv_variance, candidates, made, block_labels(every_block), warnings=warnings)


def candidate(model: Model, blend: Blend, weight: float, cv_mean: Floats, evidence: float = np.nan) -> Candidate:
    """What the user is told of a tuned model, which may be one of those in `blend`."""
    problem = blend.lead.problem
    cv_rmse = problem.scale * float(
        np.sqrt(np.mean(held_out_errors(problem.observations, cv_mean, blend.outlier) ** 2))
    )
    figures = model.describe(problem)
    for member in (each for each in blend.members if each.model is model and each.is_dense):
        figures.update(model.mean.describe(member.dense.coefficients, problem.scale))
    return Candidate(model.name, float(weight), figures, evidence, cv_rmse, model.meaning, model.if_dropped)


def _blend_of(members: list[Posterior], weights: Floats, held: Ints | None = None) -> Blend:
    blend = Blend(list(compress(members, weights)), weights[weights > 0])
    return blend.without_bias(held) if blend.lead.model.corrects_bias else blend


def tune_all(problem: Problem, models: Sequence[Model | Tuned], progress: Progress) -> list[Tuned]:
    """Search on the pilot blocks. The first model is the plain one, and the richest is next.

    The variants without lines start from the plain fit, where a score test shows how much each could gain. One that
    could not earn a share goes no further.
    """
    blocks, tuned = pilot_blocks(problem), {i: each for i, each in enumerate(models) if isinstance(each, Tuned)}
    for i, step in progress.each([0, *range(len(models) - 1, 0, -1)]):
        model, best = models[i], max((each.evidence for each in tuned.values()), default=-np.inf)
        if isinstance(model, Tuned):
            continue
        if i and not model.follows_lines:
            tuned[i] = retune(
                model.starting_from(tuned[0].model),
                blocks,
                step,
                tuned[0].equivalents,
                _VARIANT_STEPS,
                best - _ONE_FOLD,
            )
        else:
            tuned[i] = tune(model, blocks, step, best - 3 * OUT_OF_REACH)
    return [tuned[i] for i in range(len(models))]


def polish_all(problem: Problem, tuned: Sequence[Tuned], progress: Progress) -> list[Tuned]:
    """The models, from the pilot blocks to all of them. One that is far behind only has its deficit scaled up."""
    blocks, polished, best = likelihood_blocks(problem), list(tuned), -np.inf
    order, size = np.argsort([-each.evidence for each in tuned]).tolist(), sum(len(block.values) for block in blocks)
    for i, step in progress.each(order):
        deficit = tuned[order[0]].evidence - tuned[i].evidence
        if tuned[i].size < size and deficit > 3 * OUT_OF_REACH:
            polished[i] = replace(tuned[i], evidence=best - deficit * size / tuned[order[0]].size)
        elif tuned[i].size < size:
            polished[i] = retune(tuned[i].model, blocks, step, steps=_POLISHING_STEPS, bar=best - OUT_OF_REACH)
        best = max(best, polished[i].evidence)
    return polished


def best_without_lines(tuned: Sequence[Tuned]) -> Tuned:
    return max(tuned, key=lambda each: (not each.model.follows_lines, each.evidence))


def weigh(tuned: Sequence[Tuned], blend: bool = True, eligible: Bools | bool = True) -> Floats:
    evidence = np.where(eligible, [each.evidence / _TEMPER + np.log(each.model.odds) for each in tuned], -np.inf)
    plain = best_without_lines(tuned)
    # A model that explains what the plain one calls blunders stays in the running.
    beaten = np.array(
        [
            each.model.follows_lines and each.evidence < plain.evidence and each.blunders >= plain.blunders
            for each in tuned
        ]
    )
    if np.isfinite(evidence[~beaten]).any():
        evidence[beaten] = -np.inf
    weights = np.exp(evidence - evidence.max()) if blend else np.eye(len(tuned))[evidence.argmax()]
    weights[weights < min(_LEAST_WEIGHT * weights.sum(), 1)] = 0
    return weights / weights.sum()
