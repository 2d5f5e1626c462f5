"""Depths, intervals and core angles, against geometry worked by hand."""

import numpy as np
import pytest
from fracinv.core import Collars, InterceptSettings, Plane, place_in_holes
from fracinv.core.drilling.packer_tests import transmissivities
from fracinv.core.geometry.plane import angle_between, normal_from

NORTH = Collars(["A"], [(0, 0, 0)], [0], [0], [100])  # level, towards the north
DOWN = InterceptSettings(dip_sign=1)


@pytest.mark.parametrize(
    ("alpha", "beta", "top", "attitude"),
    [(30, 0, False, (30, 0)), (30, 0, True, (30, 180)), (30, 180, False, (30, 180)), (60, 90, False, (90, 30))],
)
def test_core_angles_in_a_level_hole(alpha, beta, top, attitude):
    """Looking north, a quarter turn clockwise from the bottom is west: there the structure is farthest along."""
    placed = place_in_holes(NORTH, ["A"], [10], None, DOWN, alpha=[alpha], beta=[beta], beta_from_top=top)
    assert angle_between(normal_from(placed.dip[0], placed.dip_dir[0]), normal_from(*attitude)) < 1e-4


@pytest.mark.parametrize("seed", range(10))
def test_core_angles_read_off_a_cut_cylinder(seed):
    rng = np.random.default_rng(seed)
    dip, azimuth, pole = rng.uniform(-80, 60), rng.uniform(0, 360), normal_from(*rng.uniform(0, (90, 360)))
    up, around = np.radians([dip, azimuth])
    way = np.array([np.cos(up) * np.sin(around), np.cos(up) * np.cos(around), np.sin(up)])
    right, turns = np.array([np.cos(around), -np.sin(around), 0]), np.radians(np.arange(0, 360, 0.01))
    rim = np.outer(np.cos(turns), np.cross(right, way)) + np.outer(np.sin(turns), right)  # from the top, to the right
    beta, alpha = np.degrees([turns[np.argmax(-rim @ pole / (way @ pole))], np.arcsin(abs(way @ pole))])
    collars = Collars(["A"], [(0, 0, 0)], [dip], [azimuth])
    placed = place_in_holes(collars, ["A"], [5], None, DOWN, alpha=[alpha], beta=[beta], beta_from_top=True)
    assert angle_between(normal_from(placed.dip[0], placed.dip_dir[0]), pole) < 0.02


def test_a_vertical_hole_orients_no_core():
    placed = place_in_holes(Collars(["A"], [(0, 0, 0)]), "AA", [5, 6], alpha=[40, 90], beta=[10, np.nan])
    assert placed.dip == pytest.approx([np.nan, 0], nan_ok=True) and "fix no orientation" in " ".join(placed.warnings)


def wall(plane_id, north, east=0):
    return Plane.through([(east + x, north, z) for x in (-5, 5) for z in (-5, 5)], plane_id)


def test_intervals_go_to_the_planes_that_they_cross():
    rows = [
        ("A", 8, 14),
        ("A", 30, 18),
        ("A", 35, 45),
        ("A", 5, 10),
        ("B", 1, 2),
        ("A", -9, 3),
        ("A", 120, 122),
        ("A", 20, np.nan),
    ]
    planes = [wall(7, 10), wall(3, 20), wall(4, 25), wall(5, 40, east=30)]
    placed = place_in_holes(NORTH, *zip(*rows), DOWN, planes=planes)
    assert list(zip(placed.row, placed.status, placed.plane_id, placed.share)) == [
        (0, "used", 7, 1),
        (1, "shared", 3, 0.5),
        (1, "shared", 4, 0.5),
        (2, "crosses no plane", 0, 1),
        (3, "crosses no plane", 0, 1),
        (4, "no collar", 0, 1),
        (5, "no depth", 0, 1),
        (6, "beyond end of hole", 0, 1),
        (7, "used", 3, 1),
    ]
    assert placed.points[:, 1] == pytest.approx([10, 20, 25, 40, 7.5, np.nan, np.nan, 121, 20], nan_ok=True)


def test_a_test_that_took_nothing_is_below_the_limit():
    results, sides = np.array([4, 0, 0.5, 2, 1, np.nan]), np.array([0, 0, 0, -1, 0, 0])
    values, sides = transmissivities(results, sides, np.array([1, np.nan, 1, np.nan, np.nan, np.nan]), np.full(6, 10.0))
    assert values == pytest.approx([40, 5, 10, 20, 10, np.nan], nan_ok=True) and sides.tolist() == [0, -1, -1, -1, 0, 0]


@pytest.mark.parametrize("code", [-999, 9999])
def test_a_code_is_no_result(code):
    values, sides = transmissivities(np.array([4, 2, 0.5, code]), np.zeros(4, int), np.ones(4), 1.0)
    assert values == pytest.approx([4, 2, 1, np.nan], nan_ok=True) and sides.tolist() == [0, 0, -1, 0]


def test_a_beta_of_minus_99_is_a_code_unless_the_others_are_signed():
    coded, signed = (place_in_holes(NORTH, "AA", [5, 6], None, DOWN, alpha=[40, 40], beta=[b, -99]) for b in (20, -20))
    assert np.isnan(coded.dip).tolist() == [False, True] and "fix no orientation" in " ".join(coded.warnings)
    assert np.isfinite(signed.dip).all()
