"""Each plane is mapped, checked and judged on its own terms."""

from dataclasses import replace

import numpy as np
import pytest
from fracinv.core import FieldSettings, reconstruct_field
from synthetic import scattered, square

NEAR, FAR, CROSSING = square(), square(centre=(900, 0, 0), plane_id=2), square(85, 30, plane_id=2)
QUICK = FieldSettings(2, grid_size=16)


def two_planes(first, second, other=FAR, settings=QUICK):
    points = np.vstack([scattered(NEAR, 40)[0][: len(first)], scattered(other, 60, 1)[0][: len(second)]])
    return reconstruct_field(points, np.r_[first, second], settings, planes=[NEAR, other])


def test_a_quiet_plane_keeps_its_own_sd_at_any_count():
    quiet, loud = scattered(NEAR, 40)[1], 50 * scattered(FAR, 60, 1)[1]
    sds = []
    for count in range(8, 28):
        sds.append(np.nanmean(two_planes(quiet[:count], loud).sections[0].sd))
        alone = reconstruct_field(scattered(NEAR, 40)[0][:count], quiet[:count], QUICK, planes=[NEAR])
        assert 0.5 < sds[-1] / np.nanmean(alone.sections[0].sd) < 2
    assert np.abs(np.diff(np.log(sds))).max() < np.log(1.3)


def warnings_with(result, text):
    return [warning for warning in result.warnings if text in warning]


def test_noise_on_two_levels_is_no_structure():
    noise = np.random.default_rng(0).normal(size=(2, 30))
    result = two_planes(noise[0], noise[1] + 10)
    within = np.concatenate([each - each.mean() for each in noise])
    assert result.cv.r2 == pytest.approx(1 - result.cv.rmse**2 / within.var(ddof=1)) and result.cv.r2 < 0.05
    assert "no better than the mean" in result.verdict and warnings_with(result, "plane 1, 2 show little or no")


def test_a_loud_plane_does_not_speak_for_a_noisy_one():
    result = two_planes(np.random.default_rng(0).normal(size=30), 50 * scattered(FAR, 60, 1)[1])
    assert result.cv_by_plane[1].r2 < 0.05 and result.cv_by_plane[2].r2 > 0.8
    assert "no better than the mean on plane 1" in result.verdict and "predicts well on plane 2" in result.verdict
    assert warnings_with(result, "plane 1 show little or no")


@pytest.mark.parametrize(("count", "other"), [(30, FAR), (8, FAR), (20, FAR), (30, CROSSING)])
def test_a_constant_plane_is_named(count, other):
    result = two_planes(np.full(count, 0.005), scattered(other, 60, 1)[1], other)
    assert warnings_with(result, "values on plane 1 are constant") and np.isfinite(result.cv.r2)


def test_an_sd_that_coupling_made_wrong_is_named():
    quiet, loud = scattered(NEAR, 40)[1], scattered(CROSSING, 60, 1)[1]
    assert not two_planes(quiet, loud, CROSSING).warnings
    noise = np.random.default_rng(0).normal(size=60)
    assert warnings_with(two_planes(quiet, loud + 20 * noise, CROSSING), "sd on plane 1, 2 is far from")


def test_skew_is_judged_within_planes():
    even = 2.5 + scattered(NEAR, 40)[1]
    assert not warnings_with(two_planes(even, 100 * (9 + scattered(FAR, 60, 1)[1][:6])), "log10")
    assert warnings_with(two_planes(even, 10 ** scattered(FAR, 60, 1)[1]), "plane 2 are positive and strongly skewed")


def test_nodes_inside_a_concave_polygon_with_a_hole():
    ell = np.array([[-50.0, -50], [50, -50], [50, 0], [0, 0], [0, 50], [-50, 50]])
    plane = replace(NEAR, rings=(ell, NEAR.outline / 5 - 25))
    (section,) = reconstruct_field(*scattered(NEAR, 20), replace(QUICK, cell_size=0.7), planes=[plane]).sections
    assert section.inside.sum() * 0.7**2 == pytest.approx(7500 - 400, rel=0.02)
