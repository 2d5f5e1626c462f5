"""Alternate between fitting the field and tuning its model, and predict each well from the others."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ...field import sizes
from ...field.data.problem import Problem
from ...field.inference.selection import OUT_OF_REACH, Rivals
from ...field.inference.tuning import Tuned, retune, tune
from ...field.kernels.background import MaternField
from ...field.methods.basic import basic_models
from ...field.model.model import Model
from ...field.model.parameters import Parameter
from ...support.arrays import Bools, Floats, evenly
from ...support.parallel import run_all
from ...support.progress import Progress
from .gauss_newton import Convergence, State, Stepper
from .model import LN_UNIT, DrawdownErrors, WithNuisances

_TEMPERING = (1.0, 0.3, 0.1, 0.03, 0.01, 0.003)
_ROUNDS, _STEPS, _LAST_STEPS = 3, 3, 30  # of tuning; and the most steps before each, and after the last
_HALO = {"shape": 1.6, "overlap": -0.3, "taper": -1.0, "mapping": 0.02}  # drawdowns cannot resolve such details
_HELD_OUT_STEPS = 4
_AT_THE_WELL = 1.0  # metres; a sample so near is held out with it
_USUAL_ERROR, _USUAL_SKIN, _MOST_ERROR = 0.3, 0.1, 1.2  # in the log of a well's own drawdown
_LOCAL, _REACH = 1.8, 1.5  # the sd of the local log transmissivity over that error; and its range, in well spacings
_MOST_FOLDS = 16
_FEWEST_WELLS, _STRETCHED_PLANES = 6, 2  # on a plane, to show a direction; and how many may have their own


@dataclass(frozen=True, eq=False)
class Optimum:
    state: State
    rivals: Rivals
    stepper: Stepper  # of the leading model
    convergence: Convergence
    surprise: float = 0.0  # how much more than usual the log of a held-out well's own drawdown errs


def solve(state: State, template: Problem, progress: Progress) -> Optimum:
    plain, *richer = _models(state.problem(template))
    stepper = Stepper(plain, state.problem(template))
    for tempering, _ in progress.part(0, 0.1).each(_TEMPERING):
        state = stepper.minimise(state, 1, tempering=tempering)[0]
    tuned = [tune(plain, _to_tune_on(state, template), progress.part(0.1, 0.25))]
    for turn, step in progress.part(0.25, 1).each(range(_ROUNDS)):
        rivals = Rivals.weighed(tuned)
        stepper = Stepper(rivals.lead.model, state.problem(template))
        last = turn == _ROUNDS - 1
        state, convergence = stepper.minimise(state, _LAST_STEPS if last else _STEPS, step.part(0, float(last)))
        if last:
            break
        blocks, best = _to_tune_on(state, template), max(each.evidence for each in tuned)
        # Evidence is comparable only under one linearisation, so those that are out of reach are let go.
        tuned = [
            retune(each.model, blocks, step)
            for each in tuned
            if each is tuned[0] or each.evidence > best - OUT_OF_REACH
        ]
        bar = tuned[0].evidence - OUT_OF_REACH
        tuned += [_tune_richer(model, tuned[0], blocks, bar, step) for model in richer if not turn]
    return Optimum(state, rivals, stepper, convergence)


def roughened(optimum: Optimum, template: Problem, crossed: Floats, progress: Progress) -> Optimum:
    """With variation finer than the wells' spacing, as strong as the errors of their `crossed` own drawdowns suggest.

    Cross-hole readings barely feel such variation, so tuning leaves it out or calls it skin. An inflow depends on it.
    """
    state, readings = optimum.state, optimum.state.inverse.tests.readings
    errors = LN_UNIT * (crossed - state.inverse.values[: len(crossed)])[readings.pumped & np.isfinite(crossed)]
    excess = (np.sum(errors**2) + _USUAL_ERROR**2) / (len(errors) + 1) - _USUAL_SKIN**2
    wells = np.unique(state.inverse.places.xyz[: len(crossed)], axis=0)
    spacing = float(np.median(cKDTree(wells).query(wells, [min(2, len(wells))])[0])) or 0.1 * template.extent
    variance = float(np.clip(excess, 1e-4, _MOST_ERROR**2)) * (_LOCAL / LN_UNIT) ** 2
    fixed = {"variance": variance, "range": _REACH * spacing, "level": 0.0, "smoothness": 1.0}
    local = MaternField({name: Parameter(value) for name, value in fixed.items()})
    tuned = [
        replace(each, model=replace(each.model, kernels=(*each.model.kernels, local))) for each in optimum.rivals.tuned
    ]
    rivals = replace(optimum.rivals, tuned=tuned)
    stepper = Stepper(rivals.lead.model, state.problem(template))
    state, last = stepper.minimise(state, _LAST_STEPS, progress)
    uniform = stepper.objective(state.inverse.at(0 * state.unknowns), stepper.noise, np.ones(len(stepper.noise), bool))
    convergence = Convergence([uniform, *last.objectives], last.reason)
    return Optimum(
        state, rivals, stepper, convergence, max(min(excess, _MOST_ERROR**2), _USUAL_ERROR**2) ** 0.5 - _USUAL_ERROR
    )


def _tune_richer(model: Model, plain: Tuned, blocks: list[Problem], bar: float, progress: Progress) -> Tuned:
    if not model.follows_lines:
        return retune(model.starting_from(plain.model), blocks, progress)
    background, *lines = model.kernels
    fixed = background.like(plain.model.kernels[0]).with_scores({"variance": 0.0})
    # The background's range has been searched already, and each further start costs a covariance.
    fixed = replace(fixed, parameters={name: replace(each, starts=()) for name, each in fixed.parameters.items()})
    lines = [each.fixed(**_HALO) for each in lines]
    return tune(replace(model, kernels=(fixed, *lines)), blocks, progress, bar)


def _models(problem: Problem) -> list[Model]:
    wells = np.unique(problem.samples.xyz, axis=0, return_index=True)[1]
    models = basic_models(problem.keeping(np.sort(wells)), fewest=_FEWEST_WELLS, most=_STRETCHED_PLANES)
    errors = DrawdownErrors.of(problem.observations)
    return [replace(model, likelihood=errors, mean=WithNuisances(), corrects_bias=False) for model in models]


def _to_tune_on(state: State, template: Problem) -> list[Problem]:
    return [state.problem(template).keeping(evenly(len(state.predicted), sizes.TUNED_READINGS))]


def held_out(state: State, stepper: Stepper, progress: Progress, executor: Executor | None = None) -> Floats:
    """Each scaled reading, from a field that was fitted again as if its well had not been drilled.

    That leaves out the well's readings, the tests that pumped it, and any sample at it. NaN if no reading is left.
    """
    readings, places = state.inverse.tests.readings, state.inverse.places.xyz
    fold, count = np.unique(readings.well, return_inverse=True)[1] % _MOST_FOLDS, len(readings.row)

    def kept(held: Bools) -> Bools:
        pumping = readings.rates[readings.well[held]].any(axis=0)
        apart = cdist(places[count:], places[:count][held]).min(axis=1) > _AT_THE_WELL
        return np.r_[~held & ~pumping[readings.test], apart]

    folds = [held for held in np.equal.outer(np.unique(fold), fold) if kept(held)[:count].any()]
    predicted = np.full(count, np.nan)
    for held, again in zip(
        folds, run_all(_without, [(state, stepper, kept(each)) for each in folds], progress, executor)
    ):
        predicted[held] = again[:count][held]
    return predicted


def uniform_held_out(start: State, template: Problem, progress: Progress, executor: Executor | None = None) -> Floats:
    """The same by the best uniform transmissivity, with its own leaks and skin."""
    problem = start.problem(template)
    stepper = Stepper(_models(problem)[0], problem, uniform=True)
    stepper.noise[len(start.inverse.tests.readings.row) :] = 1e6  # it is the drawdowns that it must predict
    return held_out(stepper.minimise(start, _LAST_STEPS)[0], stepper, progress, executor)


def _without(job: Sequence, progress: Progress) -> Floats:
    state, stepper, kept = job
    return stepper.minimise(state, _HELD_OUT_STEPS, progress, kept=kept)[0].predicted
