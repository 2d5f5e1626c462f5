"""The report of "Estimate tonnage and grade"."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...field.results.section import value_range
from ...field.results.variogram import FEWEST_PAIRS, sample_pairs
from ...resource.result import DISCLAIMER, Resource, Tonnage, Vein, rounded
from ...support.progress import SILENT, Progress
from ..figures import resource as figures
from ..figures.face_on import HOW_SEEN
from ..viewer.scene import Markers, Scene, Surface
from .features import Features, list_skipped
from .meanings import add_terms
from .overview import add_overview, reading
from .page import Page, cell_text
from .variograms import HOW_TO_READ, TOO_FEW

_DRAWN, _LISTED = 6, 200
_PAIRED = 500  # intercepts


def resource_report(resource: Resource, quantity: str, features: Features, progress: Progress = SILENT) -> Page:
    """`quantity` names the grade."""
    page = Page(f"Tonnage and grade: {quantity}", [resource.verdict], resource.warnings)
    page.text(" ".join([DISCLAIMER, *resource.notes]))
    add_overview(
        page,
        _scene(resource, quantity, features),
        "Intercepts are drawn on their veins, in the colours of their own grades, or white if they have none.",
    )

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
    _variograms(page, resource, drawn, quantity, progress.part(0.1, 0.3))
    page.heading("Long sections")
    page.text(f"{HOW_SEEN} Circles are intercepts, and black lines are the limits of what is reported.")
    if len(resource.veins) > _DRAWN:
        page.text(f"The {_DRAWN} largest of {len(resource.veins)} veins are drawn.")
    for vein, _ in progress.part(0.3, 0.6).each(drawn):
        page.figure(
            f"Long section of plane {vein.model.plane.label}",
            figures.long_section(vein, resource, quantity, features.coordinates),
        )

    page.heading("Swath plots")
    page.text(
        "Each intercept is weighted by the area nearest to it. The blocks should follow the intercepts, more smoothly. "
        f"Those weights give a metal of {rounded(resource.declustered())}, against {rounded(resource.total().metal)}."
    )
    for vein, _ in progress.part(0.6, 1).each(drawn):
        page.heading(f"Plane {vein.model.plane.label}", 3)
        page.figure(
            f"Swaths of plane {vein.model.plane.label}", figures.swaths(vein, resource, quantity, features.coordinates)
        )

    page.heading("Top cuts")
    page.text("What capping the intercepts' grades does to the metal.")
    page.table(["Cap", "Intercepts capped", "Metal removed", ""], _caps(resource))
    list_skipped(page, resource.intercepts.status, features)
    add_terms(page, ("Cutoff", "Metal", "Accumulation", "90 % intervals", "sd", "Declustered"))
    return page


def _scene(resource: Resource, quantity: str, features: Features) -> Scene:
    intercepts, accumulation = resource.intercepts, resource.intercepts.accumulation()
    plane_id, estimates = np.zeros(len(accumulation), int), np.full((2, len(accumulation)), np.nan)
    for vein in resource.veins:
        plane, own = vein.model.plane, vein.kriged.thickness.problem.observations.numbers  # even with no grade
        plane_id[own] = plane.plane_id
        estimates[:, own] = vein.section.at(plane.to_chart(intercepts.points[own]), ["estimate", "thickness"])
    labels = {vein.model.plane.plane_id: vein.model.plane.label for vein in resource.veins}
    grade = np.where(intercepts.graded, intercepts.grade, np.nan)

    def describe(i: int) -> list[str]:
        cut = f", cut from {reading(intercepts.uncut[i])}" * bool(intercepts.uncut[i] > grade[i])
        return [
            *features.identity(i),
            f"Plane {labels[plane_id[i]]}",
            f"{quantity}: {reading(grade[i], intercepts.censored[i])}{cut} (estimate {cell_text(estimates[0, i])})",
            f"true thickness: {cell_text(intercepts.thickness[i])} m (estimate {cell_text(estimates[1, i])})",
            f"accumulation: {cell_text(accumulation[i])}",
        ]

    return Scene(
        [Surface(vein.model.plane, vein.section, figures.reported_shape(vein)) for vein in resource.veins],
        features.coordinates,
        Markers("intercepts", intercepts.points, plane_id, describe, grade),
        label=quantity,
        limits=value_range([each.estimate for each in resource.sections]),
    )


def _variograms(page: Page, resource: Resource, veins: Sequence[Vein], quantity: str, progress: Progress) -> None:
    page.heading("Variograms")
    page.text(HOW_TO_READ)
    page.text(
        "Each is of normal scores, which keep the values' order and give them a normal histogram. Those of thickness "
        "and accumulation give the kriging weights. Thickness is simulated, and then the grade less what thickness "
        "explains of it."
    )
    for vein, _ in progress.each(veins):
        kriged, planes = vein.kriged, vein.model.plane.label
        named = [
            ("Thickness", "thickness", kriged.thickness),
            ("Grade, given thickness", quantity, kriged.grade),
            ("Accumulation", "accumulation", kriged.accumulation),
        ]
        variables = [
            (title, f"{name}, in scores", sample_pairs(each.rivals.blend(each.problem), most=_PAIRED))
            for title, name, each in named
            if each.rivals.tuned
        ]
        variables = [each for each in variables if len(each[2]) >= FEWEST_PAIRS]
        page.heading(f"Plane {planes}", 3)
        if variables:
            page.figure(f"Variograms of plane {planes}", figures.variograms(variables))
        else:
            page.text(TOO_FEW)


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
