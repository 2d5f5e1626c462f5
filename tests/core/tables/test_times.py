"""Durations, dates and times of day."""

import numpy as np
import pytest
from fracinv.core import InputError
from fracinv.core.tables.table import Remarks
from fracinv.core.tables.times import is_clock, parse_clock, parse_durations


@pytest.mark.parametrize(
    "cells",
    [
        ["2026-03-01T23:59:30", "2026-03-02 00:01", None],
        ["01/03/2026 23:59:30", "02/03/2026 00:01:00", ""],
        ["3/1/26 11:59:30 PM", "3/2/26 12:01 AM", ""],
        ["31.12.2025 23:59:30,0", "01.01.2026 00:01", ""],
        ["2026-03-29T01:59:30+01:00", "2026-03-29T03:01:00+02:00", ""],
        ["25:59:30", "26:01:00", ""],
    ],
)
def test_clocks(cells):
    first, second, empty = parse_clock(cells)
    assert second - first == 90 and np.isnan(empty)


@pytest.mark.parametrize("cells", [["noon"], ["2026-03-01 10:00", "11:00"], ["13/13/2026 10:00"]])
def test_other_text_is_refused(cells):
    with pytest.raises(InputError, match="2026-03-01 14:05:30"):
        parse_clock(cells)


@pytest.mark.parametrize("text", ["1 m", "1, 7, 30 d", "1,5 h", "-3 h", "soon"])
def test_vague_durations_are_refused(text):
    with pytest.raises(InputError, match="each time with its unit"):
        parse_durations(text, "TIMES")


@pytest.mark.parametrize(
    ("cells", "label", "apart", "doubted"),
    [
        (["05:30", "125:00.5"], "time (mm:ss)", 7170.5, False),
        (["05:30", "07:00"], "time (hh:mm:ss)", 5400, False),
        (["01.03.2026", "01.04.2026"], "date", 31 * 86_400, True),
        (["01.03.2026", "02.03.2026"], "date", 86_400, False),
        (["01/03/2026", "01/04/2026"], "date", 86_400, True),
        (["01/03/2026", "01/04/2026"], "date (dd/mm/yyyy)", 31 * 86_400, False),
        (["4 Mar 2026", "05-APR-26 01:00"], "date", 32 * 86_400 + 3600, False),
        (["March 4, 2026 11:30 PM", "2026-Mar-05 00:30"], "date", 3600, False),
        (["04-Mar-26 10:00", "04-Mar-26 11:00"], "date", 3600, False),
    ],
)
def test_a_clock_is_read_as_labelled_or_with_a_warning(cells, label, apart, doubted):
    remarks = Remarks()
    first, second = parse_clock(cells, label, remarks)
    assert is_clock(cells[0]) and second - first == apart and bool(remarks.warnings) == doubted
