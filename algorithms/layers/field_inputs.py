"""From the parameters of a field algorithm to its reconstruction."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.field.reconstruct import reconstruct_field
from ...core.field.results.reconstruction import Reconstruction
from ...core.field.results.verdict import figures_text
from ...core.field.settings import FieldSettings
from ...core.support.arrays import Floats, Ints
from ...core.support.errors import InputError, listing
from ...core.support.progress import Progress
from ...core.tables.numbers import CENSORED, NOT_A_NUMBER, censoring, parse_assays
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


def read_fractures(
    job: Job,
    samples: Source,
    group_field: str | None,
    margin: float | None = None,
    others: Sequence[Source | None] = (),
) -> tuple[FieldInputs, Floats, dict[str, Any]]:
    """The site, the samples' places, and the library's arguments that say which fracture each is on."""
    if job.given("PLANES") and job.given("SURFACES"):
        raise InputError("PLANES and SURFACES both say where the fractures are. Give one, and leave the other empty.")
    plane_source, trace_source = Source.optional(job, "PLANES"), Source.optional(job, "TRACES")
    site = Site(job, samples, plane_source, trace_source, *others)
    points = site.points(samples, job.text("Z_FIELD"))
    traces = site.traces(trace_source) if trace_source else []
    planes = read_planes(site, plane_source, group_field) if plane_source else None
    if job.given("SURFACES"):
        planes = read_surfaces(site, samples, points, margin)
    labelled = trace_source and group_field and trace_source.find(group_field) >= 0
    arguments = {
        "planes": planes,
        "traces": traces,
        "groups": samples.labels(group_field),
        "trace_groups": trace_source.cells(group_field) if trace_source and group_field and labelled else None,
        "sample_ids": samples.ids(),
    }
    return FieldInputs(site, samples, trace_source, traces), points, arguments


def read_assays(samples: Source, field: str) -> tuple[Floats, Ints, np.ndarray]:
    """The values, the side of its limit that each is on, and why any is missing."""
    (values, reasons), cells = samples.numbers(field, parse_assays), samples.cells(field)
    censored = censoring(cells)
    unread = np.isin(reasons, (CENSORED, NOT_A_NUMBER)) & (censored == 0)
    if unread.any():
        samples.job.warn(
            f"Features {listing(samples.ids(unread))} of {samples.title} have a '{field}' like "
            f"'{cells[int(unread.argmax())]}', and were skipped. Correct them, or set them to NULL."
        )
    return values, censored, reasons


def reconstruct(job: Job, settings: FieldSettings, progress: Progress) -> tuple[FieldInputs, Reconstruction]:
    if job.outputs.wanted("OUTPUT_TRACES") and not job.given("TRACES"):
        raise InputError("Trace contributions need TRACES. Give the traces, or skip that output.")
    samples, value_field, sigma_field = Source(job, "INPUT"), job.text("VALUE_FIELD"), job.text("SIGMA_FIELD")
    values, censored, reasons = read_assays(samples, value_field)
    inputs, points, fractures = read_fractures(job, samples, job.text("GROUP_FIELD"), settings.margin)
    sigmas = samples.numbers(sigma_field)[0] if sigma_field else None
    try:
        result = reconstruct_field(
            points,
            values,
            settings,
            sigmas=sigmas,
            censored=censored,
            why_missing=reasons,
            progress=progress,
            **fractures,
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
    return inputs, result


def _lengths(metres: Iterable[float]) -> str:
    return listing([f"{each:g}" for each in sorted({float(f"{each:.2g}") for each in metres})]) + " m"
