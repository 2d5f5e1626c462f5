"""The surfaces of veins, and how holes meet them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..field.relief import Picks, curved
from ..fractures.sample_planes import planes_through_samples
from ..geometry.plane import Plane, distance_outside
from ..support.arrays import Floats, Ints, dot, length
from ..support.errors import InputError
from ..support.progress import Progress
from ..tables.labels import label_key
from .desurvey import Paths
from .logs import Stretches
from .register import Register
from .status import SURFACES

PROJECTED = 0.25  # of a vein's size: how far beyond its outline it is taken to go on
_ON_PLANE = 0.05  # of a plane's size: a zone that lies farther off is another vein
_SCATTERED = 0.1  # rms over width, beyond which intercepts hardly define a surface
_STEPS, _HALVINGS = 32, 24


def beyond(surface: Plane, points: Floats) -> Floats:
    """How far outside the outline points lie, seen face on."""
    return distance_outside(surface.outline, surface.to_chart(points))


def surface_of(
    name: str | None, points: Floats, planes: Sequence[Plane], register: Register, progress: Progress
) -> Plane | None:
    """A vein's plane, by name or else by position; or a surface through its intercepts, if they fix one."""
    remarks = register.remarks
    if not len(points):
        return None
    if planes:
        named = [plane for plane in planes if label_key(plane.name) == label_key(name)]
        distances = {plane: np.median(np.abs(plane.offset(points))) for plane in named or planes}
        nearest = min(distances, key=distances.__getitem__)
        if distances[nearest] < _ON_PLANE * nearest.size:
            remarks.notes.append(f"{name} takes its orientation from plane {nearest.label}.")
            return nearest
        remarks.warnings.append(f"{name} lies on none of the PLANES, so its own intercepts orient it. Check them.")
    try:
        fit = planes_through_samples(points, None)
    except InputError:  # they are in line, which each intercept's status will say
        return None
    surface = curved(fit.planes[0], Picks(points[~fit.stray]), progress=progress)
    remarks.notes.append(
        f"{name}: a {'curved' if surface.relief else 'flat'} surface through {(~fit.stray).sum():,} intercepts dips "
        f"{surface.dip:.0f} towards {surface.dip_dir:03.0f}. They lie {surface.roughness:.2g} m off it (rms)."
    )
    if surface.roughness > _SCATTERED * surface.width:
        register.doubt(
            SURFACES,
            f"The intercepts of {name} hardly lie on one surface, so their true thicknesses are doubtful. Give "
            "PLANES, or log each vein as its own zone.",
        )
    return surface


def incidence(surface: Plane, paths: Paths, where: Stretches) -> tuple[Floats, Floats]:
    """For each stretch, the sine of the angle between hole and vein, and the true thickness."""
    middle, half = (where.top + where.base) / 2, (where.base - where.top) / 2
    span = np.maximum(half, 0.01)  # a barren crossing has an angle too
    chord = paths.at(where.hole, middle + span) - paths.at(where.hole, middle - span)
    across = np.abs(dot(chord, surface.normal_at(surface.to_chart(paths.at(where.hole, middle)))))
    return np.minimum(across / length(chord), 1.0), across * half / span


def crossings(surface: Plane, paths: Paths, hole: Ints, ends: Floats) -> tuple[Ints, Floats]:
    """The hole and the depth of each passage of these holes through the surface, in order."""

    def side(holes: Ints, depths: Floats) -> np.ndarray:
        return surface.offset(paths.at(holes, depths)) > 0

    # A hole reaches no farther from its collar than its length.
    near = length(paths.at(hole, 0 * ends) - surface.origin) < ends + 2 * surface.size
    hole, ends = hole[near], ends[near]
    depths = ends[:, None] * np.linspace(0, 1, _STEPS + 1)
    sides = side(np.repeat(hole, _STEPS + 1), depths.ravel()).reshape(depths.shape)
    which, step = np.nonzero(sides[:, 1:] != sides[:, :-1])
    hole, depth, width = hole[which], depths[which, step], ends[which] / _STEPS
    for _ in range(_HALVINGS):
        width = width / 2
        depth = depth + width * (side(hole, depth + width) == sides[which, step])
    return hole, depth
