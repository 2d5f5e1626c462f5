"""Lines from a table that has a row for each vertex, or for each segment."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..support.arrays import Floats, Ints, members_by_label
from .labels import label_key
from .names import vocabulary, words

_LINES = vocabulary("trace line polyline string")
_THINGS = vocabulary("fracture fault vein joint dyke dike feature object")
_LABELS = vocabulary("id no nr num number name label code")
_VERTICES = vocabulary("vertex point pt node segment seg")
_ORDERS = vocabulary("order seq sequence index")
_KNOWN = _LINES | _THINGS | _LABELS | _VERTICES | _ORDERS


def naming_columns(names: Sequence[str]) -> list[str]:
    """The columns that may name each row's line, like "trace", "fault_id" or "id", the likeliest first."""
    subjects = {name: set(words(name, _KNOWN)) - _LABELS for name in names if words(name, _KNOWN)}
    lines = [name for name, said in subjects.items() if said and said <= _LINES]
    things = [name for name, said in subjects.items() if said and said <= _THINGS]
    return lines + things + [name for name, said in subjects.items() if not said or said == {"vertex", "part"}]


def order_column(names: Sequence[str]) -> str | None:
    """The column that numbers the rows along each line, like "point_id" or "vertex_index"."""
    subjects = {name: set(words(name, _KNOWN)) - _LABELS for name in names}
    return next((name for name, said in subjects.items() if said and said <= _VERTICES | _ORDERS), None)


def number_lines(columns: Mapping[str, Sequence[object]], count: int) -> tuple[Ints, list[str]]:
    """Number each row's line in order of appearance, and return the columns that were used for that.

    Rows are one line if they agree in all those columns. A column is passed over if it would leave fewer than two
    rows to a line on average, because it then numbers the rows. With no column, each row is a line.
    """
    keys: list[tuple] = [()] * count
    used = []
    for name, cells in columns.items():
        longer = [(*key, label_key(cell)) for key, cell in zip(keys, cells)]
        if 2 * len(set(longer)) <= count and any(key[-1] is not None for key in longer):
            keys = longer
            used.append(name)
    numbers: dict[tuple, int] = {}
    line = [numbers.setdefault(key, len(numbers)) for key in keys] if used else range(count)
    return np.array(line, int), used


def join_rows(line: Ints, order: Floats, starts: Floats, ends: Floats | None = None) -> list[list[Floats]]:
    """Return each line's parts. With `ends` the rows are segments, and a gap between two starts a new part."""
    lines = []
    for rows in members_by_label(line).values():
        rows = rows[np.argsort(order[rows], kind="stable")] if np.isfinite(order[rows]).all() else rows
        rows = rows[np.isfinite(starts[rows, :2]).all(axis=1)]
        if ends is None:
            parts = [starts[rows]]
        else:
            rows = rows[np.isfinite(ends[rows, :2]).all(axis=1)]
            meets = np.isclose(ends[rows[:-1]], starts[rows[1:]], rtol=0, atol=1e-9, equal_nan=True).all(axis=1)
            parts = [np.vstack([starts[run], ends[run[-1:]]]) for run in np.split(rows, np.flatnonzero(~meets) + 1)]
        lines.append([part for part in parts if len(part) > 1])
    return lines
