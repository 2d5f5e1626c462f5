"""Hold a finished fit to plain kriging of the raw values, untied, on the same held-out samples."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special
from scipy.spatial import cKDTree

from ...support.arrays import Bools, Floats, members_by_label
from ...support.progress import Progress
from ..data.amplitudes import clean_spread
from ..data.measurements import Measurements
from ..data.problem import Problem
from ..data.scales import Scale
from ..inference.fallback import Fallback, HeldOut
from ..inference.fit import Fit
from ..inference.selection import select
from ..inference.validation import local_spacing
from ..kernels.correlation import exponential
from ..settings import FieldSettings
from .ordinary_kriging import SHAPES, variogram_models

_MUCH_OF_THE_TOTAL = 0.25
_MOST_BLUNDERS, _FEW = 0.06, 4  # as a share of the samples, and as a number that is never too many
_NEIGHBOURS, _CHANCE = 4, 0.02
_OUTCLASSED = 20.0  # log evidence
_FAR_OUT = 2.0  # times the sd of a plane's values


def discounts_a_population(fit: Fit, log10: bool) -> bool:
    """Whether the "blunders" hold much of the total, and are too many or too close together to be accidents."""
    values, xyz = fit.problem.measured.values, fit.problem.samples.xyz
    values = 10**values if log10 else values
    rich = (fit.blend.outlier > 0.5) & (values > np.median(values))
    if rich.sum() < 2 or values.min() < 0 or values[rich].sum() < _MUCH_OF_THE_TOTAL * values.sum():
        return False
    if rich.sum() > max(_MOST_BLUNDERS * len(values), _FEW):
        return True
    near = cKDTree(xyz).query(xyz[rich], min(_NEIGHBOURS + 1, len(xyz)))[1][:, 1:]
    pairs, by_chance = np.ceil(rich[near].sum() / 2), near.size / 2 * (rich.sum() - 1) / (len(values) - 1)
    return bool(pairs and special.pdtrc(pairs - 1, by_chance) < _CHANCE)


def with_fallback(fit: Fit, settings: FieldSettings, progress: Progress) -> Fit:
    """The fit whose estimate falls back towards plain kriging as far as it loses, and is scored so."""
    problem = fit.problem
    mean, variance = problem.on_working_scale(problem.samples.domain, fit.cv_mean, fit.cv_variance)
    kriging, held = _against_kriging(fit, problem.working_scale, mean, variance, problem.measured, settings, progress)
    mean, variance = mean.copy(), variance.copy()
    for fold in fit.folds:  # each is scored with what the others earn
        own, others = held[fold.held], held[np.delete(np.arange(len(mean)), fold.held)]
        moved = Fallback.earned(kriging.blend, others).moved(own.scale, own.mean, own.variance, 0.0, own.kriged)
        mean[fold.held], variance[fold.held] = moved
    cv_mean, cv_variance = problem.standardised(problem.samples.domain, mean, variance)
    return replace(fit, cv_mean=cv_mean, cv_variance=cv_variance, fallback=Fallback.earned(kriging.blend, held))


def with_fallback_for_the_mean(fit: Fit, settings: FieldSettings, progress: Progress) -> Fit:
    """The same for the `mean` band of a fit to log10 values."""
    problem = fit.problem
    mean, variance = problem.on_working_scale(problem.samples.domain, fit.cv_mean, fit.cv_variance)
    raw = replace(problem.measured, values=10**problem.measured.values, error_variance=None)
    kriging, held = _against_kriging(
        fit, problem.natural_scale, np.log(10) * mean, np.log(10) ** 2 * variance, raw, settings, progress
    )
    return replace(fit, fallback_for_the_mean=Fallback.earned(kriging.blend, held))


def _against_kriging(
    fit: Fit,
    scale: Scale,
    mean: Floats,
    variance: Floats,
    measured: Measurements,
    settings: FieldSettings,
    progress: Progress,
) -> tuple[Fit, HeldOut]:
    """Plain kriging, and the held-out predictions of both. `mean` and `variance` are the fit's, on `scale`."""
    problem, blunder, sides = fit.problem, (fit.blend.outlier > 0.5) & _stands_out(fit.problem), measured.censored
    # Kriging knows no blunders or limits, so it is lent what the fit makes of those samples.
    typical = scale.from_working(mean)
    values = np.where(blunder | (sides * (typical - measured.values) > 0), typical, measured.values)
    raw = Measurements(values, measured.error_variance, 0 * sides, 0 * sides, Scale())
    plain = replace(problem.source, domains=problem.domains, measured=raw, traces=(), crossings=()).untied().problem()
    # Where lines explain far more than any plain field, the shape of its variogram is of no account.
    outclassed = fit.blend.lead.model.follows_lines and fit.candidates[0].evidence < -_OUTCLASSED
    kriging = select(
        plain,
        variogram_models(plain, settings, [exponential] if outclassed else SHAPES),
        settings,
        progress,
        blend=False,
        keep_grids=True,
        folds=lambda *_: [fold.blocks for fold in fit.folds],
    )
    kriged = plain.on_working_scale(plain.samples.domain, kriging.cv_mean, kriging.cv_variance)[0]
    weights = local_spacing(problem) * ~blunder * (problem.samples.domain < problem.mapped)
    return kriging, HeldOut(scale, mean, variance, kriged, values, sides, weights)


def _stands_out(problem: Problem) -> Bools:
    """Mask the samples that differ much from their neighbours on their own plane.

    A wrong model calls whatever contradicts it a blunder, so its word alone cannot excuse an error.
    """
    found = np.zeros(len(problem.values), bool)
    for own in members_by_label(problem.samples.domain).values():
        uv, values = problem.samples.uv[own], problem.values[own]
        near = cKDTree(uv).query(uv, np.arange(1, min(_NEIGHBOURS + 1, len(own)) + 1))[1]
        differences = values - np.mean(np.sort(values[near])[:, 1:-1] if len(own) > 2 else values[near], axis=1)
        found[own] = np.abs(differences) > _FAR_OUT * clean_spread(values)
    return found
