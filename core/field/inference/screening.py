"""What a tuned model would become on a variant of its problem, by a score test in place of a tuning.

On another scale, or without some observations, the covariance C and its derivatives C_i are those already known. With
the variant's gradient g and curvature F, one step -F^-1 g gives its parameters, and gains g' F^-1 g / 2.

A change of scale mostly multiplies C by a factor, which may be too large for one step. So the step starts from k C, for
the likeliest factor k = y' P y / (n - 1). That lies log(k) F^-1 t from the tuned parameters, with t_i = tr(P C_i) / 2.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.progress import Progress
from ..data.problem import Problem
from .objective import BOUND, BlockCost, TuningCost
from .sensitivity import Sensitivity
from .tuning import Tuned, shortened


class Screen:
    def __init__(self, tuned: Tuned, blocks: list[Problem], progress: Progress) -> None:
        self._tuned, self._objective = tuned, TuningCost(tuned.model, blocks, progress)
        self._point = point = self._objective.at(self._objective.present(), tuned.equivalents)
        self._covariances = [reduce(np.add, terms) for terms in zip(*point.matrices)]
        self._derivatives = [self._objective.derivatives(point, i) for i in range(len(blocks))]

    def on_scale(self, blocks: list[Problem]) -> Tuned:
        """`blocks` hold the same observations on another scale."""
        costs = [
            BlockCost.of(self._tuned.model, block.observations, covariance, None)
            for block, covariance in zip(blocks, self._covariances)
        ]
        return self._stepped(costs, self._derivatives)

    def without(self, held: Ints) -> Tuned:
        """Without some of the observations, which must all be in one block."""
        (problem,), (equivalent,) = self._objective.blocks, self._point.equivalents
        kept = np.delete(np.arange(len(problem.observations)), held)
        covariance, derivatives = (
            each[0].take(kept, axis=-2).take(kept, axis=-1) for each in (self._covariances, self._derivatives)
        )
        cost = BlockCost.of(self._tuned.model, problem.observations[kept], covariance, equivalent[kept])
        return self._stepped([cost], [derivatives])

    def _stepped(self, costs: Sequence[BlockCost], derivatives: Sequence[Floats]) -> Tuned:
        scores, freedom = self._point.scores, max(sum(len(block.equivalent.values) - 1 for block in costs), 1)
        factor = (sum(block.misfit for block in costs) + 1e-9) / freedom
        shift, gradient, curvature = np.log(factor), scores, np.eye(len(scores))
        for block, stack in zip(costs, derivatives):
            own = Sensitivity.of(stack, block.factors, block.equivalent.values / np.sqrt(factor), len(costs) == 1)
            gradient, curvature = gradient + own.gradient - shift * own.traces, curvature + own.curvature
        step = shortened(-np.linalg.solve(curvature, gradient))
        cost = scores @ scores / 2 + sum(block.cost for block in costs)
        cost += freedom * (1 - factor + shift + shift**2 / 2) / 2 + step @ (gradient + curvature @ step / 2)
        return replace(
            self._tuned,
            model=self._objective.model_at(np.clip(scores + step, -BOUND, BOUND)),
            evidence=-cost - np.linalg.slogdet(curvature)[1] / 2,
            equivalents=[block.equivalent for block in costs],
            unexplained=factor * float(np.median(np.concatenate([block.left_out_variance for block in costs]))),
            curvature=curvature,
        )
