from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from fracinv.core import InputError, Section, project_section
from fracinv.core.geometry.grid import Grid
from fracinv.core.geometry.relief import Relief
from fracinv.core.long_sections.clipping import clip_line, clip_ring
from fracinv.core.long_sections.sheet import lay_out
from fracinv.core.support.rounding import level_text, round_levels
from shapely.geometry import LineString, Polygon, box
from synthetic import square


def section_of(plane, size=41, relief=0.0):
    grid = Grid.around(plane.outline, size)
    if relief:
        height = relief * np.sin(grid.nodes() / 20).prod(axis=1).reshape(grid.shape)
        plane = replace(plane, relief=Relief(grid, height, 0 * height))
    return Section(plane, grid, {"estimate": np.zeros(grid.shape), "sd": np.ones(grid.shape)}, 1.0)


def random_site(seed, count):
    rng = np.random.default_rng(seed)
    attitudes, centres = rng.uniform(0, (90, 360), (count, 2)), rng.uniform(-200, 200, (count, 3))
    planes = [square(*attitudes[i], centres[i], rng.uniform(5, 80), i + 1) for i in range(count)]
    return [section_of(plane, relief=i % 2 * 2.0) for i, plane in enumerate(planes)]


@pytest.mark.parametrize("count", [1, 3, 40])
def test_sections_lie_apart_and_east_of_the_site_whatever_the_origin(count):
    sections = random_site(count, count)
    slots = lay_out(sections)
    east = max(each.plane.flat().to_space(each.grid.outline)[:, 0].max() for each in sections)
    rasters = [box(*(slot.raster_box + slot.shift).ravel()) for slot in slots]
    assert min(each.bounds[0] for each in rasters) > east
    assert all(a.distance(b) > 1 for a, b in combinations(rasters, 2))
    origin = np.array([123.4, -56.7, 8.9])
    moved = [replace(each, plane=replace(each.plane, origin=each.plane.origin - origin)) for each in sections[::-1]]
    np.testing.assert_allclose([each.shift + origin[:2] for each in lay_out(moved, origin)], [s.shift for s in slots])


def test_another_grid_leaves_the_sections_where_they_were():
    planes = [square(), square(85, 30, plane_id=2)]
    coarse, fine = ([slot.shift for slot in lay_out([section_of(each, size) for each in planes])] for size in (64, 256))
    np.testing.assert_allclose(coarse, fine)


@pytest.mark.parametrize("seed", range(4))
def test_points_go_to_their_chart_and_offset_and_come_back(seed):
    sections, rng = random_site(seed, 4), np.random.default_rng(seed)
    for slot in lay_out(sections):
        plane, uv, offset = slot.section.plane, rng.uniform(-5, 5, (6, 2)), rng.uniform(-0.4, 0.4, 6)
        points = plane.to_space(uv) + offset[:, None] * plane.normal
        there = project_section([[[point]] for point in points], sections, tolerance=0.5)
        there = [row for row in there if row.plane_id == plane.plane_id]
        drawn = np.vstack([row.parts[0][0] for row in there])
        np.testing.assert_allclose(drawn, np.column_stack([uv + slot.shift, offset]), atol=1e-9)
        back = project_section([row.parts for row in there], sections, to_world=True)
        np.testing.assert_allclose(np.vstack([row.parts[0][0] for row in back]), points, atol=1e-9)


def test_a_panel_drawn_without_z_follows_a_curved_fracture():
    section = section_of(square(), relief=4.0)
    (slot,), ring = lay_out([section]), np.array([(-40, -30), (40, -30), (40, 35), (-40, 35), (-40, -30.0)])
    panel = [[np.column_stack([each + slot.shift, np.full(5, np.nan)]) for each in (ring, ring / 4)]]
    (row,) = project_section([panel], [section], "polygon", to_world=True)
    outside, hole = row.parts[0]
    assert np.abs(section.plane.offset((outside[1:] + outside[:-1]) / 2)).max() < 0.05
    assert np.abs(section.plane.flat().offset(outside)).max() > 3
    assert Polygon(section.plane.to_chart(outside), [section.plane.to_chart(hole)]).area == pytest.approx(
        5200 * 15 / 16
    )


def test_a_crosscut_shows_on_each_vein_that_it_crosses():
    sections = [section_of(square(90, 90, (east, 0, 0), plane_id=i + 1)) for i, east in enumerate((0, 30))]
    crosscut, far, past = ([(-20, 0, 5), (60, 16, 5)], [(14, 0, 0), (14, 9, 0)], [(0, 900, 0), (1, 900, 0)])
    rows = project_section([[[line]] for line in (crosscut, far, past)] + [[]], sections, "line", tolerance=2)
    assert [(row.source, row.plane_id, row.status) for row in rows] == [
        (0, 1, "clipped"),
        (0, 2, "clipped"),
        (1, 0, "too far from plane"),
        (2, 0, "beyond outline"),
        (3, 0, "no geometry"),
    ]
    assert rows[2].offset == pytest.approx(14)
    back = project_section([rows[1].parts], sections, "line", to_world=True)[0].parts[0][0]
    np.testing.assert_allclose(back, [(28, 9.6, 5), (32, 10.4, 5)])


def test_what_is_drawn_over_two_sections_or_none_is_not_guessed_at():
    sections = [section_of(square()), section_of(square(85, 30, plane_id=2))]
    first, second = (np.append(slot.shift, 0) for slot in lay_out(sections))
    lines = [first, second], [first + (0, 900, 0), first + (1, 900, 0)], [first, first + (0, 70, 0)]
    rows = project_section([[[line]] for line in lines], sections, "line", to_world=True)
    assert [row.status for row in rows] == ["on several sections", "beyond outline", "used"]
    with pytest.raises(InputError, match="kind must be"):
        project_section([], sections, "ring")


@pytest.mark.parametrize("seed", range(20))
def test_clipping_agrees_with_shapely(seed):
    rng, low, high = np.random.default_rng(seed), np.full(3, -1.0), np.ones(3)
    turn = np.sort(rng.uniform(0, 2 * np.pi, 12))
    xy = (rng.uniform(0.5, 2, 12) * [np.cos(turn), np.sin(turn)]).T
    ring = np.column_stack([xy, 2 * xy[:, 0]])[[*range(12), 0]]  # so that the limits on z cut at x = 0.5
    window = box(-0.5, -1, 0.5, 1)
    stretches = clip_line(ring, low, high)
    expected = LineString(ring[:, :2]).intersection(window).length
    assert sum(LineString(each[:, :2]).length for each in stretches) == pytest.approx(expected)
    x, y, z = clip_ring(ring, low, high).T
    assert (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2 == pytest.approx(Polygon(xy).buffer(0).intersection(window).area)
    np.testing.assert_allclose(z, 2 * x)


@pytest.mark.parametrize(
    ("limits", "texts"),
    [
        ((0.137, 0.96), "0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8 0.9 1"),
        ((-7.3, 4.1), "-8 -6 -4 -2 0 2 4 6"),
        ((1412.2, 1412.7), "1412.2 1412.25 1412.3 1412.35 1412.4 1412.45 1412.5 1412.55 1412.6 1412.65 1412.7"),
        ((1.2e-9, 2.9e-8), "0 5e-09 1e-08 1.5e-08 2e-08 2.5e-08 3e-08"),
    ],
)
def test_levels_are_round_and_span_their_limits(limits, texts):
    assert " ".join(map(level_text, round_levels(*limits))) == texts
