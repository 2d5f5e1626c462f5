"""Which sheet of a workbook is read, when its path names none."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice
from typing import Any

from qgis.core import QgsDataProvider, QgsVectorLayer

from ...core.support.errors import listing
from ...core.tables.cells import is_wkt
from ...core.tables.coordinates import names_a_position
from ..gis.origin import Origin

_TOP = 100  # rows in which a sheet's header is looked for


def sheets_to_choose_from(origin: Origin) -> list[str]:
    """A workbook's sheets; none for any other layer, or if the path names one."""
    if not origin.is_workbook or "|layer" in origin.uri:
        return []
    return [each.split(QgsDataProvider.sublayerSeparator())[1] for each in origin.layer.dataProvider().subLayers()]


def top_texts(sheet: Any, count: int) -> list[list[str]]:
    """The texts in a sheet's field names and first rows, any of which may be its header."""
    rows = [sheet.fields().names(), *(feature.attributes() for feature in islice(sheet.getFeatures(), count))]
    return [[cell for cell in row if isinstance(cell, str)] for row in rows]


def choose_sheet(origin: Origin, needs_geometry: bool) -> tuple[Origin, str]:
    """The first sheet, or the only one with positions; and, if there was a choice, what to tell the user of it."""
    names = sheets_to_choose_from(origin)
    if len(names) < 2:
        return origin, ""
    chosen = names[0]
    if needs_geometry and not origin.is_customised and not _has_positions(origin.layer):
        sheets = {name: QgsVectorLayer(f"{origin.uri}|layername={name}", name, "ogr") for name in names[1:]}
        located = [name for name, sheet in sheets.items() if _has_positions(sheet)]
        if len(located) == 1:
            chosen = located[0]
            origin = replace(origin, layer=sheets[chosen], uri=sheets[chosen].source())
    others = [name for name in names if name != chosen]
    return origin, (
        f"Its sheet '{chosen}' was read. For another ({listing(others)}), add |layername={others[0]} to the path."
    )


def _has_positions(sheet: Any) -> bool:
    return any(names_a_position(row) or any(map(is_wkt, row)) for row in top_texts(sheet, _TOP))
