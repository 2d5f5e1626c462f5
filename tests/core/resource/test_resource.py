"""Tonnes and grade, against closed forms and known veins."""

from dataclasses import replace

import numpy as np
import pytest
from fracinv.core import InputError, Plane, ResourceSettings, estimate_resource
from fracinv.core.geometry.grid import Grid
from fracinv.core.geometry.relief import Relief
from fracinv.core.resource.intercepts import likely_thickness
from fracinv.core.resource.settings import parse_numbers
from synthetic import square

PLANE, QUICK = square(60, 90), ResourceSettings(density=2.0, realisations=50, block_size=20.0)
UV = np.random.default_rng(0).uniform(-50, 50, (60, 2))
POINTS, ONES = PLANE.to_space(UV), np.ones(60)


def estimate(thickness, grade, settings=QUICK, points=POINTS, **more):
    return estimate_resource(points, thickness * ONES, grade * ONES, settings, **{"planes": [PLANE], **more})


def ring(low, high):
    return np.array([low, (high[0], low[1]), high, (low[0], high[1])], float)


def test_a_uniform_vein_in_a_concave_holed_polygon():
    shell = np.array([[-50.0, -50], [50, -50], [50, -7], [-7, -7], [-7, 50], [-50, 50]])
    plane = replace(PLANE, rings=(shell, ring((-40, -40), (-21, -21))))
    ore, waste = estimate(1.5, 4, replace(QUICK, cutoffs=(4, 4.1)), planes=[plane]).rows[-2:]
    area = 100**2 - 57**2 - 19**2
    assert (ore.area, ore.tonnes, ore.metal_q05, ore.metal_q95) == pytest.approx((area, 3 * area, 12 * area, 12 * area))
    assert waste.tonnes == waste.area == 0 and np.isnan(waste.grade)


def test_area_is_that_of_the_curved_surface():
    grid = Grid.around(1.2 * PLANE.outline, 200)
    height = (grid.nodes()[:, 0] ** 2 / 200).reshape(grid.shape)
    plane = replace(PLANE, relief=Relief(grid, height, 0 * height))
    arc = 100 * (0.5 * np.hypot(1, 0.5) + np.arcsinh(0.5))  # of the parabola
    resource = estimate(1, 1, points=plane.to_space(UV), planes=[plane])
    assert resource.total().area == pytest.approx(100 * arc, rel=1e-3) and "relief" in resource.sections[0].bands


def test_grade_is_weighted_by_thickness_and_rows_add_up():
    thickness, grade = 2 + UV[:, 0] / 50, 6 + UV[:, 0] / 10
    panels = {"West": [PLANE.to_space(ring((-50, -50), (3, 50)))], "East": [PLANE.to_space(ring((0, -50), (50, 50)))]}
    resource = estimate(thickness, grade, panels=panels)
    west, east, total = resource.rows
    assert (total.tonnes, total.grade) == pytest.approx((40_000, 6 + 5 / 6), rel=0.015)
    assert (west.panel, west.area, east.area, total.plane_id) == ("West", pytest.approx(5300), pytest.approx(4700), 0)
    assert west.metal + east.metal == pytest.approx(total.metal) and "East overlap" in " ".join(resource.warnings)
    assert resource.block_table(resource.veins[0])["metal"].sum() == pytest.approx(total.metal)


@pytest.mark.parametrize("seed", [1, 8])
def test_a_pure_nugget_keeps_its_metal_and_cannot_be_selected(seed):
    rng = np.random.default_rng(seed)
    points, scores = PLANE.to_space(rng.uniform(-50, 50, (250, 2))), rng.normal(size=(2, 250))
    thickness, grade = np.exp(0.5 * scores[0]), np.exp(0.6 * scores[0] + 0.6 * scores[1])
    resource = estimate_resource(points, thickness, grade, QUICK, planes=[PLANE])
    total = resource.total()
    assert total.metal == pytest.approx(2e4 * np.mean(thickness * grade), rel=0.04)
    assert total.metal_q05 < 2e4 * np.exp((1.1**2 + 0.6**2) / 2) < total.metal_q95
    assert (
        resource.total(2 * total.grade).tonnes < 0.02 * total.tonnes < (grade > 2 * total.grade).mean() * total.tonnes
    )


def test_barren_holes_end_the_vein():
    thickness = np.maximum(UV[:, 0], 0) / 20
    resource = estimate(thickness, np.where(thickness > 0, 5.0, np.nan))
    assert resource.intercepts.used.all() and resource.total().grade == pytest.approx(5)
    assert resource.total().tonnes == pytest.approx(2 * 5000 * 1.25, rel=0.06)


def test_a_top_cut_caps_the_blocks_and_reports_its_effect():
    grade = np.exp(UV[:, 0] / 25)
    resource = estimate(1, grade, replace(QUICK, top_cut=3.0))
    expected = (3 - np.exp(-2)) / 4 + 3 * (2 - np.log(3)) / 4
    assert resource.total().grade == pytest.approx(expected, rel=0.03) and resource.total(3.001).tonnes == 0
    assert resource.removed_by(3.0) == pytest.approx(1 - expected / (np.sinh(2) / 2), abs=0.04)
    assert "TOP_CUT capped" in resource.notes[-1]


def test_a_grade_over_a_limit_of_9999_is_no_code():
    over = np.arange(60) == 0
    found = estimate(1.0, np.where(over, 9999, np.linspace(50, 900, 60)), censored=over)
    assert found.intercepts.graded.all() and any("above a limit" in text for text in found.warnings)


def test_a_lease_in_plan_cuts_the_vein():
    lease = np.column_stack([ring((0, -10), (100, 10)), np.full(4, np.nan)])
    assert estimate(1, 1, panels={"Lease": [lease]}).total().area == pytest.approx(20 * 50)
    upright = square(90, 90)
    with pytest.raises(InputError, match="No panel covers"):
        estimate(1, 1, points=upright.to_space(UV), planes=[upright], panels={"Lease": [lease]})


def test_ore_along_a_trace_is_found():
    trace = PLANE.to_space(np.array([[-50.0, 0], [0, 0.5], [50, 0]]))
    total = estimate(1, 1 + 9 * np.exp(-((UV[:, 1] / 6) ** 2)), traces=[trace]).total()
    assert total.grade == pytest.approx(1 + 9 * 6 * np.sqrt(np.pi) / 100, rel=0.06)


def test_each_vein_has_its_own_figures_and_faulty_rows_are_counted():
    other = replace(PLANE, plane_id=7, origin=PLANE.origin + 30 * PLANE.normal)
    points = np.vstack([POINTS[:52], other.to_space(UV[52:])])
    thickness, grade = 1 + UV[:, 0] / 500, np.r_[np.full(52, 2.0), np.full(8, 9.0)] + UV[:, 1] / 500
    thickness[:3], grade[3] = (np.nan, -1, -999), np.nan
    resource = estimate(thickness, grade, points=points, planes=[PLANE, other])
    assert [(row.plane_id, round(row.grade)) for row in resource.rows[:2]] == [(1, 2), (7, 9)]
    assert list(resource.intercepts.status[:4]) == ["no thickness", "negative thickness", "no-data code", "used"]
    assert all(text in " ".join(resource.warnings) for text in ("3 of 60", "thickness alone", "Plane 7 has fewer"))


@pytest.mark.parametrize("seed", range(2))
def test_units_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    thickness, grade = np.exp(rng.normal(UV[:, 0] / 80, 0.3)), np.exp(rng.normal(UV[:, 1] / 40, 0.6))
    plane = Plane(1, PLANE.origin, PLANE.axes, 10 * PLANE.outline)
    small = estimate(thickness, grade).total(1.5)
    large = estimate(thickness, 1e-6 * grade, replace(QUICK, block_size=200.0), plane.to_space(10 * UV), planes=[plane])
    assert large.total(1.5e-6).metal == pytest.approx(1e-4 * small.metal, rel=0.01)
    assert small.metal_q05 < small.metal < small.metal_q95


@pytest.mark.parametrize(
    ("text", "cutoffs"),
    [("5, 0, 2", [0, 2, 5]), ("0,2,5", [0, 2, 5]), ("0,5; 1,5", [0.5, 1.5]), ("0.5,1 2", [0.5, 1, 2]), (" ", [])],
)
def test_cutoffs_as_people_write_them(text, cutoffs):
    assert parse_numbers(text, "CUTOFFS") == cutoffs


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: parse_numbers("2 g/t", "CUTOFFS"), "without units"),
        (lambda: ResourceSettings(density=2700), "t/m3"),
        (lambda: ResourceSettings(cutoffs=[-1]), "CUTOFFS"),
        (lambda: estimate(0, 1), "No intercept has both"),
        (lambda: estimate(1, 1, replace(QUICK, block_size=0.001)), "Raise BLOCK_SIZE"),
    ],
)
def test_bad_input_is_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


def test_trace_grades_among_ore_do_not_multiply_the_metal():
    rng = np.random.default_rng(0)
    grade = np.where(rng.random(60) < 0.5, 0.005, 5) * np.exp(rng.normal(0, 0.4, 60))
    assert estimate(1, grade).total().grade == pytest.approx(grade.mean(), rel=0.15)


@pytest.mark.parametrize("seed", range(5))
def test_least_thicknesses_give_back_the_mean(seed):
    rng = np.random.default_rng(seed)
    points, true, drilled = rng.uniform(0, 100, (2000, 3)), rng.lognormal(0, 0.5, 2000), rng.exponential(3.5, 2000)
    partial = drilled < true
    likely = likely_thickness(points, np.minimum(true, drilled), ~partial, partial)
    assert likely.mean() == pytest.approx(true.mean(), rel=0.03) and true[~partial].mean() < 0.95 * true.mean()
