"""Realisations of one variable of a vein, each under a model of its own.

A few dozen intercepts leave the scale, the nugget and the range uncertain, and a total feels all three. So models are
drawn by their evidence, their parameters from their posteriors, and a handful of fields from each.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Bools, Floats, evenly
from ..field.data.batches import Batch
from ..field.data.problem import Problem
from ..field.data.scales import Root, Scale, log_ladder, skewness
from ..field.inference.blocks import likelihood_blocks
from ..field.inference.tuning import Tuned, plausible_models, retune, tune
from ..field.kernels.background import MaternField
from ..field.methods.anisotropy import anisotropic_models
from ..field.methods.corridors import corridor_model
from ..field.methods.isotropic import smooth_model
from ..field.model.model import Model
from ..field.model.parameters import Parameter
from ..field.settings import FieldSettings
from ..field.solvers.blend import Blend
from ..field.solvers.posterior import Posterior
from ..field.solvers.sequential import draw_errors, grid_nodes
from ..field.solvers.spectral import draw_fields, is_stationary
from ..progress import Progress
from .scale_checks import fitness_for_totals

_AT_FACE_VALUE = FieldSettings(robust=False)  # a high grade that was discounted would take its metal with it
_SCALES = 5  # log scales that are tried, beside the plain one
_SMOOTHNESS = Parameter(0.8, 0.7)  # ore is rougher than most fields
_NUGGET = Parameter(0.15, 1.3)  # of the variance; it is seldom absent, and sparse holes cannot show that it is
_NEIGHBOURS = 6
_SLOPE_PRECISION = 1.0  # a prior on the slope, in sds of grade for one of log thickness
_CLEAR = 2.0  # log evidence by which corridors must win


@dataclass(frozen=True, eq=False)
class Draws:
    """Some realisations on one vein, on their working scale."""

    fields: Floats  # (nodes, count)
    nugget: float  # the variance of a point about that field
    scale: Scale
    slope: float = 0.0  # on the covariate


@dataclass(frozen=True, eq=False)
class _Rival:
    problem: Problem  # of the values, less what the covariate explains
    tuned: Tuned
    slope: float
    slope_sd: float
    fitness: float  # of its scale for totals, as log evidence

    @property
    def evidence(self) -> float:
        return self.tuned.evidence + self.fitness


@dataclass(frozen=True, eq=False)
class Choice:
    """One plausible model of a variable."""

    problem: Problem
    model: Model | None  # none for a constant
    slope: float = 0.0

    def draw(self, masks: Sequence[Bools], count: int, rng: np.random.Generator, progress: Progress) -> list[Draws]:
        """Realisations at the masked nodes of each mapped vein."""
        problem = self.problem
        nodes, stride = grid_nodes(problem, masks)
        fields, nuggets = np.zeros((len(nodes), count)), np.zeros(len(masks))
        if self.model is not None:
            posterior = Posterior(self.model, problem)
            if is_stationary(posterior):
                fields, nuggets = draw_fields(posterior, nodes, masks, count, rng)
            else:
                estimate = Blend.alone(posterior).predict(nodes, progress.part(0, 0.3))[0]
                fields = estimate[:, None] + draw_errors(posterior, nodes, stride, count, rng, progress.part(0.3, 1))
            nuggets += self.model.likelihood["noise"]
        return [
            Draws(centre + unit * fields[nodes.domain == i], unit**2 * nugget, problem.working_scale, unit * self.slope)
            for i, (centre, unit, nugget) in enumerate(zip(problem.centres, problem.scales, nuggets))
        ]


def plausible_choices(
    batch: Batch, covariate: Floats | None, count: int, rng: np.random.Generator, progress: Progress
) -> list[Choice]:
    """Equally likely models. On its working scale, the variable may rise linearly with a standardised `covariate`."""
    if not batch.problem().values.any():
        return [Choice(batch.problem(), None)] * count
    rivals = _on_each_scale(batch, covariate, progress.part(0, 0.3))
    odds = np.ones(len(rivals))
    best = max(rivals, key=lambda each: each.evidence)
    for model, step in progress.part(0.3, 0.6).each(_richer_models(best.problem)):
        tuned = tune(model, likelihood_blocks(best.problem), step)
        if not model.must_win or tuned.evidence > best.tuned.evidence + _CLEAR:
            rivals, odds = [*rivals, replace(best, tuned=tuned)], np.r_[odds, model.odds]
    evidence = np.array([each.evidence for each in rivals])
    odds *= np.exp(evidence - evidence.max())
    shares = np.bincount(np.searchsorted(np.cumsum(odds) / odds.sum(), (np.arange(count) + 0.5) / count))
    choices = []
    for i, step in progress.part(0.6, 1).each(np.flatnonzero(shares).tolist()):
        rival = rivals[i]
        for model in plausible_models(rival.tuned, likelihood_blocks(rival.problem), shares[i], rng, step):
            change = rival.slope_sd * rng.standard_normal()
            choices.append(Choice(_less(rival.problem, covariate, change), model, rival.slope + change))
    return [choices[i] for i in rng.permutation(count)]


def _on_each_scale(batch: Batch, covariate: Floats | None, progress: Progress) -> list[_Rival]:
    values, scales = np.concatenate(batch.group_values), [batch.measured.bounds]
    if skewness(values) > 0:
        ladder = log_ladder(values, scales[0])
        scales.append(Root(None, scales[0].lower, scales[0].upper))
        scales += [ladder[i] for i in evenly(len(ladder), _SCALES)]
    rivals: list[_Rival] = []
    for scale, step in progress.each(scales[::-1]):
        problem = batch.problem(scale)
        slope, slope_sd = _slope(problem, covariate)
        problem = _less(problem, covariate, slope)
        blocks = likelihood_blocks(problem)
        if rivals:
            tuned = retune(rivals[-1].tuned.model, blocks, step, steps=15)
        else:
            tuned = tune(_for_ore(smooth_model(problem, _AT_FACE_VALUE)), blocks, step)
        fitness = fitness_for_totals(
            problem, tuned, np.zeros(len(problem.values)) if covariate is None else slope * covariate
        )
        rivals.append(_Rival(problem, tuned, slope, slope_sd, fitness))
    return rivals


def _richer_models(problem: Problem) -> list[Model]:
    models = anisotropic_models(replace(problem, traces=()), _AT_FACE_VALUE)[:1]
    return [_for_ore(each) for each in models + [corridor_model(problem, _AT_FACE_VALUE) for _ in problem.traces[:1]]]


def _for_ore(model: Model) -> Model:
    background, *others = model.kernels
    if isinstance(background, MaternField):
        background = replace(background, parameters={**background.parameters, "smoothness": _SMOOTHNESS})
    return replace(
        model, kernels=(background, *others), likelihood=replace(model.likelihood, parameters={"noise": _NUGGET})
    )


def _slope(problem: Problem, covariate: Floats | None) -> tuple[float, float]:
    """The slope and its sd, among differences from neighbours: kriging already accounts for what those share."""
    if covariate is None or not covariate.any():
        return 0.0, 0.0
    pairs = np.column_stack([covariate, problem.values])
    differences = np.empty_like(pairs)
    for index, here in problem.samples.by_domain.values():
        near = cKDTree(here.uv).query(here.uv, np.arange(1, min(_NEIGHBOURS + 1, len(here)) + 1))[1]
        differences[index] = pairs[index] - pairs[index][near].mean(axis=1)
    x, y = differences.T
    plain = x @ y / (x @ x + 1e-12)
    scatter = (np.sum((y - plain * x) ** 2) + 1 / len(y)) / max(len(y) - 2, 1)
    precision = x @ x / scatter + _SLOPE_PRECISION
    return float(x @ y / scatter / precision), float(precision**-0.5)


def _less(problem: Problem, covariate: Floats | None, slope: float) -> Problem:
    if covariate is None:
        return problem
    return replace(problem, observations=replace(problem.observations, values=problem.values - slope * covariate))
