"""Find the sheet of a workbook that holds each drillhole table."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import islice

from qgis.core import QgsDataProvider, QgsVectorLayer

from ...core.support.errors import InputError, listing
from ..gis.origin import Origin
from ..writing.job import Job

_TOP = 20  # rows in which a sheet's header is looked for


def use_sheet(job: Job, parameter: str, workbook: str, fits: Callable[[Sequence[str]], bool]) -> None:
    """Point a parameter at the sheet whose header fits, if the parameter `workbook` is one and names no sheet."""
    origin = Origin.of(job.parameters.get(workbook), job.context)
    if not origin.is_workbook or "|layer" in origin.uri or origin.is_customised:
        return
    names = [each.split(QgsDataProvider.sublayerSeparator())[1] for each in origin.layer.dataProvider().subLayers()]
    found = [name for name in names if any(map(fits, _top_rows(f"{origin.uri}|layername={name}")))]
    if len(found) > 1:
        raise InputError(
            f"The sheets {listing(found)} could each be {parameter}. Name one, by giving {parameter} as "
            f"{origin.uri}|layername={found[0]}"
        )
    if found:
        job.parameters = {**job.parameters, parameter: f"{origin.uri}|layername={found[0]}"}
        job.say(f"{parameter} is the sheet '{found[0]}'.")


def _top_rows(uri: str) -> list[list[str]]:
    sheet = QgsVectorLayer(uri, "", "ogr")
    rows = [sheet.fields().names(), *(feature.attributes() for feature in islice(sheet.getFeatures(), _TOP))]
    return [[cell for cell in row if isinstance(cell, str)] for row in rows]
