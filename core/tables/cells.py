"""What a cell looks like, which is how a header is told from data."""

from __future__ import annotations

import re

_WKT = re.compile(
    r"(?:SRID=(\d+);\s*)?((?:MULTI)?(?:POINT|LINESTRING|POLYGON|CURVE|SURFACE)|CIRCULARSTRING|COMPOUNDCURVE|"
    r"CURVEPOLYGON|GEOMETRYCOLLECTION|POLYHEDRALSURFACE|TRIANGLE|TIN)\s*Z?M?\s*(?:\(\s*[-+.\d(CL]|EMPTY)",
    re.IGNORECASE,
)
# Loose on purpose: a detection limit, a date or an angle is no more a column's name than a number is.
_FIGURE = re.compile(r"[<>=≤≥(+\-−'\s]*[.,]?\d[\d\s.,:/°º'\"′″’+\-−eE)%]*[NSEW]?")


def is_wkt(cell: str) -> bool:
    return bool(_WKT.match(cell))


def split_srid(cell: str) -> tuple[str | None, str]:
    """The EPSG code that PostGIS writes before WKT, if any, and the WKT itself."""
    match = _WKT.match(cell)
    return (match[1], cell[match.start(2) :]) if match else (None, cell)


def is_value(cell: str) -> bool:
    return bool(_FIGURE.fullmatch(cell)) or is_wkt(cell)
