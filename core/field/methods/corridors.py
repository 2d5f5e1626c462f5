"""Trace corridors: a smooth background, plus a field that lives on the traces."""

from __future__ import annotations

from ...progress import Progress
from ..data.problem import Problem
from ..inference.fit import Fit
from ..inference.selection import select
from ..kernels.background import MaternField
from ..kernels.corridors import Corridors
from ..kernels.network import Network
from ..model.likelihoods import Gaussian
from ..model.model import Model
from ..settings import FieldSettings
from .isotropic import smooth_model

_BACKGROUND_VARIANCE = 0.2  # where values follow the traces, those carry most of the variance


def corridor_model(problem: Problem, settings: FieldSettings) -> Model:
    background = MaternField.of(problem, settings.range, variance=_BACKGROUND_VARIANCE)
    return Model(
        "Trace corridors",
        (background, Corridors.along(Network(problem))),
        Gaussian.of(problem.observations),
        meaning="the values follow the traces",
        if_dropped="Corridors were dropped, because the samples do not show that the values follow the traces.",
        must_win=True,
    )


def fit(problem: Problem, settings: FieldSettings, progress: Progress) -> Fit:
    """The plain field competes, so that corridors which the samples do not support are dropped."""
    models = [smooth_model(problem, settings)]
    if problem.traces:
        models.append(corridor_model(problem, settings))
    return select(problem, models, settings, progress)
