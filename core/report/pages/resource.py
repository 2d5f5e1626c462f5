"""The report of "Estimate tonnage and grade"."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...field.results.section import value_range
from ...field.results.variogram import FEWEST_PAIRS, sample_pairs
from ...resource.amounts import MAIN, TONNES
from ...resource.metals import rounded
from ...resource.result import DISCLAIMER, Resource, Tonnage
from ...resource.vein import Vein
from ...support.arrays import Floats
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


def resource_report(resource: Resource, features: Features, progress: Progress = SILENT) -> Page:
    symbols = ", ".join(metal.label for metal in resource.metals.values() if metal.symbol or metal.unit)
    title = "Tonnage" + " and grade" * bool(resource.metals) + " of proposed veins" * resource.proposed
    page = Page(title + f": {symbols}" * bool(symbols), [resource.verdict], resource.warnings)
    page.text(" ".join([DISCLAIMER, *resource.notes]))
    add_overview(
        page,
        _scene(resource, features),
        "Intercepts are drawn on their veins, in the colours of their own values, or white if they have none.",
    )
    _statement(page, resource)
    _checks(page, resource)

    drawn = sorted(resource.veins, key=lambda vein: -vein.model.area.sum())[:_DRAWN]
    page.heading("Long sections")
    page.text(
        f"{HOW_SEEN} Circles are intercepts, and black lines are the limits of what is reported. The drill spacing is "
        "that of the square grid whose cells' middles are as far from their three nearest intercepts. It is an aid to "
        "classifying, and no class."
    )
    if len(resource.veins) > _DRAWN:
        page.text(f"The {_DRAWN} largest of {len(resource.veins)} veins are drawn.")
    for vein, _ in progress.part(0.1, 0.4).each(drawn):
        page.figure(
            f"Long section of plane {vein.model.plane.label}",
            figures.long_section(vein, resource, features.coordinates),
        )

    page.heading("Swath plots")
    page.text("Each intercept is weighted by the area nearest to it. The blocks should follow them, more smoothly.")
    for vein, _ in progress.part(0.4, 0.8).each(drawn):
        page.heading(f"Plane {vein.model.plane.label}", 3)
        page.figure(f"Swaths of plane {vein.model.plane.label}", figures.swaths(vein, resource, features.coordinates))

    _variograms(page, resource, drawn, progress.part(0.8, 1))
    if resource.metals:
        page.heading("Top cuts")
        page.text("What capping the intercepts' grades does. Capping the assays, in 'Drillhole intercepts', does more.")
        cap = f"Cap on {resource.intercepts.main.metal.label}"
        page.table([cap, "Intercepts capped", "Metal removed", ""], _caps(resource))
    list_skipped(page, resource.intercepts.status, features)
    add_terms(
        page, ("Cutoff", "Metal", "Accumulation") * bool(resource.metals) + ("90 % intervals", "sd", "Declustered")
    )
    return page


def _statement(page: Page, resource: Resource) -> None:
    page.heading("Grade and tonnage" if resource.metals else "Tonnage")
    if resource.metals:
        page.figure("The grade-tonnage curve", figures.grade_tonnage(resource))
        page.text(
            "The curve is of blocks as they really are, as if each could be told from waste when it is mined. "
            "Selecting on today's estimates gives something nearer to the kriged curve."
        )
    rows, labels = resource.rows, {vein.model.plane.plane_id: vein.model.plane.label for vein in resource.veins}
    totals, parts = [row for row in rows if not row.plane_id], [row for row in rows if row.plane_id]
    totals.sort(key=lambda row: row.spacing is not None)
    shown = totals + parts[:_LISTED] * (len(labels) > 1 or bool(parts[0].panel))
    columns: dict[str, list] = {
        "Plane": [labels.get(row.plane_id, "All") for row in shown],
        "Panel": [row.panel for row in shown],
        "Drill spacing": [row.spacing for row in shown],
        f"Cutoff, {resource.cutoff_metal.label}": [f"{row.cutoff:g}" if resource.metals else None for row in shown],
        "Area (m²)": [rounded(row.area) for row in shown],
        "Tonnes": _with_intervals(shown, "tonnes"),
    }
    for start, metal in resource.metals.items():
        name = metal.label if metal.label not in columns else metal.field
        columns[name] = _with_intervals(shown, f"{start}grade")
        name = metal.metal_label if metal.metal_label not in columns else f"{metal.field}: {metal.metal_label}"
        columns[name] = _with_intervals(shown, f"{start}metal", metal.as_stated(1.0))
    if resource.settings.equivalent:
        columns[resource.cutoff_metal.label] = _with_intervals(shown, "equivalent")
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    page.table(list(columns), zip(*columns.values()))
    page.text(
        "Brackets hold 90 % intervals." + f" The output table has all {len(parts)} rows." * (len(parts) > _LISTED)
    )


def _with_intervals(rows: Sequence[Tonnage], name: str, scale: float = 1.0) -> list[str]:
    return ["{} ({} to {})".format(*(rounded(scale * each) for each in row.figures(name))) for row in rows]


def _checks(page: Page, resource: Resource) -> None:
    page.heading("Checks")
    page.text(
        "Two plain estimates from the same intercepts and rules. With no cutoff, all three should agree. Above one, "
        "polygons tend to overstate the grade, since intercepts vary more than blocks, and kriging to understate it."
    )
    header, rows, metals = ["Method", "Tonnes"], [], list(resource.metals.values())
    for cutoff in sorted({0.0, *resource.settings.cutoffs}):
        total = resource.total(cutoff)
        own = np.r_[total.tonnes, total.volume, [total.figures(f"{start}metal")[0] for start in resource.metals]]
        methods: dict[str, Floats] = {
            "This estimate": own,
            "Polygonal": resource.polygonal(cutoff),
            "Block kriging": resource.kriged(cutoff),
        }
        for method, amounts in methods.items():
            row = [f"{cutoff:g}"] * bool(metals) + [method, rounded(amounts[TONNES])]
            for metal, amount in zip(metals, amounts[MAIN:]):
                row += [rounded(amount / (amounts[TONNES] or np.nan)), rounded(metal.as_stated(amount))]
            rows.append(row)
    header += [label for metal in metals for label in (metal.label, metal.metal_label)]
    page.table([f"Cutoff, {resource.cutoff_metal.label}"] * bool(metals) + header, rows)


def _scene(resource: Resource, features: Features) -> Scene:
    intercepts, accumulation, (label, values) = resource.intercepts, resource.intercepts.accumulation(), resource.mapped
    plane_id, estimates = resource.plane_id, np.full((2, len(accumulation)), np.nan)
    for vein in resource.veins:
        uv = vein.model.plane.to_chart(intercepts.points[vein.intercepts])
        estimates[:, vein.intercepts] = vein.section.at(uv, ["estimate", "thickness"])
    labels = {vein.model.plane.plane_id: vein.model.plane.label for vein in resource.veins}
    censored = intercepts.censored

    def describe(i: int) -> list[str]:
        cut = f", cut from {reading(intercepts.uncut[i])}" * bool(intercepts.uncut[i] > values[i])
        of_grade = [
            f"{label}: {reading(values[i], censored[i])}{cut} (estimate {cell_text(estimates[0, i])})",
            f"{intercepts.main.metal.accumulation_label}: {cell_text(accumulation[i])}",
        ]
        return [
            *features.identity(i),
            f"Plane {labels[plane_id[i]]}",
            f"true thickness: {cell_text(intercepts.thickness[i])} m (estimate {cell_text(estimates[1, i])})",
            *of_grade * bool(resource.metals),
        ]

    return Scene(
        [Surface(vein.model.plane, vein.section, vein.model.shape) for vein in resource.veins],
        features.coordinates,
        Markers("intercepts", intercepts.points, plane_id, describe, values),
        label=label,
        limits=value_range([each.estimate for each in resource.sections]),
    )


def _variograms(page: Page, resource: Resource, veins: Sequence[Vein], progress: Progress) -> None:
    page.heading("Variograms")
    page.text(HOW_TO_READ)
    page.text(
        "Each is of normal scores, which keep the values' order and give them a normal histogram. Those of tonnes and "
        "accumulation give the kriging weights. Tonnes are simulated, and then the grade less what they explain of it."
    )
    for vein, _ in progress.each(veins):
        kriged, planes = vein.kriged, vein.model.plane.label
        named = [("Tonnes on a square metre", "tonnes", kriged.mass)]
        if resource.metals:
            named.append(("Grade, given tonnes", resource.intercepts.main.metal.symbol or "grade", kriged.contents[1]))
            named.append(("Accumulation", "accumulation", kriged.accumulations[1]))
        variables = [
            (title, f"{name}, in scores", sample_pairs(each.average.blend(each.problem), most=_PAIRED))
            for title, name, each in named
            if each.average.tuned
        ]
        variables = [each for each in variables if len(each[2]) >= FEWEST_PAIRS]
        page.heading(f"Plane {planes}", 3)
        if variables:
            page.figure(f"Variograms of plane {planes}", figures.variograms(variables))
        else:
            page.text(TOO_FEW)


def _caps(resource: Resource) -> list[tuple[object, ...]]:
    grades, applied = resource.intercepts.uncut[resource.intercepts.graded], resource.settings.top_cut
    caps = {float(f"{cap:.2g}") for cap in np.quantile(grades, [0.9, 0.95, 0.99])} | {applied or 0.0}
    return [
        (f"{cap:g}", int((grades > cap).sum()), f"{resource.removed_by(cap):.1%}", "applied" * (cap == applied))
        for cap in sorted(caps - {0.0})
    ]
