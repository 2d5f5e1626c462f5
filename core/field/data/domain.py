"""The part of a plane that is mapped."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...geometry.grid import Grid
from ...geometry.plane import Plane, inside_shape
from ...support.arrays import Bools, Floats
from ...support.errors import InputError

_MARGIN = 0.05  # of a plane's size, mapped beyond its outline
_LEAST_MARGIN = 0.005  # of its size, however narrow it is
_CELLS_AROUND = 1.5  # a sample needs all four nodes around it, and a cell's diagonal is shorter than this


@dataclass(frozen=True, eq=False)
class Domain:
    """A plane, outlined by its polygon, traces and samples, with the grid that its field is mapped on."""

    plane: Plane
    margin: float  # metres
    outline: Floats  # the plane's, with the margin
    grid: Grid
    number: int = 0  # its position among all the mapped planes
    clip: bool = False  # map only the plane's own polygon and the margin, whatever the grid covers

    @classmethod
    def of(
        cls,
        plane: Plane,
        grid_size: int,
        cell_size: float | None = None,
        *,
        number: int = 0,
        margin: float | None = None,
        clip: bool = False,
    ) -> Domain:
        # A long, low vein is not mapped for many times its height above and below.
        usual = float(np.clip(plane.width, _LEAST_MARGIN * plane.size, _MARGIN * plane.size))
        margin = (0.0 if clip else usual) if margin is None else margin
        outline = plane.with_margin(margin).outline
        grid = Grid.spaced(outline, cell_size) if cell_size else Grid.around(outline, grid_size)
        return cls(plane, margin, outline, grid, number, clip)

    @property
    def grid_size(self) -> int:
        return max(self.grid.shape)

    def with_grid_size(self, grid_size: int) -> Domain:
        return replace(self, grid=Grid.around(self.outline, grid_size))

    def mask(self) -> Bools:
        """The nodes that are mapped."""
        if self.clip:
            # A hair's breadth more, so that nodes on the polygon's edge are in.
            mask = inside_shape(self.plane.shape().buffer(self.margin + 1e-6 * self.grid.cell), self.grid.nodes())
            if not mask.any():
                raise InputError(
                    f"With CLIP, no grid node is inside plane {self.plane.label}. Set a smaller CELL_SIZE."
                )
            return mask.reshape(self.grid.shape)
        return self.grid.within(self.plane.with_margin(max(self.margin, _CELLS_AROUND * self.grid.cell)).outline)
