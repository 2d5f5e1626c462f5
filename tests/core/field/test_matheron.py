"""Errors drawn by Matheron's rule, against dense answers."""

from dataclasses import replace

import numpy as np
import pytest
from fracinv.core import FieldSettings, Method, example_site, reconstruct_field, simulate_field
from fracinv.core.field import sizes
from fracinv.core.field.inference.held_out import held_out
from fracinv.core.field.kernels.profile import Profile, Remoteness
from fracinv.core.field.solvers.low_rank import draw_low_rank
from fracinv.core.field.solvers.matheron import draw_by_kriging
from fracinv.core.field.solvers.posterior import Posterior
from fracinv.core.field.solvers.sequential import draw_errors, grid_nodes
from fracinv.core.support.parallel import one_blas_thread
from fracinv.core.support.progress import SILENT
from synthetic import rms


@pytest.fixture(scope="module", autouse=True)
def _one_thread():
    with one_blas_thread():
        yield


@pytest.fixture(scope="module")
def field():
    site = example_site()
    return reconstruct_field(site.points, site.values, FieldSettings(Method(6), grid_size=64), traces=site.traces)


@pytest.fixture(scope="module")
def posterior(field):
    problem, model = field.models[0].problem, field.models[0].blend.lead.model
    return Posterior(replace(model, kernels=(*model.kernels, Profile.of(Remoteness(problem)))), problem)


@pytest.fixture(scope="module")
def nodes(field, posterior):
    return grid_nodes(posterior.problem, [section.mask for section in field.sections])[0]


def test_errors_have_the_dense_variance_and_variogram(posterior, nodes):
    link = posterior.problem.links[0].points(20)
    run = np.arange(-300, 300) + np.linalg.norm(nodes.xyz - link[10], axis=1).argmin()  # across the intersection
    errors = draw_by_kriging(posterior, nodes, 200, np.random.default_rng(0), SILENT)[run]
    covariance = posterior.dense.joint(nodes[run])[1]
    variance, sampling = covariance.diagonal(), np.sqrt(2 / 200)
    assert rms((errors**2).mean(axis=1) / variance - 1) < 1.5 * sampling
    for lag in (1, 4, 16):
        expected = variance[lag:] + variance[:-lag] - 2 * covariance.diagonal(lag)
        assert np.mean((errors[lag:] - errors[:-lag]) ** 2 / expected[:, None]) == pytest.approx(1, abs=0.08)


def test_white_noise_stands_for_the_shortest_waves_of_a_rough_field(posterior, nodes):
    rough = posterior.model.kernels[0].fixed(smoothness=0.4, range=30.0, variance=1.0)
    posterior, run = Posterior(replace(posterior.model, kernels=(rough,)), posterior.problem), np.arange(1000, 1500)
    errors = draw_by_kriging(posterior, nodes, 60, np.random.default_rng(0), SILENT)[run]
    covariance = posterior.dense.joint(nodes[run])[1]
    variance = covariance.diagonal()
    steps = variance[1:] + variance[:-1] - 2 * covariance.diagonal(1)
    assert np.mean(errors**2 / variance[:, None]) == pytest.approx(1, abs=0.08)
    assert np.mean(np.diff(errors, axis=0) ** 2 / steps[:, None]) == pytest.approx(1, abs=0.08)


def test_the_uncertainty_of_the_hyperparameters_widens_realisations_and_held_out_intervals(field, posterior):
    nodes, stride = grid_nodes(posterior.problem, [section.mask for section in field.sections[:1]])
    blocks = list(np.arange(len(posterior.noise))[:, None])
    plain, wide = (
        [
            draw_by_kriging(each, nodes, 2, np.random.default_rng(0), SILENT),
            draw_errors(each, nodes[:400], stride[:400], 2, np.random.default_rng(0), SILENT),
            np.sqrt(held_out(each, blocks, SILENT)[1]),
        ]
        for each in (posterior, Posterior(posterior.model, posterior.problem, inflation=4.0))
    )
    for once, twice in zip(plain, wide):
        np.testing.assert_allclose(twice, 2 * once, atol=1e-9)


def test_a_field_of_full_rank_is_declined(posterior, nodes, monkeypatch):
    monkeypatch.setattr(sizes, "DRAWN_PIVOTS", 100)
    background, probes = posterior.covariance.parts[0], nodes[:4500:3]
    assert draw_low_rank(background, probes, np.full(1500, 1e-8), 1, np.random.default_rng(0)) is None


def test_the_seed_fixes_the_realisations(field, monkeypatch):
    monkeypatch.setattr(sizes, "SEQUENTIAL_NODES", 0)
    first, second = (simulate_field(field, 3).sections[0].bands["realisation_3"] for _ in range(2))
    np.testing.assert_array_equal(first, second)
