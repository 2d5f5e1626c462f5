"""A score test's forecast, against the tuning that it stands for."""

from dataclasses import replace

import numpy as np
import pytest
from fracinv.core import FieldSettings
from fracinv.core.field.inference.objective import TuningCost
from fracinv.core.field.inference.screening import Screen
from fracinv.core.field.inference.tuning import tune
from fracinv.core.field.methods.isotropic import smooth_model
from fracinv.core.support.progress import SILENT
from synthetic import problem_on, square


def noisy_site(seed):
    problem = problem_on([square()], [80], seed=seed)
    values = problem.values + np.random.default_rng(seed).normal(0, 0.3, 80)
    problem = replace(problem, observations=replace(problem.observations, values=values))
    model = smooth_model(problem, FieldSettings(robust=False))
    return problem, model, Screen(tune(model, [problem]), [problem], SILENT)


def cost_on(problem, model):
    cost = TuningCost(model, [problem], SILENT)
    return cost.at(cost.present()).cost


def test_one_step_takes_a_fold_most_of_the_way_to_its_own_tuning():
    held, gaps = np.arange(0, 80, 5), []
    for problem, model, screen in map(noisy_site, range(6)):
        rest = problem.keeping(np.delete(np.arange(80), held))
        whole, forecast, tuned = tune(model, [problem]), screen.without(held), tune(model, [rest])
        assert forecast.evidence == pytest.approx(tuned.evidence, abs=0.6)
        gaps.append([cost_on(rest, each.model) - cost_on(rest, tuned.model) for each in (whole, forecast)])
    before, after = np.sum(gaps, axis=0)
    assert after < before / 2


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("scale", [lambda values: 1.6 * values, lambda values: 5 * np.log1p(values / 5)])
def test_the_evidence_on_another_scale_is_forecast(seed, scale):
    problem, model, screen = noisy_site(seed)
    other = replace(problem, observations=replace(problem.observations, values=scale(problem.values)))
    assert screen.on_scale([other]).evidence == pytest.approx(tune(model, [other]).evidence, abs=1)
