"""Quasi-linear inversion in data space (Kitanidis 1995): each step is a kriging of the linearised readings."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats
from ...field.data.locations import Locations
from ...field.data.observations import Observations
from ...field.data.problem import Problem
from ...field.model.model import Model
from ...field.solvers.dense import Factorisation
from ...linear import times
from .forward import CrossHole, Response
from .model import LN_UNIT, OBSERVED, PUMPED, SAMPLED, Sensitivities, WithNuisances

_LONGEST_STEP, _SETTLED = 2.0, 0.01  # in standard units, anywhere
_SHRINKS = (1.0, 0.5, 0.25, 0.1)
_WIDEST = 12.0  # standard units from the start; beyond it the solve loses its precision


@dataclass(frozen=True, eq=False)
class Inverse:
    """What stays fixed. The unknowns are a standardised field at the `locations`, and then the two nuisances."""

    tests: CrossHole
    locations: Locations  # the parameter points, and then the samples
    to_triangles: sparse.csr_matrix  # from the parameter points
    places: Locations  # of each reading and sample
    samples: Floats  # standardised
    transmissivity: float  # where the field is zero
    leakance: float

    @cached_property
    def values(self) -> Floats:
        readings = self.tests.readings
        return np.r_[readings.scaled(readings.drawdown) / LN_UNIT, self.samples]

    @cached_property
    def skin(self) -> Floats:
        """What a skin adds to each scaled reading."""
        return np.r_[np.sign(self.tests.readings.own_rate), 0 * self.samples]

    def at(self, unknowns: Floats) -> State:
        points, growth = self.to_triangles.shape[1], LN_UNIT * np.clip(unknowns, -_WIDEST, _WIDEST)
        transmissivity = self.transmissivity * np.exp(self.to_triangles @ growth[:points])
        response = self.tests.solve(transmissivity, self.leakance * np.exp(growth[-2]))
        predicted = np.r_[self.tests.readings.scaled(response.drawdown) / LN_UNIT, unknowns[points:-2]]
        return State(self, unknowns, response, predicted + unknowns[-1] * self.skin)


@dataclass(frozen=True, eq=False)
class State:
    inverse: Inverse
    unknowns: Floats
    response: Response
    predicted: Floats

    @cached_property
    def observations(self) -> Observations:
        """What the readings would be if they were linear in the unknowns, as they are near this state."""
        inverse, readings, count = self.inverse, self.inverse.tests.readings, len(self.inverse.samples)
        by_field, by_rim = inverse.tests.sensitivities(self.response)
        slope = readings.slope(self.response.drawdown)
        weights = np.zeros((len(inverse.values), len(inverse.locations)))
        weights[: len(slope), : inverse.to_triangles.shape[1]] = (
            slope[:, None] * (inverse.to_triangles.T @ by_field.T).T
        )
        weights[len(slope) :, inverse.to_triangles.shape[1] :] = np.eye(count)
        nuisances = np.column_stack([np.pad(slope * by_rim, (0, count)), inverse.skin])
        kind = np.r_[np.where(readings.pumped, PUMPED, OBSERVED), np.full(count, SAMPLED)]
        smallness = np.pad(readings.resolution * readings.slope(readings.drawdown), (0, count))
        linear = weights @ self.unknowns[:-2] + nuisances @ self.unknowns[-2:]
        operator = Sensitivities(inverse.locations, inverse.places, weights, nuisances, kind, smallness)
        return Observations(operator, inverse.values - self.predicted + linear, np.arange(len(kind)))

    @property
    def operator(self) -> Sensitivities:
        return cast(Sensitivities, self.observations.operator)

    def problem(self, template: Problem) -> Problem:
        return replace(template, observations=self.observations)

    def misfit(self, noise: Floats, kept: Bools) -> float:
        return float(np.mean(((self.inverse.values - self.predicted) ** 2 / noise)[kept]))


class Stepper:
    """Gauss-Newton steps under one tuned model, whose covariance among the locations is worked out once."""

    def __init__(self, model: Model, problem: Problem, uniform: bool = False) -> None:
        """A `uniform` field has only its mean."""
        locations = problem.observations.operator.locations
        self.prior = (
            np.zeros((len(locations),) * 2) if uniform else model.covariance(problem).against(locations)(locations)[0]
        )
        self.noise = model.noise(problem)

    def gain(self, state: State, noise: Floats, kept: Bools) -> Gain:
        return Gain(self.prior, state.operator[np.flatnonzero(kept)], noise[kept])

    def step(self, state: State, tempering: float = 0.0, kept: Bools | None = None) -> State:
        """`tempering` is added to every variance, so that early steps heed only the large misfits."""
        noise, kept = self.noise + tempering, np.ones(len(self.noise), bool) if kept is None else kept
        change = self.gain(state, noise, kept)(state.observations.values[kept]) - state.unknowns
        if np.abs(change).max() < _SETTLED:
            return state
        change /= max(1.0, np.abs(change).max() / _LONGEST_STEP)
        bar = max(state.misfit(noise, kept), 1.0)
        trials = (state.inverse.at(state.unknowns + shrink * change) for shrink in _SHRINKS)
        return next((trial for trial in trials if trial.misfit(noise, kept) < bar), state)


class Gain:
    """The linear map from values to the unknowns that best explain them."""

    def __init__(self, prior: Floats, operator: Sensitivities, noise: Floats) -> None:
        self.cross, mean = operator.read(prior), WithNuisances()
        self.factors = Factorisation(
            operator.read(self.cross.T) + np.diag(noise), mean.seen_by(operator), mean.precision
        )

    def __call__(self, values: Floats) -> Floats:
        coefficients, weights = self.factors.solve(values)
        return np.concatenate([times(self.cross.T, weights) + coefficients[0], coefficients[1:]])
