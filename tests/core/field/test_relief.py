"""Curved and concave fractures."""

from dataclasses import replace

import numpy as np
import pytest
from fracinv.core import FieldSettings, InputError, reconstruct_field
from fracinv.core.field.relief import Picks, curved
from fracinv.core.field.results.map_view import map_view
from fracinv.core.geometry.frame import Frame
from fracinv.core.geometry.grid import Grid
from fracinv.core.geometry.intersections import intersect_planes
from fracinv.core.geometry.relief import Relief
from synthetic import arc, error_of, rms, scattered, square, wavy

FLAT, QUICK = square(), FieldSettings(2, grid_size=40)


def height(uv):
    return 3 * np.sin(uv[:, 0] / 14) * np.cos(uv[:, 1] / 20)


def on_surface(uv, plane=FLAT):
    return plane.to_space(uv) + np.outer(height(uv), plane.normal)


def with_relief(plane):
    grid = Grid.around(1.3 * plane.outline, 200)
    return replace(plane, relief=Relief(grid, height(grid.nodes()).reshape(grid.shape), np.zeros(grid.shape)))


UV = np.random.default_rng(0).uniform(-50, 50, (80, 2))
POINTS = on_surface(UV)


@pytest.fixture(scope="module")
def result():
    return reconstruct_field(POINTS, wavy(POINTS), QUICK, planes=[FLAT])


def test_the_relief_is_found_with_an_honest_sd(result):
    (section,) = result.sections
    error = section.bands["relief"][section.inside] - height(section.grid.nodes(section.inside))
    assert result.samples.used.all() and np.abs(result.samples.offset).max() < 0.2 and rms(error) < 0.15
    assert np.mean(np.abs(error) < 1.645 * section.bands["relief_sd"][section.inside]) > 0.85
    assert (
        list(section.bands) == ["estimate", "sd", "relief", "relief_sd", "sample_sd"]
        and rms(error_of(result, wavy)[0]) < 0.2
    )


def test_predictions_follow_the_surface(result):
    uv = np.array([[22.0, 0.0], [-22.0, 0.0]])  # 3 m off the plane, where the tolerance is 1.4 m
    np.testing.assert_allclose(result.predict(on_surface(uv))[0], wavy(on_surface(uv)), atol=0.1)
    assert np.isnan(result.predict(on_surface(uv) - np.outer(2 * height(uv), FLAT.normal))).all()


def test_the_map_view_shows_the_surface(result):
    grid, bands = map_view(result.sections, Frame("", np.zeros(3)).for_layer(""))
    seen = np.isfinite(bands["elevation"])
    points = np.column_stack([grid.nodes(seen), bands["elevation"][seen]])
    assert np.abs(result.sections[0].plane.offset(points)).max() < 1e-3 and np.abs(FLAT.offset(points)).max() > 2.5


@pytest.mark.parametrize("seed", range(6))
def test_scatter_tilt_and_strays_are_not_relief(seed):
    rng = np.random.default_rng(seed)
    points, values = scattered(FLAT, 20 + 20 * seed, seed)
    points += np.outer(rng.normal(0, 0.5, len(points)) + 0.02 * FLAT.to_chart(points)[:, 0], FLAT.normal)
    points[0] += 3 * FLAT.normal
    traces = [arc(FLAT, radius=30, noise=0.2, seed=seed, count=60)] * (seed % 2)
    found, flat = (
        reconstruct_field(points, values, replace(QUICK, curved=each), traces=traces, planes=[FLAT])
        for each in (True, False)
    )
    assert list(found.sections[0].bands) == ["estimate", "sd", "sample_sd"]
    np.testing.assert_array_equal(found.sections[0].estimate, flat.sections[0].estimate)


def test_a_given_relief_is_kept_and_curved_can_be_turned_off():
    plane = with_relief(FLAT)
    assert reconstruct_field(POINTS, wavy(POINTS), QUICK, planes=[plane]).sections[0].plane.relief is plane.relief
    flat = reconstruct_field(POINTS, wavy(POINTS), replace(QUICK, curved=False), planes=[plane])
    assert flat.sections[0].plane.relief is None and flat.samples.used.all()


def test_drives_on_a_wavy_fracture_are_not_stacks():
    points = on_surface(
        np.column_stack([np.tile(np.arange(-50.0, 50, 2), 5), np.repeat(np.arange(-40, 41, 20), 50)]) * 1.0
    )
    points += 1.2 * np.outer(FLAT.offset(points), FLAT.normal)
    result = reconstruct_field(points, wavy(points), QUICK, planes=[FLAT])
    assert result.samples.used.all() and not any("stacked" in each for each in result.warnings)


def test_compass_readings_sharpen_the_relief():
    truth, at = with_relief(FLAT), UV[30:]
    alone = curved(FLAT, Picks(POINTS[:30]))
    helped = curved(FLAT, Picks(POINTS[:30], readings=on_surface(at), normals=truth.normal_at(at)))
    assert rms(helped.offset(on_surface(at))) < 0.9 * rms(alone.offset(on_surface(at)))


def test_a_surface_that_overturns_is_refused():
    turn, along = np.random.default_rng(0).uniform((0, -60), (4.4, 60), (300, 2)).T
    points = np.column_stack([30 * np.cos(turn), along, 30 * np.sin(turn)])
    with pytest.raises(InputError, match="overturns.*Split it"):
        reconstruct_field(points, wavy(points), QUICK)


def test_curved_fractures_meet_along_a_polyline_and_agree_on_it():
    planes = [with_relief(FLAT), with_relief(square(85, 30, plane_id=2))]
    (line,), (straight,) = intersect_planes(planes), intersect_planes([plane.flat() for plane in planes])
    assert max(np.abs(plane.offset(line.vertices)).max() for plane in planes) < 5e-3
    assert np.abs(FLAT.offset(line.vertices)).max() > 0.4 and line.length == pytest.approx(straight.length, rel=0.1)
    points = np.vstack([plane.to_space(UV[i::2]) for i, plane in enumerate(planes)])
    sections = reconstruct_field(points, wavy(points), replace(QUICK, grid_size=64), planes=planes).sections
    assert rms(np.subtract(*(each.at(each.plane.to_chart(line.points(50)))[0] for each in sections))) < 0.02


def test_an_intersection_stops_at_a_hole():
    holed = replace(square(0), rings=(FLAT.outline, FLAT.outline / 2))
    assert [line.length for line in intersect_planes([holed, square(90, 0)])] == pytest.approx([25, 25], abs=1e-3)


ELL = np.array([[-50.0, -50], [50, -50], [50, 0], [0, 0], [0, 50], [-50, 50]])


@pytest.mark.parametrize(
    ("rings", "clip", "margin", "area"),
    [
        ((ELL, FLAT.outline / 5 - 25), True, None, 7100),
        ((ELL,), True, 5.0, 7500 + 400 * 5 + 5 * np.pi * 25 / 4 - 25),
        ((FLAT.outline / 5 - 40, FLAT.outline / 5 + 40), True, None, 800),
        ((), False, 30.0, 100**2 + 400 * 30 + np.pi * 900),
    ],
)
def test_the_mapped_area(rings, clip, margin, area):
    settings = replace(QUICK, cell_size=0.37, clip=clip, margin=margin)
    result = reconstruct_field(*scattered(FLAT, 20), settings, planes=[replace(FLAT, rings=rings)])
    assert result.sections[0].mask.sum() * 0.37**2 == pytest.approx(area, rel=0.02)
    assert np.isfinite(result.samples.estimate).all()
