"""Quasi-linear inversion in data space (Kitanidis 1995): each step is a kriging of the linearised readings.

The steps lower the objective, which is twice the negative log posterior:

    sum((observed - predicted)^2 / noise) + x' P x + sum((nuisances / their prior sds)^2),

for the field x, whose prior precision P has its unknown mean projected out.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from ...field.data.locations import Locations
from ...field.data.observations import Observations
from ...field.data.problem import Problem
from ...field.model.model import Model
from ...field.solvers.dense import Factorisation
from ...support.arrays import Bools, Floats
from ...support.linear import plus_diagonal, times
from ...support.progress import SILENT, Progress
from ..forward.system import Medium
from .derivatives import Derivatives
from .forward import CrossHole, Response
from .model import LN_UNIT, Sensitivities, WithNuisances, errors_of
from .nuisances import WIDEST, Nuisances

_LONGEST_STEP, _SETTLED = 2.0, 0.01  # in standard units, anywhere
_LEVEL = 0.002  # of the objective, in one step
_GRAIN = 1e-6  # white variance that lets the prior be inverted
SETTLED = "the field stopped changing"
LEVELLED = "it levelled off"
STALLED = "no shorter step lowered it"
UNFINISHED = "the steps ran out"
_SHRINKS, _BENDS = (1.0, 0.4, 0.15, 0.05), 2


@dataclass(frozen=True, eq=False)
class Inverse:
    """What stays fixed. The unknowns are a standardised field at the `locations`, and then the nuisances."""

    tests: CrossHole
    locations: Locations  # the parameter points, and then the samples
    to_triangles: sparse.csr_matrix  # from the parameter points
    places: Locations  # of each reading and sample
    samples: Floats  # standardised
    transmissivity: float  # where the field is zero
    nuisances: Nuisances

    @cached_property
    def values(self) -> Floats:
        return self.standardised(self.tests.readings.drawdown, self.samples)

    def standardised(self, drawdowns: Floats, samples: Floats) -> Floats:
        readings = self.tests.readings
        return np.r_[readings.as_changes(readings.scaled(drawdowns)) / LN_UNIT, samples]

    def split(self, unknowns: Floats) -> list[Floats]:
        """The field, and the nuisances."""
        return np.split(unknowns, [len(self.locations)])

    def at(self, unknowns: Floats) -> State:
        (field, others), points, nuisances = self.split(unknowns), self.to_triangles.shape[1], self.nuisances
        logs = np.column_stack(
            [field[:points].clip(-WIDEST, WIDEST), nuisances.log_storativity(others, nuisances.modes)]
        )
        transmissivity, storativity = (
            np.exp(LN_UNIT * self.to_triangles @ logs) * (self.transmissivity, nuisances.storativity)
        ).T
        response = self.tests.solve(
            Medium(transmissivity, storativity, nuisances.surroundings(others), nuisances.skins(others))
        )
        return State(self, unknowns, response, self.standardised(response.drawdown, field[points:]))


@dataclass(frozen=True, eq=False)
class State:
    inverse: Inverse
    unknowns: Floats
    response: Response
    predicted: Floats

    @property
    def others(self) -> Floats:
        """The nuisances."""
        return self.inverse.split(self.unknowns)[1]

    @cached_property
    def observations(self) -> Observations:
        """What the readings would be if they were linear in the unknowns, as they are near this state."""
        inverse, readings, count = self.inverse, self.inverse.tests.readings, len(self.inverse.samples)
        by = Derivatives.of(inverse.tests, self.response, inverse.to_triangles)
        slope = readings.slope(self.response.drawdown)
        by_others = [
            by.surroundings,
            by.storativity.sum(axis=1),
            by.skins @ inverse.nuisances.by_skins(self.others),
            times(by.storativity, inverse.nuisances.modes) if inverse.nuisances.modes.size else by.storativity[:, :0],
        ]
        weights = block_diag(readings.as_changes(slope[:, None] * by.transmissivity), np.eye(count))
        nuisances = np.pad(readings.as_changes(slope[:, None] * np.column_stack(by_others)), ((0, count), (0, 0)))
        shares, known = errors_of(readings, count)
        operator = Sensitivities(inverse.locations, inverse.places, weights, nuisances, shares)
        field, others = inverse.split(self.unknowns)
        linear = weights @ field + nuisances @ others
        return Observations(operator, inverse.values - self.predicted + linear, np.arange(len(known)), known)

    @property
    def operator(self) -> Sensitivities:
        return cast(Sensitivities, self.observations.operator)

    def linear(self, change: Floats) -> Floats:
        """What the linearisation predicts, after a change of the unknowns."""
        operator, (field, others) = self.operator, self.inverse.split(change)
        return self.predicted + operator.read(field) + operator.nuisances @ others

    def problem(self, template: Problem) -> Problem:
        return replace(template, observations=self.observations)


@dataclass(frozen=True)
class Convergence:
    objectives: list[float]  # at the start, and after each step
    reason: str  # for stopping

    @property
    def sentence(self) -> str:
        outcome = "did not converge" if self.reason == UNFINISHED else "converged"
        return (
            f"The inversion {outcome}: the objective fell from {self.objectives[0]:,.0f} for a uniform field to "
            f"{self.objectives[-1]:,.0f}, and then {self.reason}."
        )


class Stepper:
    """Gauss-Newton steps under one tuned model, whose covariance among the locations is worked out once."""

    def __init__(self, model: Model, problem: Problem, uniform: bool = False) -> None:
        """A `uniform` field has only its mean."""
        locations, count = problem.observations.operator.locations, len(problem.observations.operator.locations)
        prior = np.zeros((count, count)) if uniform else model.covariance(problem).against(locations)(locations)[0]
        self.prior = plus_diagonal(prior, np.full(count, _GRAIN * (prior.diagonal().max() or 1.0)))
        self._prior_factors = Factorisation(self.prior, np.ones((count, 1)), np.zeros(1))
        self.noise, self.mean, self.uniform = model.noise(problem), cast(WithNuisances, model.mean), uniform

    def gain(self, state: State, noise: Floats | None = None, kept: Bools | slice = slice(None)) -> Gain:
        return Gain(self.prior, self.mean, state.operator[kept], (self.noise if noise is None else noise)[kept])

    def objective(self, state: State, noise: Floats, kept: Bools | slice = slice(None)) -> float:
        field, nuisances = state.inverse.split(state.unknowns)
        misfit = np.sum(((state.inverse.values - state.predicted) ** 2 / noise)[kept])
        return float(misfit + field @ self._prior_factors.solve(field)[1] + np.sum((nuisances / self.mean.sds) ** 2))

    def minimise(
        self, state: State, steps: int, progress: Progress = SILENT, tempering: float = 0.0, kept: Bools | None = None
    ) -> tuple[State, Convergence]:
        """`tempering` is added to every variance, so that early steps heed only the large misfits."""
        noise, kept = self.noise + tempering, np.ones(len(self.noise), bool) if kept is None else kept
        objectives = [self.objective(state, noise, kept)]
        for _ in progress.each(range(steps)):
            gain = self.gain(state, noise, kept)
            change = gain(state.observations.values[kept]) - state.unknowns
            if np.abs(change).max() < _SETTLED:
                return state, Convergence(objectives, SETTLED)
            for trial in _trials(state, change / max(1.0, np.abs(change).max() / _LONGEST_STEP), gain, kept):
                objective = self.objective(trial, noise, kept)
                if objective < objectives[-1]:
                    break
            else:
                return state, Convergence(objectives, STALLED)
            state = trial
            objectives.append(objective)
            if objective > (1 - _LEVEL) * objectives[-2]:
                return state, Convergence(objectives, LEVELLED)
        return state, Convergence(objectives, UNFINISHED)


def _trials(state: State, change: Floats, gain: Gain, kept: Bools) -> Iterator[State]:
    """Ever shorter steps. Each is also bent back to the readings that it promised, to follow a curved valley."""
    for shrink in _SHRINKS:
        trial, promised = state.inverse.at(state.unknowns + shrink * change), state.linear(shrink * change)
        yield trial
        for _ in range(_BENDS):
            bend = gain((promised - trial.predicted)[kept])
            trial = state.inverse.at(trial.unknowns + bend / max(1.0, np.abs(bend).max()))
        yield trial


class Gain:
    """The linear map from values to the unknowns that best explain them."""

    def __init__(self, prior: Floats, mean: WithNuisances, operator: Sensitivities, noise: Floats) -> None:
        self.cross = operator.read(prior)
        self.factors = Factorisation(
            operator.read(self.cross.T) + np.diag(noise), mean.seen_by(operator), mean.precision
        )

    def __call__(self, values: Floats) -> Floats:
        coefficients, weights = self.factors.solve(values)
        return np.concatenate([times(self.cross.T, weights) + coefficients[0], coefficients[1:]])
