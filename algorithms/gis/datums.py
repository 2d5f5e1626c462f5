"""Datums that QGIS knows of and a layer's CRS does not show: a raster's heights, and the project's transformations."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from osgeo import gdal, osr
from qgis.core import QgsCoordinateReferenceSystem

from ...core.geometry.frame import DatumShift, Placement
from .crs import wkt_with_vertical
from .rasters import open_raster
from .run import Run


def raster_wkt(crs: Any, path: str) -> str:
    """A raster's CRS with its vertical part, which GDAL reports for an older GeoTIFF only when it is asked to."""
    wkt = wkt_with_vertical(crs, None)
    if not wkt or wkt.startswith("COMPOUND"):
        return wkt
    gdal.SetThreadLocalConfigOption("GTIFF_REPORT_COMPD_CS", "YES")
    try:
        full = open_raster(path).GetSpatialRef()
    finally:
        gdal.SetThreadLocalConfigOption("GTIFF_REPORT_COMPD_CS", None)
    if full is None or not full.IsCompound():
        return wkt
    compound, given = full.ExportToWkt(["FORMAT=WKT2_2019"]), osr.SpatialReference(wkt)
    full.StripVertical()
    return compound if full.IsSame(given, ["IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES"]) else wkt


def placement_beside(job: Run, home: Placement, wkt: str) -> Placement:
    """Place a CRS in the frame of `home`, by the project's datum transformation between the two if it has one."""
    placement, context = home.frame.for_layer(wkt, job.choice("Z_UNIT")), job.context.transformContext()
    if not wkt or not home.wkt or wkt == home.wkt or not context.coordinateOperations():
        return placement
    pair = [QgsCoordinateReferenceSystem.fromWkt(each) for each in (wkt, home.wkt)]
    pipeline = context.calculateCoordinateOperation(*pair)
    shift = DatumShift(pipeline, context.mustReverseCoordinateOperation(*pair), home.wkt)
    return replace(placement, shift=shift) if pipeline else placement
