"""Anisotropy: one direction for a plane, a direction that follows the traces, or one steered by a first estimate."""

from __future__ import annotations

import numpy as np

from ...progress import Progress
from ..data.problem import Problem
from ..inference.family import ROUGH, SMOOTH, Family, Parameter, Values, matern_term, plain_family
from ..inference.second_pass import steer_by_estimate
from ..inference.selection import Fit, select
from ..kernels.steering import along_traces
from ..settings import FieldSettings

_FEWEST_SAMPLES, _MOST_PLANES = 12, 4


def anisotropic_families(problem: Problem, fixed_range: float | None) -> list[Family]:
    families = []
    counts = np.bincount(problem.samples.plane)
    stretched = tuple(int(p) for p in np.argsort(-counts, kind="stable")[:_MOST_PLANES] if counts[p] >= _FEWEST_SAMPLES)

    def describe(values: Values) -> dict[str, float]:
        figures = {}
        for plane in stretched:
            a, b = values[f"stretch {plane} a"], values[f"stretch {plane} b"]
            where = f", plane {problem.domains[plane].plane.plane_id}" if len(problem.domains) > 1 else ""
            # Pitch runs from the strike direction down the dip, against the chart's v.
            figures[f"pitch (degrees){where}"] = float(-np.degrees(np.arctan2(b, a)) / 2 % 180)
            figures[f"anisotropy ratio{where}"] = float(np.exp(np.hypot(a, b)))
        return figures

    if stretched:
        for name, smoothness in (("Overall anisotropy", SMOOTH), ("Overall anisotropy, rough", ROUGH)):
            term = matern_term(problem, fixed_range, stretched=stretched, smoothness=smoothness)
            families.append(Family(name, (term,), describe, odds=0.5, calibrate=True))
    if problem.traces:
        term = matern_term(
            problem, fixed_range, steering=along_traces(problem), steering_knob=Parameter("steering", 1.3, 0.5)
        )
        ratio = lambda values: {"anisotropy ratio on a trace": float(np.exp(values["steering"]))}  # noqa: E731
        families.append(Family("Anisotropy along the traces", (term,), ratio, odds=0.5, calibrate=True))
    return families


def fit(problem: Problem, settings: FieldSettings, progress: Progress) -> Fit:
    families = anisotropic_families(problem, settings.range) or [plain_family(problem, settings.range)]
    first = select(problem, families, settings.seed, progress.part(0, 0.6))
    return steer_by_estimate(problem, first, settings.range, progress.part(0.6, 1))
