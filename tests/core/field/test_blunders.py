"""A blunder is a value that its neighbours contradict. A plume, a population and a few detections are not."""

import numpy as np
import pytest
from fracinv.core import FieldSettings, reconstruct_field
from fracinv.core.field.data.blunders import may_be_blunders
from fracinv.core.field.data.locations import Locations
from synthetic import square

PLANE, SMALL = square(), FieldSettings(grid_size=64)


def solve(uv, values, **more):
    return reconstruct_field(PLANE.to_space(uv), values, SMALL, planes=[PLANE], **more)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seed", range(4))
def test_a_plume_is_kept_and_a_lone_value_is_discounted(seed, sign):
    rng = np.random.default_rng(seed)
    uv = np.vstack([[(0, 0), (3, 0), (1, 4)], rng.uniform(-50, 50, (120, 2))])
    values = 100 + rng.normal(0, 3, 123)
    plume = solve(uv, values + sign * np.r_[1400, 970, 300, np.zeros(120)])
    estimate, sd = plume.sections[0].at([(1.5, 0)])
    assert plume.samples.scored.all() and sign * (estimate - 100) + 2 * sd > 900
    alone = solve(uv, values + sign * np.r_[1400, np.zeros(122)])
    assert np.flatnonzero(~alone.samples.scored).tolist() == [0]
    assert np.nanmax(np.abs(alone.sections[0].estimate - 100)) < 10


def test_an_ordinary_value_beside_a_plume_is_no_blunder():
    rng = np.random.default_rng(0)
    uv = np.vstack([[(0, 0), (3, 0), (1.5, 2)], rng.uniform(-50, 50, (120, 2))])
    values = 100 + rng.normal(0, 3, 123) + np.r_[1400, 1100, np.zeros(121)]
    places = Locations(np.zeros(123, int), uv, PLANE.to_space(uv))
    assert not may_be_blunders(places, values, np.ones(123, bool))[:3].any()


def test_a_pair_that_other_values_lead_up_to_is_left_for_the_model_to_judge():
    rng = np.random.default_rng(0)
    uv = np.vstack([[(0, 0), (3, 0)], rng.uniform(-50, 50, (120, 2))])
    places, values = Locations(np.zeros(122, int), uv, PLANE.to_space(uv)), rng.normal(0, 1, 122)
    values[:2] = 60, 50
    assert not may_be_blunders(places, values, np.ones(122, bool))[:2].any()
    values[-12:] = np.linspace(12, 24, 12)
    assert may_be_blunders(places, values, np.ones(122, bool))[:2].all()


def test_the_release_of_sic2004_is_kept(real_data):
    table = np.genfromtxt(real_data / "sic2004/points.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    points, known = np.c_[table["x"], table["y"], 0 * table["x"]], table["set"] == "training"
    result = reconstruct_field(points[known], table["joker"][known])
    errors = result.predict(points[~known])[0] - table["joker"][~known]
    assert result.samples.scored.all() and np.sqrt(np.nanmean(errors**2)) < 60  # PyKrige errs by 84


@pytest.mark.parametrize("detections", [[12.0], [12.0, 3], [12.0, 3, 8]])
def test_a_few_detections_among_non_detects_are_kept(detections):
    uv, values = np.random.default_rng(0).uniform(-50, 50, (30, 2)), np.ones(30)
    values[: len(detections)] = detections
    result = solve(uv, values, censored=-1 * (values == 1))
    assert result.samples.scored.all() and result.cv.rmse > 1 and np.nanmax(result.sections[0].sd) > 0.05


def test_zeros_that_stand_apart_are_named():
    rng = np.random.default_rng(0)
    uv, values = rng.uniform(-50, 50, (60, 2)), rng.normal(7, 0.6, 60)
    assert not any("zeros" in each for each in solve(uv, values).warnings)
    result = solve(uv, np.where(np.arange(60) < 12, 0, values))
    assert any("these 12 zeros stand for 'not measured'" in each for each in result.warnings)
    assert result.samples.scored.all()
