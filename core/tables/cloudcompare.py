"""The tables that CloudCompare's Compass plugin exports: traces, planes, lineations and thicknesses.

Each row's `Name` is its path in CloudCompare's tree, joined by dots. A measurement that was made on a GeoObject, such
as a dyke, has a path like "Dyke 1.Upper Boundary.0.485T".
"""

from __future__ import annotations

import re
from collections.abc import Sequence

NAME = "Name"
_TRACES, _PLANES, _PAIRS = {"Trace_id", "Start_x", "End_x"}, {"Dip_Dir", "Cx", "Nx"}, {"Sx", "Ex", "Trend", "Plunge"}
_REGION = re.compile(r"(.+?)\.(?:Interior|Upper Boundary|Lower Boundary)(?:\..*)?", re.DOTALL)


def is_compass_table(names: Sequence[str]) -> bool:
    return NAME in names and any(columns <= set(names) for columns in (_TRACES, _PLANES, _PAIRS))


def position_columns(names: Sequence[str]) -> list[list[str]]:
    """The X, Y and Z columns that may place a row of planes or thicknesses, the best first.

    A plane has its centre both in global coordinates (G), unless it was saved with no cloud, and in shifted ones (C).
    A thickness starts (S) on the wall that it was measured from.
    """
    triples = ([letter + axis for axis in "xyz"] for letter in "GCS")
    return [triple for triple in triples if is_compass_table(names) and set(triple) <= set(names)]


def geo_object(path: object) -> str | None:
    """The GeoObject that a row belongs to, if any."""
    found = _REGION.fullmatch(str(path))
    return found[1] if found else None
