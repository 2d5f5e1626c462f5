"""Fractures from borehole picks."""

from dataclasses import replace

import numpy as np
import pytest
from fracinv.core import fit_planes
from fracinv.core.fractures.picks.boreholes import Boreholes
from fracinv.core.fractures.picks.census import Census
from fracinv.core.fractures.result import describe_fit
from fracinv.core.geometry.plane import angle_between, dip_and_direction, normal_from
from picks import fitted, judged, site


@pytest.mark.parametrize("seed", range(3))
def test_fractures_are_found_among_strays_and_not_in_strays_alone(seed):
    *picks, owner = site(seed)
    fit = fitted(*picks)
    there, found, false = judged(owner, fit.reading_plane_id)
    assert found == there > 0 and not false and (fit.chance < 0.05).all()
    assert np.mean(fit.reading_plane_id[owner < 0] > 0) < 0.03
    assert not fitted(*site(seed, fractures=0)[:3]).planes


def test_neither_order_nor_names_nor_a_far_origin_matter():
    places, poles, hole, _ = site(3, strays=60)
    order = np.random.default_rng(0).permutation(len(hole))
    first, second = fitted(places, poles, hole), fitted(places[order] + 5e6, poles[order], None)
    assert ((first.reading_plane_id[order] > 0) == (second.reading_plane_id > 0)).all()


def test_names_fix_fractures_and_unnamed_picks_join_them():
    places, poles, hole, owner = site(0, strays=40)
    largest = np.flatnonzero(owner == np.bincount(owner[owner >= 0]).argmax())
    names = np.full(len(hole), None)
    names[largest[:2]], names[0] = "Main", "Lone"
    dips, directions = dip_and_direction(poles)
    fit = fit_planes(
        [], orientations=places, dips=dips, dip_dirs=directions, orientation_groups=names, orientation_holes=hole
    )
    lone, main = fit.planes[:2]
    assert (lone.name, main.name) == ("Lone", "Main") and (fit.reading_plane_id[largest] == 2).all()
    assert angle_between(lone.normal, poles[0]) < 1e-3 and np.abs(main.offset(places[largest])).max() < 0.4
    assert np.isnan(fit.chance[:2]).all() and "outlines are a guess" in " ".join(fit.warnings)


def test_a_kind_of_structure_is_no_fracture():
    places = site(0, fractures=0, strays=40)[0]
    fit = fit_planes([], orientations=places, dips=[50] * 40, dip_dirs=[0] * 40, orientation_groups=["Joint"] * 40)
    assert fit.quality == ["conflict"]


@pytest.mark.parametrize(("chance", "text"), [(0.14, "14 %"), (0.099, "10 %"), (0.03, "3 %"), (0.002, "0.2 %")])
def test_the_chance_of_a_coincidence_reads_as_a_plain_percentage(chance, text):
    fit = fit_planes([], orientations=[(0, 0, 0)], dips=[50], dip_dirs=[0], orientation_groups=["A"])
    assert f"has a {text} chance" in " ".join(describe_fit(replace(fit, chance=np.array([chance])), 0.0))


def test_terzaghi_gives_the_true_spacings():
    """Flat beds 2 m apart and steep joints 1 m apart. Vertical holes meet five times too few of the joints."""
    places, poles, holes = [], [], []
    for hole, way in enumerate([(0, 0, -1), (0, 0, -1), (0.2, 0, -0.98)]):
        for normal, spacing in ((normal_from(0, 0), 2.0), (normal_from(75, 270), 1.0)):
            depths = np.arange(0.1, 200, spacing / abs(normal @ way))
            places += [(30 * hole, 0, 0) + depth * np.array(way) for depth in depths]
            poles += [normal] * len(depths)
            holes += [hole] * len(depths)
    places, poles = np.array(places), np.array(poles)
    census = Census.of(poles, Boreholes.of(places, poles, holes))
    assert [round(each.dip) for each in census.sets] == [75, 0]
    assert [census.spacing(1), census.spacing(2)] == pytest.approx([1, 2], rel=0.04)


def test_repeated_picks_and_a_mistyped_depth_change_nothing():
    places, poles, hole, _ = site(0, strays=60)
    once, own = fitted(places, poles, hole), np.flatnonzero(hole == hole[0])
    typo = places[own[0]] + 500 * (places[own[1]] - places[own[0]]) / np.linalg.norm(places[own[1]] - places[own[0]])
    more = fitted(
        np.vstack([places, places + 0.001, typo]), np.vstack([poles, poles, poles[0]]), [*hole, *hole, hole[0]]
    )
    assert len(once.planes) and more.chance == pytest.approx(once.chance)
    assert more.reading_status[len(hole) :] == ["repeated row"] * len(hole) + ["far from its hole's other picks"]
