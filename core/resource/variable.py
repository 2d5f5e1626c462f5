"""One variable of a vein, as a Gaussian field of its normal scores."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ..field.data.locations import Locations
from ..field.data.problem import Problem
from ..field.inference.averaging import ModelAverage
from ..field.inference.blocks import likelihood_blocks
from ..field.inference.tuning import plausible_models
from ..field.kernels.background import MaternField
from ..field.methods.candidates import basic_models
from ..field.model import priors
from ..field.model.model import Model
from ..field.solvers.blend import Blend
from ..field.solvers.posterior import Posterior
from ..field.solvers.sequential import draw_errors, grid_nodes
from ..field.solvers.spectral import draw_fields, is_stationary
from ..support.arrays import Bools, Floats
from ..support.linear import inverse_root
from ..support.progress import Progress
from .histogram import Histogram

_NEIGHBOURS = 6
_SLOPE_PRECISION = 1.0  # a prior on each slope, in scores for one of the covariate
_LEAST_WEIGHT = 1e-6  # of an equal share


@dataclass(frozen=True, eq=False)
class Draws:
    """Some realisations of the scores on one vein, less `slopes` times the covariates."""

    fields: Floats  # (cells, count)
    nugget: float  # the variance of a point about its cell
    slopes: Floats


@dataclass(frozen=True, eq=False)
class PlausibleModel:
    problem: Problem
    model: Model | None  # none for a constant
    slopes: Floats

    def draw(self, mask: Bools, count: int, rng: np.random.Generator, progress: Progress) -> Draws:
        if self.model is None:
            return Draws(np.zeros((mask.sum(), count), np.float32), 0.0, self.slopes)
        nodes, stride = grid_nodes(self.problem, [mask])
        posterior, unresolved = Posterior(self.model, self.problem), 0.0
        if is_stationary(posterior):
            fields, (unresolved,) = draw_fields(posterior, nodes, [mask], count, rng)
        else:
            estimate = Blend.alone(posterior).predict(nodes, progress.part(0, 0.3))[0]
            fields = estimate[:, None] + draw_errors(posterior, nodes, stride, count, rng, progress.part(0.3, 1))
        return Draws(fields.astype(np.float32), unresolved + self.model.likelihood["noise"], self.slopes)


@dataclass(frozen=True, eq=False)
class Variable:
    """Its scores may rise linearly with (n, p) `covariates`, and `problem` holds what that leaves of them."""

    histogram: Histogram
    problem: Problem
    covariates: Floats
    slopes: Floats
    slopes_root: Floats  # (p, p), of their covariance
    average: ModelAverage  # none for a constant, or before it is `fitted`

    @classmethod
    def of(cls, problem: Problem, values: Floats, histogram: Histogram, covariates: Floats) -> Variable:
        """`problem` has the vein, its traces and the places of the values."""
        scores, sides = histogram.observed(values)
        slopes, root = _slopes(problem.samples.uv, scores, covariates)
        observations = replace(problem.observations, values=scores - covariates @ slopes, sides=sides)
        problem = replace(problem, observations=observations)
        return cls(histogram, problem, covariates, slopes, root, ModelAverage([], np.zeros(0)))

    def fitted(self, progress: Progress) -> Variable:
        if self.histogram.is_constant:
            return self
        models = [_for_ore(each) for each in basic_models(self.problem)]
        return replace(self, average=ModelAverage.of(self.problem, models, progress).in_use())

    def posterior(self, model: Model) -> Posterior:
        """For kriging raw values: which intercepts are barren must not decide their weights."""
        return Posterior(model, replace(self.problem, observations=replace(self.problem.observations, sides=None)))

    def kriging_weights(self, cells: Locations, areas: Floats, progress: Progress) -> Floats:
        """Each intercept's weight in the mean over the cells. None is negative, so richer rock never lowers a total."""
        weights = np.zeros(len(self.problem.values))
        for (share, tuned), step in progress.each(list(zip(self.average.weights, self.average.tuned))):
            weights += share * self.posterior(tuned.model).weights(cells, areas / areas.sum(), step)
        weights = np.maximum(weights, _LEAST_WEIGHT / len(weights))
        return weights / weights.sum()

    def plausible(self, count: int, rng: np.random.Generator, progress: Progress) -> list[PlausibleModel]:
        """Equally likely models: a few dozen intercepts leave the nugget, the range and the variance uncertain."""
        if not self.average.tuned:
            return [PlausibleModel(self.problem, None, 0 * self.slopes)] * count
        counts = np.bincount(np.searchsorted(np.cumsum(self.average.weights)[:-1], (np.arange(count) + 0.5) / count))
        found, observations = [], self.problem.observations
        for (tuned, own), step in progress.each(list(zip(self.average.tuned, counts))):
            for model in plausible_models(tuned, likelihood_blocks(self.problem), own, rng, step):
                change = rng.standard_normal(len(self.slopes)) @ self.slopes_root
                changed = replace(observations, values=observations.values - self.covariates @ change)
                found.append(PlausibleModel(replace(self.problem, observations=changed), model, self.slopes + change))
        return [found[i] for i in rng.permutation(count)]


def _for_ore(model: Model) -> Model:
    background, *others = model.kernels
    if isinstance(background, MaternField):
        parameters = {**background.parameters, "smoothness": priors.ORE_SMOOTHNESS, "variance": priors.VARIANCE}
        background = replace(background, parameters=parameters)
    likelihood = replace(model.likelihood, parameters={"noise": priors.ORE_NUGGET})
    return replace(model, kernels=(background, *others), likelihood=likelihood)


def _slopes(uv: Floats, scores: Floats, covariates: Floats) -> tuple[Floats, Floats]:
    """The slopes and a root of their covariance, among differences from neighbours: kriging explains the rest."""
    varies = np.ptp(covariates, axis=0) > 0
    slopes, root = np.zeros(len(varies)), np.zeros((len(varies), len(varies)))
    if varies.any():
        table = np.column_stack([covariates[:, varies], scores])
        table -= table[cKDTree(uv).query(uv, np.arange(1, min(_NEIGHBOURS + 1, len(uv)) + 1))[1]].mean(axis=1)
        x, y = table[:, :-1], table[:, -1]
        left = y - x @ np.linalg.lstsq(x, y, rcond=None)[0]
        scatter = (left @ left + 1 / len(y)) / max(len(y) - 1 - x.shape[1], 1)
        own = inverse_root(x.T @ x / scatter + _SLOPE_PRECISION * np.eye(x.shape[1]))
        slopes[varies], root[np.ix_(varies, varies)] = own.T @ own @ x.T @ y / scatter, own
    return slopes, root
