import numpy as np
import pytest
from fracinv.core import InputError
from fracinv.core.tables.numbers import censoring, number_style, parse_assays, parse_degrees, parse_numbers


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
        (["0.5-", "(1,250.5)", "２"], [-0.5, -1250.5, 2]),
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


@pytest.mark.parametrize(("other", "expected"), [(["512393,99"], 424.038), (["512,393.99"], 424038)])
def test_other_columns_settle_a_comma(other, expected):
    assert parse_numbers(["424,038"], number_style([other, ["31.01.2024"], ["424,038"]]))[0] == [expected]


@pytest.mark.parametrize("columns", [[["1.5"]], [["1,5"], ["1.5"]], [["1,2", "wet", "dry"]]])
def test_weak_or_mixed_evidence_settles_nothing(columns):
    assert number_style(columns).mark is None


def test_degrees():
    cells = ["22°30'36\"S", "N 22 30.6", "-0:30:36", "22.51° W", "22.51", -3.5, "22°75'", "22.5 30"]
    np.testing.assert_allclose(parse_degrees(cells)[0], [-22.51, 22.51, -0.51, -22.51, 22.51, -3.5, np.nan, np.nan])


def test_other_columns_settle_a_point():
    assert parse_numbers(["637.320"], number_style([["6.885.305"]]))[0] == [637320]
    assert parse_numbers(["637.320"], number_style([["6885.305"]]))[0] == [637.32]
    with pytest.raises(InputError, match="thousands"):
        parse_numbers(["637.320"], number_style([["10,5"]]))


def test_assays_beyond_a_limit():
    cells = ["<0,5", "≥ 100", "ND", "n.d.", "BDL", "<LOD", "not detected", "<0.5 ppm", ">max", "n/a", "2,5", 3.0, None]
    assert censoring(cells).tolist() == [-1, 1, -1, -1, -1, -1, -1, 0, 0, 0, 0, 0, 0]
    np.testing.assert_array_equal(parse_assays(cells)[0], [0.5, 100, *[np.nan] * 8, 2.5, 3, np.nan])
