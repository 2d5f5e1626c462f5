import numpy as np
import pytest
from fracinv.core.geometry.elevations import doubtful_zeros, unknown_elevations

NEAR_900 = np.linspace(860, 940, 30)


def site(zeros, others):
    z = np.concatenate([np.zeros(zeros), others])
    return np.column_stack([z * 0, z * 0, z])


@pytest.mark.parametrize(
    ("zeros", "others", "unknown", "doubtful"),
    [
        (20, [-120] * 20, False, True),
        (20, np.linspace(-301, -299, 20), False, True),
        (20, [-60] * 20 + [-120] * 20, False, False),
        (1, np.linspace(-50, 50, 30), False, False),
        (15, np.linspace(-50, 50, 30), False, True),
        (1, np.linspace(100, 180, 30), False, True),
        (1, NEAR_900, True, True),
        (30, NEAR_900, True, True),
        (1, [300] * 30, True, True),
        (5, [], True, False),
    ],
)
def test_a_level_at_zero_is_kept_and_a_placeholder_is_not(zeros, others, unknown, doubtful):
    xyz = site(zeros, others)
    assert unknown_elevations(xyz).tolist() == [unknown] * zeros + [False] * len(others)
    assert doubtful_zeros(xyz).tolist() == [doubtful] * zeros + [False] * len(others)


@pytest.mark.parametrize("zeros", [1, 5, 30])
def test_zeros_are_doubted_long_before_they_are_dropped(zeros):
    assert all(doubtful_zeros(site(zeros, NEAR_900 - drop)).any() for drop in range(0, 840, 10))


def test_codes():
    assert unknown_elevations(site(0, [-9999, np.nan, 1e31, 5])).tolist() == [True, True, True, False]
