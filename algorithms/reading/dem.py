"""Elevations from a raster."""

from __future__ import annotations

import numpy as np
from osgeo import gdal

from ...core.geometry.frame import Placement
from ...core.geometry.grid import Grid
from ...core.support.arrays import Floats, members_by_label
from ...core.support.errors import InputError
from ..gis.crs import crs_wkt, known_crs
from ..gis.rasters import open_raster
from ..gis.run import Run

_BLOCK = 1024  # pixels read at a time, so that a large DEM is never held whole


class Dem:
    def __init__(self, job: Run) -> None:
        layer = job.algorithm.parameterAsRasterLayer(job.parameters, "DEM", job.context)
        if layer is None or layer.providerType() != "gdal":
            raise InputError("The DEM is not a raster file that can be read. Export it as a GeoTIFF.")
        self._job, self._wkt, self._dataset = job, crs_wkt(known_crs(layer.crs())), open_raster(layer.source())
        self._nodata = [(each.min(), each.max()) for each in layer.dataProvider().userNoDataValues(1)]

    def elevations(self, positions: Floats, home: Placement) -> Floats:
        """Bilinear elevations at (east, north) positions of the frame; NaN in holes and beyond the edge."""
        placement = home.frame.for_layer(self._wkt or home.wkt, self._job.choice("Z_UNIT"))
        x, y, _ = placement.to_layer(np.column_stack([positions, np.zeros(len(positions))])).T
        inverse = np.reshape(gdal.InvGeoTransform(self._dataset.GetGeoTransform()), (2, 3))
        pixel = np.column_stack([np.ones(len(x)), x, y]) @ inverse.T
        size = np.array([self._dataset.RasterXSize, self._dataset.RasterYSize])
        inside = np.flatnonzero(((pixel >= 0) & (pixel <= size)).all(axis=1))
        band, heights = self._dataset.GetRasterBand(1), np.full(len(x), np.nan)
        blocks = members_by_label((pixel[inside] // _BLOCK).astype(int) @ [1, 10**6])
        for index in (inside[members] for members in blocks.values()):
            self._job.progress()
            low = np.maximum(pixel[index].min(axis=0).astype(int) - 2, 0)
            window = (*low.tolist(), *(np.minimum(pixel[index].max(axis=0).astype(int) + 2, size) - low).tolist())
            cells = band.ReadAsArray(*window).astype(float)
            holes = (band.GetMaskBand().ReadAsArray(*window) == 0) | (cells <= -9999)
            for first, last in self._nodata:
                holes |= (cells >= first) & (cells <= last)
            cells = np.pad(np.where(holes, np.nan, cells), (0, 1), "edge")
            heights[index] = Grid(low[0] + 0.5, low[1] + 0.5, 1.0, cells.shape).read(cells, pixel[index])
        heights = heights * (band.GetScale() or 1) + (band.GetOffset() or 0)
        return heights * placement.vertical_unit - home.frame.origin[2]
