"""A model: y = H (mean + the sum of the kernels' fields) + the likelihood's error."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

from ...support.arrays import Floats
from ..data.problem import Problem
from .effects import Effect, WithEffects
from .kernel import Kernel, Sum
from .likelihoods import Gaussian
from .means import Mean
from .parameters import Tunable


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    kernels: tuple[Kernel, ...]
    likelihood: Gaussian
    mean: Mean = Mean()
    meaning: str = ""  # completes "The samples show that ..."
    odds: float = 1.0  # its prior weight in a `ModelAverage`
    effects: tuple[Effect, ...] = ()  # of barriers and covariates

    @property
    def parts(self) -> tuple[Tunable, ...]:
        """Everything that has parameters: the kernels, the effects, and then the likelihood."""
        return (*self.kernels, *self.effects, self.likelihood)

    def with_parts(self, parts: Sequence[Tunable]) -> Model:
        kernels = tuple(cast(Kernel, part) for part in parts[: len(self.kernels)])
        effects = tuple(cast(Effect, part) for part in parts[len(self.kernels) : -1])
        return replace(self, kernels=kernels, effects=effects, likelihood=cast(Gaussian, parts[-1]))

    def starting_from(self, other: Model) -> Model:
        """With its free parameters at a like model's values. Kernels match in order, and parameters by name."""
        kernels = [kernel.like(twin) for kernel, twin in zip(self.kernels, other.kernels)]
        effects = [effect.like(twin) for effect, twin in zip(self.effects, other.effects)]
        kernels += self.kernels[len(kernels) :]
        return self.with_parts(
            [*kernels, *effects, *self.effects[len(effects) :], self.likelihood.like(other.likelihood)]
        )

    def covariance(self, problem: Problem) -> Sum:
        kernels = Sum([kernel.covariance(problem) for kernel in self.kernels])
        return Sum([WithEffects(kernels, self.effects)]) if self.effects else kernels

    def noise(self, problem: Problem) -> Floats:
        """The variance of each observation about the field that `covariance` describes."""
        unresolved = sum(kernel.unresolved(problem) for kernel in self.kernels)
        return self.likelihood.variance(problem.observations) + unresolved

    def describe(self, problem: Problem) -> dict[str, float]:
        """The parameters in the user's words and units. A name that two kernels use is numbered in the later one."""
        figures: dict[str, float] = {}
        for number, kernel in enumerate(self.kernels, 1):
            for name, value in kernel.describe(problem).items():
                figures[f"{name}, term {number}" if name in figures else name] = value
        return {**figures, **self.likelihood.describe(problem)}
