"""One variable of a vein, as a Gaussian field of its normal scores."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ..field.data.locations import Locations
from ..field.data.problem import Problem
from ..field.inference.blocks import likelihood_blocks
from ..field.inference.selection import Rivals
from ..field.inference.tuning import plausible_models
from ..field.kernels.background import MaternField
from ..field.methods.basic import basic_models
from ..field.model import priors
from ..field.model.model import Model
from ..field.solvers.blend import Blend
from ..field.solvers.posterior import Posterior
from ..field.solvers.sequential import draw_errors, grid_nodes
from ..field.solvers.spectral import draw_fields, is_stationary
from ..support.arrays import Bools, Floats
from ..support.progress import Progress
from .histogram import Histogram

_NEIGHBOURS = 6
_SLOPE_PRECISION = 1.0  # a prior on the slope, in scores for one of the covariate
_LEAST_WEIGHT = 1e-6  # of an equal share


@dataclass(frozen=True, eq=False)
class Draws:
    """Some realisations of the scores on one vein, less `slope` times the covariate."""

    fields: Floats  # (cells, count)
    nugget: float  # the variance of a point about its cell
    slope: float


@dataclass(frozen=True, eq=False)
class PlausibleModel:
    problem: Problem
    model: Model | None  # none for a constant
    slope: float = 0.0

    def draw(self, mask: Bools, count: int, rng: np.random.Generator, progress: Progress) -> Draws:
        nodes, stride = grid_nodes(self.problem, [mask])
        if self.model is None:
            return Draws(np.zeros((len(nodes), count), np.float32), 0.0, 0.0)
        posterior, unresolved = Posterior(self.model, self.problem), 0.0
        if is_stationary(posterior):
            fields, (unresolved,) = draw_fields(posterior, nodes, [mask], count, rng)
        else:
            estimate = Blend.alone(posterior).predict(nodes, progress.part(0, 0.3))[0]
            fields = estimate[:, None] + draw_errors(posterior, nodes, stride, count, rng, progress.part(0.3, 1))
        return Draws(fields.astype(np.float32), unresolved + self.model.likelihood["noise"], self.slope)


@dataclass(frozen=True, eq=False)
class Variable:
    """Its scores may rise linearly with a `covariate`, and `problem` holds what that leaves of them."""

    histogram: Histogram
    problem: Problem
    rivals: Rivals  # none for a constant
    covariate: Floats
    slope: float
    slope_sd: float

    @classmethod
    def fitted(
        cls, problem: Problem, values: Floats, covariate: Floats, cap: float | None, progress: Progress
    ) -> Variable:
        """`problem` has the vein, its traces and the places of the values."""
        histogram = Histogram.of(values, cap)
        scores, sides = histogram.observed(values)
        slope, slope_sd = _slope(problem.samples.uv, scores, covariate)
        observations = replace(problem.observations, values=scores - slope * covariate, sides=sides)
        problem = replace(problem, observations=observations)
        if histogram.is_constant:
            return cls(histogram, problem, Rivals([], np.zeros(0)), covariate, 0.0, 0.0)
        rivals = Rivals.of(problem, [_for_ore(each) for each in basic_models(problem)], progress).in_use()
        return cls(histogram, problem, rivals, covariate, slope, slope_sd)

    def kriging_weights(self, cells: Locations, areas: Floats, progress: Progress) -> Floats:
        """Each intercept's weight in the mean over the cells. None is negative, so richer rock never lowers a total."""
        # Which intercepts are barren must not decide their weights.
        problem = replace(self.problem, observations=replace(self.problem.observations, sides=None))
        weights = np.zeros(len(problem.values))
        for (share, tuned), step in progress.each(list(zip(self.rivals.weights, self.rivals.tuned))):
            weights += share * Posterior(tuned.model, problem).weights(cells, areas / areas.sum(), step)
        weights = np.maximum(weights, _LEAST_WEIGHT / len(weights))
        return weights / weights.sum()

    def plausible(self, count: int, rng: np.random.Generator, progress: Progress) -> list[PlausibleModel]:
        """Equally likely models: a few dozen intercepts leave the nugget, the range and the variance uncertain."""
        if not self.rivals.tuned:
            return [PlausibleModel(self.problem, None)] * count
        counts = np.bincount(np.searchsorted(np.cumsum(self.rivals.weights)[:-1], (np.arange(count) + 0.5) / count))
        found, observations = [], self.problem.observations
        for (tuned, own), step in progress.each(list(zip(self.rivals.tuned, counts))):
            for model in plausible_models(tuned, likelihood_blocks(self.problem), own, rng, step):
                change = self.slope_sd * rng.standard_normal()
                changed = replace(observations, values=observations.values - change * self.covariate)
                found.append(PlausibleModel(replace(self.problem, observations=changed), model, self.slope + change))
        return [found[i] for i in rng.permutation(count)]


def _for_ore(model: Model) -> Model:
    background, *others = model.kernels
    if isinstance(background, MaternField):
        background = replace(
            background,
            parameters={**background.parameters, "smoothness": priors.ORE_SMOOTHNESS, "variance": priors.VARIANCE},
        )
    return replace(
        model,
        kernels=(background, *others),
        likelihood=replace(model.likelihood, parameters={"noise": priors.ORE_NUGGET}),
    )


def _slope(uv: Floats, scores: Floats, covariate: Floats) -> tuple[float, float]:
    """The slope and its sd, among differences from neighbours: kriging already accounts for what those share."""
    if not np.ptp(covariate):
        return 0.0, 0.0
    pairs = np.column_stack([covariate, scores])
    near = cKDTree(uv).query(uv, np.arange(1, min(_NEIGHBOURS + 1, len(uv)) + 1))[1]
    x, y = (pairs - pairs[near].mean(axis=1)).T
    plain = x @ y / (x @ x + 1e-12)
    scatter = (np.sum((y - plain * x) ** 2) + 1 / len(y)) / max(len(y) - 2, 1)
    precision = x @ x / scatter + _SLOPE_PRECISION
    return float(x @ y / scatter / precision), float(precision**-0.5)
