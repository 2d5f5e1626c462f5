import numpy as np
import pytest
from fracinv.core import PlaneSettings, fit_planes
from fracinv.core.fractures.grouping.surface_evidence import Heights
from networks import LAYOUTS, adjusted_rand, fracture_network, undulating_fracture


def cuts(rng, places, lean, noise=0.03):
    """Traces of flat fractures on a rough pavement: at each place, one that leans by these metres per metre."""
    x, traces = np.linspace(-30, 30, 40), []
    for place in places:
        z = 2 * np.sin(x / 8 + place / 15)
        traces.append(np.column_stack([x, place + lean * z, z]) + rng.normal(0, noise, (40, 3)))
    return traces


@pytest.mark.parametrize(("layout", "relief"), [*((each, 0.5) for each in LAYOUTS), ("curved", 3.0), ("levels", 3.0)])
def test_an_undulating_fracture_stays_whole(layout, relief):
    for seed in range(4):
        fit = fit_planes(undulating_fracture(seed, relief, layout)[0])
        assert (fit.trace_plane_id == 1).all() and fit.quality[0] != "exposure"


@pytest.mark.parametrize("scale", [1e-3, 100.0])
def test_it_stays_whole_among_flat_fractures_at_any_scale(scale):
    flat, owners, _ = fracture_network(0, 10)
    traces = [trace + 60 for trace in undulating_fracture(1, 2.0, "curved")[0]] + flat
    found = fit_planes([scale * (trace + 5e5) for trace in traces]).trace_plane_id
    assert adjusted_rand(np.r_[np.full(6, -1), owners], found) == 1


@pytest.mark.parametrize("relief", [0.0, 0.5, 2.0])
def test_parallel_fractures_stay_apart(relief):
    traces = undulating_fracture(1, relief, "curved", offsets=(0, 3))[0]
    assert fit_planes(traces).trace_plane_id.tolist() == [1] * 6 + [2] * 6


def test_flat_parallel_fractures_with_one_trace_each_stay_apart():
    for seed in range(8):
        traces = undulating_fracture(seed, 0.0, "curved", offsets=(0, 3, 6))[0]
        assert fit_planes(traces[::6]).trace_plane_id.tolist() == [1, 2, 3]


def test_a_set_of_flat_fractures_is_not_taken_for_the_pavement_that_it_cuts():
    fit = fit_planes(cuts(np.random.default_rng(0), np.arange(6) * 8.0, lean=0.7))
    assert fit.trace_plane_id.tolist() == [1, 2, 3, 4, 5, 6]


def test_traces_with_two_readings_stay_apart_until_they_are_grouped():
    traces = cuts(np.random.default_rng(0), np.arange(6) * 8.0, lean=0.0)
    fit = fit_planes(traces)
    assert fit.trace_plane_id.tolist() == [1, 2, 3, 4, 5, 6] and "GROUP_FIELD" in fit.warnings[0]
    assert len(fit_planes(traces, groups=["A"] * 6).planes) == 1


@pytest.mark.parametrize("layout", ["straight", "side by side"])
def test_straight_cuts_through_strong_relief_are_joined_with_a_doubt_or_kept_apart(layout):
    for seed in range(4):
        fit = fit_planes(undulating_fracture(seed, 3.0, layout)[0])
        joined = fit.n_traces > 1
        assert "GROUP_FIELD" in " ".join(fit.warnings) and "good" not in np.array(fit.quality)[joined]


def test_relief_is_neither_noise_nor_strays():
    fit = fit_planes(undulating_fracture(2, 3.0, "curved", noise=0.05)[0])
    assert fit.noise == pytest.approx(0.05, rel=0.3) and not fit.warnings


@pytest.mark.parametrize("setting", [{"offset_tolerance": 0.1}, {"angle_tolerance": 0.5}])
def test_tolerances_set_by_hand_bind(setting):
    assert len(fit_planes(undulating_fracture(2, 3.0, "curved")[0], PlaneSettings(**setting)).planes) > 1


def test_evidence_tells_flat_from_undulating_from_stepped():
    rng = np.random.default_rng(0)
    uv, trace, noise = rng.uniform(-0.5, 0.5, (60, 2)), np.arange(60) // 10, rng.normal(0, 1e-3, 60)
    wave = 0.03 * np.sin(6 * uv[:, 0])
    flat, wavy, stepped = (Heights(np.column_stack([uv, h + noise]), trace) for h in (0, wave, wave + trace // 3 / 30))
    assert flat.evidence()[0] > flat.evidence()[1] and wavy.evidence()[1] > wavy.evidence()[0] + 20
    assert wavy.either() > wavy.either(trace // 3) and stepped.either(trace // 3) > stepped.either() + 5
