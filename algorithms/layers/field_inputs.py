"""From the parameters of a field algorithm to its reconstruction."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError, listing
from ...core.field.reconstruct import reconstruct_field
from ...core.field.results.reconstruction import Reconstruction
from ...core.field.results.verdict import figures_text
from ...core.field.settings import FieldSettings
from ...core.numbers import CENSORED, NOT_A_NUMBER, censoring, parse_assays
from ...core.progress import Progress
from ..job import Job
from .plane_input import read_planes
from .site import Site
from .source import Source
from .surface_input import read_surfaces

_LOGGED_MODELS = 10


@dataclass(frozen=True)
class FieldInputs:
    site: Site
    samples: Source
    trace_source: Source | None
    traces: list[list[np.ndarray]]


def read_settings(job: Job) -> FieldSettings:
    return FieldSettings(
        method=job.choice("METHOD"),
        log10=job.choice("TRANSFORM") == 1,
        couple=job.flag("COUPLE"),
        robust=job.flag("ROBUST"),
        curved=job.flag("CURVED"),
        clip=job.flag("CLIP"),
        margin=job.number("MARGIN"),
        **{name.lower(): job.number(name) for name in ("LOWER_BOUND", "UPPER_BOUND", "DETECTION_LIMIT", "TOP_CUT")},
        **{name.lower(): job.number(name) for name in ("TOLERANCE", "CELL_SIZE", "RANGE", "SPARSITY", "GRAPH_WEIGHT")},
        **{name.lower(): job.integer(name) for name in ("GRID_SIZE", "WEDGES", "MAX_ITERATIONS", "SEED")},
    )


def reconstruct(job: Job, settings: FieldSettings, progress: Progress) -> tuple[FieldInputs, Reconstruction]:
    if job.given("PLANES") and job.given("SURFACES"):
        raise InputError("PLANES and SURFACES both say where the fractures are. Give one, and leave the other empty.")
    samples = Source(job, "INPUT")
    plane_source, trace_source = Source.optional(job, "PLANES"), Source.optional(job, "TRACES")
    site = Site(job, samples, plane_source, trace_source)
    if job.outputs.wanted("OUTPUT_TRACES") and not trace_source:
        raise InputError("Trace contributions need TRACES. Give the traces, or skip that output.")
    value_field, sigma_field, group_field = (job.text(name) for name in ("VALUE_FIELD", "SIGMA_FIELD", "GROUP_FIELD"))
    values, reasons = samples.numbers(value_field, parse_assays)
    cells, points = samples.cells(value_field), site.points(samples, job.text("Z_FIELD"))
    censored = censoring(cells)
    unread = np.isin(reasons, (CENSORED, NOT_A_NUMBER)) & (censored == 0)
    if unread.any():
        job.warn(
            f"Features {listing(samples.ids(unread))} of {samples.title} have a '{value_field}' like "
            f"'{cells[int(unread.argmax())]}', and were skipped. Correct them, or set them to NULL."
        )
    traces = site.traces(trace_source) if trace_source else []
    planes = read_planes(site, plane_source, group_field) if plane_source else None
    if job.given("SURFACES"):
        planes = read_surfaces(site, samples, points, settings.margin)
    sigmas, groups = samples.numbers(sigma_field)[0] if sigma_field else None, samples.labels(group_field)
    labelled = trace_source and group_field and trace_source.find(group_field) >= 0
    trace_groups = trace_source.cells(group_field) if trace_source and labelled else None
    try:
        result = reconstruct_field(
            points,
            values,
            settings,
            planes=planes,
            traces=traces,
            sigmas=sigmas,
            censored=censored,
            groups=groups,
            trace_groups=trace_groups,
            why_missing=reasons,
            sample_ids=samples.ids(),
            progress=progress,
        )
    except InputError as error:
        raise InputError(f"Field '{value_field}' of {samples.title} cannot be mapped. {error}") from None
    job.say(f"{result.samples.used.sum()} of {len(samples)} samples used, on {len(result.sections)} planes.")
    job.say(
        f"Samples count as on a plane within {_lengths(each.tolerance for each in result.sections)}. Cells are "
        f"{_lengths(each.grid.cell for each in result.sections)} wide."
    )
    for model in result.models[:_LOGGED_MODELS]:
        job.say(f"Planes {listing(model.plane_ids)}: {model.explanation}")
        job.say(*(f"  {each.name}: {figures_text(each.parameters)}" for each in model.candidates if each.weight))
    job.say(*result.notes, result.verdict)
    job.warn(*result.warnings)
    return FieldInputs(site, samples, trace_source, traces), result


def _lengths(metres: Iterable[float]) -> str:
    return listing([f"{each:g}" for each in sorted({float(f"{each:.2g}") for each in metres})]) + " m"
