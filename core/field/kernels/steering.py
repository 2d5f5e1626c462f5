"""Fields of direction that steer a local anisotropy."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...arrays import Floats, members_by_label, unit
from ..data.grid import Grid
from ..data.problem import Locations, Problem


@dataclass(frozen=True, eq=False)
class Steering:
    """For each plane, coherence * (cos 2a, sin 2a) on a grid: the direction of continuity, and how clear it is."""

    fields: dict[int, tuple[Grid, Floats]]

    def at(self, locations: Locations) -> Floats:
        """The vectors at locations of one plane."""
        if self not in locations.memo:
            vectors = np.zeros((len(locations), 2))
            if int(locations.plane[0]) in self.fields:
                grid, field = self.fields[int(locations.plane[0])]
                nodes, weights = grid.corners(locations.uv)
                vectors = np.einsum("nc,nck->nk", weights, field.reshape(-1, 2)[nodes])
            locations.memo[self] = vectors
        return locations.memo[self]


def along_traces(problem: Problem) -> Steering:
    """Continuity along the nearby traces, fading away from them and where they cross."""
    pieces = problem.lines.segments
    fields = {}
    for plane, index in members_by_label(np.array(problem.trace_plane)[pieces.line]).items():
        chart = problem.domains[plane].plane
        reach = min(chart.size / 2, chart.size**2 / 2 / pieces.run[index].sum()) / 4  # a quarter of their spacing
        grid = Grid.around(problem.domains[plane].outline, int(np.clip(3 * chart.size / reach, 48, 512)))
        du, dv = unit(pieces.vector[index] @ chart.axes[:2].T).T
        weighted = pieces.run[index, None] * np.column_stack([du * du - dv * dv, 2 * du * dv, np.ones(len(du))])
        spread = (grid.sampling(chart.to_chart(pieces.middle[index])).T @ weighted).reshape(*grid.shape, 3)
        spread = ndimage.gaussian_filter(spread, (reach / grid.cell,) * 2 + (0,), mode="constant")
        on_one_trace = grid.cell**2 / (np.sqrt(2 * np.pi) * reach)
        fields[plane] = grid, spread[..., :2] / (spread[..., 2:] + 0.1 * on_one_trace)
    return Steering(fields)


def along_contours(estimate: Floats, smoothing: float) -> Floats:
    """Continuity along the contours of a gridded estimate: its structure tensor, averaged over `smoothing` cells."""
    dv, du = np.gradient(estimate)
    tensor = np.stack([dv * dv - du * du, -2 * du * dv, du * du + dv * dv], axis=-1)
    tensor = ndimage.gaussian_filter(tensor, (smoothing, smoothing, 0), mode="nearest")
    # Where the estimate is flat its contours mean nothing.
    return tensor[..., :2] / (tensor[..., 2:] + 0.2 * tensor[..., 2].mean() + 1e-300)
