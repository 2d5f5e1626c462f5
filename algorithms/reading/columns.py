"""Columns that a table may lack, or leave empty."""

from __future__ import annotations

import numpy as np

from ...core.drilling.columns import usual_columns
from ...core.support.arrays import Floats
from ...core.tables.labels import label_text
from .source import Source


def first_filled(source: Source, *fields: str | None) -> list[object]:
    """The cells of the first of these fields that has any; else all None."""
    columns = (source.cells(field) for field in fields if field and source.find(field) >= 0)
    return next((cells for cells in columns if any(map(label_text, cells))), [None] * len(source))


def hole_names(source: Source) -> list[str]:
    """Each feature's drillhole or well, where a column is named for one; else empty text."""
    columns = [] if source.from_compass else usual_columns("hole", source.fields.names())
    return [label_text(cell) or "" for cell in first_filled(source, *columns)]


def optional_numbers(source: Source, field: str) -> Floats:
    """A field that may be missing or empty, and is text in a table; NaN where there is none."""
    return source.parsed(field)[0] if has_figures(source, field) else np.full(len(source), np.nan)


def has_figures(source: Source, field: str) -> bool:
    return any(letter.isdigit() for cell in first_filled(source, field) for letter in str(cell))
