"""The few models among which a tonnage and an inversion choose."""

from __future__ import annotations

from dataclasses import replace

from ..data.problem import Problem
from ..model.model import Model
from ..settings import FieldSettings
from .anisotropy import anisotropic_models
from .corridors import corridor_model, shoot_model
from .isotropic import smooth_model

_AT_FACE_VALUE = FieldSettings(robust=False)  # a high grade that was discounted would take its metal with it


def basic_models(problem: Problem, **anisotropy: int) -> list[Model]:
    """A smooth field first. Then, where the problem allows each: one stretched, with corridors, and with shoots."""
    stretched = anisotropic_models(replace(problem, traces=()), _AT_FACE_VALUE, **anisotropy)[:1]
    with_lines = ((corridor_model, problem.traces), (shoot_model, problem.crossings))
    return [
        smooth_model(problem, _AT_FACE_VALUE),
        *stretched,
        *(build(problem, _AT_FACE_VALUE) for build, lines in with_lines if lines),
    ]
