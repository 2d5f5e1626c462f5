"""A second pass for networks in which most lines carry nothing.

Each line's strength is either zero or normal. Gibbs sampling gives the chance that it is not zero, and the corridors
are then weighted by that.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import cast

import numpy as np

from ...support.arrays import Floats
from ...support.linear import times
from ...support.progress import Progress
from .. import sizes
from ..inference.fit import Fit
from ..inference.shares import IF_IT_TIES
from ..inference.stacking import stack
from ..kernels.corridors import Corridors
from ..model.kernel import Kernel, among_observations
from ..model.model import Model
from ..model.priors import COMMON_VARIANCE
from ..solvers.dense import Factorisation
from ..solvers.posterior import Posterior

_FEWEST_LINES = 4  # fewer show no share of barren ones
_MOSTLY_BARREN = 0.5  # the share of active lines, above which the first pass does as well
_SWEEPS, _BURN_IN = 80, 20
_KEPT_VARIATION = 0.3  # of the variation along the lines, which only the active ones have
_PRIOR_LINES, _PRIOR_SPREAD = 4, 0.15  # the active lines' variance is this share of their squared mean, worth so many


def without_barren_lines(first: Fit, progress: Progress) -> Fit:
    """Blend in corridors on the active lines alone, as far as held-out samples reward it."""
    lead = first.blend.lead
    position = next((i for i, kernel in enumerate(lead.model.kernels) if isinstance(kernel, Corridors)), None)
    if position is None or not lead.is_dense:
        return first
    model = lead.model
    if not _FEWEST_LINES <= len(cast(Corridors, model.kernels[position]).network.lines) <= sizes.SAMPLED_LINES:
        return first

    def build(pilot: Posterior, step: Progress) -> Model:
        # A fold may be led by another model, and then has only the parameters of the whole to go by.
        own = pilot.model if pilot.model.name == model.name else model
        kernels = list(own.kernels)
        kernels[position] = _weighted(own, position, pilot, step)
        name = f"{model.name}, most of them barren"
        return replace(own, name=name, kernels=tuple(kernels), meaning=f"{model.meaning}, but only a few of them")

    rival = build(lead, progress.part(0, 0.1))
    if cast(Corridors, rival.kernels[position]).activity().mean() > _MOSTLY_BARREN:
        return first
    return stack(first, rival, build, IF_IT_TIES, progress.part(0.1, 1))


def _weighted(model: Model, position: int, pilot: Posterior, progress: Progress) -> Corridors:
    corridors, problem = cast(Corridors, model.kernels[position]), pilot.problem
    operator = problem.observations.operator

    def matrix(kernel: Kernel) -> Floats:
        return among_observations(kernel.covariance(problem).against(operator.locations), operator)

    halos = operator.read(corridors.halos(operator.locations))
    common = COMMON_VARIANCE * np.outer(*[halos.sum(axis=1)] * 2)
    rest = _KEPT_VARIATION * (matrix(corridors.fixed(trace=0.0)) - common) + np.diag(
        model.noise(problem) + pilot.equivalent.variance
    )
    rest += sum(matrix(kernel) for i, kernel in enumerate(model.kernels) if i != position)
    projection = Factorisation(rest, model.mean.seen_by(operator), model.mean.precision).projection()
    seen = times(projection, halos)
    variance = corridors["trace"] + corridors["network"] / 2
    chances, mean, variance = _sample_activity(times(halos.T, seen), pilot.equivalent.values @ seen, variance, progress)
    spread = chances * variance + chances * (1 - chances) * mean**2
    return replace(corridors, weights=np.array([chances, spread / spread.mean()]))


def _sample_activity(
    precision: Floats, pull: Floats, variance: float, progress: Progress
) -> tuple[Floats, float, float]:
    """Each line's chance of being active, and the mean and variance of an active line's strength.

    The strengths s have the log likelihood pull . s - s . precision . s / 2.
    """
    rng, count = np.random.default_rng(0), len(pull)
    mean, share = float(pull.sum() / max(precision.sum(), 1e-9)), 0.5
    strengths, own = np.full(count, mean), precision.diagonal().tolist()
    unexplained, kept = pull - precision @ strengths, []
    for sweep, _ in progress.each(range(_SWEEPS)):
        chances, prior_odds = np.empty(count), math.log(share / (1 - share)) - mean**2 / variance / 2
        for line, (uniform, normal) in enumerate(zip(rng.random(count).tolist(), rng.normal(size=count).tolist())):
            sharpness = own[line] + 1 / variance
            likeliest = (unexplained[line] + own[line] * strengths[line] + mean / variance) / sharpness
            odds = prior_odds + (likeliest**2 * sharpness - math.log(sharpness * variance)) / 2
            chances[line] = 1 / (1 + math.exp(-max(odds, -30.0)))
            change = (likeliest + normal / math.sqrt(sharpness)) * (uniform < chances[line]) - strengths[line]
            if change:
                strengths[line] += change
                unexplained -= change * precision[line]
        active = strengths[np.abs(strengths) > 1e-12]
        share = float(np.clip(rng.beta(1 + len(active), 1 + count - len(active)), 0.02, 0.98))
        weight = len(active) + variance / COMMON_VARIANCE
        mean = float(rng.normal(active.sum() / weight, np.sqrt(variance / weight)))
        squares = _PRIOR_LINES * _PRIOR_SPREAD * max(mean**2, 0.5) + ((active - mean) ** 2).sum()
        variance = float(squares / rng.chisquare(_PRIOR_LINES + len(active)))
        if sweep >= _BURN_IN:
            kept.append(np.r_[chances, abs(mean), variance])
    averages = np.mean(kept, axis=0)
    return averages[:-2], float(averages[-2]), float(averages[-1])
