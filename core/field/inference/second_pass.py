"""A second pass whose anisotropy follows the contours of the first estimate.

The first estimate has seen the samples, so the likelihood would flatter the second. Its weight comes
from cross-validation instead, with both passes repeated in every fold.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...arrays import Floats
from ...progress import Progress
from ..data.grid import Grid
from ..data.problem import Problem
from ..kernels.steering import Steering, along_contours
from ..solvers.posterior import EXACT_SAMPLES, Blend, Posterior, mix
from .family import Family, Parameter, matern_term
from .selection import RETUNE_SAMPLES, Candidate, Fit, Selection, describe
from .tuning import likelihood_blocks, tune
from .validation import local_spacing, rmse

NAME = "Anisotropy along a first estimate"
_FEWEST_SAMPLES = 30  # on a plane, for contours to mean something
_STRENGTH = 1.5  # the log of the anisotropy ratio where contours are clearest
_SMOOTHING = 1.5  # sample spacings
_SHARES = np.linspace(0, 1, 5)


def steer_by_estimate(problem: Problem, first: Selection, fixed_range: float | None, progress: Progress) -> Fit:
    """Blend the second pass into the first, as far as held-out samples reward it."""
    planes = np.flatnonzero(np.bincount(problem.samples.plane) >= _FEWEST_SAMPLES).tolist()
    if not planes:
        return first.fit

    def family(pilot: Posterior, step: Progress) -> Family:
        steering = Steering({plane: _contours(pilot, plane, step) for plane in planes})
        term = matern_term(problem, fixed_range, steering=steering, steering_knob=Parameter("steering", _STRENGTH, 0.0))
        return Family(NAME, (term,))

    step = progress.part(0, 0.3)
    tuned = tune(family(first.fit.blend.lead, step), likelihood_blocks(problem), first.lead.values, step)
    means, variances = np.array([first.fit.cv_mean] * 2), np.array([first.fit.cv_variance] * 2)
    for fold, step in progress.part(0.3, 1).each(first.folds):
        training, steered = fold.blend.lead.problem, family(fold.blend.lead, step)
        retune = len(problem.samples) <= RETUNE_SAMPLES
        again = tune(steered, [training], fold.lead.values, step) if retune else replace(tuned, family=steered)
        means[1, fold.held], variance = Blend.alone(again.posterior(training)).predict(problem.samples[fold.held], step)
        given = 0 if problem.error_variance is None else problem.error_variance[fold.held]
        variances[1, fold.held] = variance + again.values["noise"] + given

    # Tuned on contours that the samples drew, the second pass is too sure of itself.
    first_misfit, second_misfit = np.mean((means - problem.values) ** 2 / variances, axis=1)
    widening = max(second_misfit / first_misfit, 1.0)
    tuned, variances[1] = replace(tuned, inflation=widening * tuned.inflation), widening * variances[1]
    errors = (means - problem.values) * local_spacing(problem)
    cv_mean, cv_variance = np.empty((2, len(problem.samples)))
    for fold in first.folds:
        share = _share(np.delete(errors, fold.held, axis=1))
        cv_mean[fold.held], cv_variance[fold.held] = mix(
            np.array([1 - share, share]), means[:, fold.held], variances[:, fold.held]
        )
    share = _share(errors)
    members = [*first.fit.blend.members, tuned.posterior(problem)]
    weights = np.append((1 - share) * first.fit.blend.weights, share)
    candidates = [replace(each, weight=(1 - share) * each.weight) for each in first.fit.candidates]
    candidates.append(
        Candidate(NAME, share, describe(tuned, problem), cv_rmse=problem.scale * rmse(means[1], problem.values))
    )
    blend = Blend(
        [member for member, weight in zip(members, weights) if weight],
        weights[weights > 0],
        first.fit.blend.calibration,
    )
    return Fit(blend, cv_mean, cv_variance, candidates)


def _contours(pilot: Posterior, plane: int, progress: Progress) -> tuple[Grid, Floats]:
    problem = pilot.problem
    on_plane = problem.samples.plane == plane
    spacing = problem.extent / np.sqrt(max(on_plane.sum(), 1))
    domain = problem.domains[plane]
    grid = Grid.around(domain.outline, int(np.clip(2 * domain.plane.size / spacing, 32, 600)))
    if len(problem.samples) <= EXACT_SAMPLES:
        estimate = Blend.alone(pilot).predict(problem.locations(plane, grid.nodes()), progress)[0].reshape(grid.shape)
    else:  # dense samples show the contours by a moving average, at a fraction of the cost
        spread = grid.sampling(problem.samples.uv[on_plane]).T
        total, weight = (
            ndimage.gaussian_filter((spread @ column).reshape(grid.shape), 0.7 * spacing / grid.cell, truncate=6)
            for column in (problem.values[on_plane], np.ones(on_plane.sum()))
        )
        estimate = total / (weight + 1e-9)
    return grid, along_contours(estimate, _SMOOTHING * spacing / grid.cell)


def _share(errors: Floats) -> float:
    """The second pass's weight: the mean of the shares, each as probable as its held-out errors make it."""
    squares = (np.outer(1 - _SHARES, errors[0]) + np.outer(_SHARES, errors[1])) ** 2
    misfit = errors.shape[1] / 2 * np.log(squares.mean(axis=1) + 1e-300)
    odds = np.exp(misfit.min() - misfit - _SHARES)  # the last term leans towards the simpler answer
    share = float(odds @ _SHARES / odds.sum())
    return 0.0 if share < 0.25 else 1.0 if share > 0.9 else share
