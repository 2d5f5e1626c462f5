import numpy as np
import pytest
from fracinv.core.tables.attitudes import crosses_north

SCATTER = np.random.default_rng(0).normal(0, 15, 40)


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("dip_dir", SCATTER % 360, True),
        ("value", SCATTER % 360, True),
        ("strike", SCATTER % 180, True),
        ("dip_dir", 120 + SCATTER, False),
        ("dip_dir", SCATTER, False),
        ("grade", np.linspace(0, 360, 40), False),
    ],
)
def test_a_direction_that_crosses_north(name, values, expected):
    assert crosses_north(name, values) == expected
