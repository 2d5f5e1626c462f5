"""The paper's Gaussian baseline, with its mean, variance, range and noise estimated."""

from __future__ import annotations

from ...support.progress import Progress
from ..data.problem import Problem
from ..inference.fit import Fit
from ..inference.selection import select
from ..kernels.background import Gmrf, background_parameters
from ..model.likelihoods import Gaussian
from ..model.model import Model
from ..settings import FieldSettings


def gmrf_model(problem: Problem, settings: FieldSettings) -> Model:
    return Model(
        "GMRF/SPDE", (Gmrf(background_parameters(problem, settings.range)),), Gaussian.of(problem.observations)
    )


def fit(problem: Problem, settings: FieldSettings, progress: Progress) -> Fit:
    return select(problem, [gmrf_model(problem, settings)], settings, progress)
