"""A second pass whose anisotropy follows the contours of the first estimate.

The first estimate has seen the samples, so the likelihood would flatter the second. Its weight comes
from cross-validation instead, with both passes repeated in every fold.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import compress

import numpy as np
from scipy import ndimage

from ...arrays import Floats
from ...progress import Progress
from ..data.grid import Grid
from ..inference.fit import Fit
from ..inference.selection import RETUNE_SAMPLES, candidate
from ..inference.tuning import likelihood_blocks, retune
from ..inference.validation import local_spacing
from ..kernels.background import MaternField
from ..kernels.steering import Steering, along_contours
from ..model.likelihoods import Gaussian
from ..model.model import Model
from ..model.parameters import Parameter
from ..settings import FieldSettings
from ..solvers.blend import Blend, mix
from ..solvers.posterior import EXACT_SAMPLES, Posterior

_FEWEST_SAMPLES = 30  # on a plane, for contours to mean something
_STRENGTH = Parameter(1.5)  # the log of the anisotropy ratio where contours are clearest
_SMOOTHING = 1.5  # sample spacings
_SHARES = np.linspace(0, 1, 5)


def steer_by_estimate(first: Fit, settings: FieldSettings, progress: Progress) -> Fit:
    """Blend the second pass into the first, as far as held-out samples reward it."""
    problem = first.problem
    domains = np.flatnonzero(np.bincount(problem.samples.domain) >= _FEWEST_SAMPLES).tolist()
    if not domains:
        return first

    def steered(pilot: Posterior, step: Progress) -> Model:
        steering = Steering({domain: _contours(pilot, domain, step) for domain in domains})
        kernel = MaternField.of(problem, settings.range).steered_by(steering, _STRENGTH)
        meaning = "the values form bands whose direction varies"
        return Model("Anisotropy along a first estimate", (kernel,), Gaussian.of(problem.observations), meaning=meaning)

    step, pilot = progress.part(0, 0.3), first.blend.lead
    tuned = retune(steered(pilot, step), likelihood_blocks(problem), pilot.model, step)
    means, variances = np.array([first.cv_mean] * 2), np.array([first.cv_variance] * 2)
    for fold, step in progress.part(0.3, 1).each(first.folds):
        pilot, unseen = fold.blend.lead, problem.observations[fold.held]
        model = steered(pilot, step)
        if len(problem.observations) <= RETUNE_SAMPLES:
            again = retune(model, [pilot.problem], pilot.model, step)
        else:
            kernel = replace(model.kernels[0], parameters=tuned.model.kernels[0].parameters)
            again = replace(tuned, model=replace(tuned.model, kernels=(kernel,)))
        means[1, fold.held], variance = Blend.alone(again.posterior(pilot.problem)).predict(unseen.operator, step)
        variances[1, fold.held] = variance + again.model.likelihood.variance(unseen)

    # Tuned on contours that the samples drew, the second pass is too sure of itself.
    first_misfit, second_misfit = np.mean((means - problem.values) ** 2 / variances, axis=1)
    widening = max(second_misfit / first_misfit, 1.0)
    tuned, variances[1] = replace(tuned, inflation=widening * tuned.inflation), widening * variances[1]
    errors = (means - problem.values) * local_spacing(problem)
    cv_mean, cv_variance = np.empty((2, len(problem.observations)))
    for held in (fold.held for fold in first.folds):
        share = _share(np.delete(errors, held, axis=1))
        cv_mean[held], cv_variance[held] = mix(np.array([1 - share, share]), means[:, held], variances[:, held])

    share = _share(errors)
    members = [*first.blend.members, tuned.posterior(problem)]
    weights = np.append((1 - share) * first.blend.weights, share)
    blend = replace(first.blend, members=list(compress(members, weights)), weights=weights[weights > 0])
    candidates = [replace(each, weight=(1 - share) * each.weight) for each in first.candidates]
    candidates.append(candidate(tuned.model, problem, share, means[1]))
    return replace(first, blend=blend, cv_mean=cv_mean, cv_variance=cv_variance, candidates=candidates)


def _contours(pilot: Posterior, domain: int, progress: Progress) -> tuple[Grid, Floats]:
    problem = pilot.problem
    on_plane = problem.samples.domain == domain
    spacing = problem.extent / np.sqrt(max(on_plane.sum(), 1))
    outline, size = problem.domains[domain].outline, problem.domains[domain].plane.size
    grid = Grid.around(outline, int(np.clip(2 * size / spacing, 32, 600)))
    if len(problem.samples) <= EXACT_SAMPLES:
        estimate = Blend.alone(pilot).predict(problem.locations(domain, grid.nodes()), progress)[0].reshape(grid.shape)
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
