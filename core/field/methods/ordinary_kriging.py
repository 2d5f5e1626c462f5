"""Ordinary kriging with the best of three variogram models, each fitted by restricted likelihood."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

from ...support.progress import Progress
from ..data.problem import Problem
from ..inference.fit import Fit
from ..inference.selection import select
from ..kernels.background import Variogram, background_parameters
from ..kernels.correlation import exponential, gaussian, spherical
from ..model.likelihoods import Gaussian
from ..model.model import Model
from ..settings import FieldSettings

SHAPES = (spherical, exponential, gaussian)


def variogram_models(problem: Problem, settings: FieldSettings, shapes: Sequence[Callable] = SHAPES) -> list[Model]:
    parameters, likelihood = background_parameters(problem, settings.range), Gaussian.of(problem.observations)
    return [
        Model(f"Kriging, {shape.__name__} variogram", (Variogram(parameters, shape),), likelihood) for shape in shapes
    ]


def fit(problem: Problem, settings: FieldSettings, progress: Progress) -> Fit:
    return select(problem, variogram_models(problem, settings), settings, progress, blend=False)
