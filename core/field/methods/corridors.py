"""Trace corridors: a smooth background, plus a field that lives on the traces, or on the planes' intersections."""

from __future__ import annotations

from dataclasses import replace

from ...support.progress import Progress
from ..data.problem import Problem
from ..inference.fit import Fit
from ..kernels.background import MaternField
from ..kernels.corridors import Shoots, corridor_kernels
from ..kernels.profile import Profile, Remoteness
from ..model.likelihoods import Assay
from ..model.model import Model
from ..settings import FieldSettings
from .comparison import compare_models
from .isotropic import smooth_model


def corridor_model(problem: Problem, settings: FieldSettings) -> Model:
    return Model(
        "Trace corridors",
        corridor_kernels(problem, settings.range),
        Assay.of(problem.observations, settings.robust),
        meaning="the values follow the traces",
        if_dropped="Corridors were dropped, because the samples do not show that the values follow the traces.",
        follows_lines=True,
    )


def profile_model(problem: Problem, settings: FieldSettings) -> Model:
    return Model(
        "Distance from the traces",
        (MaternField.of(problem, settings.range, variance=0.5), Profile.of(Remoteness(problem))),
        Assay.of(problem.observations, settings.robust),
        meaning="the values change with the distance from the traces",
        follows_lines=True,
        complements=True,
    )


def shoot_model(problem: Problem, settings: FieldSettings) -> Model:
    return Model(
        "Shoots along intersections",
        corridor_kernels(replace(problem, traces=problem.crossings), settings.range, Shoots),
        Assay.of(problem.observations, settings.robust),
        meaning="the values follow the lines where planes intersect",
        follows_lines=True,
    )


def fit(problem: Problem, settings: FieldSettings, progress: Progress) -> Fit:
    """The plain field competes, so that corridors which the samples do not support are dropped."""
    leading = [smooth_model(problem, settings)]
    if not problem.traces:
        return compare_models(problem, leading, [], settings, progress)
    leading.append(corridor_model(problem, settings))
    return compare_models(problem, leading, [profile_model(problem, settings)], settings, progress)
