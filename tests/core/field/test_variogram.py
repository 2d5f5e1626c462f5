from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from fracinv.core import FieldSettings, ResourceSettings, estimate_resource, example_site, reconstruct_field
from fracinv.core.field.model.likelihoods import Assay
from fracinv.core.field.model.means import Trend
from fracinv.core.field.results.variogram import Lags, Pairs, sample_pairs
from fracinv.core.field.solvers.blend import Blend
from fracinv.core.field.solvers.posterior import Posterior
from scipy.spatial.distance import cdist, pdist
from scipy.special import ndtri
from synthetic import fixed_model, problem_on, square


def exponential(distance):
    return np.exp(-distance)


def with_values(problem, values, **columns):
    return replace(problem, observations=replace(problem.observations, values=values, **columns))


def drawn(uv, reach, rng, nugget=0.1):
    return np.linalg.cholesky(np.exp(-cdist(uv, uv) / reach) + nugget * np.eye(len(uv))) @ rng.normal(size=len(uv))


def test_a_blend_gives_the_textbook_variogram_within_planes():
    problem = problem_on([square(), square(centre=(0, 0, 400), plane_id=2)], [20, 15])
    problem = replace(problem, scales=np.array([2.0, 3.0]))
    models = fixed_model(exponential, 30, 0.1, level=0.5), fixed_model(exponential, 10, 0.3, variance=2)
    pairs = sample_pairs(Blend([Posterior(model, problem) for model in models], np.array([0.75, 0.25])))
    places, rows = problem.samples, []
    for i, j in combinations(range(35), 2):
        if places.domain[i] == places.domain[j]:
            h, unit = np.linalg.norm(places.xyz[i] - places.xyz[j]), problem.scales[places.domain[i]]
            model = 0.75 * (1.1 - np.exp(-h / 30)) + 0.25 * (2.3 - 2 * np.exp(-h / 10))
            rows.append((h, (unit * (problem.values[i] - problem.values[j])) ** 2 / 2, unit**2 * model, unit**2 * 0.15))
    found = np.column_stack([np.hypot(*pairs.step.T), pairs.observed, pairs.implied, pairs.nugget])
    np.testing.assert_allclose(found, rows, rtol=1e-3)

    lags, rows = Lags.of(pairs), np.array(sorted(rows))
    by_lag = np.split(rows, np.cumsum(lags.count))[:-1]
    means = [part.mean(axis=0)[:3] for part in by_lag]
    np.testing.assert_allclose(np.column_stack([lags.distance, lags.observed, lags.implied]), means, rtol=1e-3)
    assert lags.count.min() >= 14 and lags.count.sum() == pytest.approx(0.75 * len(rows), abs=1)


def test_a_trend_adds_its_parabola():
    problem = problem_on([square(0)], [60])
    east = problem.samples.xyz[:, 0]
    model = replace(fixed_model(exponential, 5, 1e-4, 1e-4), mean=Trend(np.zeros(3), np.array([[0.02, 0, 0]])))
    pairs = sample_pairs(Blend.alone(Posterior(model, with_values(problem, 0.03 * east))))
    np.testing.assert_allclose(pairs.implied, (0.03 * pdist(east[:, None])) ** 2 / 2, atol=3e-3)


def assayed():
    model = fixed_model(exponential, 10, 0.1)
    return replace(model, likelihood=Assay(model.likelihood.parameters, 0.003))


def test_censored_values_do_not_flatten_it():
    problem, rng, sums = problem_on([square()], [150]), np.random.default_rng(1), np.zeros(3)
    for _ in range(20):
        values = drawn(problem.samples.uv, 10, rng)
        censored = with_values(problem, np.maximum(values, -0.2), sides=-(values < -0.2).astype(int))
        found = sample_pairs(Blend.alone(Posterior(assayed(), censored))).observed.mean()
        sums += found, censored.values.var(ddof=1), values.var(ddof=1)
    found, at_the_limit, truth = sums
    assert found == pytest.approx(truth, rel=0.05) and at_the_limit < 0.6 * truth


def test_a_blunder_is_left_out():
    problem, model = problem_on([square()], [100]), assayed()
    values = drawn(problem.samples.uv, 10, np.random.default_rng(1))
    pairs = sample_pairs(Blend.alone(Posterior(model, with_values(problem, np.r_[30, values[1:]]))))
    np.testing.assert_allclose(pairs.observed, pdist(values[1:, None]) ** 2 / 2, atol=1e-9)


def test_an_anisotropic_model_follows_each_direction():
    plane, rng = square(70), np.random.default_rng(2)
    uv = rng.uniform(-50, 50, (250, 2))
    values = drawn(uv * (1 / 8, 1), 8, rng, 0.01)
    (fit,) = reconstruct_field(plane.to_space(uv), values, FieldSettings(grid_size=16), planes=[plane]).models
    along, down = (Lags.of(own) for own in sample_pairs(fit.blend).by_direction())
    assert along.implied[1] < 0.75 * down.implied[1]
    for lags in (along, down):
        assert lags.implied[:5].sum() == pytest.approx(lags.observed[:5].sum(), rel=0.25)


def test_corridors_count_at_their_fitted_strength():
    site = example_site()
    field = reconstruct_field(site.points, site.values, FieldSettings(grid_size=16), traces=site.traces)
    lags = Lags.of(Pairs.joined([sample_pairs(fit.blend) for fit in field.models]))
    assert all("halo width (m)" in fit.lead.parameters for fit in field.models)
    assert lags.implied.sum() == pytest.approx(lags.observed.sum(), rel=0.35)


def test_a_veins_variograms_are_of_its_intercepts():
    plane, rng = square(70), np.random.default_rng(3)
    uv = rng.uniform(-50, 50, (40, 2))
    thickness, grade = 2 * np.exp(0.3 * drawn(uv, 10, rng)), 5 * np.exp(0.6 * drawn(uv, 8, rng))
    resource = estimate_resource(plane.to_space(uv), thickness, grade, ResourceSettings(realisations=25))
    kriged = resource.veins[0].kriged
    for variable, values in ((kriged.mass, thickness), (kriged.accumulations[1], thickness * grade)):
        scores = ndtri((values.argsort().argsort() + 0.5) / len(values))
        found = sample_pairs(variable.average.blend(variable.problem)).observed
        np.testing.assert_allclose(np.sort(found), np.sort(pdist(scores[:, None]) ** 2 / 2), atol=1e-6)
