"""Bayesian model averaging, for a relief, a tonnage or an inversion, whose held-out errors are not at hand.

A model's weight is in proportion to its prior odds times exp(log evidence / 2.5), and a small one is dropped.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ...support.arrays import Floats
from ...support.progress import Progress
from ..data.problem import Problem
from ..model.model import Model
from ..solvers.blend import Blend
from .blocks import likelihood_blocks, pilot_blocks
from .tuning import OUT_OF_REACH, Tuned, polish, retune, tune

TEMPER = 2.5  # real errors have heavier tails than the likelihood assumes, so it overstates its case
_LEAST_WEIGHT = 0.08  # a smaller share is not worth its solve


def model_probabilities(evidence: Floats) -> Floats:
    """The probability of each model, from their log evidences and equal prior odds."""
    odds = np.exp((evidence - evidence.max()) / TEMPER)
    return odds / odds.sum()


@dataclass(frozen=True, eq=False)
class ModelAverage:
    """Tuned models of one problem, each with the weight that its evidence gives it."""

    tuned: list[Tuned]
    weights: Floats

    @classmethod
    def of(cls, problem: Problem, models: Sequence[Model], progress: Progress) -> ModelAverage:
        """The first model is the plain one, from which the others with one kernel start."""
        blocks = pilot_blocks(problem)
        tuned = [tune(models[0], blocks, progress.part(0, 0.25))]
        for model, step in progress.part(0.25, 0.75).each(models[1:]):
            bar = max(each.evidence for each in tuned) - OUT_OF_REACH
            if len(model.kernels) == 1:
                tuned.append(retune(model.starting_from(tuned[0].model), blocks, step, tuned[0].equivalents, bar=bar))
            else:
                tuned.append(tune(model, blocks, step, bar - 2 * OUT_OF_REACH))
        best = max(each.evidence for each in tuned)
        close = [each for each in tuned if each.evidence > best - 3 * OUT_OF_REACH]
        return cls.weighed([polish(each, likelihood_blocks(problem), progress.part(0.75, 1)) for each in close])

    @classmethod
    def weighed(cls, tuned: list[Tuned]) -> ModelAverage:
        """A model with lines must beat all those without, because samples far from every line cannot refute it."""
        evidence, has_lines = np.array([(each.evidence, len(each.model.kernels) > 1) for each in tuned]).T
        beaten = (has_lines > 0) & (evidence < evidence[has_lines == 0].max(initial=-np.inf))
        weights = model_probabilities(np.where(beaten, -np.inf, evidence)) * [each.model.odds for each in tuned]
        weights[weights < min(_LEAST_WEIGHT * weights.sum(), weights.max())] = 0
        return cls(tuned, weights / weights.sum())

    @property
    def lead(self) -> Tuned:
        return self.tuned[int(self.weights.argmax())]

    def in_use(self) -> ModelAverage:
        return ModelAverage(list(compress(self.tuned, self.weights)), self.weights[self.weights > 0])

    def blend(self, problem: Problem) -> Blend:
        used = self.in_use()
        return Blend([each.posterior(problem) for each in used.tuned], used.weights)
