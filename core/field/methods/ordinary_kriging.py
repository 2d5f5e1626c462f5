"""Ordinary kriging with the best of three variogram models, each fitted by restricted likelihood."""

from __future__ import annotations

from typing import Callable

from ...arrays import Floats
from ...progress import Progress
from ..data.problem import Problem
from ..inference.family import Family, Term, Values, background_knobs
from ..inference.selection import Fit, select
from ..kernels.continuous import Continuous
from ..kernels.correlation import exponential, gaussian, spherical
from ..kernels.covariance import Separate
from ..settings import FieldSettings


def variogram_family(problem: Problem, model: Callable[[Floats], Floats], fixed_range: float | None) -> Family:
    def build(values: Values) -> Separate:
        return Separate(Continuous(model, values["range"], values["variance"]), values["level"])

    return Family(f"Kriging, {model.__name__} variogram", (Term(background_knobs(problem, fixed_range), build),))


def fit(problem: Problem, settings: FieldSettings, progress: Progress) -> Fit:
    families = [variogram_family(problem, model, settings.range) for model in (spherical, exponential, gaussian)]
    return select(problem, families, settings.seed, progress, blend=False).fit
