"""Top cuts, densities and further metals in a composite, against sums by hand."""

import numpy as np
import pytest
from fracinv.core import Collars, InputError, InterceptSettings, Intervals, drill_intercepts

COLLARS = Collars(list("ABC"), [(0, 0, 0), (50, 0, 0), (0, 50, 0)], lengths=[90] * 3)


def composite(settings=None, **columns):
    """Each hole has a metre at 30 g/t, and then three at 2."""
    holes, top, base = np.repeat(list("ABC"), 2), [10, 11] * 3, [11, 14] * 3
    return drill_intercepts(COLLARS, Intervals(holes, top, base, [30, 2] * 3, zones=["V"] * 6, **columns), settings)


def test_assays_are_capped_before_they_are_composited():
    found = composite(InterceptSettings(top_cut=10))
    assert found.grade == pytest.approx([(10 + 3 * 2) / 4] * 3) and "removed 55.6%" in " ".join(found.notes)


def test_grades_are_weighted_by_mass_where_there_are_densities():
    found = composite(densities=[4, 2, np.nan, np.nan, 3, np.nan], others={"ag": [100, 20] * 3})
    assert found.grade == pytest.approx([(4 * 30 + 6 * 2) / 10, 9, 9])
    assert found.density == pytest.approx([2.5, np.nan, 3], nan_ok=True) and found.others["ag"][0] == pytest.approx(52)
    with pytest.raises(InputError, match="not those of rock"):
        composite(densities=[2700] * 6)


def test_a_metal_that_was_not_assayed_in_a_hole_is_not_zero_there():
    found = composite(others={"ag": [100, 20, np.nan, np.nan, 100, np.nan]})
    assert found.others["ag"] == pytest.approx([40, np.nan, 25], nan_ok=True)
    assert "only partly assayed for ag" in " ".join(found.warnings)
