"""Anisotropy: one direction for a plane, a direction that follows the traces, or one steered by a first estimate."""

from __future__ import annotations

import numpy as np

from ...support.progress import Progress
from ..data.problem import Problem
from ..inference.fit import Fit
from ..kernels.background import MaternField
from ..kernels.steering import along_traces
from ..model import priors
from ..model.kernel import Kernel
from ..model.likelihoods import Assay
from ..model.model import Model
from ..settings import FieldSettings
from .comparison import compare_models
from .isotropic import smooth_model
from .second_pass import steer_by_estimate

_FEWEST_SAMPLES = 12  # on a plane, to show a direction
_MOST_PLANES = 4  # with a direction of their own; each costs two parameters


def anisotropic_models(
    problem: Problem, settings: FieldSettings, fewest: int = _FEWEST_SAMPLES, most: int = _MOST_PLANES
) -> list[Model]:
    # Rows show the short scale along themselves alone, and a chance likeness between two of them passes for shoots.
    odds = priors.ANISOTROPY_ODDS * priors.ANISOTROPY_ODDS_IN_ROWS**problem.row_share

    def model(name: str, kernel: Kernel, meaning: str) -> Model:
        likelihood = Assay.of(problem.observations, settings.robust)
        return Model(name, (kernel,), likelihood, meaning=f"the values are {meaning}", odds=odds, corrects_bias=True)

    counts = np.bincount(problem.samples.domain)
    fullest = np.argsort(-counts, kind="stable")[:most].tolist()
    stretched = [domain for domain in fullest if counts[domain] >= fewest]
    smooth, rough = (MaternField.of(problem, settings.range, smoothness=each) for each in (priors.SMOOTH, priors.ROUGH))
    models = []
    if stretched:
        one_way = "more continuous in one direction"
        models.append(model("Overall anisotropy", smooth.stretched_on(stretched), one_way))
        models.append(model("Overall anisotropy, rough", rough.stretched_on(stretched), f"{one_way}, and rough"))
    if problem.traces:
        kernel = smooth.steered_by(along_traces(problem), priors.ALONG_TRACES)
        models.append(model("Anisotropy along the traces", kernel, "more continuous along the traces"))
    return models


def fit(problem: Problem, settings: FieldSettings, progress: Progress) -> Fit:
    models = anisotropic_models(problem, settings)
    if not models or problem.row_share > 0.5:
        models.insert(0, smooth_model(problem, settings))
    first = compare_models(problem, models[:1], models[1:], settings, progress.part(0, 0.6))
    return steer_by_estimate(first, settings, progress.part(0.6, 1))
