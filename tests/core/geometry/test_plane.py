import numpy as np
import pytest
from fracinv.core.fractures.sets import orientation_sets
from fracinv.core.geometry.assignment import assign_points
from fracinv.core.geometry.intersections import intersect_planes
from fracinv.core.geometry.plane import Plane, angle_between, convex_outline, distance_outside, normal_from
from shapely.geometry import Point, Polygon
from synthetic import square


@pytest.mark.parametrize("seed", range(20))
def test_chart_conventions(seed):
    dip, dip_dir = np.random.default_rng(seed).uniform((1, 0), (89, 360))
    truth = square(dip, dip_dir)
    plane = Plane.through(truth.to_space(truth.outline))
    u, v, normal = plane.axes
    assert (plane.dip, plane.dip_dir, plane.strike) == pytest.approx((dip, dip_dir, (dip_dir - 90) % 360))
    assert np.degrees(np.arctan2(u[0], u[1])) % 360 == pytest.approx(plane.strike)
    assert u[2] == 0 and v[2] > 0 and normal[2] > 0
    np.testing.assert_allclose(np.cross(u, v), normal, atol=1e-12)


@pytest.mark.parametrize(("given", "expected"), [(0, 0), (90, 90), (180, 0), (270, 90), (315, 135)])
def test_a_vertical_plane_dips_below_180(given, expected):
    assert (square(90, given).dip, square(90, given).dip_dir) == pytest.approx((90, expected))


def test_a_horizontal_plane_has_u_east():
    np.testing.assert_array_equal(square(0, 77).axes, np.eye(3))


def test_distance_outside_agrees_with_shapely():
    rng = np.random.default_rng(0)
    outline, points = convex_outline(rng.normal(size=(20, 2))), rng.normal(0, 3, (100, 2))
    np.testing.assert_allclose(
        distance_outside(outline, points), [Polygon(outline).distance(Point(*p)) for p in points]
    )


def test_intersections_are_clipped_to_both_outlines():
    planes = [square(0, 0), square(90, 0, (45, 0, 100), 10), square(90, 0, (0, 200, 100)), square(0, 0, (0, 0, 103))]
    lines = {(line.a, line.b): line for line in intersect_planes(planes)}
    assert set(lines) == {(0, 1), (1, 3)}
    np.testing.assert_allclose(np.sort(lines[0, 1].ends, axis=0), [[35, 0, 100], [50, 0, 100]], atol=1e-4)
    assert lines[0, 1].trend_and_plunge == pytest.approx((90, 0))


def test_a_vertical_plane_cuts_another_along_its_dip():
    (line,) = intersect_planes([square(35, 250), square(90, 160)])
    assert line.trend_and_plunge == pytest.approx((250, 35))


def test_points_go_to_the_nearest_plane_in_reach():
    planes = [square(0, 0), square(0, 0, (0, 0, 103)), square(0, 0, (2000, 0, 100.2))]
    points = np.array([[0, 0, 100.2], [0, 0, 102.7], [0, 0, 120], [900, 0, 100], [np.nan, 0, 0]])
    found = assign_points(points, planes, 0.5)
    assert found.host.tolist() == [0, 1, -1, -1, -1]
    assert list(found.status) == ["used", "used", "too far from plane", "beyond outline", "no geometry"]
    assert found.offset[:3] == pytest.approx([0.2, -0.3, 17])


@pytest.mark.parametrize("nearer", [0, 1])
def test_a_tie_goes_to_the_plane_with_the_nearer_traces(nearer):
    planes = [square(0, 0), square(90, 0)]
    traces = {
        i: [plane.to_space(np.array([[0.0, 1], [1, 1]]) * (2 if i == nearer else 30))] for i, plane in enumerate(planes)
    }
    assert assign_points(np.array([[0, 0.1, 100.1]]), planes, 1.0, traces=traces).host[0] == nearer


def test_a_group_overrides_distance_whatever_its_spelling():
    planes = [square(0, 0, name="Main Vein"), square(0, 0, (0, 0, 130), name="7")]
    found = assign_points(np.tile([0.0, 0, 100], (5, 1)), planes, groups=[" main  VEIN", 7.0, "07", "other", None])
    assert found.host.tolist() == [0, 1, 1, -1, 0]


def test_sets_recover_fisher_distributions():
    rng = np.random.default_rng(0)
    means = [(88, 40), (25, 200)]  # the first straddles the vertical
    normals = np.vstack(
        [normal_from(*mean) + rng.normal(0, 100**-0.5, (count, 3)) for mean, count in zip(means, (300, 200))]
    )
    normals *= np.sign(normals[:, 2:]) / np.linalg.norm(normals, axis=1, keepdims=True)
    labels, sets = orientation_sets(normals)
    assert labels.tolist() == [1] * 300 + [2] * 200
    for found, mean in zip(sets, means):
        assert angle_between(normal_from(found.dip, found.dip_dir), normal_from(*mean)) < 1.5  # 2.6 standard errors
        assert found.kappa == pytest.approx(100, rel=0.2)
