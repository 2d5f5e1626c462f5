import numpy as np
import pytest
from fracinv.core import InputError, PlaneSettings, fit_planes
from fracinv.core.fractures.grouping.dbscan import dbscan
from fracinv.core.geometry.plane import angle_between
from networks import adjusted_rand, fracture_network
from synthetic import arc, square

PLANE = square()


def straight(plane, start, end, count=12, noise=0.0, seed=0):
    return plane.to_space(np.linspace(start, end, count)) + np.random.default_rng(seed).normal(0, noise, (count, 3))


@pytest.mark.parametrize("scale", [1e-3, 1.0, 100.0])
def test_networks_are_recovered_at_any_scale(scale):
    scores = []
    for seed in range(4):
        traces, owners, _ = fracture_network(seed, 25, scale)
        scores.append(adjusted_rand(owners, fit_planes(traces).trace_plane_id))
    assert np.mean(scores) > 0.95


@pytest.mark.parametrize("correlation", [0.0, 0.85])
def test_angle_err_holds_95_percent(correlation):
    traces, owners, normals = fracture_network(1, 400, correlation=correlation)
    fit = fit_planes(traces, groups=owners)
    errors = [angle_between(plane.normal, normals[int(plane.name)]) for plane in fit.planes]
    assert 0.91 < np.mean(errors <= fit.angle_err) < 0.985  # three binomial sd either way


def test_a_lone_curved_trace_is_a_plane_and_a_straight_one_is_not():
    fit = fit_planes([arc(PLANE), straight(square(80, 10, (300, 0, 0)), (0, 0), (9, 9)), []])
    assert (fit.planes[0].dip, fit.planes[0].dip_dir) == pytest.approx((40, 120))
    assert fit.trace_status == ["used", "collinear", "no geometry"]
    assert np.isnan(fit.trace_dip[1:]).all()
    assert not fit_planes([arc(PLANE)], PlaneSettings(min_traces=2)).planes


def test_a_straight_trace_joins_by_distance_and_tangent():
    piercing = PLANE.origin + np.outer(np.linspace(-3, 3, 12), PLANE.normal)
    fit = fit_planes([arc(PLANE, noise=0.02), straight(PLANE, (-15, -5), (5, -12), noise=0.02), piercing])
    assert fit.trace_status == ["used", "attached", "collinear"]


def test_far_traces_join_and_parallel_fractures_do_not():
    planes = [PLANE, square(centre=PLANE.origin + 3 * PLANE.normal)]
    traces = [
        arc(plane, (u, 0), noise=0.1, seed=10 * i + abs(u + 1)) for i, plane in enumerate(planes) for u in (-40, 0, 40)
    ]
    assert fit_planes(traces).trace_plane_id.tolist() == [1, 1, 1, 2, 2, 2]
    assert len(fit_planes(traces, PlaneSettings(offset_tolerance=8.0)).planes) == 1


def test_small_fractures_coplanar_by_chance_stay_apart():
    assert len(fit_planes([arc(PLANE, (u, 0), radius=1, noise=0.005, seed=u) for u in (0, 150)]).planes) == 2


def test_two_mine_levels_fix_a_plane():
    fit = fit_planes([straight(PLANE, (-40, v), (40, v), 2) for v in (0, 30)], groups=["A", "a "])
    assert (fit.planes[0].name, fit.planes[0].dip) == ("A", pytest.approx(40))


def test_wavy_traces_on_mine_levels():
    x = np.arange(0.0, 60, 3)
    traces = [np.column_stack([x, y + z / 2 + np.sin(x / 5) / 2, 0 * x + z]) for y in (0, 20) for z in (100, 130)]
    fit = fit_planes(traces, groups="aabb")
    assert [plane.dip for plane in fit.planes] == pytest.approx([63.4] * 2, abs=0.1) and fit.quality == ["good"] * 2
    ungrouped = fit_planes(traces)
    assert ungrouped.quality == ["exposure"] * 2 and "GROUP_FIELD" in ungrouped.warnings[0]


@pytest.mark.parametrize("strays", [{7: 5.0}, {0: -900.0}, {3: 4.0, 11: 4.0}])
def test_stray_vertices_do_not_tilt_a_plane(strays):
    trace = arc(PLANE, count=20, noise=0.02)
    for vertex, shift in strays.items():
        trace[vertex, 2] += shift
    fit = fit_planes([trace])
    assert angle_between(fit.planes[0].normal, PLANE.normal) < 0.5
    assert fit.trace_strays.tolist() == [len(strays)]


def test_a_spike_does_not_make_a_straight_trace_a_plane():
    trace = straight(PLANE, (0, 0), (20, 0), 15, 0.02)
    trace[6, 2] += 8
    assert fit_planes([trace]).trace_status == ["collinear"]


def test_parts_on_different_planes_are_not_fitted_as_one():
    fit = fit_planes([[arc(PLANE), arc(square(80, 10), (5, 5))]])
    assert sorted(round(plane.dip) for plane in fit.planes) == [40, 80]
    assert fit.trace_status == ["parts on several planes"]


def test_traces_that_follow_the_ground_are_flagged():
    def ground(xy):
        return PLANE.origin[2] - (xy - PLANE.origin[:2]) @ PLANE.normal[:2] / PLANE.normal[2]

    assert fit_planes([arc(PLANE), arc(square(80, 10))], ground=ground).quality == ["exposure", "good"]


def test_dbscan_keeps_cores_borders_and_noise_apart():
    pairs = np.array([[0, 1], [1, 2], [0, 2], [2, 3], [3, 4], [4, 5]])
    labels = dbscan(6, pairs, np.array([0.1, 0.1, 0.1, 0.5, 9, 0.1]), 1.0, 3)
    assert len(set(labels[:4])) == 1 and len(set(labels)) == 3


@pytest.mark.parametrize("count", [5, 12])
def test_each_pierce_point_needs_its_own_hole(count):
    points = PLANE.to_space(np.random.default_rng(0).uniform(-40, 40, (8, 2)))
    with pytest.raises(InputError, match=f"8 points and {count} holes"):
        fit_planes([], points=points, point_holes=range(count))
