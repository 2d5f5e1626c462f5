"""Every way of stating one curved hole gives the same places."""

import numpy as np
import pytest
from fracinv.core import Collars, InputError, InterceptSettings, Intervals, Surveys, drill_intercepts

RADIUS, DEPTHS = 600.0, np.arange(0, 301.0, 30)
TURN = np.degrees(DEPTHS / RADIUS)  # from the vertical, towards the east
TOPS = np.arange(240.0, 280)


def arc(depth):
    turn = np.asarray(depth) / RADIUS
    return RADIUS * np.stack([1 - np.cos(turn), 0 * turn, -np.sin(turn)], axis=-1)


def surveys(name="P", dips=TURN - 90, azimuth=90, chosen=np.s_[:]):
    count = len(DEPTHS[chosen])
    return [name] * count, DEPTHS[chosen], dips[chosen], np.full(count, azimuth)


def place(collars, *tables, hole="P", points=None, **settings):
    joined = Surveys(*map(np.concatenate, zip(*tables))) if tables else None
    intervals = Intervals([hole] * len(TOPS), TOPS, TOPS + 1, points=points)
    return drill_intercepts(collars, intervals, InterceptSettings(**settings), surveys=joined)


ONE = Collars(["P"], [(0, 0, 0)], lengths=[300])


def test_angles_from_the_vertical_and_from_another_north():
    found = place(ONE, surveys(dips=TURN, azimuth=78), dip_sign=3, azimuth_correction=12)
    assert found.points[0] == pytest.approx(arc(260), abs=1e-6) and found.doubts == ["zones"]
    assert "dips" in place(ONE, surveys(dips=TURN)).doubts


def test_collars_and_surveys_with_different_norths_are_doubted():
    collars = Collars(["P"], [(0, 0, 0)], [-60], [102])
    assert "azimuths" in place(collars, surveys(dips=TURN - 60)).doubts


@pytest.mark.parametrize(
    ("name", "collar", "stated"),
    [
        ("X", (0, 0, 0), {"parents": [None, "p"], "wedges": [np.nan, 200]}),
        ("X", (np.nan,) * 3, {"parents": ["", "P"]}),
        ("X", arc(210), {"parents": [0, "P"], "wedges": [0, 210]}),
        ("PW1", (0, 0, 0), {}),
    ],
)
def test_a_daughter_follows_its_parent(name, collar, stated):
    collars = Collars(["P", name], [(0, 0, 0), collar], **stated)
    found = place(collars, surveys(), surveys(name, chosen=np.s_[7:]), hole=name)
    assert found.points[0] == pytest.approx(arc(260), abs=0.01)


@pytest.mark.parametrize(("parent", "warned"), [("Q", True), ("P", False), (0, False), ("n/a", False), (None, False)])
def test_a_parent_that_no_table_has_is_named(parent, warned):
    collars = Collars(["P", "X"], [(0, 0, 0)] * 2, [-90] * 2, parents=[None, parent])
    found = place(collars, surveys(), surveys("X", chosen=np.s_[7:]), hole="X")
    assert ("parent is in no table" in " ".join(found.warnings)) == warned


def test_an_azimuth_of_minus_99_is_a_code():
    found = place(ONE, surveys(azimuth=np.where(DEPTHS == 30, -99, 90)))
    assert found.points[0] == pytest.approx(arc(260), abs=1e-6) and "unreadable survey" in found.flags[0]


def test_a_hole_that_is_first_surveyed_far_down_is_named():
    assert "late survey" in place(ONE, surveys(chosen=np.s_[7:])).flags[0]


@pytest.mark.parametrize("points", [arc(TOPS + 0.5), arc(np.column_stack([TOPS, TOPS + 1]))], ids=["middles", "ends"])
def test_a_desurveyed_table_needs_no_collars(points):
    paths = place(None, points=points.round(2)).holes.paths
    assert paths.at(np.zeros(len(TOPS), int), TOPS) == pytest.approx(arc(TOPS), abs=0.05)
    with pytest.raises(InputError, match="0.305 times as far apart"):
        place(None, points=0.3048 * points)


def test_coordinates_that_never_change_are_the_collar():
    found = place(None, surveys(), points=np.tile([5.0, 0, 0], (len(TOPS), 1)))
    assert found.points[0] == pytest.approx(arc(260) + (5, 0, 0))


def test_coordinates_check_the_surveys():
    assert "misplaced" not in place(ONE, surveys(), points=arc(TOPS + 0.5)).flags[0]
    assert "misplaced" in place(ONE, surveys(azimuth=70), points=arc(TOPS + 0.5)).flags[0]
