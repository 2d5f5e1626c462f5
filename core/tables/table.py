"""A table once its header is found, and what the user must be told of how it was read."""

from __future__ import annotations

from dataclasses import dataclass, field

Row = list[str]


@dataclass
class Remarks:
    """Sentences for the log: `notes` on what was plain, `warnings` on what was a judgement."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class SheetCells:
    """Cells as they were saved, without their outer spaces."""

    rows: list[Row]
    numbers: list[int]  # what the user knows each row by
    noun: str = "line"  # and what those numbers count


@dataclass(frozen=True)
class Table:
    """Which rows of a grid are data, and what its columns are called."""

    grid: SheetCells
    header: int | None  # an index into the grid's rows, as are `data`
    data: list[int]
    names: list[str]  # distinct, and never empty
    units: list[str]  # the units row's cell under each name, or ""
    numeric: list[int]  # the columns that mostly hold numbers or geometry
