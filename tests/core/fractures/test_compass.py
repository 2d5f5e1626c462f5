import numpy as np
import pytest
from fracinv.core import InputError, PlaneSettings, fit_planes
from fracinv.core.geometry.plane import angle_between, dip_and_direction, normal_from
from fracinv.core.tables.attitudes import read_attitude
from synthetic import arc, square

PLANE = square(60, 135)
STRAIGHT = PLANE.to_space(np.linspace((-10, -3), (10, 3), 8))


def fit_with(traces, readings, places=None, **more):
    dips, dip_dirs = zip(*readings)
    places = [PLANE.origin] * len(dips) if places is None else places
    return fit_planes(traces, orientations=places, dips=dips, dip_dirs=dip_dirs, **more)


@pytest.mark.parametrize(
    "written",
    [(60, 495), ("60°", "135º"), (" 60,0 ", "SE"), ("60 deg", "S 45° E"), (-60, "south-east"), (120, "N45W")]
    + [("60SE", "N135"), (np.float32(60), -225), ("060", "S.E.")],
)
def test_a_straight_trace_and_a_reading_are_a_plane(written):
    fit = fit_with([STRAIGHT], [written])
    (plane,) = fit.planes
    assert (plane.dip, plane.dip_dir) == pytest.approx((60, 135), abs=1e-4)
    assert plane.shape().area == pytest.approx(20**2 + 6**2) and fit.reading_plane_id.tolist() == [1]
    rounded = str(written[1]) in ("SE", "S.E.", "south-east")  # a compass point is itself uncertain
    assert fit.angle_err[0] == pytest.approx(28 if rounded else 17.5, abs=0.5)


@pytest.mark.parametrize(
    "written",
    [(None, 10), ("", 10), (np.nan, 10), (-99, 10), (200, 10), ("4 5", 10), ("45/120", 10), ("45 SE", "045")]
    + [(45, cell) for cell in (None, np.nan, 999, -9999, -99, "S120E", "S45", "NS", "NE-SW", "E-W", "up")],
)
def test_what_cannot_be_read_is_not_guessed(written):
    assert read_attitude(*written).fault


def test_the_error_cone_is_honest():
    rng, count = np.random.default_rng(0), 300
    shifts = np.outer(np.arange(count), (100, 0, 0))
    traces = [STRAIGHT + shift + rng.normal(0, 0.05, STRAIGHT.shape) for shift in shifts]
    read = dip_and_direction(PLANE.normal + rng.normal(0, np.radians(9), (count, 2)) @ PLANE.axes[:2])
    fit = fit_with(traces, zip(*read), PLANE.origin + shifts, groups=range(count), orientation_groups=range(count))
    errors = angle_between(np.array([plane.normal for plane in fit.planes]), PLANE.normal)
    assert len(errors) > 0.97 * count and 0.9 < np.mean(errors < fit.angle_err) < 0.99


def test_other_structures_leave_a_well_fixed_plane_alone():
    traces = [arc(PLANE, radius=20, sweep=4, noise=0.2)]
    fit = fit_with(traces, [(72, 135)] * 50 + [(20, 300)])
    assert (fit.planes[0].normal == fit_planes(traces).planes[0].normal).all()
    assert fit.reading_status[-1] == "disagrees with the traces"


def test_readings_help_a_weak_plane():
    traces = [arc(PLANE, (0, -20), 20, count=7, start=1.2, sweep=0.75, noise=0.25, seed=3)]
    labels = {"groups": ["A"], "settings": PlaneSettings(collinearity=0.01)}
    alone, helped = fit_planes(traces, **labels), fit_with(traces, [(60, 135)] * 4, orientation_groups="aaaa", **labels)
    before, after = (angle_between(each.planes[0].normal, PLANE.normal) for each in (alone, helped))
    assert after < before / 2 and helped.angle_err[0] < alone.angle_err[0] / 2


def test_each_unused_reading_says_why():
    places = PLANE.origin + np.outer([0, 500, 500, 0, 0, np.nan, 0], (1, 0, 0))
    readings = [(60, 135)] * 4 + [(80, 45), (60, 135), ("?", 135)]
    fit = fit_with([STRAIGHT], readings, places, groups=["A"], orientation_groups=["", "a", None, "B", "A", "", "A"])
    assert fit.reading_status == [
        *("used", "used", "near no fracture", "no plane of that name"),
        *("disagrees with the traces", "no geometry", "no readable dip"),
    ]
    assert "5 of 7 orientation readings were not used" in fit.warnings[0]


def test_two_structures_through_one_trace_fix_no_plane():
    other = dip_and_direction(np.cross(normal_from(60, 135), STRAIGHT[-1] - STRAIGHT[0]))
    fit = fit_with([STRAIGHT], [(60, 135), tuple(map(float, other))])
    assert not fit.planes and set(fit.reading_status) == {"disagrees with other readings"}


def test_readings_do_not_lift_the_least_number_of_traces():
    assert not fit_with([STRAIGHT], [(60, 135)], settings=PlaneSettings(min_traces=2)).planes


def test_readings_need_both_angles():
    with pytest.raises(InputError, match="1 orientations and 0 dip_dirs"):
        fit_planes([STRAIGHT], orientations=[PLANE.origin], dips=[60])
