"""Blunders, detection limits, skew and bounds."""

from dataclasses import replace

import numpy as np
import pytest
from fracinv.core import FieldSettings, InputError, Method, reconstruct_field, simulate_field
from fracinv.core.benchmark.scenarios import distance_to
from fracinv.core.field.data.scales import Scale
from fracinv.core.field.inference.tuning import tune
from fracinv.core.field.kernels.correlation import exponential
from fracinv.core.field.model.likelihoods import Assay
from fracinv.core.field.model.parameters import Parameter
from fracinv.core.field.solvers.blend import Blend
from fracinv.core.field.solvers.posterior import Posterior
from scipy import stats
from scipy.spatial.distance import cdist
from synthetic import arc, error_of, fixed_model, problem_on, rms, scattered, square, wavy

PLANE, SMALL = square(), FieldSettings(grid_size=32)
POINTS, VALUES = scattered(PLANE, 70, noise=0.1)


def solve(values, settings=SMALL, points=POINTS, **more):
    return reconstruct_field(points, values, settings, planes=[PLANE], **more)


def said(result, text):
    return any(text in each for each in [*result.warnings, *result.notes])


def test_censored_values_give_the_posterior_that_rejection_sampling_does():
    problem, rng = problem_on([square(half=15)], [6]), np.random.default_rng(0)
    values, sides = np.array([0.8, -0.3, 0.4, 0.0, 0.0, 1.0]), np.array([0, 0, 0, -1, -1, 1])
    problem = replace(problem, observations=replace(problem.observations, values=values, sides=sides))
    model = replace(fixed_model(exponential, 60.0, 0.05), likelihood=Assay({"noise": Parameter(0.05)}, 0.0))
    targets = problem.locations(0, np.array([[0.0, 0], [10, -5]]))
    uv = np.vstack([problem.samples.uv, targets.uv])
    prior = np.exp(-3 * cdist(uv, uv) / 60) + np.diag([0.05] * 6 + [0] * 2) + 1e4  # the last is the unknown mean
    gain = np.linalg.solve(prior[:3, :3], prior[:3, 3:]).T
    drawn = rng.multivariate_normal(gain @ values[:3], prior[3:, 3:] - gain @ prior[:3, 3:], 400_000)
    allowed = (sides[3:] * (drawn[:, :3] - values[3:]) > 0).all(axis=1)
    mean, variance = Blend.alone(Posterior(model, problem)).predict(targets)
    np.testing.assert_allclose(mean, drawn[allowed, 3:].mean(axis=0), atol=0.03)
    np.testing.assert_allclose(variance, drawn[allowed, 3:].var(axis=0), rtol=0.06)
    gained = tune(model, [problem]).evidence - tune(model, [problem.keeping(slice(3))]).evidence
    assert gained - 1.5 * np.log(2 * np.pi) == pytest.approx(np.log(allowed.mean()), abs=0.05)


@pytest.mark.parametrize("scale", [Scale(None, 0.0, 2.0), Scale(0.0), Scale(-0.5, 0.0, 4.0), Scale(None, -np.inf, 1.0)])
def test_moments_in_the_samples_units_agree_with_simulation(scale):
    nugget = stats.norm.ppf((np.arange(500) + 0.5) / 500) * 0.5
    field = stats.norm.ppf((np.arange(4000)[:, None] + 0.5) / 4000, 0.4, 0.7)
    values = field + nugget if scale.origin is None else scale.origin + np.exp(field + nugget)
    averaged = np.clip(values, scale.lower, scale.upper).mean(axis=1)
    (mean,), (sd,) = scale.moments(np.array([0.4]), np.array([0.49]), 0.25)
    assert (mean, sd) == pytest.approx((averaged.mean(), averaged.std()), rel=0.01)


@pytest.mark.parametrize("errors", [(5, -6, 7), (1e4, 5, -5)])
def test_blunders_are_flagged_and_cost_little(errors):
    values = VALUES.copy()
    values[[3, 20, 41]] += errors
    clean, robust, trusting = solve(VALUES), solve(values), solve(values, replace(SMALL, robust=False))
    assert np.flatnonzero(robust.samples.outlier > 0.5).tolist() == [3, 20, 41] and robust.samples.used.all()
    assert clean.samples.outlier.max() < 0.1 and not clean.warnings and said(robust, "predict: 3 (")
    least, discounted, harmed = (rms(error_of(each, wavy)[0]) for each in (clean, robust, trusting))
    assert discounted < 1.25 * least < harmed / 2 and np.isfinite(trusting.samples.cv_pred).all()


def test_many_samples_are_screened_block_by_block():
    points, values = scattered(PLANE, 1200, noise=0.1)
    values[::100] += 6
    result = reconstruct_field(points, values, replace(SMALL, grid_size=16), planes=[PLANE])
    assert np.flatnonzero(result.samples.outlier > 0.5).tolist() == list(range(0, 1200, 100))


def test_a_crest_and_a_bonanza_are_no_blunders():
    trace, uv = arc(PLANE, (0, -10), 30, 60), PLANE.to_chart(POINTS)
    points = np.vstack([POINTS, trace[[10, 30, 50]]])
    ridge = 4 * np.exp(-((distance_to(trace, points) / 1.5) ** 2)) + 0.3 * np.r_[VALUES, wavy(points[70:])]
    assert reconstruct_field(points, ridge, SMALL, planes=[PLANE], traces=[trace]).samples.outlier.max() < 0.5
    grades = np.exp(VALUES + np.random.default_rng(3).normal(0, 0.8, len(uv)))
    assert grades.max() > grades.mean() + 4.5 * grades.std() and solve(grades).samples.outlier.max() < 0.5


def test_non_detects_beat_skipping_and_substituting():
    ratios = []
    for points, values in (scattered(PLANE, 70, seed, 0.1) for seed in range(10)):
        limit = np.quantile(values + 5, 0.35)
        below, read = values + 5 < limit, np.maximum(values + 5, limit)
        results = [
            solve(read, points=points, censored=-1 * below),
            solve(np.where(below, np.nan, read), replace(SMALL, detection_limit=limit), points, censored=-1 * below),
            solve(read, points=points),
            solve(np.where(below, np.nan, read), points=points),
        ]
        (errors, sd), *others = (error_of(each, lambda xyz: wavy(xyz) + 5) for each in results)
        np.testing.assert_allclose(others[0][0], errors)
        assert results[0].samples.used.all() and (results[0].samples.censored == -1 * below).all()
        ratios.append([*(rms(errors) / rms(each[0]) for each in others[1:]), np.mean(np.abs(errors) < 1.645 * sd)])
    *over_the_others, covered = np.mean(ratios, axis=0)
    assert max(over_the_others) < 0.8 < covered


def test_negative_codes_are_read_as_non_detects():
    values = 10**VALUES
    coded = solve(np.where(values < 0.2, -0.2, values))
    assert said(coded, "usual code") and (coded.samples.censored == -1 * (values < 0.2)).all()
    unclear = solve(np.where(values < 0.2, -50, values))
    assert said(unclear, "face value. If they are codes") and not unclear.samples.censored.any()
    assert not said(solve(np.round(VALUES)), "usual code")
    with pytest.raises(InputError, match="Every sample is beyond"):
        solve(values, censored=np.full(70, -1))


def test_half_zeros_give_nothing_negative():
    truth = lambda xyz: np.maximum(5 * wavy(xyz), 0)  # noqa: E731
    result = simulate_field(solve(np.maximum(5 * VALUES, 0)), 100)
    (section,), kriged = result.sections, solve(np.maximum(5 * VALUES, 0), replace(SMALL, method=1))
    fields = np.array([section.bands[f"realisation_{i + 1}"] for i in range(100)])
    assert np.nanmin(section.estimate) >= 0 and np.nanmin(fields) >= 0
    assert rms(fields.mean(axis=0) - section.estimate) < 0.2 * rms(section.sd)
    assert rms(error_of(result, truth)[0]) < rms(error_of(kriged, truth)[0]) and said(kriged, "estimate falls to")


@pytest.mark.parametrize("method", [0, 2])
@pytest.mark.parametrize("log10", [False, True])
def test_given_bounds_hold_for_every_band(method, log10):
    settings = replace(SMALL, method=method, log10=log10, lower_bound=4.0, upper_bound=6.0, grid_size=12)
    result = simulate_field(solve(VALUES + 5, settings), 5)
    assert said(result, "lie beyond LOWER_BOUND")
    for name, band in result.sections[0].bands.items():
        band = 10**band if log10 and name.startswith(("estimate", "realisation")) else band
        assert name.endswith("sd") or 4 - 1e-9 <= np.nanmin(band) < np.nanmax(band) <= 6 + 1e-9


def test_skewed_values_choose_a_log_scale_and_keep_their_units():
    ratios = []
    for points, values in (scattered(PLANE, 70, seed, 0.1) for seed in range(4)):
        results = [solve(np.exp(1.5 * values), replace(SMALL, method=each), points) for each in (0, 1)]
        assert "the model is of ln(value" in results[0].models[0].explanation
        assert np.nanmin(results[0].sections[0].estimate) > 0
        ratios.append(np.divide(*(rms(error_of(each, lambda xyz: np.exp(1.5 * wavy(xyz)))[0]) for each in results)))
    assert np.median(ratios) < 0.95 and said(solve(np.exp(VALUES), replace(SMALL, log10=True)), "must not be summed")


def test_the_mean_band_carries_the_nuggets_share():
    points, values = scattered(PLANE, 500, noise=0.5)
    (section,) = reconstruct_field(
        points, 10 ** (values / 2), FieldSettings(2, log10=True, grid_size=24), planes=[PLANE]
    ).sections
    mean, median = section.at(PLANE.to_chart(points), ["mean", "median"]).mean(axis=1) / np.mean(10 ** (values / 2))
    assert mean == pytest.approx(1, abs=0.05) and median < 0.9


def test_a_top_cut_says_what_it_removes():
    values = np.r_[np.full(69, 1.0) + np.abs(VALUES[:69]) / 1e3, 41.0]
    result = solve(values, replace(SMALL, method=2, top_cut=11.0))
    assert said(result, "capped 1 of 70 samples at 11, which removed 27.3%") and result.samples.observed.max() == 11


@pytest.mark.parametrize("method", [Method.ORDINARY_KRIGING, Method.GMRF])
def test_the_published_methods_warn_where_the_data_need_more(method):
    values, sides = VALUES.copy(), -1 * (np.arange(70) > 65)
    values[3] += 9
    result = solve(values, replace(SMALL, method=method), censored=sides)
    assert said(result, "4 samples are beyond a detection limit") and said(result, "predict: 3 (")
    assert set(result.samples.status[66:]) == {"beyond detection limit"}
