"""Automatic: every Gaussian family competes, and they are blended by their evidence.

Methods 3 to 5 stay out. They cost many times more, and only tie the GMRF on a few dozen samples.
"""

from __future__ import annotations

from ...progress import Progress
from ..data.problem import Problem
from ..inference.family import ROUGH, Family, matern_term, plain_family
from ..inference.second_pass import steer_by_estimate
from ..inference.selection import Fit, select
from ..settings import FieldSettings
from . import corridors
from .anisotropy import anisotropic_families


def fit(problem: Problem, settings: FieldSettings, progress: Progress) -> Fit:
    rough = Family("Rough field", (matern_term(problem, settings.range, smoothness=ROUGH),), calibrate=True)
    families = [plain_family(problem, settings.range), rough, *anisotropic_families(problem, settings.range)]
    if problem.traces:
        families.append(corridors.corridor_family(problem, settings.range))
    first = select(problem, families, settings.seed, progress.part(0, 0.7))
    if any(each.name == corridors.NAME and each.weight > 0.8 for each in first.fit.candidates):
        return first.fit  # the traces already say where the ridges run
    return steer_by_estimate(problem, first, settings.range, progress.part(0.7, 1))
