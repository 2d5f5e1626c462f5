"""Traces on cliffs and on maps, where the best plane through them all is the rock face or the ground."""

import numpy as np
import pytest
from fracinv.core import InputError, PlaneSettings, fit_planes
from fracinv.core.geometry.plane import angle_between, normal_from
from fracinv.core.tables.attitudes import NO_SIDE, NO_STRIKE, read_attitude
from outcrops import FACES, fracture_normals, jointed_face, la_palma, least_squares
from scipy.optimize import brentq
from synthetic import arc, square


@pytest.mark.parametrize("face", FACES)
@pytest.mark.parametrize("waviness", [0, 1])
def test_joints_on_a_curved_face_stay_apart(face, waviness):
    traces, normal = jointed_face(0, face, waviness)
    fit = fit_planes(traces)
    assert len(fit.planes) == 6 and angle_between(fracture_normals(fit), normal).max() < 15


def test_nearly_straight_joints_do_not_become_the_cliff():
    traces, normal = jointed_face(3, "cliff")
    assert not any(least_squares(trace)[1] for trace in traces)
    assert angle_between(fracture_normals(fit_planes(traces)), normal).max() < 5
    assert not fit_planes(traces, PlaneSettings(collinearity=0.05)).planes


@pytest.mark.parametrize("name", ["idafe", "hoyonegro"])
@pytest.mark.parametrize("pieces", [1, 2])
def test_no_well_shaped_trace_of_la_palma_is_overruled(real_data, name, pieces):
    traces = [piece for trace in la_palma(name) for piece in np.array_split(trace, pieces) if len(piece) > 3]
    own, shaped = map(np.array, zip(*map(least_squares, traces)))
    assert shaped.sum() > 1 and (angle_between(fracture_normals(fit_planes(traces)), own)[shaped] < 25).all()


def test_each_trace_gets_its_own_least_squares_plane():
    rng = np.random.default_rng(0)
    traces = [arc(square(), radius=radius) + rng.normal(0, 0.02, 3) for radius in (5, 8, 11)]
    assert len(fit_planes(traces).planes) == 1
    fit = fit_planes([*traces, np.zeros((0, 3))], PlaneSettings(each_trace=True), groups=list("AAAA"))
    assert fit.trace_plane_id.tolist() == [1, 2, 3, 0] and "ignored" in fit.warnings[0]
    assert angle_between(fracture_normals(fit)[:3], np.array([least_squares(each)[0] for each in traces])).max() < 1e-3


def hills(xy, height=12.0):
    x, y = np.transpose(xy)
    return height * (np.sin(x / 90 + 1) * np.cos(y / 130) + 0.5 * np.sin(y / 47 + x / 200))


def mapped_fault(east, ground=hills):
    """A line that wanders on the map by far more than its dip explains, as a geologist's line does."""
    y = np.linspace(-1000, 1000, 80)
    xy = np.column_stack([east + 90 * np.cos(y / 330), y])
    return np.column_stack([xy, ground(xy)])


FAULTS = [mapped_fault(east) for east in (0, 700, 1500)]


@pytest.mark.parametrize("groups", [None, list("ABC")])
def test_lines_that_follow_the_ground_are_the_exposure(groups):
    assert set(fit_planes(FAULTS, groups=groups, ground=hills).quality) == {"exposure"}


def test_a_line_along_a_valley_floor_follows_the_ground():
    def valley(xy):
        return hills(xy, 1.0) + 0.6 * np.abs(xy[:, 0] - 90 * np.cos(xy[:, 1] / 330))

    assert fit_planes([mapped_fault(0, valley)], ground=valley).quality == ["exposure"]


@pytest.mark.parametrize("dip", [35, 70])
def test_a_line_that_obeys_the_rule_of_vs_keeps_its_plane(dip):
    def steep(xy):
        return hills(xy, 40.0)

    slope, ys = np.tan(np.radians(dip)), np.linspace(-200, 200, 60)
    xy = np.array([(brentq(lambda x, y=y: steep((x, y)) + slope * x, -500, 500), y) for y in ys])
    fit = fit_planes([np.column_stack([xy, steep(xy)])], ground=steep)
    assert fit.quality == ["good"] and fit.planes[0].dip == pytest.approx(dip, abs=0.1)


@pytest.mark.parametrize("groups", [None, list("ABC")])
@pytest.mark.parametrize("ground", [None, hills])
def test_a_line_with_its_dip_is_a_plane(groups, ground):
    fit = fit_planes(FAULTS, groups=groups, ground=ground, orientation_traces=range(3), dips=[70] * 3, strikes=[0] * 3)
    assert fit.trace_plane_id.tolist() == [1, 2, 3] and not {"exposure", "conflict"} & set(fit.quality)
    assert angle_between(fracture_normals(fit), normal_from(70, 90)).max() < 2


@pytest.mark.parametrize("groups", [None, list("ABC")])
def test_the_ground_never_overrules_a_reading(groups):
    read = {"orientations": [fault[40] for fault in FAULTS], "dips": [70] * 3, "dip_dirs": [90] * 3}
    fit = fit_planes(FAULTS, groups=groups, orientation_groups=groups, ground=hills, **read)
    assert fit.reading_plane_id.tolist() == [1, 2, 3]
    assert angle_between(fracture_normals(fit), normal_from(70, 90)).max() < 2


def test_the_parts_of_a_line_share_its_dip():
    fit = fit_planes([[FAULTS[0][:35], FAULTS[0][45:]]], orientation_traces=[0], dips=[70], dip_dirs=[90], ground=hills)
    assert len(fit.planes) == 1 and fit.planes[0].dip == pytest.approx(70, abs=2)


@pytest.mark.parametrize("direction", [None, 10])
def test_a_vertical_line_strikes_along_itself(direction):
    fit = fit_planes(FAULTS[:1], orientation_traces=[0], dips=["90"], dip_dirs=[direction], ground=hills)
    assert angle_between(fit.planes[0].normal, normal_from(90, 90)) < 1
    assert any("strike along its line" in each for each in fit.warnings) == (direction is not None)


def test_traces_on_one_plane_still_join_when_they_carry_its_dip():
    traces = [arc(square(60, 135), radius=radius) for radius in (5, 8)]
    assert len(fit_planes(traces, orientation_traces=[0, 1], dips=[58, 63], dip_dirs=[130, 138]).planes) == 1


def test_a_dip_that_contradicts_a_well_shaped_trace_is_a_conflict():
    fit = fit_planes([arc(square(60, 135))], orientation_traces=[0], dips=[60], dip_dirs=[315])
    assert fit.quality == ["conflict"]


def test_a_dip_of_zero_with_a_direction_is_unknown():
    read = {"orientations": [(2, 0, 0), (4, 0, 0), (6, 0, 0)], "dips": [0, 60, 0], "dip_dirs": [180] * 3}
    fit = fit_planes([[(0, 0, 0), (10, 0, 0)]], **read)
    assert fit.planes[0].dip == pytest.approx(60) and "2 of 3 dips are 0" in fit.warnings[0]


def test_a_reading_on_a_trace_that_does_not_exist_is_refused():
    with pytest.raises(InputError, match="trace 3"):
        fit_planes(FAULTS, orientation_traces=[3], dips=[70], dip_dirs=[90])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ((60, None, "040"), 130),
        ((60, "E", 40), 130),
        ((60, "N", 40), 310),
        (("60NW", "", "N40E"), 310),
        ((60, "SW", "N30W"), 240),
        ((90, "vertical", 300), 30),
        ((60, "NE", 40), NO_SIDE),
        (("60 W", "E", 0), NO_SIDE),
        ((60, None, "about 40"), NO_STRIKE),
    ],
)
def test_strikes(cells, expected):
    read = read_attitude(*cells)
    assert (read.fault or read.dip_dir) == expected
