"""Totals against textbook kriging, and what they must not depend on."""

from dataclasses import replace

import numpy as np
import pytest
import veins
from fracinv.core import ResourceSettings, estimate_resource
from fracinv.core.field import sizes
from fracinv.core.field.solvers.posterior import Posterior
from fracinv.core.resource.histogram import Histogram, with_over_limits
from scipy.spatial.distance import cdist
from scipy.special import ndtri
from synthetic import fixed_model, problem_on, square

PLANE, QUICK = square(60, 90), ResourceSettings(density=2.0, realisations=50, block_size=20.0)


def drilled(seed, count=40):
    """Skewed grades that fall as the vein thickens."""
    rng = np.random.default_rng(seed)
    uv = rng.uniform(-50, 50, (count, 2))
    thickness = np.exp(rng.normal(uv[:, 0] / 80, 0.3))
    return PLANE.to_space(uv), thickness, rng.gamma(0.6, np.exp(uv[:, 1] / 40) / thickness)


def estimate(points, thickness, grade, settings=QUICK, **more):
    return estimate_resource(points, thickness, grade, settings, **{"planes": [PLANE], **more})


def figures(row):
    return np.array([row.tonnes, row.metal, row.metal_q05, row.metal_q95])


@pytest.mark.parametrize(("most_dense", "tolerance"), [(1000, 1e-5), (50, 0.1)])
def test_weights_solve_the_ordinary_kriging_system(monkeypatch, most_dense, tolerance):
    monkeypatch.setattr(sizes, "DENSE_SAMPLES", most_dense)
    problem = problem_on([square()], [150])
    uv, cells = problem.samples.uv, problem.domains[0].grid.nodes()
    system = np.pad(np.exp(-cdist(uv, uv) / 20) + 0.2 * np.eye(150), (0, 1), constant_values=1.0)
    system[-1, -1] = 0
    expected = np.linalg.solve(system, np.r_[np.exp(-cdist(uv, cells) / 20).mean(axis=1), 1])[:-1]
    solver = Posterior(fixed_model(lambda distance: np.exp(-distance), 20.0, 0.2), problem)
    found = solver.weights(problem.locations(0, cells), np.full(len(cells), 1 / len(cells)))
    assert np.abs(found - expected).sum() < tolerance


def test_a_histogram_goes_on_as_the_lognormal_that_it_shows():
    values = np.exp(0.8 * ndtri((np.arange(50) + 0.5) / 50))
    scores = np.array([-4.0, -1.0, 0.3, 4.0])
    assert Histogram.of(values).value(scores) == pytest.approx(np.exp(0.8 * scores), rel=0.01)
    assert Histogram.of(values).value(np.array([8.0])) == pytest.approx(10 * values.max())


def test_grades_over_a_limit_keep_their_metal():
    grades = np.exp(ndtri((np.arange(400) + 0.5) / 400))
    assert with_over_limits(np.minimum(grades, 4), grades > 4).mean() == pytest.approx(np.exp(0.5), rel=0.02)


def test_infill_around_a_rich_hole_adds_no_metal():
    rng = np.random.default_rng(0)
    grid = np.indices((6, 6)).reshape(2, -1).T * 100 / 6 - 250 / 6
    uv = np.vstack([grid, grid[14] + rng.normal(0, 3, (25, 2))])
    grade = 1 + 9 * np.exp(-np.sum((uv - grid[14]) ** 2, axis=1) / 150) + rng.uniform(-0.1, 0.1, 61)
    total = estimate(PLANE.to_space(uv), np.ones(61), grade).total()
    assert total.grade == pytest.approx(1 + 9 * 150 * np.pi / 100**2, rel=0.15) and grade.mean() > 2.5 * total.grade


def test_no_block_is_under_the_mining_width_or_over_the_cap():
    points, thickness, grade = drilled(0)
    width = np.sort(thickness)[3]
    resource = estimate(points, np.maximum(thickness, width), grade, replace(QUICK, top_cut=0.3, block_size=4.0))
    (vein,) = resource.veins
    assert vein.thickness.min() > width - 1e-5 and (vein.accumulation / vein.thickness).max() < 0.3 + 1e-5


def test_with_few_intercepts_the_estimate_is_unbiased_if_any_realisation_is_the_truth():
    resource = estimate(*drilled(1, 6), replace(QUICK, realisations=200))
    truths = 2 * resource.veins[0].model.area @ resource.veins[0].accumulation
    assert np.mean(resource.total().metal / truths) == pytest.approx(1, abs=0.1)
    assert resource.total().metal < 0.9 * truths.mean()


def test_the_blocks_sds_are_those_of_their_errors():
    surprises = []
    for rng in map(np.random.default_rng, range(3)):
        thickness, grade = veins.vein("Gamma", rng)
        holes, side = veins.drilled(grade, 90, False, rng), veins.BLOCK * veins.cases.CELL
        resource = estimate_resource(
            veins.upright(veins.cases.CELLS[holes]),
            thickness.flat[holes],
            grade.flat[holes],
            ResourceSettings(realisations=100, block_size=side),
            planes=[veins.rectangle((0, 0), (400, 280))],
        )
        table, plane = resource.block_table(resource.veins[0]), resource.veins[0].model.plane
        column, _, row = (plane.to_space(np.column_stack([table["u"], table["v"]])) // side).astype(int).T
        metres, metal = (
            each.reshape(14, 10, 20, 10).mean(axis=(1, 3))[row, column] for each in (thickness, thickness * grade)
        )
        truths = {"grade": metal / metres, "thickness": metres, "accum": metal}
        surprises.append(
            [
                np.std(table[name] - truth) / np.sqrt(np.mean(table[f"{name[:5]}_sd"] ** 2))
                for name, truth in truths.items()
            ]
        )
    assert np.mean(surprises, axis=0) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("seed", range(2))
def test_the_order_of_the_rows_does_not_matter(seed):
    columns, order = drilled(seed), np.random.default_rng(seed).permutation(40)
    first, second = (figures(estimate(*each).total(0.5)) for each in (columns, [each[order] for each in columns]))
    assert first == pytest.approx(second, rel=1e-4)


@pytest.mark.parametrize("seed", range(2))
def test_a_distant_vein_changes_nothing(seed):
    far = square(60, 90, (5000, 0, 100), half=400, plane_id=2)
    points, thickness, grade = drilled(seed)
    settings = replace(QUICK, block_size=None, cutoffs=(0.5,))
    alone = estimate(points, thickness, grade, settings)
    more = np.vstack([points, far.to_space(8 * PLANE.to_chart(points[:20]))])
    both = estimate(
        more, np.r_[thickness, 3 * thickness[:20]], np.r_[grade, 9 * grade[:20]], settings, planes=[PLANE, far]
    )
    assert figures(both.rows[0]) == pytest.approx(figures(alone.rows[0]), rel=1e-4)


@pytest.mark.parametrize("seed", range(2))
def test_a_top_cut_removes_what_its_note_says_and_makes_no_jump(seed):
    points, thickness, grade = drilled(seed)
    above, below, low = (
        estimate(points, thickness, grade, replace(QUICK, top_cut=share * grade.max())) for share in (1.001, 0.999, 0.4)
    )
    assert figures(below.total(0.5)) == pytest.approx(figures(above.total(0.5)), rel=0.005)
    uncut = estimate(points, thickness, grade).total()
    assert above.total().metal == pytest.approx(uncut.metal, rel=1e-3)
    assert f"removed {1 - low.total().metal / uncut.metal:.1%}" in low.notes[-1]


@pytest.mark.parametrize("seed", range(2))
def test_one_more_intercept_at_the_least_thickness_makes_no_jump(seed):
    points, thickness, grade = drilled(seed)
    seven, eight = (estimate(points, np.maximum(thickness, np.sort(thickness)[i]), grade).total() for i in (6, 7))
    assert (seven.tonnes, seven.metal) == pytest.approx((eight.tonnes, eight.metal), rel=0.03)


def test_the_interval_of_many_sparse_veins_holds_their_sum():
    planes = [square(60, 90, (500 * i, 0, 100), plane_id=i + 1) for i in range(8)]
    drills = [drilled(i, 7) for i in range(8)]
    points = np.vstack([plane.to_space(PLANE.to_chart(each[0])) for plane, each in zip(planes, drills)])
    resource = estimate(points, *(np.concatenate([each[i] for each in drills]) for i in (1, 2)), planes=planes)
    *each, total = resource.rows
    assert (
        total.metal == pytest.approx(sum(row.metal for row in each)) and total.metal_q05 < total.metal < total.metal_q95
    )
    assert total.metal_q95 / total.metal_q05 < np.median([row.metal_q95 / row.metal_q05 for row in each])
