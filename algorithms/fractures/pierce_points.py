"""The POINTS of "Fit fracture planes", which may be the output of "Drillhole intercepts"."""

from __future__ import annotations

import numpy as np

from ...core.drilling.columns import usual_columns
from ...core.drilling.status import NOT_ON_THE_VEIN
from ...core.support.arrays import Floats
from ..reading.samples import are_intercepts
from ..reading.site import Site
from ..reading.source import Source


def read_pierce_points(site: Site, source: Source, group_field: str | None) -> tuple[Floats, list[object] | None]:
    """Their positions and labels, without the intercepts whose status says that they do not mark the vein."""
    points, labels = site.points(source), source.labels(group_field)
    if not are_intercepts(source):
        return points, labels
    kept = np.array([status not in NOT_ON_THE_VEIN for status in source.cells("status")])
    if not kept.all():
        site.job.say(f"{(~kept).sum()} intercepts of {source.title} do not mark the vein, by their status.")
    return points[kept], labels and [label for label, keep in zip(labels, kept) if keep]


def zone_field(source: Source, parameter: str) -> str | None:
    """The field that names each point's fracture, if there is one with a usual name."""
    found = [name for name in usual_columns("zone", source.fields.names()) if any(source.cells(name))]
    source.job.say(
        f"The points of {source.title} are grouped by '{found[0]}'."
        if found
        else f"The points of {source.title} name no fracture. If a field does, choose it as {parameter}."
    )
    return found[0] if found else None
