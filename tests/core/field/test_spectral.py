"""Realisations from waves, and parameters from their posterior, against dense answers."""

import numpy as np
import pytest
from fracinv.core import FieldSettings, reconstruct_field
from fracinv.core.field.data.observations import Points
from fracinv.core.field.inference.tuning import plausible_models, tune
from fracinv.core.field.kernels.background import MaternField
from fracinv.core.field.model.likelihoods import Gaussian
from fracinv.core.field.model.model import Model
from fracinv.core.field.model.parameters import Parameter
from fracinv.core.field.solvers.posterior import Posterior
from fracinv.core.field.solvers.sequential import grid_nodes
from fracinv.core.field.solvers.spectral import draw_fields, is_stationary
from synthetic import rms, square, wavy


@pytest.fixture(scope="module")
def problem():
    points = square().to_space(np.random.default_rng(0).uniform(-50, 50, (30, 2)))
    return reconstruct_field(points, wavy(points), FieldSettings(2, grid_size=24), planes=[square()]).models[0].problem


@pytest.mark.parametrize(("reach", "smoothness", "stretch"), [(30, 0.5, 0), (60, 2, 0.9), (900, 0.7, 0)])
def test_draws_have_the_dense_mean_and_variance(problem, reach, smoothness, stretch):
    values = {"range": reach, "smoothness": smoothness, "variance": 1, "stretch 0 a": stretch, "stretch 0 b": stretch}
    kernel = MaternField.of(problem, None).stretched_on([0]).fixed(**values)
    posterior = Posterior(Model("", (kernel,), Gaussian({"noise": Parameter(0.01)})), problem)
    masks, rng = [problem.domains[0].mask()], np.random.default_rng(1)
    nodes = grid_nodes(problem, masks)[0]
    fields, unresolved = zip(*(draw_fields(posterior, nodes, masks, 10, rng) for _ in range(40)))
    mean, variance = posterior.dense.predict(Points(nodes))
    assert is_stationary(posterior) and rms((np.hstack(fields).mean(axis=1) - mean) / np.sqrt(variance)) < 0.08
    clear = variance > 4 * unresolved[0]  # beside a sample, the waves that are left out are partly known
    assert rms((np.hstack(fields).var(axis=1) + unresolved[0])[clear] / variance[clear] - 1) < 0.12


def test_parameters_are_drawn_from_their_posterior(problem):
    # With noise alone and a flat prior on its log, the sum of squares over the variance is chi-squared.
    kernel = MaternField.of(problem, 10.0).fixed(variance=0.0, smoothness=1.0)
    tuned = tune(Model("", (kernel,), Gaussian({"noise": Parameter(1.0, 10.0)})), [problem])
    noise = np.array(
        [each.likelihood["noise"] for each in plausible_models(tuned, [problem], 400, np.random.default_rng(0))]
    )
    statistic = 30 * problem.values.var() / noise
    assert (statistic.mean(), statistic.var()) == (pytest.approx(29, rel=0.05), pytest.approx(58, rel=0.3))
