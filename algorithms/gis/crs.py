"""A layer's CRS as WKT, with what QGIS leaves out or makes up."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

from osgeo import ogr, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsProviderRegistry


def known_crs(crs: Any) -> Any:
    """The CRS, or an invalid one for a GeoPackage's stand-ins for "none", one of which claims to be geographic."""
    is_stand_in = any("undefined" in text.lower() for text in (crs.description(), crs_wkt(crs)[:40]))
    return QgsCoordinateReferenceSystem() if is_stand_in else crs


def table_crs(path: Path, setting: str) -> Any:
    """The CRS in a delimited text layer's settings or the file's .prj. QGIS ignores both if there is no geometry."""
    if setting:
        return QgsCoordinateReferenceSystem(setting)
    prj = path.with_suffix(".prj")
    wkt = prj.read_text(encoding="utf-8-sig", errors="replace") if prj.is_file() else ""
    return known_crs(QgsCoordinateReferenceSystem.fromWkt(wkt))


def crs_wkt(crs: Any) -> str:
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED) if crs.isValid() else ""


def wkt_with_vertical(crs: Any, layer: Any) -> str:
    """Older QGIS drops the vertical part of a compound CRS, and its unit with it. The EPSG code or the file has it."""
    wkt, full = crs_wkt(crs), None
    if not wkt or wkt.startswith("COMPOUND"):
        return wkt
    with suppress(RuntimeError):
        if crs.authid().startswith("EPSG:"):
            full = osr.SpatialReference()
            full.SetFromUserInput(crs.authid())
        if not (full and full.IsCompound()) and layer is not None and layer.providerType() == "ogr":
            where = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
            dataset = ogr.Open(where["path"])
            stored = dataset and dataset.GetLayer(where.get("layerName") or where.get("layerId") or 0)
            full = stored.GetSpatialRef() if stored is not None else None
    if full and full.IsCompound():
        compound = full.ExportToWkt(["FORMAT=WKT2_2019"])
        if QgsCoordinateReferenceSystem.fromWkt(compound) == crs:  # unless the user has assigned another
            return compound
    return wkt
