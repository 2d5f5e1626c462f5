"""The rates and heads of wells."""

from __future__ import annotations

import numpy as np

from ...core.support.arrays import Floats
from ...core.support.errors import InputError, listing
from ...core.tables.numbers import MISSING
from ...core.tables.rates import stated_rate
from ..reading.source import Source
from ..reading.units import in_metres


def read_rates(wells: Source, field: str) -> Floats:
    """In m3/s, which they are unless the field's name or a units row says otherwise."""
    rates, unit = _numbers(wells, field), stated_rate(wells.unit(field)) or stated_rate(field) or 1.0
    if unit != 1:
        wells.job.warn(f"'{field}' of {wells.title} is labelled in units of {unit:.3g} m3/s, and was converted.")
    return unit * rates


def read_heads(wells: Source, field: str) -> Floats:
    return in_metres(wells, field, _numbers(wells, field))


def _numbers(wells: Source, field: str) -> Floats:
    """An unreadable cell is refused: skipping it would silently turn off a pump."""
    cells = wells.cells(field)
    if all(cell is None for cell in cells):
        return np.full(len(cells), np.nan)
    values, reasons = wells.numbers(field)
    unread = np.isnan(values) & (reasons != MISSING)
    if unread.any():
        raise InputError(
            f"Features {listing(wells.ids(unread))} of {wells.title} have a '{field}' like "
            f"'{cells[int(unread.argmax())]}', which is not a number. Correct them, or set them to NULL."
        )
    return values
