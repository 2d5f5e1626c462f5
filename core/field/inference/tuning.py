"""Tuning by restricted marginal likelihood, with weak priors and Fisher scoring."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from ...arrays import Floats, compact_blocks, evenly
from ...linear import inverse_root, times
from ...progress import SILENT, Progress
from ..data.problem import Problem
from ..solvers.posterior import Posterior
from .family import Family, Parameter, Values, noise_knob, noise_variance

BLOCK = 200
_MOST_BLOCKS = 8
_BOUND = 5.0  # prior spreads
_STEP = 1e-4  # for derivatives


@dataclass(frozen=True, eq=False)
class Tuned:
    """The most probable parameters of a family, and the log evidence for it by Laplace's approximation."""

    family: Family
    values: Values
    evidence: float
    inflation: float  # of the predictive variance, for not knowing the parameters

    def posterior(self, problem: Problem) -> Posterior:
        return self.family.posterior(self.values, problem, self.inflation)


def likelihood_blocks(problem: Problem) -> list[Problem]:
    """All samples as one block if they are few; else compact blocks, and a scattered one that sees the long range."""
    count = len(problem.samples)
    if count <= 1.5 * BLOCK:
        return [problem]
    order = np.concatenate(compact_blocks(problem.samples.xyz, max(count // 256, 4)))
    scattered = order[evenly(count, min(BLOCK, count // 4))]
    rest = np.setdiff1d(order, scattered)
    compact = compact_blocks(problem.samples.xyz[rest], BLOCK + BLOCK // 4)
    blocks = [scattered] + [rest[compact[i]] for i in evenly(len(compact), _MOST_BLOCKS)]
    return [problem.keeping(block[evenly(len(block), 2 * BLOCK)]) for block in blocks if len(block) > 1]


def tune(
    family: Family,
    blocks: list[Problem],
    start: Values | None = None,
    progress: Progress = SILENT,
    bar: float = -np.inf,
) -> Tuned:
    """Climb from `start`, or from the best of a spread of starts: from a single one, a fit can collapse to noise.

    A climb that has no prospect of reaching the evidence `bar` stops early.
    """
    objective = _Objective(family, blocks, progress)
    if start is not None:
        return objective.climb(objective.at(objective.scores_of(start)), steps=6, tolerance=0.1)
    choices = [(0.0, *knob.starts) for knob in objective.free]
    starts = sorted((objective.at(np.array(scores)) for scores in product(*choices)), key=lambda point: point.cost)
    # The second climb starts well away from the first, where it can find another summit.
    rivals = [point for point in starts[1:] if np.abs(point.scores - starts[0].scores).max() > 1.5]
    rivals = [point for point in rivals if point.cost < starts[0].cost + 8]
    return max((objective.climb(point, bar=bar) for point in starts[:1] + rivals[:1]), key=lambda tuned: tuned.evidence)


@dataclass(frozen=True, eq=False)
class _Point:
    scores: Floats  # the free parameters, in prior spreads from their centres
    cost: float  # minus the log posterior
    parts: list[list[Floats]]  # each term's covariance on each block
    projections: list[Floats]  # each block's inverse covariance, with the mean projected out


class _Objective:
    def __init__(self, family: Family, blocks: list[Problem], progress: Progress) -> None:
        self.family, self.blocks, self.progress = family, blocks, progress
        owned = [(knob, i) for i, term in enumerate(family.terms) for knob in term.knobs]
        owned.append((noise_knob(blocks[0]), -1))
        self.free = [knob for knob, _ in owned if knob.spread]
        self.owner = [term for knob, term in owned if knob.spread]
        self.fixed = {knob.name: knob.centre for knob, _ in owned if not knob.spread}
        self._seen: dict[tuple, list[Floats]] = {}

    def values_of(self, scores: Floats) -> Values:
        return {**self.fixed, **{knob.name: knob.value(score) for knob, score in zip(self.free, scores)}}

    def scores_of(self, values: Values) -> Floats:
        def score(knob: Parameter) -> float:
            value = values.get(knob.name, knob.centre)
            return (np.log(value / knob.centre) if knob.positive else value - knob.centre) / knob.spread

        return np.clip([score(knob) for knob in self.free], -_BOUND, _BOUND)

    def _matrices(self, term: int, values: Values) -> list[Floats]:
        self.progress()
        covariance = self.family.terms[term].build(values)
        return [covariance.against(block.samples)(block.samples)[0] for block in self.blocks]

    def at(self, scores: Floats) -> _Point:
        values, parts = self.values_of(scores), []
        for i, term in enumerate(self.family.terms):
            key = (i, *(values[knob.name] for knob in term.knobs))  # the starts share most of their terms
            if key not in self._seen:
                self._seen[key] = self._matrices(i, values)
            parts.append(self._seen[key])
        cost = float(scores @ scores) / 2
        projections: list[Floats] = []
        for block, *matrices in zip(self.blocks, *parts):
            whiten = inverse_root(sum(matrices) + np.diag(noise_variance(values, block)))
            inverse = times(whiten.T, whiten)
            to_mean = inverse.sum(axis=1)
            projections.append(inverse - np.outer(to_mean, to_mean / to_mean.sum()))
            misfit = block.values @ projections[-1] @ block.values
            cost += (misfit + np.log(to_mean.sum())) / 2 - np.log(whiten.diagonal()).sum()
        return _Point(scores, cost, parts, projections)

    def _products(self, point: _Point) -> list[Floats]:
        """P dK for every free parameter, on each block."""
        products = [np.empty((len(self.free), *projection.shape)) for projection in point.projections]
        for i, (knob, term) in enumerate(zip(self.free, self.owner)):
            if term < 0:
                for stack, projection in zip(products, point.projections):
                    stack[i] = projection * knob.value(point.scores[i]) * knob.spread
                continue
            moved = self._matrices(term, self.values_of(point.scores + _STEP * np.eye(len(self.free))[i]))
            for stack, projection, after, before in zip(products, point.projections, moved, point.parts[term]):
                stack[i] = times(projection / _STEP, after - before)
        return products

    def climb(self, point: _Point, steps: int = 25, tolerance: float = 0.02, bar: float = -np.inf) -> Tuned:
        for _ in range(steps):
            self._seen.clear()
            products = self._products(point)
            gradient, curvature = point.scores.copy(), np.eye(len(self.free))
            for stack, projection, block in zip(products, point.projections, self.blocks):
                weights = projection @ block.values
                gradient += (np.einsum("kii->k", stack) - stack @ weights @ block.values) / 2
                curvature += (
                    times(stack.reshape(len(stack), -1), stack.transpose(0, 2, 1).reshape(len(stack), -1).T) / 2
                )
            measured, step = point, -np.linalg.solve(curvature, gradient)
            gain = -step @ gradient / 2
            step /= max(1.0, np.abs(step).max() / 1.2)
            for shrink in (1.0, 0.4, 0.1):
                trial = self.at(np.clip(point.scores + shrink * step, -_BOUND, _BOUND))
                if trial.cost < point.cost:
                    point = trial
                    break
            if measured.cost - point.cost > 1.3 * gain:  # the information overstates the curvature here
                further = self.at(np.clip(point.scores + step, -_BOUND, _BOUND))
                point = further if further.cost < point.cost else point
            if gain < tolerance or measured.cost - point.cost < tolerance / 4 or 5 * gain - point.cost < bar:
                break
        evidence = -point.cost - np.linalg.slogdet(curvature)[1] / 2
        return Tuned(
            self.family, self.values_of(point.scores), evidence, self._inflation(measured, products, curvature)
        )

    def _inflation(self, point: _Point, products: list[Floats], curvature: Floats) -> float:
        """By the delta method: how far leave-one-out predictions move as the parameters range over their posterior.

        The movement counts twice, because the plug-in variance is itself too low by as much.
        """
        uncertainty, values = np.linalg.inv(curvature), self.values_of(point.scores)
        moved, field = 0.0, 1e-9
        for stack, projection, block in zip(products, point.projections, self.blocks):
            weights, precision = projection @ block.values, projection.diagonal()
            slopes = (weights * np.einsum("kij,ij->ki", stack, projection) / precision - stack @ weights) / precision
            moved += np.einsum("ki,kl,li,i", slopes, uncertainty, slopes, precision)
            field += np.maximum(1 - precision * noise_variance(values, block), 0).sum()
        freedom = sum(len(block.values) - 1 for block in self.blocks)
        return float(min(1 + 2 * moved / field, 3.0) * (1 + 2 / max(freedom, 2)))
