"""Automatic: every Gaussian model competes, and they are blended by their evidence.

Methods 3 to 5 stay out. They cost many times more, and only tie the GMRF on a few dozen samples.
"""

from __future__ import annotations

from ...support.parallel import cancellable_if_large
from ...support.progress import Progress
from ..data.problem import Problem
from ..inference.fit import Fit
from ..model.model import Model
from ..settings import FieldSettings
from .anisotropy import anisotropic_models
from .comparison import compare_models
from .corridors import corridor_model, profile_model, shoot_model
from .isotropic import rough_model, smooth_model
from .second_pass import steer_by_estimate

_CLEAR_LEAD = 0.8  # the weight of models with lines that leaves nothing for a second pass to find


def fit(problem: Problem, settings: FieldSettings, progress: Progress) -> Fit:
    leading, others = cancellable_if_large(
        lambda: _models(problem, settings), len(problem.samples), progress.part(0, 0)
    )
    first = compare_models(problem, leading, others, settings, progress.part(0, 0.7))
    if first.blend.weights @ [member.model.follows_lines for member in first.blend.members] > _CLEAR_LEAD:
        return first
    return steer_by_estimate(first, settings, progress.part(0.7, 1))


def _models(problem: Problem, settings: FieldSettings) -> tuple[list[Model], list[Model]]:
    """Those that choose the working scale, and the others."""
    leading = [smooth_model(problem, settings)]
    others = [rough_model(problem, settings), *anisotropic_models(problem, settings)]
    if problem.crossings:
        leading.append(shoot_model(problem, settings))
    if problem.traces:
        leading.append(corridor_model(problem, settings))
        others.append(profile_model(problem, settings))
    return leading, others
