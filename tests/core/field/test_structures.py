"""What Automatic finds: ties, shoots, barren traces and trends; and whether its verdict holds."""

from dataclasses import replace

import cases
import dirty
import numpy as np
import pytest
from accuracy import on_plane
from fracinv.core import FieldSettings, example_site, reconstruct_field
from fracinv.core.benchmark.scenarios import smooth_field
from fracinv.core.field.inference.validation import r_squared
from fracinv.core.field.results.contributions import trace_contributions
from synthetic import error_of, rms, scattered, square, wavy

PLANE, CROSSING, SMALL = square(), square(85, 30, plane_id=2), FieldSettings(grid_size=32)


@pytest.mark.parametrize("other", [lambda xyz: -wavy(xyz), lambda xyz: wavy(xyz) + 4, lambda xyz: 50 * wavy(xyz)])
def test_planes_that_disagree_are_mapped_as_if_uncoupled(other):
    (points, values), (more, measured) = scattered(PLANE, 40), scattered(CROSSING, 40, 1)
    given = np.vstack([points, more]), np.r_[values, other(more) + measured - wavy(more)]
    learned, apart = (
        reconstruct_field(*given, replace(SMALL, couple=each), planes=[PLANE, CROSSING]) for each in (True, False)
    )
    for ours, theirs in zip(learned.sections, apart.sections):
        np.testing.assert_array_equal(ours.estimate, theirs.estimate)
    assert any("contradict agreement where these planes intersect: 1 and 2" in each for each in learned.warnings)


def test_each_intersection_is_judged_by_itself():
    planes = [PLANE, CROSSING, square(70, 300, plane_id=3)]
    points, values = map(np.concatenate, zip(*(scattered(plane, 40, i) for i, plane in enumerate(planes))))
    values[80:] *= -1
    result = reconstruct_field(points, values, SMALL, planes=planes)
    assert result.notes == ["The samples support agreement where these planes intersect, so they were tied: 1 and 2."]
    assert sorted(model.plane_ids for model in result.models) == [[1, 2], [3]]


def test_the_example_site_is_tied():
    site = example_site()
    assert (
        "were tied: 1 and 2, 1 and 3, 2 and 3."
        in reconstruct_field(site.points, site.values, SMALL, traces=site.traces).notes[0]
    )


def test_shoots_are_found_along_unsampled_faults_and_named():
    planes, case = dirty.shoots(1)
    found, blind = (
        reconstruct_field(planes[0].to_space(case.points), case.values, FieldSettings(grid_size=64), planes=given)
        for given in (planes, planes[:1])
    )
    errors = [rms(each.sections[0].at(case.probes)[0] - case.truth) for each in (found, blind)]
    explanation = found.models[0].explanation
    assert errors[0] < 0.35 * errors[1] and len(found.sections) == 1
    assert "planes 1 and 2 (+" in explanation and "planes 1 and 3 (+" in explanation and "1 and 4" not in explanation


def test_a_field_that_runs_on_through_many_planes_is_not_taken_for_shoots():
    rng = np.random.default_rng(0)
    planes = [square(*rng.uniform((10, 0), (90, 360)), rng.uniform(0, 30, 3), plane_id=i + 1) for i in range(12)]
    points = np.vstack([plane.to_space(rng.uniform(-25, 25, (16, 2))) for plane in planes])
    values = smooth_field(rng, 1.0, 15.0, 3)(points) + rng.normal(0, 0.1, len(points))
    (model, *_) = reconstruct_field(points, values, FieldSettings(grid_size=16), planes=planes).models
    assert not any(each.weight for each in model.candidates if "Shoots" in each.name)


def test_a_few_active_traces_are_told_from_many_barren_ones():
    case = cases.synthetic(cases.mostly_barren, 4, hugging=True)
    result = on_plane(case, FieldSettings(grid_size=64))
    assert "most of them barren" in result.models[0].lead.name
    assert set(np.argsort(-trace_contributions(result)[0])[:3]) == {0, 1, 2}


def test_a_trend_with_depth_is_found_and_carried_down():
    rng = np.random.default_rng(0)
    points = PLANE.to_space(rng.uniform((-50, 0), (50, 50), (60, 2)))
    truth = lambda xyz: -0.1 * xyz[:, 2] + 0.4 * np.sin(xyz[:, 1] / 4)  # noqa: E731
    values = truth(points) + rng.normal(0, 0.1, 60)
    results = [reconstruct_field(points, values, replace(SMALL, method=each), planes=[PLANE]) for each in (0, 1)]
    assert any(each.name.endswith("with a trend") and each.weight for each in results[0].models[0].candidates)
    assert rms(error_of(results[0], truth)[0]) < 0.7 * rms(error_of(results[1], truth)[0])


@pytest.mark.parametrize("pattern", ["A long, low vein", "Six drives"])
def test_the_verdict_is_that_of_new_samples_and_no_shoot_is_invented(pattern):
    gaps = []
    for case, _ in (dirty.surveyed(seed, pattern) for seed in range(3)):  # one survey's R² is uncertain by about 0.06
        result = on_plane(case, FieldSettings(cell_size=5.0))
        gaps.append(result.cv.r2 - r_squared(result.sections[0].at(case.probes)[0], case.truth))
        assert pattern != "Six drives" or "nisotropy" not in result.models[0].lead.name
    assert abs(np.mean(gaps)) < 0.1


def test_real_shoots_across_drives_are_still_found():
    case, _ = dirty.surveyed(0, "Six drives")
    field = smooth_field(np.random.default_rng(1), 1.0, 11.0)
    values = field(case.points[::3] / (1, 5)) + np.random.default_rng(2).normal(0, 0.2, 600)
    lead = on_plane(replace(case, points=case.points[::3], values=values), SMALL).models[0].lead
    assert lead.parameters["pitch (degrees)"] == pytest.approx(90, abs=5) and lead.parameters["anisotropy ratio"] > 3
