"""Transmissivity fields that honour the tests, by randomised maximum likelihood with one frozen gain."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints
from ...field.data.locations import Locations
from ...field.data.observations import Observations, Points
from ...field.data.problem import Problem
from ...field.model.likelihoods import Gaussian
from ...field.model.means import Mean
from ...field.model.parameters import Parameter
from ...field.solvers.dense import Kriging
from ...field.solvers.posterior import Posterior
from ...field.solvers.sequential import draw_errors
from ...linear import root, times
from ...progress import Progress
from .fitting import Solution
from .gauss_newton import Gain, State
from .model import WithNuisances

_CORRECTIONS = 6
_GRAIN = 1e-4  # white variance that keeps conditioning on close points stable


def draw_departures(
    solution: Solution, template: Problem, nodes: Locations, stride: Ints, count: int, seed: int, progress: Progress
) -> Floats:
    """How each realisation differs from the estimate: a standardised column at the nodes."""
    state, stepper, rng = solution.state, solution.stepper, np.random.default_rng(seed)
    lead, operator = solution.tuned[int(solution.weights.argmax())], state.operator
    gain = stepper.gain(state, stepper.noise, np.ones(len(stepper.noise), bool))
    prior = times(root(stepper.prior), rng.standard_normal((len(stepper.prior), count)))
    nuisances = WithNuisances().precision[1:, None] ** -0.5 * rng.standard_normal((2, count))
    errors = np.sqrt(stepper.noise)[:, None] * rng.standard_normal((len(stepper.noise), count))
    linear = np.vstack([prior, nuisances]) - gain(operator.read(prior) + operator.nuisances @ nuisances + errors)
    linear *= np.sqrt(lead.inflation)
    at_points = np.column_stack(
        [_corrected(state, gain, stepper.noise, each) for each, _ in progress.part(0, 0.4).each(list(linear.T))]
    )

    # Between the parameter points, the field is drawn given its values at them.
    model = replace(lead.model, likelihood=Gaussian({"noise": Parameter(_GRAIN)}), mean=Mean())
    points, zeros = Points(operator.locations), np.zeros(len(prior))
    between = Posterior(model, replace(template, observations=Observations(points, zeros, np.arange(len(prior)))))
    spread = Kriging(between.covariance, Mean(), points, at_points[:-2], between.noise).estimate(nodes)
    return spread + draw_errors(between, nodes, stride, count, rng, progress.part(0.5, 1))


def _corrected(state: State, gain: Gain, noise: Floats, departure: Floats) -> Floats:
    """A departure from the estimate, adjusted so that the flow equations give what their linearisation promised."""
    departure = np.r_[departure[:-2], 0, 0]  # the leakance saturates, which is no reason to bend the field
    promised = state.predicted + state.operator.read(departure[:-2])
    best, least, share = departure, np.inf, 1.0
    for _ in range(_CORRECTIONS):
        shortfall = promised - state.inverse.at(state.unknowns + departure).predicted
        misfit = np.mean(shortfall**2 / noise)
        if misfit < least:
            best, least, correction = departure, misfit, gain(shortfall)
            correction /= max(1.0, np.abs(correction).max())
        else:
            share /= 2
        departure = best + share * correction
    return best
