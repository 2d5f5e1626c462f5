"""Rasters through GDAL, whose exception setting belongs to QGIS and is left alone."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsRasterFileWriter

from ...core.geometry.grid import Grid
from ...core.support.arrays import Floats
from ...core.support.errors import InputError
from ...core.support.progress import SILENT, Progress

_CUT_SHORT = re.compile("IO error|read error|cannot read|can not read|bogus", re.IGNORECASE)  # in libtiff's words
_HAIR = 1e-12  # relative: the least that shows in the 14 digits that GDAL keeps of a statistic


def open_raster(path: str) -> Any:
    try:
        dataset = gdal.Open(path)
    except RuntimeError:
        dataset = None
    if dataset is None:
        raise InputError(f"{path} could not be opened as a raster. It may be damaged: make it again.")
    return dataset


def is_damaged(path: str) -> bool:
    """Whether GDAL cannot open a raster, or finds a part of it missing. It only warns of a tag that was cut off."""
    complaints = []

    def note(level: int, _: int, text: str) -> None:
        if level >= gdal.CE_Failure or _CUT_SHORT.search(text):
            complaints.append(text)

    gdal.PushErrorHandler(note)
    try:
        dataset = gdal.Open(path)
        if dataset is None:
            return True
        dataset.GetMetadata()
        for number in range(1, dataset.RasterCount + 1):
            dataset.GetRasterBand(number).ReadRaster()
    except RuntimeError:
        return True
    finally:
        dataset = None  # closes the file
        gdal.PopErrorHandler()
    return bool(complaints)


def raster_driver(path: Path) -> str:
    """The format for a file name. It must hold several bands of real numbers."""
    name = QgsRasterFileWriter.driverForExtension(path.suffix) if path.suffix else "GTiff"
    if name not in ("GTiff", "HFA", "ENVI", "RRASTER"):
        raise InputError(f"'{path.suffix}' files cannot hold the map's four bands. Use a GeoTIFF (.tif).")
    return name


def _give_range_if_constant(band: Any, cells: Floats) -> None:
    """QGIS asks for a histogram from a band's minimum to its maximum, and GDAL prints an error if they are equal."""
    low, high = float(np.fmin.reduce(cells, None)), float(np.fmax.reduce(cells, None))
    hair = _HAIR * (abs(low) or 1)
    if high - low < hair:
        band.SetStatistics(low, low + hair, low, 0)


def write_raster(
    path: Path,
    grid: Grid,
    bands: Mapping[str, Floats],
    wkt: str,
    metadata: Mapping[str, str],
    progress: Progress = SILENT,
) -> None:
    """North up, with the grid's nodes at the pixel centres and NaN for nodata."""
    rows, columns = grid.shape
    driver = raster_driver(path)
    options = ["INTERLEAVE=BAND", "BIGTIFF=IF_SAFER"] if driver == "GTiff" else []
    try:
        dataset = gdal.GetDriverByName(driver).Create(str(path), columns, rows, len(bands), gdal.GDT_Float64, options)
        if dataset is None:
            raise OSError(gdal.GetLastErrorMsg())
        left, top = grid.u0 - grid.cell / 2, float(grid.v[-1]) + grid.cell / 2
        dataset.SetGeoTransform([left, grid.cell, 0, top, 0, -grid.cell])
        if wkt:
            dataset.SetProjection(wkt)
        dataset.SetMetadata(dict(metadata))
        for (number, name), _ in progress.each(list(enumerate(bands, 1))):
            band = dataset.GetRasterBand(number)
            band.SetDescription(name)
            band.SetNoDataValue(np.nan)
            _give_range_if_constant(band, bands[name])
            if band.WriteArray(np.ascontiguousarray(bands[name][::-1])) or band.FlushCache():
                raise OSError(gdal.GetLastErrorMsg())
    except RuntimeError as error:
        raise OSError(str(error)) from None
    finally:
        band = dataset = None  # closes the file, even while a traceback holds this frame
    if is_damaged(str(path)):
        raise OSError(f"{path.name} is incomplete")


def contours(grid: Grid, cells: Floats, levels: Sequence[float]) -> list[tuple[float, Floats]]:
    """The (n, 2) lines at each level, without needless vertices."""
    low, high = np.fmin.reduce(cells, None), np.fmax.reduce(cells, None)
    crossed = [level for level in levels if low < level < high]
    if not crossed:
        return []
    raster = gdal.GetDriverByName("MEM").Create("", grid.shape[1], grid.shape[0], 1, gdal.GDT_Float64)
    raster.SetGeoTransform([grid.u0 - grid.cell / 2, grid.cell, 0, grid.v0 - grid.cell / 2, 0, grid.cell])
    # GDAL moves a value that is within 1e-6 of a level, which would be all of a transmissivity.
    scaled = [(level - low) / (high - low) for level in crossed]
    raster.GetRasterBand(1).WriteArray(np.nan_to_num((cells - low) / (high - low), nan=-1))
    store = (ogr.GetDriverByName("Memory") or ogr.GetDriverByName("MEM")).CreateDataSource("")
    layer = store.CreateLayer("contours", geom_type=ogr.wkbLineString)
    layer.CreateField(ogr.FieldDefn("level", ogr.OFTReal))
    gdal.ContourGenerate(raster.GetRasterBand(1), 0, 0, scaled, 1, -1, layer, -1, 0)
    found = [(line.GetField(0), line.GetGeometryRef().SimplifyPreserveTopology(grid.cell / 20)) for line in layer]
    return [
        (crossed[int(np.argmin(np.abs(np.subtract(scaled, level))))], np.array(line.GetPoints())[:, :2])
        for level, line in found
        if line.GetPointCount() > 1
    ]
