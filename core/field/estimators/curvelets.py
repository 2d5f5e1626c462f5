"""The paper's curvelet-regularised estimate, as an estimator."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...support.progress import Progress
from ..catalogue import Method
from ..data.problem import Problem
from ..inference.fit import Fit
from ..inference.trained import Trained, likeliest
from ..inference.tuning import OUT_OF_REACH
from ..penalties.candidate import Choice, TrainedCurvelets
from ..settings import FieldSettings
from .kernels import Gmrf
from .kriging import Estimator, Kriging

WEDGES, MAX_ITERATIONS = 3, 300
_FEWEST_SAMPLES = 300  # on a plane


class Curvelets(Estimator):
    """An estimate with a penalty that favours a few long, narrow features. It is the paper's method 3.

    On a grid, with the GMRF's precision Q and the curvelet transform C, ADMM finds the field f that minimises

        |H f - y|^2 / (2 noise) + alpha f' Q f / 2 + sparsity |C f|_1.

    Where alpha is 1, the sd is that of the GMRF. Where it is less, the sd comes from a parametric bootstrap.

    Args:
        sparsity: The weight of the penalty, lambda, with alpha at 1. None chooses both by cross-validation.
        wedges: The number of directions at the coarsest scale: 3, 6, 9 or 12.
        range: That of the GMRF. None estimates it by REML.
        grid_size: The number of nodes along the longer side of the samples' outline.

    >>> points = np.random.default_rng(0).uniform(0, 100, (80, 2))
    >>> model = Curvelets(sparsity=0.5, grid_size=32).fit(points, np.sin(points[:, 0] / 20))
    >>> model.predict([(31.4, 50)]).round().tolist()
    [1.0]
    """

    def __init__(
        self, sparsity: float | None = None, wedges: int = 3, range: float | None = None, grid_size: int = 128
    ) -> None:
        self.sparsity, self.wedges, self.range, self.grid_size = sparsity, wedges, range, grid_size

    def solve(self, problem: Problem, settings: FieldSettings, progress: Progress) -> Fit:
        settings = replace(settings, method=Method.CURVELETS, **self.get_params())
        problem = replace(problem, domains=[domain.with_grid_size(self.grid_size) for domain in problem.domains])
        return Method.CURVELETS.load()(problem, settings, progress)

    def train(self, problem: Problem, earlier: Sequence[Trained], progress: Progress) -> Trained:
        """As a candidate in a `Stack`."""
        gmrf = Kriging(Gmrf(self.range), name="GMRF/SPDE").train(problem, earlier, progress.part(0, 0.1))
        return _with_curvelets(gmrf, self.sparsity, self.wedges, progress.part(0.1, 1)) or gmrf


class DenseCurvelets:
    """Automatic's candidate. It is costly, so it is left out where samples are few, and where kriging does as well.

    The paper's objective has no place for covariates or barriers, so it is left out with those too.
    """

    def __init__(self, log: bool, settings: FieldSettings) -> None:
        self.log, self.settings = log, settings

    def train(self, problem: Problem, earlier: Sequence[Trained], progress: Progress) -> Trained | None:
        first, settings = likeliest([each for each in earlier if each.has_evidence]), self.settings
        without_lines = likeliest([each for each in earlier if len(each.model.kernels) == 1])
        if np.bincount(problem.samples.domain).min() < _FEWEST_SAMPLES or first.is_logged != self.log:
            return None
        if first.model.effects or first.evidence > without_lines.evidence + 2 * OUT_OF_REACH:
            return None
        estimator = Kriging(Gmrf(settings.range), log=self.log, robust=settings.robust)
        gmrf = estimator.train(problem, earlier, progress.part(0, 0.1))
        smooth = next(each for each in earlier if each.is_logged == self.log)
        return _with_curvelets(gmrf, None, settings.wedges or WEDGES, progress.part(0.1, 1), rival=smooth)


def _with_curvelets(
    gmrf: Trained, sparsity: float | None, wedges: int, progress: Progress, rival: Trained | None = None
) -> Trained | None:
    choice = Choice.of(gmrf, sparsity, 0.0, wedges, MAX_ITERATIONS, 0, progress.part(0, 0.4), rival)
    if choice.folds is None or not choice.penalty.sparsity:
        return None
    return TrainedCurvelets.of(gmrf, choice.folds, choice.penalty, MAX_ITERATIONS, progress.part(0.4, 1))
