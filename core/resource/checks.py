"""What a user should be told of a finished estimate."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..field.data.measurements import tally
from ..support.errors import listing
from .result import Resource, Vein, rounded

_FEW = 15  # intercepts
_SPACINGS, _EXTRAPOLATED = (
    3.0,
    0.3,
)  # a vein is extrapolated if this share of it is that many spacings from any intercept
_DOMINANT = 0.25  # of the metal, from one intercept


def warnings_of(resource: Resource, ids: list[object]) -> list[str]:
    intercepts, total = resource.intercepts, resource.total()
    findings = {
        "Plane {} has fewer than 15 intercepts, so its interval rests partly on prior guesses.": (
            lambda vein: len(vein.intercepts) < _FEW
        ),
        "Much of plane {} is far from any intercept, and was given the drilled part's average. If the drilling "
        "followed the ore, that overstates the metal: give PANELS around the drilled part.": (
            lambda vein: _is_extrapolated(vein, resource)
        ),
    }
    named = {text: [each.model.plane.label for each in resource.veins if test(each)] for text, test in findings.items()}
    warnings = [text.format(listing(labels)) for text, labels in named.items() if labels]
    if not intercepts.used.all():
        warnings.append(
            f"{(~intercepts.used).sum()} of {len(ids)} intercepts were skipped: {tally(intercepts.status)}."
        )
    accumulation = np.nan_to_num(intercepts.accumulation())
    if intercepts.used.sum() >= _FEW and accumulation.max() > _DOMINANT * accumulation.sum():
        warnings.append(
            f"Intercept {ids[int(accumulation.argmax())]} holds {accumulation.max() / accumulation.sum():.0%} of all "
            "the intercepts' metal. Check it, and consider a TOP_CUT."
        )
    polygonal = resource.declustered()
    if not 0.95 * total.metal_q05 <= polygonal <= 1.05 * total.metal_q95:
        warnings.append(
            f"The polygonal estimate of the metal, {rounded(polygonal)}, is outside the interval. A few intercepts may "
            "have large areas, or the vein may hold several populations: look at the swath plots."
        )
    return warnings


def _is_extrapolated(vein: Vein, resource: Resource) -> bool:
    points = resource.intercepts.points[vein.intercepts]
    spacing = np.quantile(cKDTree(points).query(points, [min(2, len(points))])[0], 0.75)
    return bool(vein.model.area @ (vein.distance > _SPACINGS * spacing) > _EXTRAPOLATED * vein.model.area.sum())


def top_cut_notes(resource: Resource) -> list[str]:
    intercepts, cap = resource.intercepts, resource.settings.top_cut
    if cap is None:
        return []
    return [
        f"TOP_CUT capped {(intercepts.uncut[intercepts.graded] > cap).sum()} of {intercepts.graded.sum()} grades at "
        f"{cap:g}, which removed {resource.removed_by(cap):.1%} of the metal."
    ]
