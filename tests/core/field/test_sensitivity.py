"""The tuning's derivatives, against differences and dense formulae."""

from dataclasses import replace

import numpy as np
import pytest
from fracinv.core import FieldSettings
from fracinv.core.field.inference.sensitivity import Sensitivity
from fracinv.core.field.kernels.network import Network
from fracinv.core.field.methods.candidates import candidates
from fracinv.core.field.solvers.dense import Factorisation
from scipy.spatial.distance import cdist
from shapely.geometry import LineString, Point
from synthetic import arc, problem_on, square


def site(counts):
    planes = [square(), square(85, 30, plane_id=2)][: len(counts)]
    traces = [arc(planes[0], (-10, 5), 25), arc(planes[0], (15, -10), 20, start=2), arc(planes[-1], radius=35)]
    problem = problem_on(planes, counts, 16, traces, [0, 0, len(counts) - 1])
    return replace(problem, links=())


@pytest.mark.parametrize("counts", [[40], [25, 20]])
@pytest.mark.parametrize("seed", range(3))
def test_every_slope_is_the_difference_of_the_covariance(counts, seed):
    problem, rng, settings = site(counts), np.random.default_rng(seed), FieldSettings()
    offered = candidates(problem, settings)
    models = [offered[key].model(problem) for key in ("corridors", "distance", "along", "stretched", "rough")]
    kernels = [kernel for model in models for kernel in model.kernels]
    kernels.append(replace(kernels[1], weights=rng.uniform(0.1, 1, (2, 3))))
    samples, copies = problem.samples, problem.samples[np.arange(sum(counts))]
    for kernel in kernels:
        kernel = kernel.with_scores({name: rng.uniform(-1, 1) for name in kernel.free()})
        slopes = kernel.slopes(problem, samples)
        assert set(slopes) == set(kernel.free())
        for name, slope in slopes.items():
            ends = (kernel.with_scores({name: kernel.parameters[name].score + step}) for step in (-1e-6, 1e-6))
            # Against copies, so that the covariance takes the path that maps take.
            before, after = (each.covariance(problem).against(samples)(copies)[0] for each in ends)
            np.testing.assert_allclose(slope, (after - before) / 2e-6, atol=2e-3 * np.abs(slope).max() + 1e-8)


def exponential_case(count):
    """The covariance as a function of the logs of variance, range and noise; and values drawn from it."""
    rng = np.random.default_rng(0)
    lag = cdist(*[rng.uniform(0, 1, (count, 2))] * 2)

    def covariance(logs):
        return np.exp(logs[0] - lag / np.exp(logs[1])) + np.exp(logs[2]) * np.eye(count)

    logs = np.log([1.0, 0.3, 0.1])
    derivatives = np.array([(covariance(logs + step) - covariance(logs - step)) / 2e-5 for step in 1e-5 * np.eye(3)])
    values = np.linalg.cholesky(covariance(logs)) @ rng.normal(size=count)
    return lambda step=0: covariance(logs + step), derivatives, values


def test_the_sensitivity_is_that_of_the_dense_formulae():
    covariance, derivatives, values = exponential_case(50)

    def dense(step=0):
        inverse = np.linalg.inv(covariance(step))
        projection = inverse - np.outer(inverse.sum(0), inverse.sum(0)) / inverse.sum()
        cost = (values @ projection @ values - np.linalg.slogdet(inverse)[1] + np.log(inverse.sum())) / 2
        return projection, cost, projection @ values / projection.diagonal()

    projection = dense()[0]
    gradient, moves = ([(dense(s)[i] - dense(-s)[i]) / 2e-5 for s in 1e-5 * np.eye(3)] for i in (1, 2))
    found = Sensitivity.of(derivatives, Factorisation(covariance(), np.ones((50, 1)), np.zeros(1)), values)
    curvature = [[np.trace(projection @ a @ projection @ b) / 2 for a in derivatives] for b in derivatives]
    np.testing.assert_allclose(found.gradient, gradient, atol=1e-5)
    np.testing.assert_allclose(found.curvature, curvature, rtol=1e-8)
    np.testing.assert_allclose(found.movement, moves * projection.diagonal() @ np.transpose(moves), rtol=1e-4)


def test_probes_keep_the_gradient_and_move_the_evidence_by_under_a_fifth():
    covariance, derivatives, values = exponential_case(200)
    factors = Factorisation(covariance(), np.ones((200, 1)), np.zeros(1))
    exact, probed = (Sensitivity.of(derivatives, factors, values, each) for each in (True, False))
    np.testing.assert_allclose(probed.gradient, exact.gradient, atol=1e-8)
    np.testing.assert_allclose(probed.curvature, exact.curvature, rtol=0.2)
    volumes = [np.linalg.slogdet(np.eye(3) + each.curvature)[1] / 2 for each in (exact, probed)]
    assert volumes[1] == pytest.approx(volumes[0], abs=0.2)


def test_a_small_tile_finds_the_nearest_of_many_traces():
    rng, plane = np.random.default_rng(0), square()
    lines = [start + np.cumsum(rng.normal(1, 0.5, (8, 2)), axis=0) for start in rng.uniform(-50, 40, (150, 2))]
    problem = problem_on([plane], [1200], 16, [plane.to_space(line) for line in lines], [0] * 150)
    network, shapes = Network(problem), [LineString(line) for line in lines]
    for places in (problem.locations(0, rng.uniform(0, 4, (30, 2))), problem.samples[np.arange(0, 1200, 40)]):
        found = np.sort(np.exp(network.proximity(places).log_distance), axis=0).T
        expected = np.sort([[shape.distance(Point(uv)) for shape in shapes] for uv in places.uv])
        np.testing.assert_allclose(found[:, :3], expected[:, :3], atol=0.05)
