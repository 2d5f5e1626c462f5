"""From the parameters of "Invert cross-hole tests" to its inversion, and from that to its outputs."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.field.inference.validation import rmse
from ...core.field.results.verdict import figures_text
from ...core.flow.inversion.invert import invert_flow
from ...core.flow.inversion.result import Drawdowns, Inversion
from ...core.flow.inversion.settings import InversionSettings
from ...core.geometry.shapes import rings_by_part
from ...core.support.arrays import Floats
from ...core.support.errors import InputError
from ...core.tables.units import TRANSMISSIVITY
from ..reading.samples import SampledSite, read_assays, read_fractures
from ..reading.source import Source
from ..reading.units import converted
from ..sections.drawing import Marks, Overlays
from ..sections.output import write_sections
from ..writing.job import Job
from ..writing.looks import Look
from ..writing.reports import features_of, save_report, with_all_warnings
from ..writing.vectors import WKB, VectorOutput, annotated, multipolygons
from .well_fields import read_heads, read_rates, read_times


def invert(job: Job) -> tuple[SampledSite, Inversion]:
    settings = InversionSettings(
        edges=job.choice("EDGES"),
        **{name.lower(): job.number(name) for name in ("WELL_RADIUS", "MARGIN", "TOLERANCE", "CELL_SIZE")},
        **{name.lower(): job.integer(name) for name in ("REALISATIONS", "SEED")},
    )
    rows, samples = Source(job, "INPUT"), Source.optional(job, "SAMPLES")
    if samples and not job.given("VALUE_FIELD"):
        raise InputError(f"Choose the VALUE_FIELD of {samples.title} that holds the transmissivity.")
    inputs, points, fractures = read_fractures(job, rows, None, settings.margin, [samples])
    rates, drawdowns = read_rates(rows, job.text("RATE_FIELD")), read_heads(rows, job.text("DRAWDOWN_FIELD"))
    tests, times = rows.cells(job.text("TEST_FIELD")), job.text("TIME_FIELD")
    sample_points = inputs.site.points(samples) if samples else None
    sample_values = _transmissivities(samples, job.text("VALUE_FIELD")) if samples else None
    try:
        result = invert_flow(
            points,
            tests,
            rates,
            drawdowns,
            settings,
            times=read_times(rows, times) if times else None,
            holes=rows.labels(job.text("WELL_FIELD")),
            planes=fractures["planes"],
            traces=fractures["traces"],
            sample_points=sample_points,
            sample_values=sample_values,
            progress=job.progress.part(0.02, 0.85),
        )
    except InputError as error:
        raise InputError(f"The tests of {rows.title} cannot be inverted. {error}") from None
    job.say(result.model.explanation)
    job.say(*(f"  {each.name}: {figures_text(each.parameters)}" for each in result.model.candidates if each.weight))
    job.say(*result.notes, result.verdict)
    job.warn(*result.warnings)
    return inputs, result


def _transmissivities(samples: Source, field: str) -> Floats:
    values, censored, _ = read_assays(samples, field)
    if censored.any():
        samples.job.warn(f"{np.count_nonzero(censored)} of {samples.title} are only limits, and were left out.")
    return converted(samples, field, np.where(censored, np.nan, values), TRANSMISSIVITY, "m2/s")


def _wells(source: Source, rows: Drawdowns) -> Marks:
    """Each interval once, though it has a row for every test. A drawdown has no colour on a map of transmissivity."""
    plane_id = np.zeros(len(source), int)
    plane_id[rows.one_at_each_place] = rows.plane_id[rows.one_at_each_place]
    return Marks(source, rows.points, plane_id, np.full(len(source), np.nan))


def write_inversion(job: Job, inputs: SampledSite, result: Inversion) -> dict[str, Any]:
    rows, site = result.drawdowns, inputs.site
    scene = Overlays(site.home, "log10 transmissivity", _wells(inputs.samples, rows), inputs.traces)
    write_sections(job, result.sections, scene, job.progress.part(0.85, 0.9))
    if job.outputs.wanted("OUTPUT"):
        columns = {name: getattr(rows, name) for name in ("plane_id", "status", "fitted", "cv_pred")}
        annotated(inputs.samples, columns, site.home.to_layer(rows.points)).write(job, "OUTPUT", inputs.samples.crs)
    if job.outputs.wanted("OUTPUT_PLANES"):
        planes = [each.plane.flat() for each in result.sections]
        shapes = [
            [[plane.to_space(ring) for ring in part] for part in rings_by_part(plane.shape())] for plane in planes
        ]
        fields = ("plane_id", "name", "dip", "dip_dir", "strike")
        columns = {field: np.array([getattr(plane, field) for plane in planes]) for field in fields}
        table = VectorOutput(columns, WKB.MultiPolygonZ, multipolygons(site.home, shapes))
        table.write(job, "OUTPUT_PLANES", inputs.samples.crs, Look("planes", "Planes as solved on"))
    if job.outputs.wanted("OUTPUT_REPORT"):
        from ...core.report.pages.inversion import inversion_report

        page = inversion_report(with_all_warnings(job, result), features_of(inputs), job.progress.part(0.9, 1))
        save_report(job, page)
    return {"CV_RMSE": rmse(rows.cv_pred[rows.scored], rows.observed[rows.scored]) if rows.scored.any() else None}
