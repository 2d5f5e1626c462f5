"""Transmissivity from what packer tests report."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Floats, Ints
from ..tables.codes import no_data_codes

# m/s for a lugeon, which is 1 L/min for a metre of hole at 1 MPa. Moye's formula gives this for 5 m of a 76 mm hole.
LUGEON = 1.3e-7


def transmissivities(
    results: Floats, sides: Ints, limits: Floats, to_transmissivity: Floats | float
) -> tuple[Floats, Ints]:
    """In m2/s, and the side of it that each test is on.

    A test that took no water, or no more than its gauge's limit, is below that limit. Where none is stated, it is below
    the least that any test showed.
    """
    results = np.where(no_data_codes(results) & (sides == 0), np.nan, results)
    shown = results[(results > 0) & (sides >= 0)]
    is_below = (results == 0) | (results <= limits) | ((sides < 0) & np.isnan(results))
    limit = np.where(limits > 0, limits, shown.min() if len(shown) else np.nan)
    values = np.where(is_below, limit, np.where(results > 0, results, np.nan)) * to_transmissivity
    return values, np.where(np.isfinite(values), np.where(is_below, -1, sides), 0)
