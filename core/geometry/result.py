"""What a plane fit returns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats, Ints
from .clustering import Diagnostics
from .plane import Plane
from .sets import OrientationSet


@dataclass(frozen=True, eq=False)
class FittedVertices:
    """What the planes were fitted to: trace vertices in order, without strays, then pierce points."""

    xyz: Floats
    part: Ints  # which line each is on; -1 for a pierce point
    plane_id: Ints  # 0 for none


@dataclass(frozen=True, eq=False)
class PlaneFit:
    """The planes, with arrays of one entry a plane, then arrays of one entry an input trace, then one a reading."""

    planes: list[Plane]
    angle_err: Floats
    n_traces: Ints
    n_points: Ints
    quality: list[str]
    set_id: Ints
    sets: list[OrientationSet]
    trace_plane_id: Ints  # 0 for none
    trace_status: list[str]
    trace_dip: Floats  # NaN if collinear
    trace_dip_dir: Floats
    trace_strays: Ints  # vertices left out of the fit
    noise: float
    diagnostics: Diagnostics | None  # None where groups replaced clustering
    warnings: list[str]
    reading_plane_id: Ints  # 0 for none
    reading_status: list[str]
    vertices: FittedVertices

    @property
    def n_readings(self) -> Ints:
        return np.bincount(self.reading_plane_id, minlength=len(self.planes) + 1)[1:]
