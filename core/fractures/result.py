"""What a plane fit returns, and that in words."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..geometry.plane import Plane
from ..support.arrays import Floats, Ints
from ..support.errors import listing
from .grouping.clustering import Diagnostics
from .orientations import COMPASS_ERROR
from .picks.census import Census
from .quality import graded
from .sets import OrientationSet, orientation_sets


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
    chance: Floats | None = None  # that each plane is a coincidence of picks; NaN where that does not arise
    census: Census | None = None  # of all the readings

    @classmethod
    def without_traces(
        cls, planes: list[Plane], angle_err: Floats, vertices: FittedVertices, warnings: list[str]
    ) -> PlaneFit:
        set_id, sets = orientation_sets(np.array([plane.normal for plane in planes]).reshape(-1, 3))
        none = np.zeros(0, int)
        return cls(
            planes=planes,
            angle_err=angle_err,
            n_traces=np.zeros(len(planes), int),
            n_points=np.bincount(vertices.plane_id, minlength=len(planes) + 1)[1:],
            quality=graded(angle_err).tolist(),
            set_id=set_id,
            sets=sets,
            trace_plane_id=none,
            trace_status=[],
            trace_dip=np.zeros(0),
            trace_dip_dir=np.zeros(0),
            trace_strays=none,
            noise=np.nan,
            diagnostics=None,
            warnings=warnings,
            reading_plane_id=none,
            reading_status=[],
            vertices=vertices,
        )

    @property
    def n_readings(self) -> Ints:
        return np.bincount(self.reading_plane_id, minlength=len(self.planes) + 1)[1:]


def describe_fit(fit: PlaneFit, convergence: float) -> list[str]:
    """The verdict, then what was measured and chosen."""
    qualities = ", ".join(f"{count} {word}" for word, count in Counter(fit.quality).most_common())
    loose = Counter(status for status, plane in zip(fit.trace_status, fit.trace_plane_id) if not plane)
    verdict = f"{len(fit.planes)} planes from {np.count_nonzero(fit.trace_plane_id)} of {len(fit.trace_status)} traces."
    if not fit.trace_status:
        sources = [f"{fit.n_readings.sum()} of {len(fit.reading_status)} picks"] * bool(fit.reading_status)
        sources += [f"{fit.n_points.sum()} pierce points"] * bool(fit.n_points.sum() or not sources)
        verdict = f"{len(fit.planes)} planes from {' and '.join(sources)}."
    verdict += f" Quality: {qualities}." if qualities else ""
    if loose:
        verdict += " Traces on no plane: " + ", ".join(f"{count} {why}" for why, count in loose.most_common()) + "."
    lines = [verdict]
    if fit.chance is not None and np.isfinite(fit.chance).any():
        percent = 100 * np.nanmax(fit.chance)
        worst = f"{percent:.0f}" if percent >= 1 else f"{percent:.1g}"
        lines.append(
            f"{np.isfinite(fit.chance).sum()} planes were found by correlating unnamed picks. The least sure has a "
            f"{worst} % chance of being a coincidence. Each ends at its outermost picks."
        )
    if fit.reading_status and fit.trace_status:
        lines.append(
            f"{fit.n_readings.sum()} of {len(fit.reading_status)} orientation readings lie on "
            f"{np.count_nonzero(fit.n_readings)} planes. Each is taken to be good to {COMPASS_ERROR:.0f} degrees (one "
            "sd). Those without a label do not turn a plane that its traces fix well, or whose traces carry dips."
        )
    curved = [f"{plane.label}: {plane.relief_rms:.2g} m" for plane in fit.planes if plane.relief is not None]
    if curved:
        lines.append(
            f"{len(curved)} fractures are curved. Their polygons, dips and directions are those of flat reference "
            f"planes, which they leave by this much (rms): {listing(curved)}."
        )
    if np.isfinite(fit.noise):
        lines.append(f"Mapping noise, from the traces' scatter about their own planes: {fit.noise:.3g} m.")
    if fit.diagnostics:
        used = fit.diagnostics
        lines.append(
            f"Angle tolerance {used.angle_tolerance:.3g} degrees, offset tolerance {used.offset_tolerance:.3g} m, "
            f"epsilon {used.epsilon:.3g}. Unless set, these come from a bootstrap of the normals, the mapping noise "
            f"and the k-distance elbow. DBSCAN found {used.dbscan_clusters} clusters, which the joint fit then "
            "merged and split."
        )
    elif fit.trace_status:
        named = any(plane.name for plane in fit.planes)
        lines.append("The group field replaced clustering." if named else "The traces were not clustered.")
    if np.isfinite(convergence):
        lines.append(
            f"Directions are from grid north. Grid convergence is {convergence + 0.0:+.2f} degrees: add it to get "
            "directions from true north."
        )
    else:
        lines.append("Directions are from the +Y axis of the local grid, whose convergence is unknown.")
    return lines
