import numpy as np
import pytest
from fracinv.core import InputError
from fracinv.core.numbers import parse_numbers


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.5", " 2 ", "1e-12", "−3", "+.5"], [1.5, 2, 1e-12, -3, 0.5]),
        (["1,5", "2,250", "1,2E-3"], [1.5, 2.25, 0.0012]),
        (["0,125", "1,250"], [0.125, 1.25]),
        (["1,250.5", "2,000"], [1250.5, 2000]),
        (["1.250,5", "1 250,5", "1\u00a0250"], [1250.5, 1250.5, 1250]),
        (["1.234", "5.678"], [1.234, 5.678]),
        (["1.5", "2,5"], [1.5, 2.5]),
        ([3, 2.5], [3, 2.5]),
    ],
)
def test_spellings(cells, expected):
    assert parse_numbers(cells)[0].tolist() == expected


def test_what_is_not_a_number_is_never_zero():
    values, reasons = parse_numbers([None, "", "n/a", "<0.01", "high", "1.2.3", float("inf"), "2"])
    assert np.isnan(values[:-1]).all()
    assert list(reasons) == ["no value"] * 3 + ["beyond detection limit"] + ["not a number"] * 2 + ["no value", ""]


@pytest.mark.parametrize("cells", [["1,234", "5,678"], ["1,5", "1.234"]])
def test_ambiguous_marks_are_refused(cells):
    with pytest.raises(InputError, match="thousands"):
        parse_numbers(cells)
