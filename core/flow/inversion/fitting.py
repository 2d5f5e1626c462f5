"""Alternate between fitting the field and tuning its model, and predict each test from the others."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, evenly
from ...field.data.problem import Problem
from ...field.inference.selection import OUT_OF_REACH, weigh
from ...field.inference.tuning import Tuned, retune, tune
from ...field.kernels.background import MaternField
from ...field.methods.corridors import corridor_model, shoot_model
from ...field.methods.isotropic import smooth_model
from ...field.model.model import Model
from ...field.settings import FieldSettings
from ...parallel import run_all
from ...progress import Progress
from .gauss_newton import State, Stepper
from .model import DrawdownErrors, WithNuisances

_TEMPERING = (1.0, 0.3, 0.1, 0.03, 0.01, 0.003)
_ROUNDS, _STEPS = 3, 3  # of tuning, and steps after each
_HALO = {"shape": 1.6, "overlap": -0.3, "taper": -1.0, "mapping": 0.02}  # drawdowns cannot resolve such details
_HELD_OUT_STEPS = 2
_TUNED_READINGS = 400
_MOST_FOLDS = 16
_FEWEST_WELLS = 6  # on a plane, to show a direction


@dataclass(frozen=True, eq=False)
class Solution:
    state: State
    tuned: list[Tuned]
    weights: Floats
    stepper: Stepper  # of the leading model


def solve(state: State, template: Problem, progress: Progress) -> Solution:
    plain, *richer = _models(state.problem(template))
    stepper = Stepper(plain, state.problem(template))
    for tempering, _ in progress.part(0, 0.1).each(_TEMPERING):
        state = stepper.step(state, tempering)
    tuned = [tune(plain, _to_tune_on(state, template), progress.part(0.1, 0.25))]
    for turn, step in progress.part(0.25, 1).each(range(_ROUNDS)):
        weights = weigh(tuned)
        stepper = Stepper(tuned[int(weights.argmax())].model, state.problem(template))
        for _ in range(_STEPS):
            state = stepper.step(state)
        if turn == _ROUNDS - 1:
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
    return Solution(state, tuned, weights, stepper)


def _tune_richer(model: Model, plain: Tuned, blocks: list[Problem], bar: float, progress: Progress) -> Tuned:
    if not model.must_win:
        return retune(model.starting_from(plain.model), blocks, progress)
    background, *lines = model.kernels
    fixed = background.like(plain.model.kernels[0]).with_scores({"variance": 0.0})
    # The background's range has been searched already, and each further start costs a covariance.
    fixed = replace(fixed, parameters={name: replace(each, starts=()) for name, each in fixed.parameters.items()})
    lines = [each.fixed(**_HALO) for each in lines]
    return tune(replace(model, kernels=(fixed, *lines)), blocks, progress, bar)


def _models(problem: Problem) -> list[Model]:
    settings = FieldSettings()
    models = [smooth_model(problem, settings)]
    wells = {domain: len(np.unique(here.uv, axis=0)) for domain, (_, here) in problem.samples.by_domain.items()}
    stretched = [domain for domain, count in wells.items() if count >= _FEWEST_WELLS][:2]
    if stretched:
        kernels, meaning = (
            (MaternField.of(problem, None).stretched_on(stretched),),
            "the values are more continuous in one direction",
        )
        models.append(replace(models[0], name="Overall anisotropy", kernels=kernels, meaning=meaning, odds=0.5))
    models += [
        build(problem, settings)
        for build, lines in ((corridor_model, problem.traces), (shoot_model, problem.crossings))
        if lines
    ]
    errors = DrawdownErrors.of(problem.observations)
    return [replace(model, likelihood=errors, mean=WithNuisances(), calibrate=False) for model in models]


def _to_tune_on(state: State, template: Problem) -> list[Problem]:
    return [state.problem(template).keeping(evenly(len(state.predicted), _TUNED_READINGS))]


def held_out(state: State, stepper: Stepper, progress: Progress, executor: Executor | None = None) -> Floats:
    """Each scaled reading, predicted by a field that was fitted again without its test. NaN if there is one test."""
    test, count = state.inverse.tests.readings.test, len(state.predicted)
    fold = np.pad(np.unique(test, return_inverse=True)[1] % _MOST_FOLDS, (0, count - len(test)), constant_values=-1)
    predicted = np.full(count, np.nan)
    jobs = [(state, stepper, fold != each) for each in range(fold.max() + 1) if fold.max()]
    for (_, _, kept), again in zip(jobs, run_all(_without, jobs, progress, executor)):
        predicted[~kept] = again[~kept]
    return predicted[: len(test)]


def uniform_held_out(start: State, template: Problem, progress: Progress, executor: Executor | None = None) -> Floats:
    """The same by the best uniform transmissivity, with its own leakance and skin."""
    problem = start.problem(template)
    stepper = Stepper(_models(problem)[0], problem, uniform=True)
    stepper.noise[len(start.inverse.tests.readings.row) :] = 1e6  # it is the drawdowns that it must predict
    for _ in range(_STEPS):
        start = stepper.step(start)
    return held_out(start, stepper, progress, executor)


def _without(job: Sequence, progress: Progress) -> Floats:
    state, stepper, kept = job
    for _ in progress.each(range(_HELD_OUT_STEPS)):
        state = stepper.step(state, kept=kept)
    return state.predicted
