"""Adding a rival to a fit, with the weight that held-out samples give it.

Some rivals are built from a first estimate, which has seen the samples, so the likelihood would flatter them. Others
lose by the evidence, and still improve an average. Both are judged by cross-validation, built anew in every fold.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import compress
from typing import Callable

import numpy as np

from ...support.arrays import Floats, evenly
from ...support.progress import Progress
from .. import sizes
from ..model.model import Model
from ..solvers.blend import mix
from ..solvers.posterior import Posterior
from .blocks import likelihood_blocks
from .fit import Fit, Fold
from .held_out import goes_by_tiles, held_out
from .selection import candidate
from .shares import earned_share, wins_clearly
from .tuning import retune
from .validation import held_out_errors, local_spacing

# Makes the rival from a fit's leading posterior, with its parameters at the values to start from.
Builder = Callable[[Posterior, Progress], Model]


def stack(first: Fit, rival: Model, build: Builder, hurdle: float, progress: Progress, most: float = 1.0) -> Fit:
    """`rival` is what `build` made of all the observations. It must clear the `hurdle`, for a weight up to `most`."""
    problem, equivalent = first.problem, first.blend.lead.equivalent
    blocks, flattered = likelihood_blocks(problem), not rival.complements
    tuned = retune(rival, blocks, progress=progress.part(0, 0.3))
    if flattered and len(blocks) > 1 and tuned.evidence < retune(first.blend.lead.model, blocks, steps=1).evidence:
        return first  # with many samples, that settles it without the cost of the folds

    def earned(errors: Floats) -> float:
        return most * earned_share(errors[0], errors[1], hurdle)

    means, variances = np.array([first.cv_mean] * 2), np.array([first.cv_variance] * 2)
    done = np.zeros(0, int)
    folds, every_block = first.folds, [block for fold in first.folds for block in fold.blocks]
    whole = Posterior(tuned.model, problem, tuned.inflation, equivalent=equivalent)
    retuned = len(problem.observations) <= sizes.RETUNED_SAMPLES
    if not (flattered or retuned) and (whole.is_dense or goes_by_tiles(whole, every_block)):
        folds = [Fold(every_block, first.blend)]  # it is the same in every fold, so one pass serves them all
    for fold, step in progress.part(0.3, 1).each(folds):
        held, second = fold.held, whole
        if flattered or retuned:
            pilot = fold.blend.lead.without(held)
            model = build(pilot, step)
            if retuned:
                own = retune(model, [pilot.problem], step, [pilot.equivalent])
            else:
                own = replace(tuned, model=model.starting_from(tuned.model))
            second = Posterior(own.model, problem, own.inflation, equivalent=equivalent)
        # A look at part of the first fold can save the rest.
        if len(held) > 2 * sizes.GLIMPSED_SAMPLES and not len(done):
            some = [
                fold.blocks[i]
                for i in evenly(len(fold.blocks), len(fold.blocks) * sizes.GLIMPSED_SAMPLES // len(held) + 1)
            ]
            glimpsed = np.concatenate(some)
            means[1, glimpsed] = held_out(second, some, step.part(0, 0))[0]
            if not earned(_weighed_errors(first, means, most)[:, glimpsed]):
                return first
        means[1, held], variance = held_out(second, fold.blocks, step)
        variances[1, held] = variance + second.model.likelihood.variance(problem.observations[held])
        done = np.r_[done, held]
        if len(done) > sizes.RETUNED_SAMPLES and not earned(_weighed_errors(first, means, most)[:, done]):
            return first

    # Tuned on a pattern that the samples drew, a rival is too sure of itself.
    errors = held_out_errors(problem.observations, means, first.blend.outlier)
    first_misfit, second_misfit = np.mean(errors**2 / variances, axis=1) + 1e-12
    widening = max(second_misfit / first_misfit, 1.0)
    variances[1] *= widening
    errors = _weighed_errors(first, means, most)
    cv_mean, cv_variance = np.empty((2, len(problem.observations)))
    for held in (fold.held for fold in first.folds):
        share = earned(np.delete(errors, held, axis=1))
        cv_mean[held], cv_variance[held] = mix(np.array([1 - share, share]), means[:, held], variances[:, held])

    share = earned(errors)
    members = [*first.blend.members, Posterior(tuned.model, problem, widening * tuned.inflation, equivalent=equivalent)]
    weights = np.append((1 - share) * first.blend.weights, share)
    blend = replace(first.blend, members=list(compress(members, weights)), weights=weights[weights > 0])
    candidates = {each.name: replace(each, weight=(1 - share) * each.weight) for each in first.candidates}
    known = candidates.get(rival.name) or candidate(tuned.model, blend, 0.0, means[1])
    meaning = known.meaning if wins_clearly(*errors) else first.lead.meaning  # else it says no more than was known
    candidates[rival.name] = replace(known, weight=known.weight + share, meaning=meaning)
    return replace(first, blend=blend, cv_mean=cv_mean, cv_variance=cv_variance, candidates=list(candidates.values()))


def _weighed_errors(first: Fit, means: Floats, most: float) -> Floats:
    """The held-out errors of the first fit, and of it with the most that the rival may add, each counted by area."""
    errors = held_out_errors(first.problem.observations, means, first.blend.outlier)
    errors[1] = (1 - most) * errors[0] + most * errors[1]
    return errors * local_spacing(first.problem)
