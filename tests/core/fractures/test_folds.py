import numpy as np
import pytest
from fracinv.core import Plane, fit_planes
from fracinv.core.fractures.folds import overturns


def fold(degrees, layout, rng, length=100.0, squash=1.0, noise=0.1):
    """Lines on a cylinder of radius 30: across its hinge, along it, or as scattered points."""
    across, along = {
        "profiles": np.meshgrid(np.linspace(0, 1, 40), np.linspace(0, 1, 5)),
        "levels": np.meshgrid(np.linspace(0, 1, 30), np.linspace(0, 1, 9))[::-1],
        "scattered": rng.uniform(0, 1, (2, 1, 150)),
    }[layout]
    turn = np.radians(degrees) * (across - 0.5)
    lines = np.stack([30 * np.sin(turn), length * along, 30 * squash * np.cos(turn)], axis=-1)
    return lines + rng.normal(0, noise, lines.shape)


def sheets(rng, angle, gap, as_traces, relief=0.0):
    """Two squares of 100 m, `gap` apart and turned by `angle` about their middle."""
    both = []
    for tilt, lift in ((0, 0), (np.radians(angle), gap)):
        ends = rng.uniform(-50, 50, (2, 4 if as_traces else 100, 2))
        u, v = np.linspace(*ends, 25 if as_traces else 1).reshape(-1, 2).T
        height = relief * np.sin(u / 12) * np.cos(v / 15) + rng.normal(0, 0.1 + relief / 4, len(u))
        both.append(np.column_stack([u * np.cos(tilt), v, u * np.sin(tilt) + lift + height]))
    return np.vstack(both)


def verdict(points):
    points = points.reshape(-1, 3)
    return overturns(points, Plane.through(points).normal)


@pytest.mark.parametrize("layout", ["profiles", "levels", "scattered"])
@pytest.mark.parametrize("degrees", [60, 120, 160, 200, 250, 340])
def test_a_fold_overturns_past_a_half_turn(layout, degrees):
    rng = np.random.default_rng(degrees)
    found = [verdict(fold(degrees, layout, rng, *shape)) for shape in ((100, 1), (25, 1), (300, 1), (100, 0.6))]
    assert found == [degrees > 180] * 4


@pytest.mark.parametrize("as_traces", [False, True])
@pytest.mark.parametrize(
    ("angle", "gap", "relief"), [(30, 0, 0), (60, 0, 0), (90, 0, 0), (0, 3, 0), (0, 15, 0), (0, 50, 0), (0, 0, 8)]
)
def test_crossing_parallel_and_rough_fractures_do_not(angle, gap, relief, as_traces):
    rng = np.random.default_rng(0)
    assert not any(verdict(sheets(rng, angle, gap, as_traces, relief)) for _ in range(8))


def test_a_fold_with_an_overturned_middle_limb():
    rng, slope = np.random.default_rng(0), np.radians(230) * np.exp(-(np.linspace(-2.5, 2.5, 900) ** 2))
    assert verdict(np.column_stack([np.cumsum(np.cos(slope)), rng.uniform(0, 600, 900), np.cumsum(np.sin(slope))]))


def test_a_folded_group_is_a_conflict_without_relief():
    fit = fit_planes(list(fold(220, "profiles", np.random.default_rng(0))), groups=["vein"] * 5)
    assert fit.quality == ["conflict"] and fit.planes[0].relief is None
    assert any("overturns" in each and "Split it at the hinge" in each for each in fit.warnings)
