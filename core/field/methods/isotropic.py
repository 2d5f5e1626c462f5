"""The fields that are alike in all directions, which richer models must beat."""

from __future__ import annotations

from ..data.problem import Problem
from ..kernels.background import MaternField
from ..model import priors
from ..model.likelihoods import Assay
from ..model.model import Model
from ..settings import FieldSettings


def smooth_model(problem: Problem, settings: FieldSettings) -> Model:
    kernel, likelihood = MaternField.of(problem, settings.range), Assay.of(problem.observations, settings.robust)
    meaning = "the values vary smoothly, alike in all directions"
    return Model("Smooth field", (kernel,), likelihood, meaning=meaning, corrects_bias=True)


def rough_model(problem: Problem, settings: FieldSettings) -> Model:
    kernel = MaternField.of(problem, settings.range, smoothness=priors.ROUGH)
    likelihood = Assay.of(problem.observations, settings.robust)
    meaning = "the values vary roughly, alike in all directions"
    return Model("Rough field", (kernel,), likelihood, meaning=meaning, corrects_bias=True)
