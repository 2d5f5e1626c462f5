"""A candidate whose hyperparameters have been estimated, and its predictions of held-out samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable, ClassVar

import numpy as np

from ...support.arrays import Bools, Floats, Ints, evenly
from ...support.progress import Progress
from .. import sizes
from ..data.domain import Domain
from ..data.problem import Problem
from ..kernels.barriers import Barriers
from ..model.model import Model
from ..solvers.blend import Blend
from ..solvers.posterior import Posterior
from .blocks import likelihood_blocks, patches
from .held_out import cross_validate, folds_within
from .tuning import Tuned, polish
from .validation import Blocks


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Standardised predictions of the samples at `index`, each made without its block."""

    index: Ints
    mean: Floats
    variance: Floats  # with the measurement noise
    outlier: Floats  # the probability that the sample is a blunder


@dataclass(frozen=True, eq=False)
class Trained:
    """A tuned model, and the problem on the scale that it works on."""

    tuned: Tuned
    problem: Problem
    rebuild: Callable[[Ints, Progress], Model] | None = None  # its model without some samples, if they shaped it
    with_own_covariates: bool = False  # whether held-out samples keep those, which the map's nodes lack
    by_whole_folds: ClassVar[bool] = False  # whether cross-validation must leave out all of a fold's blocks at once

    @property
    def model(self) -> Model:
        return self.tuned.model

    @property
    def evidence(self) -> float:
        return self.tuned.evidence

    @property
    def has_evidence(self) -> bool:
        """A model that was built from an estimate of the same samples has none that can be compared."""
        return self.rebuild is None

    @property
    def is_logged(self) -> bool:
        return self.problem.working_scale.origin is not None

    @cached_property
    def posterior(self) -> Posterior:
        return self.tuned.posterior(self.problem)

    def blend(self, gridless: bool = False) -> Blend:
        """What maps it. If `gridless`, it has the kernels as they were tuned, which show what a grid would lose."""
        best, kernels = self.posterior, tuple(kernel.for_tuning() for kernel in self.model.kernels)
        effects = tuple(each for each in self.model.effects if not isinstance(each, Barriers))  # no grid holds a jump
        if gridless and (kernels != self.model.kernels or effects != self.model.effects or self.problem.links):
            model, problem = replace(self.model, kernels=kernels, effects=effects), replace(self.problem, links=())
            best = Posterior(model, problem, best.inflation, equivalent=best.equivalent)
        return Blend.alone(best)

    def describe(self, in_use: bool) -> dict[str, float]:
        """Its hyperparameters, by their names in a report. A trend is only worked out for a candidate in use."""
        figures = self.model.describe(self.problem)
        if in_use and self.posterior.is_dense:
            figures.update(self.model.mean.describe(self.posterior.dense.coefficients, self.problem.scale))
        return figures

    def polished(self, progress: Progress) -> Trained:
        tuned = polish(self.tuned, likelihood_blocks(self.problem), progress)
        return self if tuned is self.tuned else replace(self, tuned=tuned).with_coefficients()

    def with_coefficients(self) -> Trained:
        """This candidate, with the coefficients of its covariates and the steps at its barriers worked out."""
        if not self.model.effects:
            return self
        some = self.problem.keeping(evenly(len(self.problem.samples), sizes.PATCH))
        condition = Posterior(self.model, some).dense.condition
        effects = tuple(each.fitted(condition, some.samples) for each in self.model.effects)
        return replace(self, tuned=replace(self.tuned, model=replace(self.model, effects=effects)))

    def on(self, domains: Sequence[Domain]) -> Trained:
        """This candidate with other grids."""
        return (
            self if domains is self.problem.domains else replace(self, problem=replace(self.problem, domains=domains))
        )

    def blunders(self) -> Bools:
        """Mask the samples that their own plane contradicts. A tie that is wrong must not make any."""
        return self.tuned.posterior(replace(self.problem, links=())).equivalent.outlier > 0.5

    def suspecting(self, suspect: Bools) -> Trained:
        return replace(self, problem=self.problem.suspecting(suspect))

    def held_out(self, folds: list[Blocks], everywhere: bool, progress: Progress) -> HeldOut:
        """Cross-validate on all the samples, or only on the patches that stand for many."""
        parts = [(np.arange(len(self.problem.samples)), self.problem)] if everywhere else patches(self.problem)
        models = [self.rebuild(np.concatenate(fold), progress.part(0, 0)) for fold in folds] if self.rebuild else []
        found = []
        for (index, part), step in progress.each(parts):
            whole = self.posterior if part is self.problem else self.tuned.posterior(part)
            own = folds if part is self.problem else folds_within(folds, index, part.samples.xyz)
            by_fold = [Posterior(each, part, whole.inflation, equivalent=whole.equivalent) for each in models]
            mean, variance = cross_validate(by_fold or [whole] * len(own), own, step)
            for shift, doubt in (
                each.held_out(part.samples) for each in self.model.effects if not self.with_own_covariates
            ):
                mean, variance = mean + shift, variance + doubt
            noise = self.model.likelihood.variance(part.observations)
            found.append([mean + self.tuned.jackknife, variance + noise, whole.equivalent.outlier])
        return HeldOut(np.concatenate([index for index, _ in parts]), *np.hstack(found))


def likeliest(trained: Sequence[Trained]) -> Trained:
    return max(trained, key=lambda each: each.evidence)
