"""A plane's field on its grid, and ways to read it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, dot
from ..geometry.plane import Plane
from ..progress import SILENT, Progress
from .grid import Grid
from .validation import Z90

STEEPEST_ON_MAP = 85.0  # degrees


@dataclass(frozen=True, eq=False)
class Section:
    """`bands` are arrays on `grid`, NaN outside the outline: `estimate`, `sd`, and any that follow from them.

    `tolerance` is how far from the plane, in metres, a point still counts as on it.
    """

    plane: Plane
    grid: Grid
    bands: dict[str, Floats]
    tolerance: float

    @property
    def estimate(self) -> Floats:
        return self.bands["estimate"]

    @property
    def sd(self) -> Floats:
        return self.bands["sd"]

    @property
    def mask(self) -> Bools:
        return np.isfinite(self.estimate)

    def at(self, uv: Floats, names: Sequence[str] = ("estimate", "sd")) -> Floats:
        """The named bands at points of the chart, a row a band; NaN off the section."""
        nodes, weights = self.grid.corners(uv)
        present = self.mask.ravel()[nodes]
        half, low = self.grid.cell / 2, np.array([self.grid.u0, self.grid.v0])
        inside = ((uv >= low - half) & (uv <= (self.grid.u[-1] + half, self.grid.v[-1] + half))).all(axis=1)
        total = dot(weights, present)
        total[~inside | (total < 0.25)] = np.nan
        return np.array([dot(weights, np.where(present, self.bands[name].ravel()[nodes], 0)) / total for name in names])

    def triangles(self) -> Ints:
        """Two for each whole cell, anticlockwise about the normal, indexing the masked nodes in row order."""
        number = np.where(self.mask, np.cumsum(self.mask).reshape(self.grid.shape) - 1, -1)
        a, b, c, d = number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1]
        triangles = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
        return triangles[(triangles >= 0).all(axis=1)]


def quantile_bands(estimate: Floats, sd: Floats) -> dict[str, Floats]:
    """The median and the 5 % and 95 % quantiles in the user's units, from a field in log10 units."""
    return {"median": 10**estimate, "q05": 10 ** (estimate - Z90 * sd), "q95": 10 ** (estimate + Z90 * sd)}


def sample_sections(
    sections: Sequence[Section],
    points: Floats,
    names: Sequence[str],
    tolerance: float | None = None,
    progress: Progress = SILENT,
) -> tuple[Ints, Floats, Floats]:
    """For each point, the nearest section that covers it: its plane id (0 for none), the offset, and the bands.

    A point that is over a section but beyond the tolerance gets that offset, and no plane.
    """
    plane_id, values = np.zeros(len(points), int), np.full((len(names), len(points)), np.nan)
    offset = np.where(np.isfinite(points).all(axis=1), np.inf, np.nan)
    for section, _ in progress.each(sections):
        distance = section.plane.offset(points)
        within = np.abs(distance) <= max(
            section.tolerance if tolerance is None else tolerance, 1e-6 * section.grid.cell
        )
        nearer = np.abs(distance) < np.abs(offset)
        index = np.flatnonzero(np.where(plane_id > 0, within & nearer, within | nearer))
        found = section.at(section.plane.to_chart(points[index]), names)
        index, found = index[np.isfinite(found[0])], found[:, np.isfinite(found[0])]
        offset[index] = distance[index]
        plane_id[index[within[index]]], values[:, index[within[index]]] = (
            section.plane.plane_id,
            found[:, within[index]],
        )
    return plane_id, np.where(np.isinf(offset), np.nan, offset), values


def seen_from_above(sections: Sequence[Section], positions: Floats, progress: Progress = SILENT) -> Floats:
    """Rows of estimate, sd, plane id and elevation of the uppermost section over each (east, north) position."""
    view = np.full((4, len(positions)), np.nan)
    east, north = np.ascontiguousarray(positions.T)
    for section, _ in progress.each([section for section in sections if section.plane.dip <= STEEPEST_ON_MAP]):
        plane = section.plane
        corners = plane.to_space(np.array([(u, v) for u in section.grid.u[[0, -1]] for v in section.grid.v[[0, -1]]]))
        low, high = corners.min(axis=0), corners.max(axis=0)
        index = np.flatnonzero((east >= low[0]) & (east <= high[0]) & (north >= low[1]) & (north <= high[1]))
        elevation = plane.origin[2] - (positions[index] - plane.origin[:2]) @ plane.normal[:2] / plane.normal[2]
        found = section.at(plane.to_chart(np.column_stack([positions[index], elevation])))
        wins = np.isfinite(found[0]) & ~(elevation <= view[3, index])
        view[:, index[wins]] = np.vstack([found, np.full(len(index), plane.plane_id), elevation])[:, wins]
    return view
