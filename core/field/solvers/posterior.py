"""A tuned model conditioned on the observations, by the solver that suits their number."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...arrays import Ints, evenly, length
from ..data.locations import Index, Locations
from ..data.observations import Points
from ..data.problem import Problem
from ..model.kernel import Sum
from ..model.model import Model
from .dense import Kriging
from .local import Neighbourhoods

# Above these, a dense solve takes longer than the local one.
EXACT_SAMPLES = 1000
_EXACT_PLANES = 24
_EXACT_PAIRS, _ALWAYS_EXACT = 6e7, 300  # samples times nodes; and samples, whatever the nodes
_NEIGHBOURS = (80, 160, 320)
_TOLERANCE = 0.1  # of the sd: what doubling the neighbourhood may still change
_COMPASS = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])


class Posterior:
    """`inflation` widens the variance for the tuning's uncertainty.

    A `covariance` and a number of `neighbours` that are already known for this model need not be found again.
    """

    def __init__(
        self,
        model: Model,
        problem: Problem,
        inflation: float = 1.0,
        covariance: Sum | None = None,
        neighbours: int | None = None,
    ) -> None:
        self.model, self.problem, self.inflation = model, problem, inflation
        self.covariance, self.noise = covariance or model.covariance(problem), model.noise(problem)
        self._neighbours = neighbours
        self._exact: Kriging | None = None
        self._neighbourhoods: Neighbourhoods | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_exact": None}  # a solve holds closures, which cannot be sent to another process

    @property
    def is_exact(self) -> bool:
        """Whether one solve over all the observations is affordable."""
        count, domains = len(self.problem.observations), self.problem.domains
        if count > EXACT_SAMPLES or (len(domains) > _EXACT_PLANES and self.problem.links):
            return False
        return count <= _ALWAYS_EXACT or count * sum(domain.grid.size for domain in domains) <= _EXACT_PAIRS

    @property
    def exact(self) -> Kriging | None:
        if self._exact is None and self.is_exact:
            observations = self.problem.observations
            self._exact = Kriging(
                self.covariance, self.model.mean, observations.operator, observations.values, self.noise
            )
        return self._exact

    @property
    def level(self) -> float:
        """The mean's constant: the generalised least-squares one, or that of the values where they are many."""
        return float(self.exact.coefficients[0]) if self.exact else 0.0

    def without(self, held: Ints) -> Posterior:
        """The same model and solver, given fewer observations."""
        problem = self.problem.keeping(np.delete(np.arange(len(self.noise)), held))
        neighbours = None if self.is_exact else self.neighbourhoods.count
        return Posterior(self.model, problem, self.inflation, self.covariance, neighbours)

    def using(self, index: Index) -> Kriging:
        """The solve over some observations. They may be a plane's few, so the mean of all the planes is brought in."""
        near, others = self.problem.observations[index], len(self.problem.domains) - 1
        return Kriging(self.covariance, self.model.mean, near.operator, near.values, self.noise[index], pull=others)

    def solve_for(self, tile: Locations) -> Kriging:
        return self.exact or self.using(self.neighbourhoods.around(tile))

    @property
    def neighbourhoods(self) -> Neighbourhoods:
        if self._neighbourhoods is None:
            self._neighbourhoods = self._of_size(self._neighbours) if self._neighbours else self._smallest_that_serve()
        return self._neighbourhoods

    def _of_size(self, count: int) -> Neighbourhoods:
        return Neighbourhoods(self.problem.samples, self.problem.linked, count)

    def _smallest_that_serve(self) -> Neighbourhoods:
        """The smallest neighbourhoods that doubling no longer changes, tried on a few tiles of the fullest plane."""
        domain, (_, crowded) = max(self.problem.samples.by_domain.items(), key=lambda item: len(item[1][1]))
        small = self._of_size(_NEIGHBOURS[0])
        for count in _NEIGHBOURS[1:]:
            if len(crowded) <= small.count:
                break
            large, shifts = self._of_size(count), []
            for centre in crowded.uv[evenly(len(crowded), 3)]:
                reach = np.sort(length(crowded.uv - centre))[small.count]
                probe = self.problem.locations(domain, centre + reach / 2.5 * _COMPASS)  # about a tile's corners
                near, variance = self.using(small.around(probe)).predict(Points(probe))
                far, _ = self.using(large.around(probe)).predict(Points(probe))
                shifts.append((near - far) ** 2 / (variance + 1e-12))
            if np.sqrt(np.mean(shifts)) < _TOLERANCE:
                break
            small = large
        return small
