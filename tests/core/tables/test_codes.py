"""A code among real values is named, and rounding is not."""

import numpy as np
import pytest
from fracinv.core.tables.codes import repeated_code


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("count", [40, 400, 40_000])
def test_only_a_code_is_named(seed, count):
    grades = np.maximum(np.random.default_rng(seed).lognormal(0, 1.5, count).round(2), 0.05)
    grades[::3] = grades[::3].round(1)  # an older laboratory
    assert not repeated_code(grades, "assays")
    grades[: max(6, count // 20)] = 99.99
    assert "are exactly 99.99" in repeated_code(grades, "assays")[0]
