"""Automatic: every Gaussian model competes, and they are blended by their evidence.

Methods 3 to 5 stay out. They cost many times more, and only tie the GMRF on a few dozen samples.
"""

from __future__ import annotations

from ...progress import Progress
from ..data.problem import Problem
from ..inference.fit import Fit
from ..inference.selection import select
from ..settings import FieldSettings
from .anisotropy import anisotropic_models
from .corridors import corridor_model
from .isotropic import rough_model, smooth_model
from .second_pass import steer_by_estimate

_CLEAR_LEAD = 0.8  # the weight of corridors that leaves nothing for a second pass to find


def fit(problem: Problem, settings: FieldSettings, progress: Progress) -> Fit:
    models = [smooth_model(problem, settings), rough_model(problem, settings), *anisotropic_models(problem, settings)]
    if problem.traces:
        models.append(corridor_model(problem, settings))
    first = select(problem, models, settings, progress.part(0, 0.7))
    if problem.traces and first.candidates[-1].weight > _CLEAR_LEAD:
        return first
    return steer_by_estimate(first, settings, progress.part(0.7, 1))
