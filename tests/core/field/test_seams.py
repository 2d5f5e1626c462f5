"""Operators, means and kernels can each be swapped alone, and serve tuning, solving, validation and simulation."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from fracinv.core import FieldSettings, Method, reconstruct_field
from fracinv.core.field.data.observations import Observations, Points, WeightedSums
from fracinv.core.field.inference.back_transform import BackTransform
from fracinv.core.field.inference.fit import Fit, Member
from fracinv.core.field.inference.tuning import tune
from fracinv.core.field.kernels.background import MaternField
from fracinv.core.field.kernels.correlation import Matern, exponential
from fracinv.core.field.model.likelihoods import Gaussian
from fracinv.core.field.model.means import Mean
from fracinv.core.field.model.model import Model
from fracinv.core.field.model.parameters import Parameter
from fracinv.core.field.simulation import _deal, _draw_errors
from fracinv.core.field.solvers.blend import Blend
from fracinv.core.field.solvers.posterior import Posterior
from fracinv.core.support.progress import SILENT
from scipy import sparse, stats
from scipy.spatial.distance import cdist
from synthetic import fixed_model, problem_on, rms, scattered, square, wavy

SETTINGS = FieldSettings(grid_size=16)


@dataclass(frozen=True, eq=False)
class Sloping(Mean):
    def basis(self, locations):
        return np.column_stack([np.ones(len(locations)), locations.uv / 50])

    @property
    def precision(self):
        return np.array([0.0, 0.25, 0.25])


def channels(count=40, as_array=False):
    """Each observation is the mean of five points along a 24 m cut."""
    problem, rng = problem_on([square()], [count]), np.random.default_rng(0)
    along = rng.normal(size=(count, 1, 2))
    uv = problem.samples.uv[:, None] + np.linspace(-12, 12, 5)[:, None] * along / np.linalg.norm(along, axis=2)[:, None]
    weights = sparse.kron(sparse.identity(count), np.full((1, 5), 0.2), format="csr")
    locations = problem.locations(0, uv.reshape(-1, 2))
    operator = WeightedSums(locations, problem.samples, weights.toarray() if as_array else weights)
    values = weights @ wavy(locations.xyz) + rng.normal(0, 0.02, count)
    return replace(problem, observations=Observations(operator, values, np.arange(count))), weights.toarray()


def dense_prior(model, a, b):
    """With the mean's coefficients as a part of the field, the flat one by a very wide prior."""
    (kernel,), variances = model.kernels, 1 / np.maximum(model.mean.precision, 1e-7)
    field = kernel["variance"] * np.exp(-3 * cdist(a.uv, b.uv) / kernel["range"])
    return field + model.mean.basis(a) * variances @ model.mean.basis(b).T


@pytest.mark.parametrize(("mean", "as_array"), [(Mean(), False), (Sloping(), False), (Sloping(), True)])
def test_sums_and_a_sloping_mean_agree_with_a_dense_solve(mean, as_array):
    (problem, weights), model = channels(as_array=as_array), replace(fixed_model(exponential, 60.0, 0.01), mean=mean)
    seen, targets = problem.observations.operator.locations, problem.locations(0, scattered(square(), 30, 9)[0][:, :2])
    among = weights @ dense_prior(model, seen, seen) @ weights.T + np.diag(model.noise(problem))
    across = dense_prior(model, targets, seen) @ weights.T
    expected = dense_prior(model, targets, targets) - across @ np.linalg.solve(among, across.T)
    posterior = Posterior(model, problem)
    estimate, variance = Blend.alone(posterior).predict(targets)
    np.testing.assert_allclose(estimate, across @ np.linalg.solve(among, problem.values), atol=1e-5)
    np.testing.assert_allclose(variance, expected.diagonal(), atol=1e-5)

    held, precision = problem.observations[:1], np.linalg.inv(among)
    estimate, variance = Blend.alone(posterior.without([0])).predict(held.operator)
    assert held.values - estimate == pytest.approx(precision[0] @ problem.values / precision[0, 0], abs=1e-5)
    assert variance + posterior.noise[0] == pytest.approx(1 / precision[0, 0], abs=1e-5)

    fit = Fit([Member(Blend.alone(posterior), 1.0, BackTransform.of(problem), None, None)], [], None, None)
    errors = np.hstack([_draw_errors(job, SILENT) for job in _deal(fit, targets, np.ones(30, int), 4000, (0, 0))])
    assert np.abs(np.cov(errors) - expected).max() < 0.1 * expected.max()


def test_the_evidence_compares_means_as_the_densities_do():
    problem, weights = channels()
    seen, found, expected = problem.observations.operator.locations, [], []
    for mean in (Mean(), Sloping()):
        model = replace(fixed_model(exponential, 60.0, 0.01), mean=mean)
        among = weights @ dense_prior(model, seen, seen) @ weights.T + np.diag(model.noise(problem))
        factor = np.linalg.cholesky(among)
        expected.append(
            stats.norm.logpdf(np.linalg.solve(factor, problem.values)).sum() - np.log(factor.diagonal()).sum()
        )
        found.append(tune(model, [problem]).evidence)
    assert np.diff(found) == pytest.approx(np.diff(expected), abs=1e-4)


def test_a_whole_method_runs_on_sums_and_gains_from_knowing_them():
    problem = channels(60)[0]
    as_points = replace(problem, observations=replace(problem.observations, operator=Points(problem.samples)))
    nodes = problem.locations(0, np.random.default_rng(1).uniform(-45, 45, (500, 2)))
    fits = [Method.AUTOMATIC.load()(each, SETTINGS, SILENT) for each in (problem, as_points)]
    errors = [rms(fit.predict(nodes)[0] - wavy(nodes.xyz)) for fit in fits]
    assert errors[0] < 0.8 * errors[1] and rms(fits[0].cv_mean - problem.values) < 0.1


def test_two_matern_terms_each_have_their_own_range():
    problem, rng = problem_on([square()], [280]), np.random.default_rng(0)
    distance = cdist(problem.samples.uv, problem.samples.uv)
    covariance = Matern(4.0)(distance / 70) + 0.2 * Matern(4.0)(distance / 12) + 1e-4 * np.eye(280)
    problem.values[:] = np.linalg.cholesky(covariance) @ rng.normal(size=280)
    broad = MaternField.of(problem, None, smoothness=Parameter(4.0))
    fine = replace(broad, parameters={**broad.parameters, "range": Parameter(15.0, 1.0)})
    model = Model("Nested", (broad, fine), Gaussian.of(problem.observations))
    figures = tune(model, [problem]).model.describe(problem)
    assert sorted([figures["range (m)"], figures["range (m), term 2"]]) == pytest.approx([12, 70], rel=0.3)


def test_a_blend_gives_the_mapped_estimate_penalties_and_all():
    plane, estimates = square(), []
    for method in (Method.GMRF, Method.CURVELETS):
        result = reconstruct_field(
            *scattered(plane, 40), replace(SETTINGS, method=method, sparsity=9.0), planes=[plane]
        )
        (section,), (fit,) = result.sections, result.models
        standard = fit.blend.predict(fit.problem.locations(0, section.grid.nodes(section.mask)))[0]
        estimates.append(fit.problem.centres[0] + fit.problem.scales[0] * standard)
        np.testing.assert_allclose(estimates[-1], section.estimate[section.mask])
    assert rms(estimates[0] - estimates[1]) > 0.01
