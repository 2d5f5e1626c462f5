"""Samples that lie in ways which would give a wrong map without a word."""

from dataclasses import replace

import numpy as np
import pytest
from fracinv.core import FieldSettings, InputError, reconstruct_field
from synthetic import SQUARE, scattered, square, wavy

PLANE, QUICK = square(name="A"), FieldSettings(2, grid_size=16)


def warned(result, text):
    return any(text in warning for warning in result.warnings)


def downhole_assays(angle, holes=20):
    """Assays a metre long, of which the middle one is in a vein of grade 10."""
    direction = np.sin(np.radians(angle)) * PLANE.normal + np.cos(np.radians(angle)) * PLANE.axes[0]
    depth = np.arange(-12, 13)
    points = scattered(PLANE, holes)[0][:, None] + depth[:, None] * direction
    noise = np.random.default_rng(0).normal(0, 0.01, (holes, len(depth)))
    return points.reshape(-1, 3).round(3), (np.where(depth == 0, 10.0, 0.05) + noise).ravel()


@pytest.mark.parametrize("angle", [90, 55, 30])
def test_assays_down_holes_are_not_averaged_by_a_chosen_tolerance(angle):
    with pytest.raises(InputError, match="stacked.*intercept"):
        reconstruct_field(*downhole_assays(angle), QUICK, planes=[PLANE])
    vein = reconstruct_field(*downhole_assays(angle), replace(QUICK, tolerance=0.3), planes=[PLANE])
    assert np.nanmean(vein.sections[0].estimate) == pytest.approx(10, abs=0.05)
    assert not warned(vein, "stacked") and not warned(vein, "would take them all")
    assert warned(reconstruct_field(*downhole_assays(angle), replace(QUICK, tolerance=2), planes=[PLANE]), "stacked")


def test_a_few_stacks_among_single_samples_are_warned_of():
    points, values = map(np.concatenate, zip(downhole_assays(90, 2), scattered(PLANE, 60, 1)))
    assert warned(reconstruct_field(points, values, QUICK, planes=[PLANE]), "in 2 rows")


@pytest.mark.parametrize("seed", range(5))
def test_scatter_about_a_plane_is_no_stack(seed):
    rng = np.random.default_rng(seed)
    drives = PLANE.to_space(np.column_stack([np.tile(np.arange(-50.0, 50), 3), np.repeat([-30, 0, 30], 100)]))
    for points in (scattered(PLANE, 300, seed)[0], drives):
        points = points + rng.normal(0, 0.5, points.shape)
        assert not warned(reconstruct_field(points, wavy(points), QUICK, planes=[PLANE]), "stacked")


def test_values_that_fade_into_the_wall_rock_are_warned_of():
    points, values = scattered(PLANE, 60)
    offsets = np.random.default_rng(1).normal(0, 1, 60)
    points += np.outer(offsets, PLANE.normal)
    assert warned(reconstruct_field(points, values + 5 * np.exp(-(offsets**2)), QUICK, planes=[PLANE]), "fall with")
    assert not warned(reconstruct_field(points, values, QUICK, planes=[PLANE]), "distance from")


def test_a_long_vein_gets_no_wider_tolerance_than_its_height_warrants():
    vein = replace(PLANE, outline=SQUARE * (6000, 30))
    points, values = scattered(vein, 40)
    points[7] += 80 * vein.normal
    assert reconstruct_field(points, values, QUICK, planes=[vein]).samples.status[7] == "too far from plane"


@pytest.mark.parametrize(("winding", "across", "up"), [(0, 0.4, 0.1), (0, 1.5, 0.0), (12, 0.5, 0.1), (0, 0.05, 0.6)])
def test_one_drive_fixes_no_plane(winding, across, up):
    rng, along = np.random.default_rng(0), np.linspace(0, 200, 90)
    points = np.column_stack([along, winding * np.sin(along / 40), 0.005 * along]) + rng.normal(size=(90, 3)) * (
        0,
        across,
        up,
    )
    with pytest.raises(InputError, match="do not fix a plane"):
        reconstruct_field(points, wavy(points), QUICK)


def test_strips_wider_than_a_drive_fix_a_plane_and_a_level_of_drives_is_doubted():
    for dip in (0, 60):
        strip = replace(square(dip), outline=SQUARE * (600, 10))
        result = reconstruct_field(*scattered(strip, 120), QUICK)
        assert result.sections[0].plane.dip == pytest.approx(dip, abs=1e-6) and not warned(result, "mine level")
    level = np.column_stack([np.tile(np.arange(0.0, 100, 2), 2), np.repeat([0, 40], 50), np.full(100, 300)])
    assert warned(reconstruct_field(level, wavy(level), QUICK), "mine level")


def test_a_mistyped_elevation_neither_tilts_the_plane_nor_sets_the_tolerance():
    points, values = scattered(PLANE, 30)
    points[4, 2] += 300
    result = reconstruct_field(points, values, QUICK)
    assert result.sections[0].plane.dip == pytest.approx(40) and result.sections[0].tolerance < 1
    assert np.flatnonzero(~result.samples.used).tolist() == [4]


@pytest.mark.parametrize("axis", [0, 2])
def test_a_mislabelled_sample_is_named_and_leaves_the_tolerance(axis):
    points, values = scattered(PLANE, 30)
    given = {"planes": [PLANE], "groups": ["A"] * 30, "sample_ids": range(101, 131)}
    clean = reconstruct_field(points, values, QUICK, **given)
    points[4] += 300 * PLANE.axes[axis]
    result = reconstruct_field(points, values, QUICK, **given)
    assert warned(result, "all the same: 105 (") and not clean.warnings
    assert result.sections[0].tolerance == clean.sections[0].tolerance


def test_pasted_rows_are_counted_and_change_nothing():
    points, values = scattered(PLANE, 40, noise=0.4)
    clean = reconstruct_field(points, values, QUICK, planes=[PLANE])
    copies = np.vstack([points[:4], points[2:6].round(2)]), np.r_[values[:4], values[2:6]]
    result = reconstruct_field(np.vstack([points, copies[0]]), np.r_[values, copies[1]], QUICK, planes=[PLANE])
    np.testing.assert_array_equal(result.sections[0].sd, clean.sections[0].sd)
    assert set(result.samples.status[40:]) == {"repeated row"} and warned(result, "8 repeated row")
    replicated = reconstruct_field(np.tile(points, (2, 1)), np.r_[values, values + 0.01], QUICK, planes=[PLANE])
    assert replicated.samples.used.all()
