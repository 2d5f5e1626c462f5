"""Kriging with one kernel, and a stack of several krigings."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ...support.arrays import Floats
from ...support.errors import InputError
from ...support.parallel import cancellable_if_large, one_blas_thread
from ...support.progress import SILENT, Progress
from ..data.problem import Problem
from ..inference.blocks import pilot_blocks
from ..inference.fit import Fit
from ..inference.stacking import stack
from ..inference.trained import Trained, likeliest
from ..inference.tuning import OUT_OF_REACH, retune, tune
from ..inference.validation import r_squared
from ..kernels.barriers import Barriers
from ..kernels.drift import Drift
from ..model.likelihoods import Assay
from ..model.means import Mean, Trend
from ..model.model import Model
from ..settings import FieldSettings
from .configurable import Configurable
from .kernels import Kernel, Matern
from .plane import as_points, problem_of

Fitted = TypeVar("Fitted", bound="Estimator")


class Estimator(Configurable):
    """Something that learns a field from samples, by scikit-learn's conventions for a regressor.

    Attributes:
        model_: After `fit`, the `candidates` with their weights and hyperparameters, and an `explanation` in words.
    """

    _estimator_type = "regressor"

    def solve(self, problem: Problem, settings: FieldSettings, progress: Progress) -> Fit:
        """Fit the field to a problem, which may have several planes. This is what `reconstruct_field` calls."""
        raise NotImplementedError

    def _is_robust(self) -> bool:
        return False

    def fit(self: Fitted, points: Floats, values: Floats) -> Fitted:
        """Learn from (n,) values at (n, 2) points, or at (n, 3) points on one plane. Return the estimator."""
        problem = problem_of(points, values, self._is_robust())
        with one_blas_thread():
            self.model_ = self.solve(problem, FieldSettings(), SILENT)
        self.n_features_in_ = np.shape(points)[1]
        return self

    def predict(self, points: Floats, return_std: bool = False) -> Any:
        """Return the (n,) estimate at the points; and if asked the sd of the field there, without the nugget."""
        if not hasattr(self, "model_"):
            raise InputError(f"Call fit before predict: this {type(self).__name__} has seen no samples.")
        xyz = as_points(points, self.n_features_in_)
        estimate, sd = self.model_.predict(self.model_.problem.projected(0, xyz)) if len(xyz) else np.zeros((2, 0))
        return (estimate, sd) if return_std else estimate

    def score(self, points: Floats, values: Floats) -> float:
        """Return R², the share of the variance of the values that the estimate explains."""
        return r_squared(self.predict(points), np.asarray(values, float))

    def __sklearn_tags__(self) -> Any:
        tags = sys.modules["sklearn.utils"]  # only scikit-learn calls this, so it is loaded
        return tags.Tags("regressor", tags.TargetTags(required=True), regressor_tags=tags.RegressorTags())


class Kriging(Estimator):
    """Kriging, which is Gaussian-process regression, with hyperparameters estimated by REML.

    The values are y = m + f + noise, for a field f with the kernel's covariance K and an unknown mean m. At a place
    whose covariances with the samples are k, the estimate is m + k' (K + nugget)^-1 (y - m).

    Args:
        kernel: The covariance of the field. None is `Matern()`.
        trend: Let the mean be linear in the coordinates, as in universal kriging.
        log: Model ln(value + offset), where the offset makes the values symmetric. The estimate and its sd are still
            in the unit of the values.
        robust: Discount a value that its neighbours contradict.
        name: What the estimator is called in a report.
        meaning: What it supposes, in words that complete "The samples show that ...".

    >>> points = np.random.default_rng(0).uniform(0, 100, (60, 2))
    >>> model = Kriging(Matern()).fit(points, np.sin(points[:, 0] / 20))
    >>> estimate, sd = model.predict([(31.4, 50)], return_std=True)
    >>> estimate.round(1).tolist(), bool(sd[0] < 0.05)
    ([1.0], True)
    """

    def __init__(
        self,
        kernel: Kernel | None = None,
        trend: bool = False,
        log: bool = False,
        robust: bool = False,
        name: str = "",
        meaning: str = "",
    ) -> None:
        self.kernel, self.trend, self.log, self.robust = kernel, trend, log, robust
        self.name, self.meaning = name, meaning

    def _is_robust(self) -> bool:
        return self.robust

    def solve(self, problem: Problem, settings: FieldSettings, progress: Progress) -> Fit:
        return Stack([self]).solve(problem, settings, progress)

    def model(self, problem: Problem) -> Model:
        """The statistical model that this estimator supposes, with its hyperparameters at their priors."""
        terms = (self.kernel or Matern()).terms()
        kinds: list[tuple[Any, Any]] = [(Barriers, problem.barriers), (Drift, problem.covariates)]
        return Model(
            self.name or repr(self),
            tuple(term.on(problem, beside=terms[-1]) for term in terms),
            Assay.of(problem.observations, self.robust),
            Trend.over(problem) if self.trend else Mean(),
            self.meaning,
            effects=tuple(kind.of(problem) for kind, given in kinds if given),
        )

    def train(self, problem: Problem, earlier: Sequence[Trained], progress: Progress) -> Trained:
        """Estimate the hyperparameters, from those of the first earlier candidate with the same kinds of kernel."""
        problem = problem.logged if self.log else problem
        model = cancellable_if_large(partial(self.model, problem), len(problem.samples), progress.part(0, 0))
        beside = [each for each in earlier if each.is_logged == self.log]
        blocks, bar = pilot_blocks(problem), likeliest(beside).evidence - OUT_OF_REACH if beside else -np.inf
        kinds = [type(kernel) for kernel in model.kernels]
        for each in (*beside, *earlier):
            if [type(kernel) for kernel in each.model.kernels] == kinds:
                return Trained(
                    retune(model.starting_from(each.model), blocks, progress, bar=bar), problem
                ).with_coefficients()
        return Trained(tune(model, blocks, progress, bar - 2 * OUT_OF_REACH), problem).with_coefficients()


class Stack(Estimator):
    """A weighted average of several estimators, with the weights that predict held-out samples best (Breiman 1996).

    With the stacking weights w, and the estimates m and variances v of the candidates,

        estimate = sum w m,    variance = sum w (v + (m - estimate)^2),

    so the sd also shows where they disagree.

    Args:
        estimators: The candidates, each a `Kriging` or `Curvelets`. Put the simplest first: the rest start from it.

    >>> from fracinv.core import Corridors
    >>> points, trace = np.random.default_rng(0).uniform(0, 100, (80, 2)), [(40, 0), (40, 100)]
    >>> model = Stack([Kriging(Matern()), Kriging(Matern() + Corridors([trace]))])
    >>> model.fit(points, np.exp(-np.abs(points[:, 0] - 40) / 4)).weights_.tolist()
    [0.0, 1.0]
    """

    def __init__(self, estimators: Sequence[Any]) -> None:
        self.estimators = estimators

    @property
    def weights_(self) -> Floats:
        """After `fit`, the stacking weight of each of the estimators."""
        return np.array([each.weight for each in self.model_.candidates])

    def _is_robust(self) -> bool:
        return any(getattr(each, "robust", False) for each in self.estimators)

    def train(self, problem: Problem, progress: Progress, earlier: Sequence[Trained] = ()) -> list[Trained]:
        """Add each candidate in turn to those trained earlier. One that finds nothing to add is left out."""
        if not len(self.estimators) or not all(hasattr(each, "train") for each in self.estimators):
            raise InputError("A Stack takes a list of one or more Kriging or Curvelets estimators.")
        trained = list(earlier)
        for estimator, step in progress.each(list(self.estimators)):
            trained += filter(None, [estimator.train(problem, trained, step)])
        return trained

    def solve(self, problem: Problem, settings: FieldSettings, progress: Progress) -> Fit:
        return stack(problem, self.train(problem, progress.part(0, 0.5)), settings, progress.part(0.5, 1))
