"""What a plane fit returns."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Floats, Ints
from .clustering import Diagnostics
from .plane import Plane
from .sets import OrientationSet


@dataclass(frozen=True, eq=False)
class PlaneFit:
    """The planes, with arrays of one entry a plane, then arrays of one entry an input trace."""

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
