"""Estimate a model's hyperparameters by restricted maximum likelihood (REML), with Fisher scoring.

A step is -F^-1 times the (p,) gradient of the cost of `objective.py`, for the (p, p) Fisher information F of
`sensitivity.py`. The log evidence is Laplace's approximation, -cost - log |F| / 2 at the optimum (Rasmussen and
Williams 2006, chapter 5).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats
from ...support.linear import inverse_root
from ...support.progress import SILENT, Progress
from ..data.problem import Problem
from ..model.likelihoods import Equivalent
from ..model.model import Model
from ..solvers.posterior import Posterior
from .objective import BOUND, Evaluation, TuningCost
from .sensitivity import Sensitivity

OUT_OF_REACH = 10.0  # a deficit in log evidence that no change of detail will make up
_LONGEST_STEP = 1.2  # prior spreads; the curvature holds no farther
_MOST_STEPS = 25
_COLD_TOLERANCE, _WARM_TOLERANCE = 0.02, 0.1  # in log probability; the second is from a like problem's optimum
_TOLERANCE_EACH = 0.002  # for each observation: a smaller gain changes no prediction
_ANOTHER_OPTIMUM = 1.5  # prior spreads from the best start, beyond which a second one is worth a climb
_PROMISING = 4  # starts, from which the next hyperparameter is varied
_THINNING = 6  # steps of a walk between draws
_MOST_INFLATION = 3.0  # beyond this the delta method is no guide


@dataclass(frozen=True, eq=False)
class Tuned:
    """A model at its most probable hyperparameters, and the log evidence for it."""

    model: Model
    evidence: float
    inflation: float  # of the predictive variance, for not knowing the hyperparameters
    equivalents: Sequence[Equivalent]  # of the observations in each block
    curvature: Floats  # the precision of the free hyperparameters' scores
    jackknife: Floats | float = 0.0  # what each held-out prediction would gain if the tuning had not seen its sample

    @property
    def size(self) -> int:
        """How many observations it was tuned on."""
        return sum(len(each.values) for each in self.equivalents)

    def posterior(self, problem: Problem, progress: Progress = SILENT) -> Posterior:
        whole = [each for each in self.equivalents if len(each.values) == len(problem.observations)]
        return Posterior(self.model, problem, self.inflation, guess=whole[0] if whole else None, progress=progress)


def tune(model: Model, blocks: list[Problem], progress: Progress = SILENT, bar: float = -np.inf) -> Tuned:
    """Climb from the best of a spread of starts: from a single one, a fit can collapse to noise.

    A climb that has no prospect of reaching the evidence `bar` stops early.
    """
    objective = TuningCost(model, blocks, progress)
    best, *others = _starts(objective)
    apart = [
        point
        for point in others
        if np.abs(point.scores - best.scores).max() > _ANOTHER_OPTIMUM and point.cost < best.cost + OUT_OF_REACH
    ]
    # A few observations can leave a long plateau below the optimum.
    tolerance = _COLD_TOLERANCE if len(blocks) == 1 else _tolerance(blocks)
    optima = [_climb(objective, point, _MOST_STEPS, tolerance, bar) for point in [best, *apart[:1]]]
    return max(optima, key=lambda tuned: tuned.evidence)


def retune(
    model: Model,
    blocks: list[Problem],
    progress: Progress = SILENT,
    guesses: Sequence[Equivalent] | None = None,
    steps: int = _MOST_STEPS,
    bar: float = -np.inf,
) -> Tuned:
    """Climb from the model's present hyperparameters, which suited a like problem."""
    objective = TuningCost(model, blocks, progress)
    return _climb(objective, objective.at(objective.present(), guesses), steps, _tolerance(blocks), bar)


def polish(tuned: Tuned, blocks: list[Problem], progress: Progress = SILENT) -> Tuned:
    """Climb on from an optimum that was found on a part of these blocks."""
    return retune(tuned.model, blocks, progress) if tuned.size < sum(len(each.values) for each in blocks) else tuned


def _tolerance(blocks: list[Problem]) -> float:
    return max(_WARM_TOLERANCE, _TOLERANCE_EACH * sum(len(block.values) for block in blocks))


def plausible_models(
    tuned: Tuned, blocks: list[Problem], count: int, rng: np.random.Generator, progress: Progress = SILENT
) -> list[Model]:
    """The model at draws from its hyperparameters' posterior.

    The nugget trades against the variance and the range along a curved ridge, which a Metropolis walk follows. Draws
    from Laplace's approximation leave that ridge, and on a log scale their excess variance becomes metal.
    """
    objective = TuningCost(tuned.model, blocks, progress)
    centre, spread = objective.present(), inverse_root(tuned.curvature)
    point, walk = objective.at(centre, tuned.equivalents), []
    for step in rng.standard_normal((_THINNING * (count + 1), len(centre))) @ spread * 2.2 / np.sqrt(len(centre)):
        scores = point.scores + step
        trial = objective.at(scores, point.equivalents) if np.abs(scores).max() < BOUND else point
        point = trial if trial.cost - point.cost < rng.exponential() else point
        walk.append(point.model)
        objective.forget()
    return walk[2 * _THINNING - 1 :: _THINNING]


def _starts(objective: TuningCost) -> list[Evaluation]:
    """The points tried, best first. The hyperparameters with the most starts are varied first."""
    choices = [objective.model.parts[part].parameters[name].starts for part, name in objective.free]
    points = [objective.at(np.zeros(len(choices)))]
    for i in sorted(range(len(choices)), key=lambda i: -len(choices[i])):
        axis = np.arange(len(choices)) == i
        points += [objective.at(point.scores + start * axis) for point in points[:_PROMISING] for start in choices[i]]
        points.sort(key=lambda point: point.cost)
    return points


def _climb(objective: TuningCost, point: Evaluation, steps: int, tolerance: float, bar: float) -> Tuned:
    for _ in range(steps):
        objective.forget()
        measured, sensitivities = point, _sensitivities(objective, point)
        gradient = point.scores + sum(each.gradient for each in sensitivities)
        curvature = np.eye(len(point.scores)) + sum(each.curvature for each in sensitivities)
        step = -np.linalg.solve(curvature, gradient)
        gain, volume = -step @ gradient / 2, np.linalg.slogdet(curvature)[1] / 2
        if 5 * gain - point.cost - volume < bar:  # even if several more steps gained as much
            break
        point = _advance(objective, point, step, gain)
        if gain < tolerance or measured.cost - point.cost < tolerance / 4:
            break
    evidence = -point.cost - volume
    inflation = _inflation(objective, measured, sensitivities, curvature)
    jackknife = _jackknife(sensitivities[0], curvature) if len(sensitivities) == 1 else 0.0
    return Tuned(point.model, evidence, inflation, point.equivalents, curvature, jackknife)


def _jackknife(sensitivity: Sensitivity, curvature: Floats) -> Floats:
    """Without a sample, the optimum moves by one Newton step, and that sample's prediction moves with it.

    Held-out errors that ignored this would flatter the candidates that have the most hyperparameters.
    """
    steps = np.linalg.solve(curvature, sensitivity.influence)
    steps = steps / np.maximum(np.abs(steps).max(axis=0, initial=0) / _LONGEST_STEP, 1)
    return -np.sum(sensitivity.error_slopes * steps, axis=0)


def _sensitivities(objective: TuningCost, point: Evaluation) -> list[Sensitivity]:
    exact = len(point.blocks) == 1
    return [
        Sensitivity.of(objective.derivatives(point, i), block.factors, block.equivalent.values, exact)
        for i, block in enumerate(point.blocks)
    ]


def _advance(objective: TuningCost, start: Evaluation, step: Floats, gain: float) -> Evaluation:
    """The point along `step` to go on from, where the curvature promised `gain`."""
    step = step / max(1.0, np.abs(step).max(initial=0) / _LONGEST_STEP)

    def beyond(point: Evaluation, share: float) -> Evaluation:
        return objective.at(np.clip(point.scores + share * step, -BOUND, BOUND), point.equivalents)

    point = next(
        (trial for trial in (beyond(start, shrink) for shrink in (1.0, 0.4, 0.1)) if trial.cost < start.cost), start
    )
    if start.cost - point.cost > 1.3 * gain:  # the information overstates the curvature here
        return min(point, beyond(point, 1.0), key=lambda each: each.cost)
    return point


def _inflation(objective: TuningCost, point: Evaluation, sensitivities: list[Sensitivity], curvature: Floats) -> float:
    """By the delta method: how far leave-one-out predictions move over the posterior of the hyperparameters.

    The movement counts twice, because the plug-in variance is itself too low by as much.
    """
    moved, field = np.sum(np.linalg.inv(curvature) * sum(each.movement for each in sensitivities)), 1e-9
    for block, problem in zip(point.blocks, objective.blocks):
        noise = point.model.likelihood.variance(problem.observations) + block.equivalent.variance
        field += np.maximum(1 - block.factors.precision() * noise, 0).sum()
    freedom = sum(len(problem.values) - 1 for problem in objective.blocks)
    student = 1 + 2 / max(freedom, 2)  # for the variance itself being estimated
    return float(min(1 + 2 * moved / field, _MOST_INFLATION) * student)
