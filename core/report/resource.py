"""The report of "Estimate tonnage and grade"."""

from __future__ import annotations

import numpy as np

from ..progress import SILENT, Progress
from ..resource.result import DISCLAIMER, Resource, Tonnage, rounded
from . import resource_figures as figures
from .field import list_skipped
from .page import Page

_DRAWN, _LISTED = 6, 200


def resource_report(resource: Resource, quantity: str, feature_ids: list[int], progress: Progress = SILENT) -> Page:
    """`quantity` names the grade; `feature_ids` name the intercepts."""
    page = Page(f"Tonnage and grade: {quantity}", [resource.verdict], resource.warnings)
    page.text(" ".join([DISCLAIMER, *resource.notes]))

    page.heading("Grade and tonnage")
    page.figure("The grade-tonnage curve", figures.grade_tonnage(resource, quantity))
    page.text(
        "The curve is of blocks as they really are, as if each could be told from waste when it is mined. It is not "
        "what selecting blocks on today's estimates would give. Brackets hold 90 % intervals."
    )
    rows, labels = resource.rows, {vein.model.plane.plane_id: vein.model.plane.label for vein in resource.veins}
    totals, parts = [row for row in rows if not row.plane_id], [row for row in rows if row.plane_id]
    page.table(
        ["Plane", "Panel", "Cutoff", "Area (m²)", "Tonnes", quantity, "Metal"],
        [
            (labels.get(row.plane_id, "All"), row.panel, f"{row.cutoff:g}", rounded(row.area), *_with_intervals(row))
            for row in totals + (parts[:_LISTED] if len(parts) > len(totals) or parts[0].panel else [])
        ],
    )
    if len(parts) > _LISTED:
        page.text(f"The output table has all {len(parts)} rows.")

    drawn = sorted(resource.veins, key=lambda vein: -vein.model.area.sum())[:_DRAWN]
    page.heading("Long sections")
    page.text("Each vein is seen face on. Circles are intercepts, and black lines are the limits of what is reported.")
    if len(resource.veins) > _DRAWN:
        page.text(f"The {_DRAWN} largest of {len(resource.veins)} veins are drawn.")
    for vein, _ in progress.part(0.2, 0.6).each(drawn):
        page.figure(f"Long section of plane {vein.model.plane.label}", figures.long_section(vein, resource, quantity))

    page.heading("Swath plots")
    page.text(
        "Each intercept is weighted by the area nearest to it. The blocks should follow the intercepts, more smoothly. "
        f"Those weights give a metal of {rounded(resource.declustered())}, against {rounded(resource.total().metal)}."
    )
    for vein, _ in progress.part(0.6, 1).each(drawn):
        page.heading(f"Plane {vein.model.plane.label}", 3)
        page.figure(f"Swaths of plane {vein.model.plane.label}", figures.swaths(vein, resource, quantity))

    page.heading("Top cuts")
    page.text("What capping the intercepts' grades does to the declustered metal.")
    page.table(["Cap", "Intercepts capped", "Metal removed", ""], _caps(resource))
    list_skipped(page, resource.intercepts.status, feature_ids)
    return page


def _with_intervals(row: Tonnage) -> list[str]:
    ends = ("", "_q05", "_q95")
    return [
        "{} ({} to {})".format(*(rounded(getattr(row, name + end)) for end in ends))
        for name in ("tonnes", "grade", "metal")
    ]


def _caps(resource: Resource) -> list[tuple[object, ...]]:
    grades, applied = resource.intercepts.uncut[resource.intercepts.graded], resource.settings.top_cut
    caps = {float(f"{cap:.2g}") for cap in np.quantile(grades, [0.9, 0.95, 0.99])} | {applied or 0.0}
    return [
        (f"{cap:g}", int((grades > cap).sum()), f"{resource.removed_by(cap):.1%}", "applied" * (cap == applied))
        for cap in sorted(caps - {0.0})
    ]
