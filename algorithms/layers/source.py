"""An input layer, read once: its features, attributes and raw coordinates."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsWkbTypes

from ...core.arrays import Floats
from ...core.errors import MAX_SAMPLES, MAX_VERTICES, InputError, check_limit, listing
from ...core.numbers import parse_numbers
from ..job import Job
from .crs import known_crs, wkt_with_vertical

_KINDS = QgsWkbTypes.GeometryType
POINT, LINE, POLYGON = _KINDS.PointGeometry, _KINDS.LineGeometry, _KINDS.PolygonGeometry
_COLUMNS = (("x", "y", "z"), ("easting", "northing", "elevation"), ("east", "north", "elev"))


class Source:
    def __init__(self, job: Job, parameter: str) -> None:
        source = job.algorithm.parameterAsSource(job.parameters, parameter, job.context)
        if source is None:
            raise InputError(f"The layer for {parameter} could not be opened. Check its path and format.")
        self.job, self.name = job, source.sourceName() or parameter
        self.title = f"{parameter} layer '{self.name}'"
        self.crs, self.fields, self.wkb_type = known_crs(source.sourceCrs()), source.fields(), source.wkbType()
        self.wkt = wkt_with_vertical(
            self.crs, job.algorithm.parameterAsVectorLayer(job.parameters, parameter, job.context)
        )
        check_limit(source.featureCount(), MAX_SAMPLES, f"features in {self.title}", "Select a part of it.")
        # GEOS calls a vertical polygon or line invalid, since it looks only at the map.
        source.setInvalidGeometryCheck(QgsFeatureRequest.InvalidGeometryCheck.GeometryNoCheck)
        self.features = []
        for feature in source.getFeatures():
            self.features.append(feature)
            if len(self.features) % 5000 == 0:
                job.progress()
        if not self.features:
            raise InputError(
                f"{self.title} has no features. Check its filter, and 'Selected features only'. A text file must be "
                "UTF-8, not UTF-16."
            )

    @classmethod
    def optional(cls, job: Job, parameter: str) -> Source | None:
        return cls(job, parameter) if job.given(parameter) else None

    def __len__(self) -> int:
        return len(self.features)

    def ids(self, chosen: Any = None) -> list[int]:
        return [self.features[i].id() for i in (range(len(self)) if chosen is None else np.flatnonzero(chosen))]

    def find(self, name: str) -> int:
        """A field's index, or -1. It allows for stray spaces, and for a Shapefile's ten letters."""
        index = self.fields.lookupField(name)
        names = [each.strip().casefold() for each in self.fields.names()]
        wanted = name.strip().casefold()
        return index if index >= 0 else next((names.index(each) for each in (wanted, wanted[:10]) if each in names), -1)

    def cells(self, name: str) -> list[object]:
        """A field's values, with None for NULL."""
        index = self.find(name)
        if index < 0:
            raise InputError(
                f"{self.title} has no field '{name}'. Its fields are: {listing(self.fields.names(), 20)}. For a text "
                "file, check that it is UTF-8, with the column names on its first line."
            )
        cells = (feature.attribute(index) for feature in self.features)
        return [None if hasattr(cell, "isNull") and cell.isNull() else cell for cell in cells]

    def labels(self, name: str | None) -> list[object] | None:
        return self.cells(name) if name else None

    def numbers(self, name: str) -> tuple[Floats, np.ndarray]:
        """A field's numbers, and why each NaN is one."""
        cells = self.cells(name)
        try:
            values, reasons = parse_numbers(cells)
        except InputError as error:
            raise InputError(f"Field '{name}' of {self.title}: {error}") from None
        examples = [cell for cell in cells if cell is not None and str(cell).strip()]
        if examples and np.isnan(values).all():
            raise InputError(
                f"Field '{name}' of {self.title} holds no numbers: its first value is '{examples[0]}'. Choose "
                "another field, or remove units and other text."
            )
        return values, reasons

    def parts(self, *kinds: Any) -> list[list[Floats]]:
        """Each feature's parts or rings of these kinds, as (n, 3) arrays with NaN for a missing Z."""
        found, vertices = [], 0
        for i, feature in enumerate(self.features):
            if i % 2000 == 0:
                self.job.progress()
            geometry, parts = feature.geometry(), []
            if not geometry.isEmpty():
                if QgsWkbTypes.isCurvedType(geometry.wkbType()):
                    geometry.convertToStraightSegment()
                vertices += geometry.constGet().nCoordinates()
                check_limit(vertices, MAX_VERTICES, f"vertices in {self.title}", "Simplify it, or select a part of it.")
                parts = [
                    ring
                    for part in geometry.constParts()
                    if QgsWkbTypes.geometryType(part.wkbType()) in kinds
                    for ring in _rings(part)
                ]
            found.append(parts)
        if not any(found):
            wanted = {POINT: "points", LINE: "lines", POLYGON: "polygons"}[kinds[0]]
            raise InputError(
                f"{self.title} has no {wanted}. Choose a layer of {wanted}; a text file needs a WKT column, or X, Y "
                "and Z columns for points."
            )
        return found

    def points(self, z_field: str | None = None) -> Floats:
        """One row a feature. A table with no geometry is read from its coordinate columns."""
        xyz = np.full((len(self), 3), np.nan)
        columns = next((names for names in _COLUMNS if min(map(self.find, names[:2])) >= 0), None)
        if columns and not any(feature.hasGeometry() for feature in self.features):
            for axis, name in enumerate(columns):
                if self.find(name) >= 0 and not (axis == 2 and z_field):
                    xyz[:, axis] = self.numbers(name)[0]
        else:
            parts = self.parts(POINT)
            several = [len(each) > 1 for each in parts]
            if any(several):
                raise InputError(
                    f"Features {listing(self.ids(several))} of {self.title} hold several points each. Run 'Multipart "
                    "to singleparts' first."
                )
            xyz[[bool(each) for each in parts]] = np.vstack([each[0] for each in parts if each])
        if z_field:
            xyz[:, 2] = self.numbers(z_field)[0]
        if not np.isfinite(xyz[:, :2]).all(axis=1).any():
            raise InputError(f"{self.title} has no point with coordinates. Check its X and Y columns.")
        return xyz


def _rings(part: Any) -> list[Floats]:
    if hasattr(part, "numPatches"):
        return [ring for i in range(part.numPatches()) for ring in _rings(part.patchN(i))]
    if hasattr(part, "exteriorRing"):
        part = part.exteriorRing()
    return (
        [np.array([(p.x(), p.y(), p.z()) for p in part.vertices()], float).reshape(-1, 3)] if part is not None else []
    )
