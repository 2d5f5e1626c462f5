"""How far a fracture lies off its reference plane."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from ..support.arrays import Floats
from .grid import Grid


@dataclass(frozen=True, eq=False)
class Relief:
    """Heights along the plane's normal, in metres, on a grid of its chart. Beyond the grid its edge carries on."""

    grid: Grid
    height: Floats  # (rows, columns), with no NaN
    sd: Floats  # how far off that may be
    noise: float = 0.0  # the sd of a point's distance from the surface
    picks: Any = None  # what it was fitted to, so that more can be added; None if it was given

    @classmethod
    def filled(cls, grid: Grid, height: Floats, sd: Floats) -> Relief:
        """From arrays with holes, which take the nearest values."""
        nearest = tuple(ndimage.distance_transform_edt(np.isnan(height), return_distances=False, return_indices=True))
        return cls(grid, height[nearest], np.nan_to_num(sd[nearest]))

    def at(self, uv: Floats) -> Floats:
        return self._read(self.height, uv)

    def sd_at(self, uv: Floats) -> Floats:
        return self._read(self.sd, uv)

    def slope_at(self, uv: Floats) -> Floats:
        """The (..., 2) gradient along u and v."""
        step = self.grid.cell / 2
        return np.stack([self.at(uv + way) - self.at(uv - way) for way in step * np.eye(2)], axis=-1) / (2 * step)

    def _read(self, array: Floats, uv: Floats) -> Floats:
        flat = np.reshape(uv, (-1, 2))
        known = np.isfinite(flat.sum(axis=1))
        values = self.grid.read(array, np.where(known[:, None], flat, 0))
        return np.where(known, values, np.nan).reshape(np.shape(uv)[:-1])
