"""Covariates and barriers, against dense answers and against the maps without them."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import side_information as bench
from accuracy import fracinv, on_plane
from fracinv.core import FieldSettings, InputError, reconstruct_field, simulate_field
from fracinv.core.benchmark.cases import PLANE
from fracinv.core.benchmark.scenarios import smooth_field
from fracinv.core.field.inference.objective import TuningCost
from fracinv.core.field.inference.validation import coverage, rmse
from fracinv.core.field.kernels.correlation import Matern
from fracinv.core.geometry.barriers import IN_PLAN, Barrier, completed
from fracinv.core.support.progress import SILENT
from synthetic import rms, square

SMALL = FieldSettings(grid_size=48)
CORNERS = np.array([[0.0, 0, 0], [100, 0, 0], [100, 100, 0], [0, 100, 0]])


def walls(*lines):
    return completed([Barrier("", np.zeros(3), IN_PLAN, np.array(line, float)) for line in lines], CORNERS)


def sides(barrier, *points):
    return barrier.side(np.pad(np.array(points, float), [(0, 0), (0, 1)]))


def following(seed, count=60, extra=0):
    """A property that is twice a covariate plus a smooth field. The `extra` rows have the covariate alone."""
    rng = np.random.default_rng(seed)
    cheap, rest, uv = smooth_field(rng, 1.0, 8.0), smooth_field(rng, 0.4, 30.0), rng.uniform(0, 100, (count + extra, 2))
    values = np.where(np.arange(len(uv)) < count, 2 * cheap(uv) + rest(uv) + rng.normal(0, 0.1, len(uv)), np.nan)
    probes = rng.uniform(0, 100, (1000, 2))
    return bench.cases.Case(uv, values, probes, 2 * cheap(probes) + rest(probes)), cheap, rest


def test_the_side_of_a_line_is_the_angle_that_it_subtends():
    (inside,) = walls([(50, 30), (50, 70)])
    assert np.abs(sides(inside, (50.001, 50), (70, 50), (50, 90))) == pytest.approx([0.5, 0.25, 0], abs=1e-4)
    (through,) = walls([(50, 1), (50, 99)])
    assert sides(through, (1, 1), (49, 104), (51, -4), (99, 50)) == pytest.approx([0.5, 0.5, -0.5, -0.5], abs=1e-3)
    assert not walls([(150, 50), (300, 50)])


def test_a_branch_and_a_line_in_pieces_have_no_false_tips():
    _, branch = walls([(50, 0), (50, 100)], [(50.5, 60), (100, 60)])
    assert np.ptp(sides(branch, (48, 55), (48, 65), (5, 60), (70, 30))) < 0.02
    piece, _, _ = walls([(50, 30), (50, 60)], [(50, 0), (50, 30)], [(50, 100), (50, 60)])
    assert np.abs(sides(piece, (10, 10), (49, 61), (90, 95))) == pytest.approx(0.5, abs=1e-3)
    (ring,) = walls([(30, 30), (60, 30), (60, 60), (30, 60), (30, 30.5)])
    assert sides(ring, (45, 45), (70, 45)) == pytest.approx([1, 0], abs=1e-9)


@pytest.fixture(scope="module")
def both():
    case, lines = bench.faulted(bench.blocks, 0, 50)
    cheap = smooth_field(np.random.default_rng(1), 1.0, 10.0)
    case = replace(case, values=case.values + cheap(case.points))
    gappy = bench.in_chart(lambda uv: np.where(uv[:, 0] > 25, cheap(uv), np.nan))
    given = {"covariates": {"x": gappy}, "barriers": [PLANE.to_space(line) for line in lines]}
    return on_plane(case, replace(SMALL, method=1), **given)


def test_the_covariance_is_the_formulas_and_is_positive(both):
    posterior = both.models[0].blend.lead
    problem, (barriers, drift), at = posterior.problem, posterior.model.effects, posterior.problem.samples
    plain = posterior.model.kernels[0].covariance(problem).against(at)(at)[0]
    side = np.array([line.side(at.xyz) for line in barriers.lines])
    x, variance = problem.covariates[0].at(problem.domains, at)
    doubt, x = np.sqrt(variance) / x.std(), (x - x.mean()) / x.std()
    expected = plain * np.exp(-sum(barriers[f"opacity {i}"] * np.subtract.outer(s, s) ** 2 for i, s in enumerate(side)))
    expected += sum(barriers[f"step {i}"] * np.outer(s, s) for i, s in enumerate(side)) + drift["effect 0"] * np.outer(
        x, x
    )
    fading = Matern(drift["smoothness"])(np.linalg.norm(at.xyz[:, None] - at.xyz, axis=2) / drift["range"])
    expected += np.sum(drift.coefficients**2) * np.outer(doubt, doubt) * fading
    found, diagonal = posterior.covariance.against(at)(at)
    np.testing.assert_allclose(found, expected, atol=1e-9)
    assert doubt.any() and np.allclose(diagonal, expected.diagonal()) and np.linalg.eigvalsh(found).min() > -1e-9


def test_each_fault_between_blocks_is_reported():
    case, lines = bench.faulted(bench.blocks, 3, 150)
    (fit,) = on_plane(case, SMALL, barriers=[PLANE.to_space(line) for line in lines]).models
    assert all(f"Across barrier {i}" in fit.explanation for i in range(3))


def test_the_tunings_derivatives_are_the_differences_of_that_covariance(both):
    posterior = both.models[0].blend.lead
    cost, at = TuningCost(posterior.model, [posterior.problem], SILENT), posterior.problem.samples
    scores = cost.present()
    for step, slope in list(zip(1e-5 * np.eye(len(scores)), cost.derivatives(cost.at(scores), 0)))[:-1]:
        before, after = (
            cost.model_at(each).covariance(posterior.problem).against(at)(at)[0]
            for each in (scores - step, scores + step)
        )
        np.testing.assert_allclose(slope, (after - before) / 2e-5, atol=2e-3 * np.abs(slope).max() + 1e-8)


@pytest.mark.parametrize("seed", range(2))
def test_a_raster_helps_and_its_gap_loses_nothing(seed):
    case, cheap, _ = following(seed)
    gappy = bench.in_chart(lambda uv: np.where(uv[:, 0] > 35, cheap(uv), np.nan))
    result, plain = on_plane(case, FieldSettings(), covariates={"cheap": gappy}), fracinv(case)[0]
    estimate, sd = result.sections[0].at(case.probes)
    known, gap = case.probes[:, 0] > 37, case.probes[:, 0] < 33
    assert result.samples.scored.all() and "'cheap' is one sd higher" in result.models[0].explanation
    assert rmse(estimate[known], case.truth[known]) < 0.25 * rmse(plain[known], case.truth[known])
    assert rmse(estimate[gap], case.truth[gap]) < 1.2 * rmse(plain[gap], case.truth[gap])
    assert coverage(estimate[gap], sd[gap], case.truth[gap]) > 0.75 and any(
        "not known at" in w for w in result.warnings
    )


@pytest.mark.parametrize("extra", [0, 150])
def test_cross_validation_scores_the_map_and_not_the_samples_own_covariates(extra):
    case, cheap, rest = following(0, 90, extra)
    result = on_plane(case, FieldSettings(), covariates={"cheap": cheap(case.points)})
    estimate, sd = result.sections[0].at(case.probes)
    assert 2 / 3 < result.cv.rmse / rmse(estimate, case.truth) < 3 / 2
    assert 0.8 < coverage(estimate, sd, case.truth) < 0.98
    (section,) = simulate_field(
        pickle.loads(pickle.dumps(on_plane(case, SMALL, covariates={"c": cheap(case.points)}))), 40
    ).sections
    errors = np.array([section.bands[f"realisation_{i + 1}"] for i in range(40)]) - section.estimate
    assert np.nanmean((errors / section.sd) ** 2) == pytest.approx(1, abs=0.25)
    if extra:
        assert rmse(estimate, case.truth) < 0.7 * rmse(fracinv(case)[0], case.truth)
        assert rms(result.samples.estimate[90:] - (2 * cheap(case.points) + rest(case.points))[90:]) < 0.15
        assert result.samples.used.sum() == 90


def test_a_small_hole_in_a_raster_leaves_no_mark():
    case, cheap, _ = following(0)
    holed = bench.in_chart(lambda uv: np.where(np.abs(uv % 20 - 10).max(axis=1) < 0.8, np.nan, cheap(uv)))
    whole, filled = (
        on_plane(case, SMALL, covariates={"x": each}).sections[0] for each in (bench.in_chart(cheap), holed)
    )
    assert np.nanmax(np.abs(whole.estimate - filled.estimate)) < 0.6


def test_an_earlier_runs_sections_are_a_covariate_with_their_doubt():
    case, cheap, _ = following(1, 50, 200)
    earlier = on_plane(replace(case, values=cheap(case.points)), FieldSettings()).sections
    estimate, sd = fracinv(case, covariates={"cheap": earlier})
    assert rmse(estimate, case.truth) < 0.6 * rmse(fracinv(case)[0], case.truth)
    assert coverage(estimate, sd, case.truth) > 0.8


def test_copper_on_the_jura_follows_the_other_metals(real_data):
    without, ours, _ = bench.jura(bench.METALS[:3])
    assert without > 25 and ours < 11.5


def test_useless_covariates_and_lines_cost_little():
    errors = []
    for seed in range(3):
        case, lines = bench.faulted(bench.separating_nothing, seed)
        useless = {str(i): bench.in_chart(each) for i, each in enumerate(bench.useless(case, seed)[1])}
        more = {}, {"covariates": useless}, {"barriers": [PLANE.to_space(line) for line in lines]}
        errors.append([rmse(on_plane(case, SMALL, **each).sections[0].at(case.probes)[0], case.truth) for each in more])
    without, *others = np.mean(errors, axis=0)
    assert max(others) < 1.04 * without


def test_a_step_stays_sharp_in_the_section_and_in_realisations():
    case, (line,) = bench.faulted(bench.stepped, 0)
    result = simulate_field(on_plane(case, SMALL, barriers=[PLANE.to_space(line)], barrier_ids=["F1"]), 2)
    (section,), bands = result.sections, ["estimate", "realisation_1", "realisation_2"]
    jumps = section.at(line[5:-5] + (0.05, 0), bands) - section.at(line[5:-5] - (0.05, 0), bands)
    assert jumps.mean(axis=1) == pytest.approx(2, abs=0.5) and jumps[0].min() > 1
    assert "Across barrier F1, the level steps by" in result.models[0].explanation and not result.warnings
    assert rmse(section.at(case.probes)[0], case.truth) < 0.75 * rmse(fracinv(case)[0], case.truth)


@pytest.mark.parametrize("dip", [0, 50, 90])
def test_a_line_in_plan_is_a_vertical_wall(dip):
    plane, rng = square(dip, 0), np.random.default_rng(0)
    points = plane.to_space(rng.uniform(-50, 50, (60, 2)))
    values = 3.0 * (points[:, 0] > 5) + rng.normal(0, 0.1, 60)
    result = reconstruct_field(points, values, SMALL, planes=[plane], barriers=[[(5, -200), (5, 200)]])
    assert result.predict(plane.origin + [(4.9, 0, 0), (5.1, 0, 0)])[0] == pytest.approx([0, 3], abs=0.2)


def test_what_cannot_be_used_is_named():
    case, cheap, _ = following(0, 20)
    given = {"flat": np.ones(20), "elsewhere": lambda xyz: np.full(len(xyz), np.nan)}
    lines = [PLANE.to_space(np.array([[50.0, 0], [50, 100]])) + (0, 0, 40), [(900, 900), (950, 900)]]
    warnings = " ".join(on_plane(case, SMALL, covariates=given, barriers=lines).warnings)
    assert all(each in warnings for each in ("'flat' was left out", "'elsewhere' was left out", "Barriers 0"))
    with pytest.raises(InputError, match="cannot use covariates or barriers"):
        on_plane(case, FieldSettings(3), barriers=lines)
    with pytest.raises(InputError, match="one value for each of the 20"):
        on_plane(case, SMALL, covariates={"short": cheap(case.points)[:5]})
