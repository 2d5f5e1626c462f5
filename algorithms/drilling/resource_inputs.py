"""From the parameters of "Estimate tonnage and grade" to its estimate, and from that to its outputs."""

from __future__ import annotations

from collections import Counter
from dataclasses import fields
from typing import Any

import numpy as np

from ...core.drilling.accounts import inherited_doubts
from ...core.drilling.columns import is_downhole_length, usual_columns
from ...core.field.results.section import value_range
from ...core.geometry.shapes import rings_by_part
from ...core.resource.estimate import estimate_resource
from ...core.resource.result import DISCLAIMER, Resource, Tonnage
from ...core.resource.settings import ResourceSettings, parse_cutoffs
from ...core.support.arrays import Floats
from ...core.support.errors import InputError
from ...core.tables.labels import label_key, label_text
from ...core.tables.units import LENGTH
from ..reading.planes import first_filled, optional_numbers
from ..reading.samples import SampledSite, are_intercepts, read_assays, read_fractures
from ..reading.site import Site
from ..reading.source import Source
from ..reading.units import converted, in_one_unit
from ..sections.drawing import Marks, Overlays
from ..sections.output import write_sections
from ..writing.job import Job
from ..writing.looks import Look
from ..writing.reports import features_of, save_report, with_all_warnings
from ..writing.vectors import WKB, VectorOutput, multipolygons


def estimate(job: Job) -> tuple[SampledSite, Resource]:
    settings = ResourceSettings(
        cutoffs=parse_cutoffs(job.text("CUTOFFS") or ""),
        **{name.lower(): job.number(name) for name in ("DENSITY", "BLOCK_SIZE", "TOP_CUT", "TOLERANCE")},
        **{name.lower(): job.integer(name) for name in ("REALISATIONS", "SEED")},
    )
    intercepts, panel_source = Source(job, "INPUT"), Source.optional(job, "PANELS")
    thickness_field, grade_field, group_field = (job.text(f"{name}_FIELD") for name in ("THICKNESS", "GRADE", "GROUP"))
    if intercepts.find(thickness_field) == intercepts.find(grade_field) >= 0:
        raise InputError(f"THICKNESS_FIELD and GRADE_FIELD are both '{grade_field}'. Choose a field for each.")
    if not (group_field or job.given("PLANES") or job.given("SURFACES")):
        group_field = _vein_field(intercepts)
    inputs, points, fractures = read_fractures(job, intercepts, group_field, others=[panel_source])
    thickness, sides, _ = read_assays(intercepts, thickness_field)
    thickness = converted(intercepts, thickness_field, thickness, LENGTH, "metres")
    grade, censored, _ = read_assays(intercepts, grade_field)
    grade = in_one_unit(intercepts, grade_field, grade)[0]
    _doubt_the_intercepts(intercepts, thickness_field)
    panels = _panels(inputs.site, panel_source) if panel_source else None
    try:
        resource = estimate_resource(
            points,
            thickness,
            grade,
            settings,
            panels=panels,
            censored=censored,
            partial=sides > 0,
            progress=job.progress.part(0.02, 0.8),
            **fractures,
        )
    except InputError as error:
        raise InputError(f"No estimate can be made from {intercepts.title}. {error}") from None
    job.say(f"{resource.intercepts.used.sum()} of {len(intercepts)} intercepts used.", *resource.notes)
    job.say(resource.verdict, DISCLAIMER)
    job.warn(*resource.warnings)
    return inputs, resource


def _vein_field(source: Source) -> str | None:
    """Of the fields with a usual name, the first that tells veins apart; or else that names the only one."""
    names = usual_columns("zone", source.fields.names())
    counts = {name: len(set(map(label_key, source.cells(name))) - {None}) for name in names}
    names = sorted((name for name in names if counts[name]), key=lambda name: counts[name] == 1)
    if len(names) > 1 and counts[names[1]] > 1:
        source.job.warn(f"'{names[1]}' of {source.title} was not taken as the vein. If it is, set GROUP_FIELD.")
    if names:
        source.job.say(f"Each '{names[0]}' of {source.title} was taken as a vein of its own.")
    return names[0] if names else None


def _doubt_the_intercepts(source: Source, thickness_field: str) -> None:
    if is_downhole_length(thickness_field):
        better = "Choose 'thickness'" if source.find("thickness") >= 0 else "Run 'Drillhole intercepts' for that"
        source.job.warn(
            f"'{thickness_field}' of {source.title} seems to be a length down the hole, which is more than the true "
            f"thickness, and overstates the tonnes as much. {better}."
        )
    if are_intercepts(source):
        metal = optional_numbers(source, "dh_metal")
        flags, doubts = (first_filled(source, name) for name in ("flags", "doubts"))
        source.job.warn(*inherited_doubts(source.cells("status"), metal, flags, doubts))


def _panels(site: Site, source: Source) -> dict[str, list[Floats]]:
    """Rings by name. A feature with no name, or a shared one, is known by its id."""
    names = [label_text(cell) for cell in first_filled(source, "name", "panel")]
    counts = Counter(names)
    return {
        str(number) if not name else name if counts[name] == 1 else f"{name} ({number})": rings
        for name, number, rings in zip(names, source.ids(), site.rings(source, or_in_plan=True))
    }


def write_resource(job: Job, inputs: SampledSite, resource: Resource) -> dict[str, Any]:
    quantity, rows = job.text("GRADE_FIELD"), resource.rows
    cells = {field.name: [getattr(row, field.name) for row in rows] for field in fields(Tonnage)}
    columns = {name: column if name == "panel" else np.array(column) for name, column in cells.items()}
    VectorOutput(columns).write(job, "OUTPUT", inputs.samples.crs)
    if job.outputs.wanted("OUTPUT_BLOCKS"):
        _write_blocks(job, inputs, resource, quantity)
    if job.outputs.wanted("OUTPUT_SECTIONS"):
        write_sections(job, resource.sections, _scene(inputs, resource, quantity), job.progress.part(0.85, 0.9))
    if job.outputs.wanted("OUTPUT_REPORT"):
        from ...core.report.pages.resource import resource_report

        save_report(
            job,
            resource_report(
                with_all_warnings(job, resource),
                job.text("GRADE_FIELD"),
                features_of(inputs),
                job.progress.part(0.9, 1),
            ),
        )
    total = resource.total(min(resource.settings.cutoffs))
    return {"TONNES": total.tonnes, "GRADE": total.grade if total.tonnes else None, "METAL": total.metal}


def _scene(inputs: SampledSite, resource: Resource, quantity: str) -> Overlays:
    intercepts, plane_id = resource.intercepts, np.zeros(len(inputs.samples), int)
    for vein in resource.veins:
        plane_id[vein.intercepts] = vein.model.plane.plane_id
    marks = Marks(inputs.samples, intercepts.points, plane_id, intercepts.grade, intercepts.censored)
    return Overlays(inputs.site.home, quantity, marks, inputs.traces)


def _write_blocks(job: Job, inputs: SampledSite, resource: Resource, quantity: str) -> None:
    veins, each = resource.veins, [resource.block_table(vein) for vein in resource.veins]
    columns = {
        "plane_id": np.concatenate([np.full(len(vein.distance), vein.model.plane.plane_id) for vein in veins]),
        "panel": [vein.model.panels[i].name for vein in veins for i in vein.model.panel],
        **{name: np.concatenate([table[name] for table in each]) for name in each[0]},
    }
    shapes = [
        [[vein.model.plane.to_space(ring) for ring in part] for part in rings_by_part(shape)]
        for vein in veins
        for shape in vein.model.shapes()
    ]
    look = Look("values", f"Blocks: {quantity}", "grade", value_range([columns["grade"]]), quantity)
    table = VectorOutput(columns, WKB.MultiPolygonZ, multipolygons(inputs.site.home, shapes))
    table.write(job, "OUTPUT_BLOCKS", inputs.samples.crs, look)
