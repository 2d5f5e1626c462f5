"""The stacking rule, and each term of the sd, against exact answers."""

from dataclasses import replace

import numpy as np
import pytest
from fracinv.core import FieldSettings, Kriging, Matern, Stack, reconstruct_field, simulate_field
from fracinv.core.field.data.scales import Scale
from fracinv.core.field.inference import weights as rule
from fracinv.core.field.inference.back_transform import BackTransform
from fracinv.core.field.inference.objective import TuningCost
from fracinv.core.field.inference.stacking import widening_for_borrowing
from fracinv.core.field.inference.tuning import tune
from fracinv.core.field.solvers.blend import Blend
from fracinv.core.field.solvers.posterior import Posterior
from fracinv.core.support.progress import SILENT
from scipy import optimize, stats
from scipy.spatial.distance import cdist
from synthetic import problem_on, rms, scattered, square, wavy


def test_the_weights_of_two_candidates_are_the_posterior_mean_by_quadrature():
    errors = np.random.default_rng(0).normal(size=(2, 30)) * [[1.0], [1.4]]
    shares = np.r_[1, 0, stats.beta.ppf((np.arange(5000) + 0.5) / 5000, 0.5, 0.5)]
    likelihood = np.linalg.norm(np.outer(shares, errors[0]) + np.outer(1 - shares, errors[1]), axis=1) ** -30
    expected = np.average(shares, weights=likelihood * np.r_[0.025, 0.025, np.full(5000, 0.95 / 5000)])
    assert rule.posterior_mean(errors) == pytest.approx([expected, 1 - expected], abs=0.005)


def test_two_good_candidates_among_many_share_the_weight():
    errors = np.random.default_rng(0).normal(size=(14, 2000))
    errors[2:] += 10 * errors[0] + 10 * errors[1]
    assert rule.posterior_mean(errors)[:2] == pytest.approx([0.5, 0.5], abs=0.05)


def test_the_evidence_decides_where_a_few_errors_outweigh_the_rest():
    errors = np.random.default_rng(0).normal(size=(2, 30)) * [[1.0], [1.4]]
    errors[:, 0] = 12, 9
    shares = np.r_[1, 0, stats.beta.ppf((np.arange(5000) + 0.5) / 5000, 0.5, 0.5)]
    mixed = np.outer(shares, errors[0]) + np.outer(1 - shares, errors[1])
    sizes = np.linalg.norm(mixed, axis=1)
    best = mixed[sizes.argmin()]
    count = 30 * 2 / (stats.kurtosis(np.r_[best, -best], fisher=False) - 1)
    posterior = sizes**-count * np.exp(-3 * (1 - shares)) * np.r_[0.025, 0.025, np.full(5000, 0.95 / 5000)]
    found = rule.posterior_mean(errors, np.array([0.0, -3.0]))[0]
    assert found == pytest.approx(np.average(shares, weights=posterior), abs=0.01)
    assert rule.posterior_mean(errors)[0] < 0.4 < 0.7 < found


@pytest.mark.parametrize("seed", range(8))
def test_dropping_candidates_changes_the_predictions_by_no_more_than_it_may(seed):
    rng = np.random.default_rng(seed)
    errors = rng.normal(size=60) + rng.uniform(0.05, 0.6, (9, 1)) * rng.normal(size=(9, 60))
    weights, whole = rule.stacking_weights(errors, 0.01), rule.posterior_mean(errors)
    assert weights.min() == 0 and weights.sum() == pytest.approx(1)
    assert rms((weights - whole) @ errors) <= 0.1 * rms(whole @ errors)
    np.testing.assert_allclose(rule.stacking_weights(1e6 * errors, 0.01), weights, atol=1e-9)


def test_of_two_candidates_that_predict_alike_the_first_is_kept():
    errors = np.random.default_rng(0).normal(size=200)
    assert rule.stacking_weights(np.array([errors, 0.98 * errors, 3 * errors]), 0.01).tolist() == [1, 0, 0]


def textbook(member, uv):
    """Ordinary kriging with an exponential covariance, by Lagrange's system, in the user's units."""
    posterior, problem = member.blend.lead, member.problem
    (kernel,), known = posterior.model.kernels, problem.samples.uv
    sill = kernel["variance"]
    among, across = (sill * np.exp(-2 * cdist(known, to) / kernel["range"]) for to in (known, uv))
    system = np.block([[among + np.diag(posterior.noise), np.ones((len(known), 1))], [np.ones(len(known)), 0]])
    across = np.vstack([across, np.ones(len(uv))])
    solved = np.linalg.solve(system, across)
    variance = posterior.inflation * (sill - np.sum(solved * across, axis=0))
    return problem.centres[0] + problem.scale * problem.values @ solved[:-1], problem.scale**2 * variance


def test_the_sd_holds_each_members_inflated_variance_their_disagreement_and_for_a_sample_the_nugget():
    points, values = scattered(square(), 40, noise=0.3)
    fit = Stack([Kriging(Matern(10.0, 0.5))]).fit(points, values).model_
    other = Stack([Kriging(Matern(300.0, 0.5))]).fit(points, values).model_
    fit = replace(fit, members=[replace(fit.members[0], weight=0.7), replace(other.members[0], weight=0.3)])
    nodes = fit.problem.locations(0, np.random.default_rng(1).uniform(-50, 50, (30, 2)))
    (first, first_variance), (second, second_variance) = (textbook(each, nodes.uv) for each in fit.members)
    variance = 0.7 * first_variance + 0.3 * second_variance + 0.7 * 0.3 * (first - second) ** 2
    assert min(each.blend.lead.inflation for each in fit.members) > 1.04 and rms(first - second) > 0.3
    np.testing.assert_allclose(fit.predict(nodes), [0.7 * first + 0.3 * second, np.sqrt(variance)], atol=2e-3)
    nugget = sum(each.weight * fit.problem.scale**2 * each.blend.lead.model.likelihood["noise"] for each in fit.members)
    found = fit.of_sample(nodes.domain, [each.blend.predict(nodes) for each in fit.members])[1]
    np.testing.assert_allclose(found, variance + nugget, rtol=5e-3)


def tuned_on(count):
    problem = problem_on([square()], [count])
    problem.values[:] = wavy(problem.samples.xyz) + np.random.default_rng(0).normal(0, 0.3, count)
    return problem, tune(Kriging(Matern(smoothness=1.0)).model(problem), [problem])


def test_the_inflation_is_the_delta_methods():
    problem, tuned = tuned_on(40)
    cost = TuningCost(tuned.model, [problem], SILENT)

    def left_out(step):
        return Posterior(cost.model_at(cost.present() + step), problem).dense.leave_one_out()

    variance = left_out(0)[1]
    slopes = np.array([left_out(step)[0] - left_out(-step)[0] for step in 1e-4 * np.eye(len(cost.free))]) / 2e-4
    moved = np.sum(slopes * np.linalg.solve(tuned.curvature, slopes) / variance)
    of_the_field = np.sum(1 - tuned.model.noise(problem) / variance)
    assert tuned.inflation - 1 == pytest.approx((1 + 2 * moved / of_the_field) * (1 + 2 / 39) - 1, rel=0.1)


def test_the_jackknife_moves_a_prediction_as_tuning_without_its_sample_does():
    problem, tuned = tuned_on(30)
    scores, moves = TuningCost(tuned.model, [problem], SILENT).present(), []

    def optimum(of):
        cost = TuningCost(tuned.model, [of], SILENT)
        return cost.model_at(optimize.minimize(lambda at: cost.at(at).cost, scores).x)

    errors = Posterior(optimum(problem), problem).dense.leave_one_out()[0]
    for i in range(30):
        without = optimum(problem.keeping(np.delete(np.arange(30), i)))
        moves.append(errors[i] - Posterior(without, problem).dense.leave_one_out()[0][i])
    # It is one step of Fisher scoring, so it has the right direction and about the right length.
    assert np.corrcoef(tuned.jackknife, moves)[0, 1] > 0.95 and 0.6 < rms(tuned.jackknife) / rms(np.array(moves)) < 1.7


def test_the_verdict_scores_the_jackknifed_predictions():
    points, values = scattered(square(), 40, noise=0.3)
    estimator = Kriging(Matern())
    fit = estimator.fit(points, values).model_
    blocks = [block for fold in fit.folds for block in fold]
    held, errors = np.concatenate(blocks), fit.blend.lead.dense.leave_out(blocks)[0]
    jackknife = estimator.train(fit.problem, [], SILENT).tuned.jackknife
    assert np.abs(jackknife).max() > 0.01
    np.testing.assert_allclose((fit.cv_pred - values)[held], fit.problem.scale * (jackknife[held] - errors), atol=1e-9)


@pytest.mark.parametrize("smearing", [-0.6, 0.4])
def test_smearing_is_the_one_that_made_the_total(smearing):
    rng, domain = np.random.default_rng(0), np.zeros(200, int)
    mean, variance = rng.normal(size=200), rng.uniform(0.5, 1.5, 200)
    values = np.exp(1 + 0.8 * mean + (1 + smearing) * 0.64 * variance / 2)
    back = BackTransform(Scale(0.0), np.ones(1), np.full(1, 0.8))
    back = back.adding_up(domain, mean, variance, values, np.ones(200), 0 * domain)
    assert back.smearing == pytest.approx(smearing, abs=0.01)
    estimate, spread = back.of_sample(domain, mean, variance)
    np.testing.assert_allclose(estimate, values, rtol=0.005)
    np.testing.assert_allclose(spread, values**2 * np.expm1(0.64 * variance), rtol=0.02)


def test_borrowed_hyperparameters_widen_the_sd_as_students_t_does():
    squares, domain = np.array([3.0, 5, 1, 0.1, 0.2]), np.array([0, 0, 0, 1, 1])
    expected = [stats.t(7, scale=np.sqrt(13 / 7)).var(), stats.t(6).var()]
    assert widening_for_borrowing(domain, squares, 2) == pytest.approx(expected)
    planes = [square(centre=(500 * i, 0, 0), plane_id=i + 1) for i in range(3)]
    given = map(np.concatenate, zip(*(scattered(plane, 8, i) for i, plane in enumerate(planes))))
    (fit,) = reconstruct_field(*given, FieldSettings(grid_size=8), planes=planes).models
    blend, nodes = fit.members[0].blend, fit.problem.locations(1, np.zeros((1, 2)))
    assert blend.widening[1] >= stats.t(12).var() - 1e-9
    assert blend.predict(nodes)[1] == pytest.approx(blend.widening[1] * Blend.alone(blend.lead).predict(nodes)[1])


@pytest.mark.parametrize("transform", [np.asarray, np.exp])
def test_realisations_spread_as_the_sd_or_with_the_nugget_as_the_sample_sd(transform):
    points, values = scattered(square(), 120, noise=0.5)
    result = reconstruct_field(points, transform(values), FieldSettings(grid_size=12), planes=[square()])
    for with_nugget, band in ((False, "sd"), (True, "sample_sd")):
        (section,) = simulate_field(result, 1500, with_nugget=with_nugget).sections
        fields = np.array([each[section.mask] for name, each in section.bands.items() if name.startswith("real")])
        assert rms(fields.std(axis=0)) == pytest.approx(rms(section.bands[band][section.mask]), rel=0.06)
        assert rms(fields.mean(axis=0) - section.estimate[section.mask]) < 0.1 * rms(fields.std(axis=0))


def test_the_sample_sd_holds_new_samples_as_the_verdict_says():
    (points, values), (fresh, measured) = (scattered(square(), n, seed, 0.6) for n, seed in ((150, 0), (3000, 1)))
    result = reconstruct_field(points, values, FieldSettings(grid_size=48), planes=[square()])
    estimate, sd, sample_sd = result.sections[0].at(square().to_chart(fresh), ["estimate", "sd", "sample_sd"])
    field, sample = (np.mean(np.abs(estimate - measured) < 1.645 * each) for each in (sd, sample_sd))
    assert field < 0.7 and sample == pytest.approx(0.9, abs=0.04) and result.cv.coverage == pytest.approx(0.9, abs=0.04)
