from dataclasses import replace

import numpy as np
import pytest
from fracinv.core import FieldSettings
from fracinv.core.benchmark.scenarios import smooth_field
from fracinv.core.field import sizes
from fracinv.core.field.data.locations import Locations
from fracinv.core.field.data.observations import Observations, Points
from fracinv.core.field.inference.blocks import likelihood_blocks
from fracinv.core.field.inference.held_out import held_out
from fracinv.core.field.inference.tuning import tune
from fracinv.core.field.kernels import correlation, corridors, network
from fracinv.core.field.kernels.coupling import Coupled, tie_points
from fracinv.core.field.kernels.lattice import Lattice
from fracinv.core.field.kernels.within_plane import Continuous, Separate
from fracinv.core.field.methods.candidates import candidates
from fracinv.core.field.model.means import Mean
from fracinv.core.field.solvers.blend import Blend
from fracinv.core.field.solvers.dense import Kriging
from fracinv.core.field.solvers.posterior import Posterior
from fracinv.core.support.progress import SILENT
from pykrige.ok import OrdinaryKriging
from scipy import special
from scipy.spatial.distance import cdist
from synthetic import arc, dense_precision, fixed_model, problem_on, rms, square


def kriged(covariance, problem, noise):
    return Kriging(covariance, Mean(), problem.observations.operator, problem.values, noise)


def exact_and_local(model, problem):
    """The rms of the local solver's error in the estimate and in the sd, both over the exact sd."""
    nodes = Locations.joined([problem.locations(i, domain.grid.nodes()) for i, domain in enumerate(problem.domains)])
    posterior = Posterior(model, problem)
    assert posterior.exact is None
    estimate, variance = Blend.alone(posterior).predict(nodes)
    exact, exact_variance = kriged(posterior.covariance, problem, posterior.noise).predict(Points(nodes))
    return rms((estimate - exact) / exact_variance**0.5), rms((variance / exact_variance) ** 0.5 - 1)


@pytest.mark.parametrize("correlation_range", [15.0, 60.0, 400.0])
def test_gmrf_agrees_with_a_dense_solve(correlation_range):
    problem = problem_on([square()], [25], grid_size=14)
    grid, noise = problem.domains[0].grid.padded(), np.linspace(0.01, 0.2, 25)
    # The unknowns are the field at every node and a mean with a flat prior.
    sampling = np.column_stack([grid.sampling(problem.samples.uv).toarray(), np.ones(25)])
    covariance = np.linalg.inv(
        np.pad(dense_precision(grid, correlation_range, 1.7), (0, 1)) + sampling.T / noise @ sampling
    )
    mean = covariance @ sampling.T @ (problem.values / noise)
    kriging = kriged(Separate(Lattice([problem.domains[0].grid], correlation_range, 1.7)), problem, noise)
    for uv in (grid.nodes(), np.random.default_rng(0).uniform(-50, 50, (30, 2))):
        reading = np.column_stack([grid.sampling(uv).toarray(), np.ones(len(uv))])
        estimate, variance = kriging.predict(Points(problem.locations(0, uv)))
        np.testing.assert_allclose(estimate, reading @ mean, atol=1e-7)
        np.testing.assert_allclose(variance, np.diag(reading @ covariance @ reading.T), rtol=1e-6)


@pytest.mark.parametrize(
    ("model", "their_range"), [("spherical", 40), ("exponential", 40), ("gaussian", 40 * 7 / 4 / 3**0.5)]
)
def test_kriging_agrees_with_pykrige(model, their_range):
    problem, uv = problem_on([square()], [40]), np.random.default_rng(1).uniform(-50, 50, (50, 2))
    prior = Separate(Continuous(getattr(correlation, model), 40.0, 1.3))
    estimate, variance = kriged(prior, problem, np.full(40, 0.1)).predict(Points(problem.locations(0, uv)))
    peer = OrdinaryKriging(
        *problem.samples.uv.T, problem.values, model, {"psill": 1.3, "range": their_range, "nugget": 0.1}
    )
    expected, with_nugget = peer.execute("points", *uv.T)
    np.testing.assert_allclose(estimate, expected, atol=1e-8)
    np.testing.assert_allclose(variance + 0.1, with_nugget, atol=1e-8)


def test_matern_tables_agree_with_closed_forms():
    lag = np.geomspace(1e-5, 20, 500)
    np.testing.assert_allclose(correlation.Matern(0.5)(lag), np.exp(-2 * lag), atol=1e-6)
    np.testing.assert_allclose(correlation.Matern(1.0)(lag), 8**0.5 * lag * special.k1(8**0.5 * lag), atol=1e-6)


def test_leave_one_out_agrees_with_refitting():
    problem, prior, noise = (
        problem_on([square()], [12]),
        Separate(Continuous(correlation.exponential, 50.0, 1.0)),
        np.full(12, 0.1),
    )
    errors, variances = kriged(prior, problem, noise).leave_one_out()
    estimate, variance = kriged(prior, problem.keeping(slice(1, None)), noise[1:]).predict(Points(problem.samples[:1]))
    assert (errors[0], variances[0]) == pytest.approx((problem.values[0] - estimate[0], variance[0] + 0.1))


@pytest.mark.parametrize("seed", range(3))
def test_every_prior_is_a_valid_covariance(seed):
    planes = [square(), square(85, 30), square(60, 300)]
    traces = [arc(plane, (5, -10), 25, start=seed + i) for i, plane in enumerate(planes)]
    problem, rng = problem_on(planes, [30] * 3, 32, traces, [0, 1, 2], seed), np.random.default_rng(seed)
    offered = candidates(problem, FieldSettings())
    for model in (offered[key].model(problem) for key in ("along", "stretched", "rough", "corridors")):
        moved = [part.with_scores({name: rng.normal() for name in part.free()}) for part in model.parts]
        covariance, locations = model.with_parts(moved).covariance(problem), problem.samples
        matrix, variance = covariance.against(locations)(locations)
        np.testing.assert_allclose(matrix, matrix.T, atol=1e-6)
        np.testing.assert_allclose(variance, matrix.diagonal(), atol=1e-6)
        np.testing.assert_allclose(
            covariance.against(locations[20:70])(locations[:40])[0], matrix[:40, 20:70], atol=1e-6
        )
        assert np.linalg.eigvalsh(matrix).min() > -1e-6


def test_coupling_ties_planes_and_leaves_each_its_own_prior():
    problem = problem_on([square(), square(85, 30)], [20, 20], 64)
    separate = Separate(Continuous(correlation.Matern(1.0), 40.0, 1.0))
    (line,) = tie_points(problem, 40.0)
    locations = Locations.joined([problem.projected(0, line), problem.projected(1, line)])
    tied = Coupled(separate, problem).against(problem.samples)(locations)[0]
    np.testing.assert_allclose(tied[: len(line)], tied[len(line) :], atol=1e-3)
    own = problem.samples[:20]
    np.testing.assert_allclose(
        Coupled(separate, problem).against(own)(own)[0], separate.against(own)(own)[0], atol=1e-6
    )


@pytest.mark.parametrize(("noise", "correlation_range"), [(0.003, 30.0), (0.5, 60.0)])
def test_the_local_solver_is_close_to_the_exact_one(noise, correlation_range):
    problem = problem_on([square()], [1500], 48)
    problem.values[:] += np.random.default_rng(5).normal(0, noise**0.5, 1500)
    estimate, sd = exact_and_local(fixed_model(correlation.Matern(1.0), correlation_range, noise), problem)
    assert estimate < 0.1 and sd < 0.01  # the bounds stated in docs/methods.md


def test_the_local_solver_leaves_no_edges_between_drives():
    rng, plane = np.random.default_rng(0), square(half=100)
    uv = np.column_stack([np.tile(np.arange(-100, 100, 0.7), 5), np.repeat(np.arange(-80, 81, 40), 286)])
    problem = problem_on([plane], [len(uv)], 90)
    values = smooth_field(rng, 1, 25.0)(uv) + rng.normal(0, 0.3, len(uv))
    problem = replace(problem, observations=Observations(Points(problem.locations(0, uv)), values, np.arange(len(uv))))
    posterior, grid = Posterior(fixed_model(correlation.Matern(4.0), 60.0, 0.09), problem), problem.domains[0].grid
    nodes = problem.locations(0, grid.nodes())
    exact, variance = kriged(posterior.covariance, problem, posterior.noise).predict(Points(nodes))
    error = (Blend.alone(posterior).predict(nodes)[0] - exact).reshape(grid.shape) / variance.mean() ** 0.5
    assert posterior.exact is None and rms(error) < 0.1
    assert max(np.abs(np.diff(error, axis=axis)).max() for axis in (0, 1)) < 0.15


def test_blocks_left_out_by_one_inverse_agree_with_refitting():
    problem, blocks = problem_on([square()], [20]), [np.array([3, 7, 8]), np.array([0]), np.array([1, 2, 19])]
    posterior = Posterior(fixed_model(correlation.exponential, 50.0, 0.1), problem)
    refitted = [Blend.alone(posterior.without(block)).predict(problem.samples[block]) for block in blocks]
    np.testing.assert_allclose(held_out(posterior, blocks, SILENT), np.hstack(refitted), atol=1e-9)


@pytest.mark.parametrize("agreement", [0.3, 0.8])
def test_a_partial_tie_has_that_correlation_and_leaves_each_plane_its_prior(agreement):
    problem = problem_on([square(), square(85, 30)], [20, 20], 64)
    problem = replace(problem, links=[replace(link, agreement=agreement) for link in problem.links])
    separate = Separate(Continuous(correlation.Matern(1.0), 40.0, 1.0))
    (line,), coupled = tie_points(problem, 40.0), Coupled(separate, problem)
    across = coupled.against(problem.projected(0, line))(problem.projected(1, line))[0]
    np.testing.assert_allclose(across.diagonal(), agreement, atol=1e-3)
    matrix, variance = coupled.against(problem.samples)(problem.samples)
    np.testing.assert_allclose(
        matrix[:20, :20], separate.against(problem.samples[:20])(problem.samples[:20])[0], atol=1e-6
    )
    np.testing.assert_allclose(variance, 1, atol=1e-6)


def test_block_likelihood_predicts_as_well_as_the_whole():
    problem, rng = problem_on([square()], [900]), np.random.default_rng(0)
    lag = cdist(problem.samples.uv, problem.samples.uv) * 3**0.5 / 12
    problem.values[:] = np.linalg.cholesky((1 + lag) * np.exp(-lag) + 0.04 * np.eye(900)) @ rng.normal(size=900)
    model, errors = candidates(problem, FieldSettings())["smooth"].model(problem), []
    for blocks in ([problem], likelihood_blocks(problem)):
        tuned = tune(model, blocks)
        assert tuned.model.likelihood["noise"] ** 0.5 == pytest.approx(0.2, rel=0.25)  # smoothness and noise trade off
        errors.append(rms(tuned.posterior(problem).exact.leave_one_out()[0]))
    assert errors[1] == pytest.approx(errors[0], rel=0.01)


def test_shared_noise_columns_barely_disturb_a_large_graph(monkeypatch):
    rng, plane = np.random.default_rng(0), square()
    traces = [plane.to_space(start + [(0, 0), rng.normal(0, 6, 2)]) for start in rng.uniform(-45, 45, (300, 2))]
    problem, found = problem_on([plane], [200], 16, traces, [0] * 300), []
    for columns in (sizes.GRAPH_COLUMNS, 10**6):
        monkeypatch.setattr(sizes, "GRAPH_COLUMNS", columns)
        graph = network.Network(problem)
        found.append(graph.correlation(*[graph.proximity(problem.samples)] * 2, 8.0))
    assert 0 < rms(found[0] - found[1]) < 0.05


def test_the_sparse_product_gives_a_large_graphs_covariance(monkeypatch):
    rng, plane = np.random.default_rng(0), square()
    traces = [plane.to_space(start + [(0, 0), rng.normal(0, 6, 2)]) for start in rng.uniform(-45, 45, (40, 2))]
    problem, found = problem_on([plane], [60], 16, traces, [0] * 40), []
    kernel = corridors.Corridors.along(network.Network(problem))
    for many in (1, 10**6):
        monkeypatch.setattr(corridors, "_MANY_NODES", many)
        found.append(np.column_stack(kernel.against(problem.samples[:45])(problem.samples[45:])))
    np.testing.assert_allclose(*found, atol=1e-12)


def test_the_local_solver_is_close_on_many_coupled_planes():
    planes = [square(90, 90 * (i % 2), (30 * i, 30 * i, 0), plane_id=i + 1) for i in range(26)]
    model = fixed_model(correlation.Matern(1.5), 60.0, 0.003, level=0.1)
    estimate, sd = exact_and_local(model, problem_on(planes, [20] * 26, 12))
    assert estimate < 0.1 and sd < 0.01
