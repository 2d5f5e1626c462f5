"""Anisotropy: one direction for a plane, a direction that follows the traces, or one steered by a first estimate."""

from __future__ import annotations

import numpy as np

from ...progress import Progress
from ..data.problem import Problem
from ..inference.fit import Fit
from ..inference.selection import select
from ..kernels.background import ROUGH, SMOOTH, MaternField
from ..kernels.steering import along_traces
from ..model.kernel import Kernel
from ..model.likelihoods import Gaussian
from ..model.model import Model
from ..model.parameters import Parameter
from ..settings import FieldSettings
from .isotropic import smooth_model
from .second_pass import steer_by_estimate

_FEWEST_SAMPLES = 12  # on a plane, to show a direction
_MOST_PLANES = 4  # with a direction of their own; each costs two parameters
_ODDS = 0.5  # against an isotropic field
_ALONG_TRACES = Parameter(1.3, 0.5)  # the log of the anisotropy ratio on a trace


def anisotropic_models(problem: Problem, settings: FieldSettings) -> list[Model]:
    def model(name: str, kernel: Kernel, meaning: str) -> Model:
        likelihood = Gaussian.of(problem.observations)
        return Model(name, (kernel,), likelihood, meaning=f"the values are {meaning}", odds=_ODDS, calibrate=True)

    counts = np.bincount(problem.samples.domain)
    fullest = np.argsort(-counts, kind="stable")[:_MOST_PLANES].tolist()
    stretched = [domain for domain in fullest if counts[domain] >= _FEWEST_SAMPLES]
    smooth, rough = (MaternField.of(problem, settings.range, smoothness=each) for each in (SMOOTH, ROUGH))
    models = []
    if stretched:
        one_way = "more continuous in one direction"
        models.append(model("Overall anisotropy", smooth.stretched_on(stretched), one_way))
        models.append(model("Overall anisotropy, rough", rough.stretched_on(stretched), f"rough, and {one_way}"))
    if problem.traces:
        kernel = smooth.steered_by(along_traces(problem), _ALONG_TRACES)
        models.append(model("Anisotropy along the traces", kernel, "more continuous along the traces"))
    return models


def fit(problem: Problem, settings: FieldSettings, progress: Progress) -> Fit:
    models = anisotropic_models(problem, settings) or [smooth_model(problem, settings)]
    first = select(problem, models, settings, progress.part(0, 0.6))
    return steer_by_estimate(first, settings, progress.part(0.6, 1))
