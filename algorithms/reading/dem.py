"""Elevations from a raster."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...core.geometry.elevations import is_code, zeros_are_fill
from ...core.geometry.frame import Placement
from ...core.support.arrays import Floats
from ...core.tables.units import LENGTH, differ, unit_size
from ..gis.run import Run
from .rasters import BLOCK, Raster
from .units import called


class Dem(Raster):
    def __init__(self, job: Run) -> None:
        super().__init__(job, job.algorithm.parameterAsRasterLayer(job.parameters, "DEM", job.context), "DEM")

    def elevations(self, positions: Floats, home: Placement) -> Floats:
        """Those of the frame, at its (east, north) positions; NaN in holes and beyond the edge."""
        return self.values(positions, home) * self._unit(self.placement(home).vertical_unit) - home.frame.origin[2]

    def _is_code(self, cells: Floats) -> Floats:
        return (cells <= -9999) | is_code(cells)

    @cached_property
    def _overview(self) -> Floats:
        width, height = self._dataset.RasterXSize, self._dataset.RasterYSize
        return self._cells(0, 0, width, height, buf_xsize=min(width, BLOCK), buf_ysize=min(height, BLOCK))

    def _cleaned(self, cells: Floats) -> Floats:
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
