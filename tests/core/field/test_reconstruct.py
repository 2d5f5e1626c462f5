from dataclasses import replace

import cases
import numpy as np
import pytest
from fracinv.core import FieldSettings, InputError, example_site, fit_planes, reconstruct_field, simulate_field
from fracinv.core.benchmark.scenarios import smooth_field
from fracinv.core.field.results.contributions import trace_contributions
from fracinv.core.geometry.intersections import intersect_planes
from scipy.spatial.transform import Rotation
from synthetic import arc, error_of, rms, scattered, square, wavy

PLANE, CROSSING = square(), square(85, 30, plane_id=2)
SMALL = FieldSettings(grid_size=24)


def warned(result, text):
    return any(text in warning for warning in result.warnings)


def both(counts, seed=0):
    return map(np.concatenate, zip(scattered(PLANE, counts[0], seed), scattered(CROSSING, counts[1], seed + 1)))


@pytest.mark.parametrize("method", range(8))
def test_only_the_units_change(method):
    points, values = scattered(PLANE, 35)
    traces = [arc(PLANE, (0, -10), 30), arc(PLANE, (10, 30), 25, start=3)]
    turn = Rotation.from_euler("z", 73, degrees=True)

    def moved(xyz):
        return 0.01 * turn.apply(xyz) + (4000, -250, 30)

    settings = FieldSettings(method, grid_size=16)
    (first,) = reconstruct_field(points, values, settings, traces=traces).sections
    (second,) = reconstruct_field(
        moved(points), 1e-12 * (values + 7), settings, traces=[moved(t) for t in traces]
    ).sections
    np.testing.assert_allclose(second.estimate * 1e12 - 7, first.estimate, atol=1e-4)
    np.testing.assert_allclose(second.sd * 1e12, first.sd, atol=1e-4)


@pytest.mark.parametrize("count", [35, 60])
def test_the_order_of_the_samples_does_not_matter(count):
    points, values = scattered(PLANE, count)
    first, second = (reconstruct_field(points[::step], values[::step], SMALL, planes=[PLANE]) for step in (1, -1))
    np.testing.assert_allclose(first.sections[0].estimate, second.sections[0].estimate, atol=1e-4)


@pytest.mark.parametrize("method", range(8))
def test_coupling_closes_the_mismatch(method):
    points, values = both((40, 30))
    traces, line = (
        [arc(PLANE, (0, -10), 30), arc(CROSSING, (0, -10), 30)],
        intersect_planes([PLANE, CROSSING])[0].points(101),
    )
    mismatch = []
    for couple in (True, False):
        settings = FieldSettings(method, couple=couple, grid_size=48, sparsity=1.0, graph_weight=0.1)
        sections = reconstruct_field(points, values, settings, planes=[PLANE, CROSSING], traces=traces).sections
        mismatch.append(rms(np.subtract(*(each.at(each.plane.to_chart(line))[0] for each in sections))))
    assert mismatch[0] < 0.1 * mismatch[1]


def test_a_well_sampled_plane_informs_its_neighbour():
    points, values = both((70, 2))
    tied, alone = (
        reconstruct_field(points, values, replace(SMALL, couple=c), planes=[PLANE, CROSSING]) for c in (True, False)
    )
    assert alone.models[1].borrowed
    assert np.nanmean(tied.sections[1].sd) < 0.85 * np.nanmean(alone.sections[1].sd)
    errors = [rms(error_of(replace(each, sections=each.sections[1:]), wavy)[0]) for each in (tied, alone)]
    assert errors[0] < errors[1]
    assert not warned(tied, "contradict")


def test_contradiction_is_reported():
    points, values = both((40, 40))
    values[40:] += 5
    assert warned(reconstruct_field(points, values, SMALL, planes=[PLANE, CROSSING]), "contradict")


def test_planes_that_do_not_touch_are_solved_apart_and_an_empty_one_gets_no_field():
    planes = [PLANE, square(centre=(900, 0, 0), plane_id=2), square(centre=(0, 900, 0), plane_id=3)]
    points, values = scattered(PLANE, 30)
    far, others = scattered(planes[1], 30, 1)
    together = reconstruct_field(np.vstack([points, far]), np.r_[values, 50 * others], SMALL, planes=planes)
    np.testing.assert_allclose(
        together.sections[0].estimate, reconstruct_field(points, values, SMALL, planes=[PLANE]).sections[0].estimate
    )
    assert len(together.sections) == 2 and warned(together, "no field: 3")


def test_many_coupled_planes_agree_under_the_local_solver():
    planes = [square(90, 90 * (i % 2), (30 * i, 30 * i, 0), plane_id=i + 1) for i in range(26)]
    points, values = map(np.concatenate, zip(*(scattered(plane, 10, i) for i, plane in enumerate(planes))))
    mismatch = []
    for couple in (True, False):
        result = reconstruct_field(points, values, FieldSettings(2, couple=couple, grid_size=24), planes=planes)
        ends = [(result.sections[k], line.points(21)) for line in intersect_planes(planes) for k in (line.a, line.b)]
        along = np.array([section.at(section.plane.to_chart(line))[0] for section, line in ends])
        mismatch.append(rms(along[::2] - along[1::2]))
    assert mismatch[0] < 0.1 * mismatch[1]


def on_plane(case, method=0):
    settings = FieldSettings(method, grid_size=64)
    plane = replace(PLANE, outline=PLANE.outline + 50)
    result = reconstruct_field(
        plane.to_space(case.points),
        case.values,
        settings,
        planes=[plane],
        traces=[plane.to_space(t) for t in case.traces],
    )
    estimate, sd = result.sections[0].at(case.probes)
    return result, estimate - case.truth, sd


@pytest.mark.parametrize(
    ("world", "limit"), [(cases.ridges, 0.5), (cases.on_graph, 0.5), (cases.imperfect, 0.7), (cases.unrelated, 1.05)]
)
def test_automatic_against_kriging(world, limit):
    ratios, covered = [], []
    for seed in range(4):
        case = cases.synthetic(world, seed, hugging=seed % 2)
        (_, errors, sd), (_, kriged, _) = on_plane(case), on_plane(case, 1)
        ratios.append(rms(errors) / rms(kriged))
        covered.append(np.mean(np.abs(errors) < 1.645 * sd))
    assert np.mean(ratios) < limit
    assert 0.8 < np.mean(covered) < 0.97  # wider than the benchmark's band, for four seeds


def test_contributions_single_out_barren_traces():
    site = example_site(1)
    mean, sd = trace_contributions(reconstruct_field(site.points, site.values, SMALL, traces=site.traces))
    barren = np.arange(12) % 4 == 0
    assert (np.abs(mean[barren]) < 3 * sd[barren]).all() and (mean[~barren] > 4 * sd[~barren]).all()


def test_overall_anisotropy_reports_pitch_and_ratio():
    rng = np.random.default_rng(0)
    uv, pitch = rng.uniform(-50, 50, (150, 2)), np.radians(30)
    along, across = uv @ [np.cos(pitch), -np.sin(pitch)], uv @ [np.sin(pitch), np.cos(pitch)]
    values = smooth_field(rng, 1, 8.0)(np.column_stack([along / 4, across])) + rng.normal(0, 0.05, 150)
    result = reconstruct_field(PLANE.to_space(uv), values, replace(SMALL, method=7), planes=[PLANE])
    figures = next(each.parameters for each in result.models[0].candidates if each.name == "Overall anisotropy")
    assert figures["pitch (degrees)"] == pytest.approx(30, abs=4)
    assert figures["anisotropy ratio"] == pytest.approx(4, rel=0.25)


@pytest.mark.parametrize("count", [12, 40])
def test_noise_is_not_mistaken_for_structure(count):
    traces, results = [arc(PLANE, (0, -10), 30), arc(PLANE, (10, 30), 25, start=3)], []
    for seed in range(6):
        noise = np.random.default_rng(seed).normal(size=count)
        results.append(
            reconstruct_field(scattered(PLANE, count, seed + 9)[0], noise, SMALL, planes=[PLANE], traces=traces)
        )
    assert np.mean([result.cv.r2 for result in results]) < 0
    assert sum(warned(result, "no spatial structure") for result in results) >= 4


def test_a_sample_with_a_large_error_is_discounted():
    points, values = scattered(PLANE, 50)
    values[0] += 5
    sigmas = np.r_[10, np.full(49, 0.05)]
    estimate = reconstruct_field(points, values, SMALL, planes=[PLANE], sigmas=sigmas).samples.estimate
    assert abs(estimate[0] - wavy(points)[0]) < 0.3


def test_log_transform_and_its_advice():
    points, values = scattered(PLANE, 50)
    assert warned(reconstruct_field(points, 10**values, SMALL), "log10")
    logged = reconstruct_field(
        points, 10**values, replace(SMALL, log10=True), sigmas=0.05 * np.log(10) * 10**values
    ).sections[0]
    plain = reconstruct_field(points, values, SMALL, sigmas=np.full(50, 0.05)).sections[0]
    np.testing.assert_allclose(logged.estimate, plain.estimate, atol=1e-5)
    np.testing.assert_allclose(logged.bands["q95"], 10 ** (plain.estimate + 1.644854 * plain.sd), rtol=1e-4)


@pytest.mark.parametrize("method", range(8))
def test_awkward_samples(method):
    points, values = scattered(PLANE, 5)

    def solve(points, values):
        return reconstruct_field(
            points, values, FieldSettings(method, grid_size=8), planes=[PLANE], traces=[arc(PLANE)]
        )

    constant = solve(points, np.full(5, 0.1))
    assert np.nanmax(np.abs(constant.sections[0].estimate - 0.1)) == 0 and warned(constant, "constant")
    for few in (
        solve(points[:3], values[:3]),
        solve(points[[0] * 5], values),
        solve(np.tile(points, (2, 1)), np.r_[values, values + 0.1]),
    ):
        errors, sd = error_of(few, lambda xyz: values.mean())
        assert np.abs(errors).max() < 2 * np.ptp(values) and (sd > 0).all()
    with pytest.raises(InputError, match="at least 3"):
        solve(points[:2], values[:2])


def test_samples_fix_the_plane_where_traces_cannot_and_a_drillhole_fixes_none():
    points, values = scattered(PLANE, 20)
    result = reconstruct_field(points, values, SMALL, traces=[points[:2]])
    assert result.sections[0].plane.dip == pytest.approx(40) and result.part_plane_id.tolist() == [1]
    hole = np.linspace(points[0], points[1], 20) + np.random.default_rng(0).normal(0, 0.05, (20, 3))
    with pytest.raises(InputError, match="not on one line"):
        reconstruct_field(hole, values)


def test_rejected_samples_come_with_the_tolerance_that_would_take_them():
    points, values = scattered(PLANE, 20)
    with pytest.raises(InputError, match=r"TOLERANCE of 9.09 m"):
        reconstruct_field(points + 9 * PLANE.normal, values, planes=[PLANE])


@pytest.mark.parametrize("method", [0, 1, 2])
def test_realisations_match_the_estimate_and_sd(method):
    site = example_site(0)
    result = reconstruct_field(site.points, site.values, FieldSettings(method, grid_size=28), traces=site.traces)
    for section in simulate_field(result, 200, threshold=4.0).sections:
        fields = np.array([section.bands[f"realisation_{i + 1}"][section.mask] for i in range(200)])
        scores = (fields - section.estimate[section.mask]) / section.sd[section.mask]
        assert rms(scores.mean(axis=0)) < 1.5 / 200**0.5
        assert rms(scores.std(axis=0) - 1) < 1.5 / 400**0.5
        np.testing.assert_array_equal(section.bands["p_exceed"][section.mask], (fields > 4).mean(axis=0))


def test_realisations_are_seeded_and_spatially_coherent():
    points, values = scattered(PLANE, 600, noise=0.3)
    first, again, other = (
        simulate_field(reconstruct_field(points, values, FieldSettings(2, grid_size=40, seed=seed)), 30).sections[0]
        for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first.bands["realisation_1"], again.bands["realisation_1"])
    assert rms(first.bands["realisation_1"] - other.bands["realisation_1"]) > 0.05
    scores = np.array([(first.bands[f"realisation_{i + 1}"] - first.estimate) / first.sd for i in range(30)])
    assert rms(scores) == pytest.approx(1, abs=0.07)
    assert np.nanmean(scores[:, 1:] * scores[:, :-1]) > 0.5


def test_simulating_again_replaces_the_earlier_bands():
    result = reconstruct_field(*scattered(PLANE, 20), FieldSettings(2, grid_size=8))
    again = simulate_field(simulate_field(result, 5, threshold=1.0), 2).sections[0]
    assert list(again.bands) == ["estimate", "sd", "realisation_1", "realisation_2", "sample_sd"]
    np.testing.assert_array_equal(
        again.bands["realisation_2"], simulate_field(result, 2).sections[0].bands["realisation_2"]
    )


def test_labels_may_be_arrays_and_must_match_in_number():
    site, settings = example_site(), FieldSettings(2, grid_size=8)
    given = {"traces": site.traces, "groups": np.array(site.sample_veins)}
    result = reconstruct_field(site.points, site.values, settings, trace_groups=np.array(site.trace_veins), **given)
    assert [section.plane.name for section in result.sections] == ["Cross", "Main", "North"]
    with pytest.raises(InputError, match="12 traces and 2 trace_groups"):
        reconstruct_field(site.points, site.values, settings, trace_groups=["a", "b"], **given)
    with pytest.raises(InputError, match="12 traces and 2 labels"):
        fit_planes(site.traces, groups=["a", "b"])


@pytest.mark.parametrize("plane_id", [1, 0, 2.5])
def test_plane_ids_must_be_distinct_whole_numbers(plane_id):
    with pytest.raises(InputError, match=f"plane_id {plane_id} is repeated, or is not"):
        reconstruct_field(*both((20, 20)), planes=[PLANE, replace(CROSSING, plane_id=plane_id)])
