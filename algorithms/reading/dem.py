"""Elevations from a raster."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from osgeo import gdal

from ...core.geometry.elevations import is_code, zeros_are_fill
from ...core.geometry.frame import Placement
from ...core.geometry.grid import Grid
from ...core.support.arrays import Floats, members_by_label
from ...core.support.errors import InputError
from ...core.tables.units import LENGTH, differ, unit_size
from ..gis.crs import known_crs
from ..gis.datums import placement_beside, raster_wkt
from ..gis.rasters import open_raster
from ..gis.run import Run
from .units import called

_BLOCK = 1024  # pixels read at a time, so that a large DEM is never held whole


class Dem:
    def __init__(self, job: Run) -> None:
        layer = job.algorithm.parameterAsRasterLayer(job.parameters, "DEM", job.context)
        if layer is None or layer.providerType() != "gdal":
            raise InputError("The DEM is not a raster file that can be read. Export it as a GeoTIFF.")
        self._job, self._dataset = job, open_raster(layer.source())
        self._nodata = [(each.min(), each.max()) for each in layer.dataProvider().userNoDataValues(1)]
        self.title, self.wkt = f"DEM '{layer.name()}'", raster_wkt(known_crs(layer.crs()), layer.source())

    def elevations(self, positions: Floats, home: Placement) -> Floats:
        """Bilinear elevations at (east, north) positions of the frame; NaN in holes and beyond the edge."""
        placement = placement_beside(self._job, home, self.wkt or home.wkt)
        x, y, _ = placement.to_layer(np.column_stack([positions, np.zeros(len(positions))])).T
        inverse = np.reshape(gdal.InvGeoTransform(self._dataset.GetGeoTransform()), (2, 3))
        pixel = np.column_stack([np.ones(len(x)), x, y]) @ inverse.T
        size = np.array([self._dataset.RasterXSize, self._dataset.RasterYSize])
        inside = np.flatnonzero(((pixel >= 0) & (pixel <= size)).all(axis=1))
        heights = np.full(len(x), np.nan)
        blocks = members_by_label((pixel[inside] // _BLOCK).astype(int) @ [1, 10**6])
        for index in (inside[members] for members in blocks.values()):
            self._job.progress()
            low = np.maximum(pixel[index].min(axis=0).astype(int) - 2, 0)
            window = (*low.tolist(), *(np.minimum(pixel[index].max(axis=0).astype(int) + 2, size) - low).tolist())
            cells = np.pad(self._without_fill(self._cells(*window)), (0, 1), "edge")
            heights[index] = Grid(low[0] + 0.5, low[1] + 0.5, 1.0, cells.shape).read(cells, pixel[index])
        band = self._dataset.GetRasterBand(1)
        heights = heights * (band.GetScale() or 1) + (band.GetOffset() or 0)
        return heights * self._unit(placement.vertical_unit) - home.frame.origin[2]

    def _cells(self, *window: int, **thinned: Any) -> Floats:
        band = self._dataset.GetRasterBand(1)
        cells = band.ReadAsArray(*window, **thinned).astype(float)
        holes = (band.GetMaskBand().ReadAsArray(*window, **thinned) == 0) | (cells <= -9999) | is_code(cells)
        for first, last in self._nodata:
            holes |= (cells >= first) & (cells <= last)
        return np.where(holes, np.nan, cells)

    @cached_property
    def _overview(self) -> Floats:
        width, height = self._dataset.RasterXSize, self._dataset.RasterYSize
        return self._cells(0, 0, width, height, buf_xsize=min(width, _BLOCK), buf_ysize=min(height, _BLOCK))

    def _without_fill(self, cells: Floats) -> Floats:
        """Blank the zeros that pad a clipped or warped DEM, before they are interpolated with real ground."""
        if not (cells == 0).any() or not zeros_are_fill(cells if np.nan_to_num(cells).any() else self._overview):
            return cells
        self._job.warn_once(
            f"{self.title} has cells of exactly 0, far from the elevations around them. The zeros were taken as "
            "unknown. If they are real, write them as 0.001."
        )
        return np.where(cells == 0, np.nan, cells)

    def _unit(self, of_crs: float) -> float:
        """The size of its elevations' unit in metres. Z_UNIT comes first, then the band's own unit, then the CRS."""
        job, label = self._job, self._dataset.GetRasterBand(1).GetUnitType().strip()
        stated = unit_size(label, LENGTH) if label else None
        if label and not stated:
            job.warn_once(
                f"{self.title} gives its unit as '{label}', which is not a known unit of length. Its elevations were "
                f"taken as {called(abs(of_crs))}. If that is wrong, set Z_UNIT."
            )
        if not stated or not differ(stated, abs(of_crs)):
            return of_crs
        if job.choice("Z_UNIT"):
            job.warn_once(f"{self.title} is labelled as '{label}', but was taken as {called(of_crs)}, as Z_UNIT says.")
            return of_crs
        job.warn_once(
            f"{self.title} is labelled as '{label}', so its elevations were converted to the unit of the outputs. If "
            "that is wrong, or the other layers' are in that unit too, set Z_UNIT."
        )
        return stated
