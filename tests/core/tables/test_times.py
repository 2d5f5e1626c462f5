"""Durations, dates and times of day."""

import numpy as np
import pytest
from fracinv.core import InputError
from fracinv.core.tables.times import parse_clock, parse_durations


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
