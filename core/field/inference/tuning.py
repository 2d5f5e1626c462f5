"""Tuning by restricted marginal likelihood, with weak priors and Fisher scoring.

Each of p free parameters has a score s, its distance from its prior's centre in spreads. With P, C and S of
`solvers/dense.py` on each block of observations, the cost is

    s's / 2 + sum over the blocks of (y' P y + log |C| - log |S|) / 2.

A step is -F^-1 times its (p,) gradient, for the (p, p) expected curvature F of `sensitivity.py`. The log evidence is
Laplace's, -cost - log |F| / 2 at the summit (Rasmussen and Williams 2006, chapter 5).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from ...support.arrays import Floats
from ...support.linear import inverse_root, plus_diagonal
from ...support.progress import SILENT, Progress
from ..data.observations import Points
from ..data.problem import Problem
from ..model.kernel import Kernel, among_observations
from ..model.likelihoods import Equivalent
from ..model.model import Model
from ..model.parameters import NUDGE
from ..solvers.dense import Factorisation
from ..solvers.posterior import Posterior
from .sensitivity import Sensitivity

_BOUND = 5.0  # prior spreads
_LONGEST_STEP = 1.2  # prior spreads; the curvature holds no farther
_SHRINKS = (1.0, 0.4, 0.1)
_COLD_STEPS, _COLD_TOLERANCE = 25, 0.02  # in log probability
_WARM_STEPS, _WARM_TOLERANCE = 6, 0.1  # from a like problem's optimum
_ANOTHER_SUMMIT, _WITHIN_REACH = 1.5, 8.0  # how far in spreads, and how much worse, a second start may be
_PROMISING = 4  # starts, from which the next parameter is varied
_THINNING = 6  # steps of a walk between draws
_MOST_INFLATION = 3.0  # beyond this the delta method is no guide


@dataclass(frozen=True, eq=False)
class Tuned:
    """A model at its most probable parameters, and the log evidence for it by Laplace's approximation."""

    model: Model
    evidence: float
    inflation: float  # of the predictive variance, for not knowing the parameters
    equivalents: Sequence[Equivalent]  # of the observations in each block
    unexplained: float  # the variance of a typical observation, given all the others
    curvature: Floats  # the precision of the free parameters' scores

    @property
    def blunders(self) -> int:
        return sum(int((each.outlier > 0.5).sum()) for each in self.equivalents)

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
    objective = _Objective(model, blocks, progress)
    best, *others = objective.starts()
    rivals = [
        point
        for point in others
        if np.abs(point.scores - best.scores).max() > _ANOTHER_SUMMIT and point.cost < best.cost + _WITHIN_REACH
    ]
    summits = [objective.climb(point, _COLD_STEPS, _COLD_TOLERANCE, bar) for point in [best, *rivals[:1]]]
    return max(summits, key=lambda tuned: tuned.evidence)


def retune(
    model: Model,
    blocks: list[Problem],
    progress: Progress = SILENT,
    guesses: Sequence[Equivalent] | None = None,
    steps: int = _WARM_STEPS,
    bar: float = -np.inf,
) -> Tuned:
    """A few steps from the model's present values, which suited a like problem."""
    objective = _Objective(model, blocks, progress)
    return objective.climb(objective.at(objective.present(), guesses), steps, _WARM_TOLERANCE, bar)


def gain_from_ties(tuned: Tuned, blocks: list[Problem], progress: Progress = SILENT) -> float:
    """What the log evidence gains when the planes are tied, which they are not in the tuning."""
    costs = []
    for tied in (False, True):
        objective = _Objective(tuned.model, blocks, progress, tied)
        costs.append(objective.at(objective.present()).cost)
    return costs[0] - costs[1]


def plausible_models(
    tuned: Tuned, blocks: list[Problem], count: int, rng: np.random.Generator, progress: Progress = SILENT
) -> list[Model]:
    """The model at draws from its parameters' posterior.

    The nugget trades against the variance and the range along a curved ridge, which a Metropolis walk follows. Draws
    from Laplace's approximation leave that ridge, and on a log scale their excess variance becomes metal.
    """
    objective = _Objective(tuned.model, blocks, progress)
    centre, spread = objective.present(), inverse_root(tuned.curvature)
    point, walk = objective.at(centre, tuned.equivalents), []
    for step in rng.standard_normal((_THINNING * (count + 1), len(centre))) @ spread * 2.2 / np.sqrt(len(centre)):
        scores = point.scores + step
        trial = objective.at(scores, point.equivalents) if np.abs(scores).max() < _BOUND else point
        point = trial if trial.cost - point.cost < rng.exponential() else point
        walk.append(point.model)
        objective.forget()
    return walk[2 * _THINNING - 1 :: _THINNING]


@dataclass(frozen=True, eq=False)
class _Point:
    scores: Floats  # the free parameters, in prior spreads from their centres
    model: Model
    cost: float  # minus the log posterior
    matrices: list[list[Floats]]  # each kernel's covariance on each block
    factors: list[Factorisation]
    equivalents: list[Equivalent]


class _Objective:
    def __init__(self, model: Model, blocks: list[Problem], progress: Progress, tied: bool = False) -> None:
        self.model, self.progress = model, progress
        # Ties cost much, and say little of parameters.
        self.blocks = blocks if tied else [replace(block, links=()) for block in blocks]
        self.free = [(i, name) for i, part in enumerate(model.parts) for name in part.free()]
        self._owner = np.array([part for part, _ in self.free], int)
        operators = [block.observations.operator for block in blocks]
        self._bases = [model.mean.seen_by(operator) for operator in operators]
        self._seen: dict[tuple, list[Floats]] = {}  # the starts share most of their kernels

    def present(self) -> Floats:
        return np.clip([self.model.parts[part].parameters[name].score for part, name in self.free], -_BOUND, _BOUND)

    def model_at(self, scores: Floats) -> Model:
        return self.model.with_parts([self._part_at(i, scores) for i in range(len(self.model.parts))])

    def starts(self) -> list[_Point]:
        """The points tried, best first. The parameters with the most starts are varied first."""
        choices = [self.model.parts[part].parameters[name].starts for part, name in self.free]
        points = [self.at(np.zeros(len(choices)))]
        for i in sorted(range(len(choices)), key=lambda i: -len(choices[i])):
            axis = np.arange(len(choices)) == i
            points += [self.at(point.scores + start * axis) for point in points[:_PROMISING] for start in choices[i]]
            points.sort(key=lambda point: point.cost)
        return points

    def forget(self) -> None:
        self._seen.clear()

    def _part_at(self, part: int, scores: Floats) -> Any:
        own = {name: score for (owner, name), score in zip(self.free, scores.tolist()) if owner == part}
        return self.model.parts[part].with_scores(own)

    def _matrices(self, kernel: Kernel) -> list[Floats]:
        return [_matrix(kernel, block) for block, _ in self.progress.part(0, 0).each(self.blocks)]

    def at(self, scores: Floats, guesses: Sequence[Equivalent] | None = None) -> _Point:
        model = self.model_at(scores)
        matrices = []
        for i, kernel in enumerate(model.kernels):
            key = (i, *scores[self._owner == i])
            if key not in self._seen:
                self._seen[key] = self._matrices(kernel)
            matrices.append(self._seen[key])
        costs, factors, equivalents = zip(
            *(
                self._block_cost(model, i, reduce(np.add, terms), guesses[i] if guesses else None)
                for i, terms in enumerate(zip(*matrices))
            )
        )
        cost = float(scores @ scores) / 2 + sum(costs)
        return _Point(scores, model, cost, matrices, list(factors), list(equivalents))

    def _block_cost(
        self, model: Model, block: int, covariance: Any, guess: Equivalent | None
    ) -> tuple[float, Factorisation, Equivalent]:
        """Minus the log likelihood of one block's measured values, with its factors and its equivalent."""
        observations = self.blocks[block].observations
        tried: list[Factorisation] = []
        noise = model.likelihood.variance(observations)

        def factorised(variance: Floats) -> Factorisation:
            return Factorisation(plus_diagonal(covariance, variance), self._bases[block], model.mean.precision)

        def leave_one_out(equivalent: Equivalent) -> tuple[Floats, Floats]:
            tried[:] = [factorised(noise + equivalent.variance)]
            precision = tried[0].precision()
            return tried[0].solve(equivalent.values)[1] / precision, 1 / precision

        equivalent, correction = model.likelihood.approximate(observations, leave_one_out, guess)
        factors, values = tried[0] if tried else factorised(noise), equivalent.values
        misfit = values @ factors.solve(values)[1]
        cost = (misfit + factors.log_determinant()) / 2 - correction - observations.log_jacobian
        return float(cost), factors, equivalent

    def _derivatives(self, point: _Point, block: int) -> Floats:
        """C_i for every free parameter."""
        self.progress()
        problem, kernels = self.blocks[block], point.model.kernels
        observations = problem.observations
        at_points = isinstance(observations.operator, Points)
        known = [each.for_tuning().slopes(problem, problem.samples) if at_points else {} for each in kernels]
        stack = np.empty((len(self.free), len(observations), len(observations)))
        for derivative, (part, name) in zip(stack, self.free):
            if part == len(kernels):
                derivative[:] = 0
                np.fill_diagonal(derivative, point.model.likelihood.slope(name, observations))
            elif name in known[part]:
                derivative[:] = known[part][name]
            else:
                derivative[:] = (_matrix(kernels[part].nudged(name), problem) - point.matrices[part][block]) / NUDGE
        return stack

    def _sensitivities(self, point: _Point) -> list[Sensitivity]:
        return [
            Sensitivity.of(self._derivatives(point, block), factors, equivalent.values, exact=len(self.blocks) == 1)
            for block, (factors, equivalent) in enumerate(zip(point.factors, point.equivalents))
        ]

    def _advance(self, start: _Point, step: Floats, gain: float) -> _Point:
        """The point along `step` to go on from, where the curvature promised `gain`."""
        step = step / max(1.0, np.abs(step).max(initial=0) / _LONGEST_STEP)
        trials = (
            self.at(np.clip(start.scores + shrink * step, -_BOUND, _BOUND), start.equivalents) for shrink in _SHRINKS
        )
        point = next((trial for trial in trials if trial.cost < start.cost), start)
        if start.cost - point.cost > 1.3 * gain:  # the information overstates the curvature here
            further = self.at(np.clip(point.scores + step, -_BOUND, _BOUND), point.equivalents)
            return further if further.cost < point.cost else point
        return point

    def climb(self, point: _Point, steps: int, tolerance: float, bar: float = -np.inf) -> Tuned:
        for _ in range(steps):
            self.forget()
            measured, sensitivities = point, self._sensitivities(point)
            gradient = point.scores + sum(each.gradient for each in sensitivities)
            curvature = np.eye(len(self.free)) + sum(each.curvature for each in sensitivities)
            step = -np.linalg.solve(curvature, gradient)
            gain = -step @ gradient / 2
            point = self._advance(point, step, gain)
            hopeless = 5 * gain - point.cost < bar  # even if several more steps gained as much
            if gain < tolerance or measured.cost - point.cost < tolerance / 4 or hopeless:
                break
        evidence = -point.cost - np.linalg.slogdet(curvature)[1] / 2
        left = [1 / factors.precision() - each.variance for factors, each in zip(point.factors, point.equivalents)]
        inflation = self._inflation(measured, sensitivities, curvature)
        unexplained = float(np.median(np.concatenate(left)))
        return Tuned(point.model, evidence, inflation, point.equivalents, unexplained, curvature)

    def _inflation(self, point: _Point, sensitivities: list[Sensitivity], curvature: Floats) -> float:
        """By the delta method: how far leave-one-out predictions move as the parameters range over their posterior.

        The movement counts twice, because the plug-in variance is itself too low by as much.
        """
        moved, field = np.sum(np.linalg.inv(curvature) * sum(each.movement for each in sensitivities)), 1e-9
        for factors, equivalent, block in zip(point.factors, point.equivalents, self.blocks):
            noise = point.model.likelihood.variance(block.observations) + equivalent.variance
            field += np.maximum(1 - factors.precision() * noise, 0).sum()
        freedom = sum(len(block.values) - 1 for block in self.blocks)
        student = 1 + 2 / max(freedom, 2)  # for the variance itself being estimated
        return float(min(1 + 2 * moved / field, _MOST_INFLATION) * student)


def _matrix(kernel: Kernel, block: Problem) -> Floats:
    operator = block.observations.operator
    return among_observations(kernel.for_tuning().covariance(block).against(operator.locations), operator)
