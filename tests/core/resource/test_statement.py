"""The rules of a statement, each against a closed form. The vein is 100 m square, and weighs 2 t/m3."""

from dataclasses import replace

import numpy as np
import pytest
from fracinv.core import InputError, ResourceSettings, estimate_resource
from fracinv.core.resource.amounts import MAIN, TONNES
from fracinv.core.resource.metals import Metal
from fracinv.core.resource.settings import parse_equivalent
from synthetic import square

PLANE, QUICK = square(60, 90), ResourceSettings(density=2.0, realisations=40, block_size=5.0)
UV = np.stack(np.meshgrid(*[np.arange(-45.0, 50, 10)] * 2), axis=-1).reshape(-1, 2)
U, ONES = UV[:, 0], np.ones(len(UV))


def estimate(thickness, grade, uv=UV, options=(), **settings):
    ones = np.ones(len(uv))
    grade, more = None if grade is None else grade * ones, {"planes": [PLANE], **dict(options)}
    return estimate_resource(PLANE.to_space(uv), thickness * ones, grade, replace(QUICK, **settings), **more)


def rectangle(low, high):
    return [PLANE.to_space(np.array([low, (high[0], low[1]), high, (low[0], high[1])], float))]


@pytest.mark.parametrize(
    ("name", "unit", "contained", "text"),
    [
        ("au_gpt", "", 2e5 / 31.1034768, "40,000 t at 5 g/t Au, 6,430 oz"),
        ("Zn", "%", 2000, "40,000 t at 5 % Zn, 2,000 t"),
        ("AG", "oz/ton", 2e5 / 0.90718474, "5 oz/ton Ag, 220,000 oz"),
        ("Au", "ppb", 200 / 31.1034768, "5 ppb Au, 6.43 oz"),
        ("Mo_ppm", "", 0.2, "5 ppm Mo, 0.2 t"),
        ("grade", "", np.nan, "a grade of 5, 200,000 tonnes × grade"),
    ],
)
def test_metal_is_stated_in_its_own_unit(name, unit, contained, text):
    resource = estimate(2, 5, options={"grade_name": name, "units": {name: unit}})
    assert resource.total().contained == pytest.approx(contained, nan_ok=True) and text in resource.verdict


def test_a_mining_width_dilutes_thin_vein_before_the_cutoff():
    plain, diluted = estimate(0.5, 8).total(), estimate(0.5, 8, mining_width=2.0)
    assert (diluted.total().tonnes, diluted.total().grade) == pytest.approx((40_000, 2))
    assert diluted.total().metal == pytest.approx(plain.metal) and diluted.total(2.1).tonnes == 0
    wedge = estimate(2 + U / 50, 8, mining_width=2.0)
    assert wedge.total().tonnes == pytest.approx(2e4 * 2.25, rel=0.015)
    assert wedge.polygonal()[TONNES] == pytest.approx(2e4 * 2.25, rel=0.005)


def test_mined_areas_are_left_out_with_their_own_grade():
    total = estimate(2, 6 + U / 10, options={"mined": {"Stope": rectangle((0, -60), (60, 60))}}).total()
    assert total.tonnes == pytest.approx(20_000) and total.grade == pytest.approx(3.5, rel=0.02)
    with pytest.raises(InputError, match="MINED leaves nothing"):
        estimate(2, 1, options={"mined": {"All": rectangle((-60, -60), (60, 60))}})


def test_nothing_counts_beyond_the_limit_of_extrapolation():
    assert estimate(1, 1, max_distance=4.0).total().area == pytest.approx(100 * np.pi * 16, rel=0.003)


def test_densities_weigh_the_tonnes_and_the_grade():
    total = estimate(2, 6 + U / 10, options={"densities": 3 + U / 50}).total()
    assert (total.tonnes, total.volume, total.grade) == pytest.approx((60_000, 20_000, 6 + 5 / 9), rel=0.01)
    with pytest.raises(InputError, match="t/m3"):
        estimate(2, 1, options={"densities": 2700 * ONES})


def test_tonnes_need_no_grade_and_do_not_depend_on_one():
    rng = np.random.default_rng(0)
    thickness, grades = rng.lognormal(0, 0.5, 100), rng.lognormal(0, 1, (2, 100))
    alone, *others = (estimate(thickness, grade) for grade in (None, *grades))
    assert [each.total().tonnes for each in others] == pytest.approx([alone.total().tonnes] * 2, rel=1e-4)
    assert np.isnan(alone.total().metal) and "grade" not in alone.verdict
    with pytest.raises(InputError, match="need a GRADE_FIELD"):
        estimate(1, None, cutoffs=(2,))


def test_cutoffs_apply_to_the_equivalent_grade():
    options = {"grade_name": "au_gpt", "others": {"ag_gpt": 60 + U}}
    row = estimate(2, 1, options=options, equivalent=parse_equivalent("Ag=0.05"), cutoffs=(4,)).rows[-1]
    assert (row.tonnes, row.grade) == pytest.approx((20_000, 1), rel=0.03)
    assert (row.others["ag_gpt_grade"], row.others["equivalent"]) == pytest.approx((85, 5.25), rel=0.02)
    with pytest.raises(InputError, match="EQUIVALENT names 'pb'"):
        estimate(2, 1, options=options, equivalent={"pb": 1.0})


@pytest.mark.parametrize("sign", [1, -1])
def test_metals_keep_their_correlation(sign):
    rng = np.random.default_rng(1)
    uv = rng.uniform(-50, 50, (50, 2))
    score = np.sin(uv[:, 0] / 9) + np.cos(uv[:, 1] / 7)
    silver = np.exp(0.5 * sign * score + 0.05 * rng.normal(size=50))
    resource = estimate(1, np.exp(0.5 * score), uv, {"others": {"ag": silver}})
    gold, other = np.log(resource.veins[0].amounts[MAIN:])
    errors = [(each - each.mean(axis=1, keepdims=True)).ravel() for each in (gold, other)]
    assert sign * np.corrcoef(errors)[0, 1] > 0.9


def test_rows_are_split_by_drill_spacing():
    dense = np.stack(np.meshgrid(np.arange(-47.5, 0, 5), np.arange(-47.5, 50, 5)), axis=-1).reshape(-1, 2)
    sparse = np.stack(np.meshgrid([12.5, 37.5], np.arange(-37.5, 50, 25)), axis=-1).reshape(-1, 2)
    close, wide, *_, total = estimate(2, 1, np.vstack([dense, sparse]), spacings=(12,)).rows
    assert (close.spacing, wide.spacing, total.spacing) == ("up to 12 m", "over 12 m", None)
    assert close.tonnes == pytest.approx(22_000, rel=0.06) and close.tonnes + wide.tonnes == pytest.approx(40_000)


def test_the_polygonal_and_kriged_checks():
    resource = estimate(2, 6 + U / 10)
    for check in (resource.polygonal, resource.kriged):
        assert check(6.0)[[TONNES, MAIN]] == pytest.approx([20_000, 20_000 * 8.5], rel=0.02)


def test_unnamed_veins_are_proposed_and_a_cloud_is_refused():
    holes = np.tile(np.arange(100), 2)
    points = np.vstack([PLANE.to_space(UV), PLANE.to_space(UV) + 40 * PLANE.normal])
    resource = estimate_resource(points, np.ones(200), np.ones(200), QUICK, holes=holes)
    assert resource.total().tonnes == pytest.approx(2 * 2 * 90**2) and "2 proposed veins hold" in resource.verdict
    cloud = np.random.default_rng(0).uniform(-1, 1, (150, 3)) * (300, 250, 140)
    for groups in (None, ["Ore"] * 150):
        with pytest.raises(InputError, match="(?i)not a vein|not tabular|block model"):
            estimate_resource(cloud, np.full(150, 5.0), np.ones(150), QUICK, groups=groups)


@pytest.mark.parametrize(
    ("field", "label"), [("AU_GPT", "Au (g/t)"), ("Cu (%)", "Cu (%)"), ("Auppm", "Au (g/t)"), ("TREO_pct", "TREO (%)")]
)
def test_labels(field, label):
    assert Metal.named(field).label == label
