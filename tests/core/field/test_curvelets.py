"""Curvelets among dense samples: against the textbook's solver, as Automatic's candidate, and their own errors."""

import pickle
from dataclasses import replace

import cases
import numpy as np
import peers
import pytest
import waves
from accuracy import fracinv, on_plane
from fracinv.core import Curvelets, FieldSettings, Kriging, Stack, reconstruct_field, simulate_field
from fracinv.core.benchmark.scenarios import folded_bands
from fracinv.core.field import sizes
from fracinv.core.field.inference.validation import coverage, rmse
from synthetic import rms, scattered, square


def textbook_error(case, sparsity=0.0):
    grid = peers.curvelet_admm(case.points, case.values, (waves.SIDE,) * 2, sparsity)
    return rmse(grid[tuple(case.probes.T[::-1].astype(int))], case.truth)


@pytest.fixture(scope="module")
def bands():
    case = waves.off_the_grid(0, 0.1)
    return case, on_plane(case, FieldSettings())


@pytest.mark.parametrize(("name", "pattern"), [("penobscot", "cells"), ("sigmoid", "columns")])
def test_seismic_sections_are_recovered_better_than_by_the_textbook(real_data, name, pattern):
    case = waves.decimated(waves.seismic(name), pattern, 0)
    for method in (3, 0):
        assert rmse(fracinv(case, method)[0], case.truth) < 0.97 * textbook_error(case)


def test_automatic_takes_curvelets_for_bands_with_an_honest_sd(bands):
    case, result = bands
    estimate, sd = result.sections[0].at(case.probes)
    assert result.models[0].lead.name == "GMRF + curvelets"
    assert rmse(estimate, case.truth) < min(textbook_error(case, each) for each in (0.01, 0.03, 0.1))
    assert 0.85 < coverage(estimate, sd, case.truth) < 0.95 and 0.85 < result.cv.coverage < 0.95
    assert rms(sd) < 0.7 * rms(fracinv(case, 2)[1])


def test_realisations_have_that_sd_and_run_along_the_bands(bands):
    result = pickle.loads(pickle.dumps(bands[1]))
    (section,) = simulate_field(result, 12).sections
    errors = np.array([section.bands[f"realisation_{i + 1}"] for i in range(12)]) - section.estimate
    assert np.nanmean((errors / section.sd) ** 2) == pytest.approx(1, abs=0.25)
    across, along = (np.nanmean(np.diff(errors, axis=axis) ** 2) for axis in (1, 2))
    assert across > 2 * along


@pytest.mark.parametrize("noise", [0.2, 0.5])
def test_the_nugget_is_that_of_the_samples(noise):
    (fit,) = on_plane(waves.off_the_grid(1, noise), FieldSettings(3)).models
    assert fit.lead.parameters["weight of the GMRF (alpha)"] < 1
    assert fit.lead.parameters["noise sd"] == pytest.approx(noise, rel=0.25)


def test_where_there_are_no_samples_the_sd_is_that_of_the_field():
    case = waves.off_the_grid(2, 0.1)
    kept = np.abs(case.points - 48).max(axis=1) > 20
    model = Curvelets().fit(case.points[kept], case.values[kept])
    inner = np.abs(case.probes - 48).max(axis=1) < 12
    sd = model.predict(case.probes[inner], return_std=True)[1]
    assert model.model_.lead.parameters["weight of the GMRF (alpha)"] < 1
    assert rms(sd) == pytest.approx(case.values[kept].std(), rel=0.2)
    assert model.predict([(500, 500)], return_std=True)[1] > 0.8 * case.truth.std()


def test_a_strong_trend_under_the_bands_does_no_harm(bands):
    case, result = bands
    tilted = replace(case, values=case.values + case.points[:, 0] / 10, truth=case.truth + case.probes[:, 0] / 10)
    assert rmse(fracinv(tilted, 3)[0], tilted.truth) < 1.25 * rmse(result.sections[0].at(case.probes)[0], case.truth)


def test_a_mapped_fault_across_the_bands_does_no_harm():
    case = cases.synthetic(folded_bands, 2, count=1200)
    errors = [rmse(fracinv(each, 3)[0], case.truth) for each in (case, replace(case, traces=[]))]
    assert errors[0] < 1.05 * errors[1] and rmse(fracinv(case)[0], case.truth) < 1.05 * errors[1]


def test_weights_that_are_chosen_on_a_window_serve_the_whole(bands, monkeypatch):
    case, result = bands
    monkeypatch.setattr(sizes, "SEARCHED_SAMPLES", 800)
    assert rmse(fracinv(case, 3)[0], case.truth) < 1.05 * rmse(result.sections[0].at(case.probes)[0], case.truth)


def test_a_survey_of_eighty_never_solves_for_curvelets(monkeypatch):
    monkeypatch.delattr("fracinv.core.field.penalties.candidate.Choice.of")
    result = on_plane(cases.synthetic(folded_bands, 0), FieldSettings(grid_size=32))
    assert not any("curvelets" in each.name for each in result.models[0].candidates)


@pytest.mark.parametrize("seed", range(2))
def test_curvelets_do_no_harm_to_a_smooth_field(seed):
    case = replace(cases.synthetic(cases.unrelated, seed, count=600), traces=[])
    assert rmse(fracinv(case, 3)[0], case.truth) < 1.02 * rmse(fracinv(case, 2)[0], case.truth)


def test_automatic_leaves_curvelets_out_where_kriging_does_as_well():
    result = on_plane(replace(cases.synthetic(cases.unrelated, 0, count=900), traces=[]), FieldSettings(grid_size=32))
    assert not any("curvelets" in each.name for each in result.models[0].candidates)


def test_curvelets_can_be_stacked(bands):
    case = bands[0]
    model = Stack([Kriging(), Curvelets()]).fit(case.points, case.values)
    assert model.weights_[1] > 0.8 and rmse(model.predict(case.probes), case.truth) < textbook_error(case, 0.01)


def test_many_samples_on_linked_planes_agree_where_they_cross():
    planes = [square(), square(85, 30, plane_id=2)]
    points = np.vstack([scattered(plane, 1200, seed)[0] for seed, plane in enumerate(planes)])
    values = np.sin(points @ [0.3, 0.45, 0.4] + 2 * np.sin(points[:, 0] / 20))
    result = reconstruct_field(points, values, FieldSettings(3), planes=planes)
    line = result.models[0].problem.links[0].points(40)
    first, second = (each.at(each.plane.to_chart(line))[0] for each in result.sections)
    assert result.models[0].lead.parameters["weight of the GMRF (alpha)"] < 1 and rms(first - second) < 0.1


def test_columns_are_held_out_in_long_pieces():
    case = waves.decimated(folded_bands(np.random.default_rng(0)).truth(waves.NODES), "columns", 0)
    (fit,) = on_plane(case, FieldSettings(1, grid_size=16)).models
    pieces = [np.unique(case.points[block, 0], return_counts=True)[1] for block in fit.folds[0]]
    assert np.median(np.concatenate(pieces)) > 8
