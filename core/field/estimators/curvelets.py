"""The paper's curvelet-regularised estimate, as an estimator."""

from __future__ import annotations

from dataclasses import replace

from ...support.progress import Progress
from ..catalogue import Method
from ..data.problem import Problem
from ..inference.fit import Fit
from ..settings import FieldSettings
from .kriging import Estimator


class Curvelets(Estimator):
    """The GMRF's estimate, with a penalty that favours a few long, narrow features. It is the paper's method 3.

    On a grid, with the GMRF's precision Q and the curvelet transform C, ADMM finds the field f that minimises

        |H f - y|^2 / (2 noise) + f' Q f / 2 + sparsity |C f|_1.

    The sd is that of the GMRF.

    Args:
        sparsity: The weight of the penalty, lambda. None chooses it by cross-validation.
        wedges: The number of directions at the coarsest scale: 3, 6, 9 or 12.
        range: That of the GMRF. None estimates it by REML.
        grid_size: The number of nodes along the longer side of the samples' outline.

    >>> import numpy as np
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
