"""A model: y = H (mean + the sum of the kernels' fields) + the likelihood's error."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

from ...support.arrays import Floats
from ..data.problem import Problem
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

    @property
    def parts(self) -> tuple[Tunable, ...]:
        """Everything that has parameters: the kernels, then the likelihood."""
        return (*self.kernels, self.likelihood)

    def with_parts(self, parts: Sequence[Tunable]) -> Model:
        kernels = tuple(cast(Kernel, part) for part in parts[:-1])
        return replace(self, kernels=kernels, likelihood=cast(Gaussian, parts[-1]))

    def starting_from(self, other: Model) -> Model:
        """With its free parameters at a like model's values. Kernels match in order, and parameters by name."""
        kernels = [kernel.like(twin) for kernel, twin in zip(self.kernels, other.kernels)]
        return replace(
            self, kernels=(*kernels, *self.kernels[len(kernels) :]), likelihood=self.likelihood.like(other.likelihood)
        )

    def covariance(self, problem: Problem) -> Sum:
        return Sum([kernel.covariance(problem) for kernel in self.kernels])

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
