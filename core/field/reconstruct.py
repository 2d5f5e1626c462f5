"""From samples and planes to fields."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor
from numbers import Integral
from typing import Any

import numpy as np

from ..arrays import Floats, members_by_label
from ..errors import MAX_GRID_SIZE, MAX_NODES, MAX_SAMPLES, InputError, check_limit, listing
from ..geometry.assignment import NO_GEOMETRY, USED
from ..geometry.intersections import intersect_planes
from ..geometry.patterns import repeated_rows
from ..geometry.plane import Plane
from ..geometry.traces import Parts
from ..parallel import run_all
from ..progress import Callback, Progress
from .batches import Batch, MappedSite, batches
from .catalogue import METHODS
from .doubts import doubts
from .problem import Sheet
from .result import Model, Reconstruction, SampleResults
from .samples import REPEATED, Measurements, prepare_measurements, require_samples
from .section import Section, quantile_bands
from .settings import FieldSettings
from .solving import Solved, solve_batch
from .support import Support, find_support
from .validation import Scores

_TOUCHING = 0.01  # of a plane's size: planes that miss by less than this meet


def reconstruct_field(
    points: Floats,
    values: Floats,
    settings: FieldSettings | None = None,
    *,
    planes: Sequence[Plane] | None = None,
    traces: Sequence[Any] = (),
    sigmas: Floats | None = None,
    groups: Sequence[object] | None = None,
    trace_groups: Sequence[object] | None = None,
    why_missing: Sequence[str] | np.ndarray | None = None,
    sample_ids: Sequence[object] | None = None,
    executor: Executor | None = None,
    progress: Callback = None,
) -> Reconstruction:
    """Map `values`, measured at the (n, 3) `points`, on each plane. Lengths are in metres.

    Without `planes` they are fitted to `traces`, and without those to the points. `sigmas` are the values' errors.
    `groups` names each point's plane; with `trace_groups` it also guides the fit to the traces. `why_missing` gives
    the status of each NaN value, and `sample_ids` name the samples in warnings, in place of their positions from 0.
    Unconnected groups of planes go to `executor`, or to local threads. `progress` receives the fraction done, and
    cancels by raising.
    """
    settings, report = settings or FieldSettings(), Progress(progress)
    points, values = np.asarray(points, float), np.asarray(values, float)
    if (
        values.ndim != 1
        or points.shape != (len(values), 3)
        or any(each is not None and len(each) != len(values) for each in (sigmas, groups, why_missing, sample_ids))
    ):
        raise InputError("Give the points as an (n, 3) array, with n values, and n sigmas or groups if any.")
    if trace_groups is not None and len(trace_groups) != len(traces):
        raise InputError(f"There are {len(traces)} traces and {len(trace_groups)} trace_groups. Give one for each.")
    _check_plane_ids(planes)
    check_limit(len(points), MAX_SAMPLES, "samples", "Thin them, or map the site in parts.")
    measured = prepare_measurements(values, None if sigmas is None else np.asarray(sigmas, float), settings.log10)
    status = np.where(np.isfinite(points).all(axis=1), measured.status, NO_GEOMETRY)
    if why_missing is not None:
        status = np.where(np.isnan(values), np.array(why_missing, object), status)
    require_samples(status, "")
    parts, method = Parts.of(traces, report.part(0, 0.01)), METHODS[settings.method]
    needs_traces = f"METHOD '{method.name}' needs traces on the sampled planes. Give TRACES, or choose another method."
    if method.needs_traces and not parts.lines:
        raise InputError(needs_traces)
    support = find_support(
        points, status == USED, planes, parts, groups, trace_groups, settings.tolerance, report.part(0.01, 0.04)
    )
    status = np.where(status == USED, support.samples.status, status)
    for index in members_by_label(np.where(status == USED, support.samples.plane, -1)).values():
        if status[index[0]] == USED:
            status[index[repeated_rows(points[index], values[index])]] = REPEATED
    require_samples(status, support.advice)
    site, mapped = _site(points, measured, status, support, parts, settings, report.part(0.04, 0.05))
    if method.needs_traces and (site.line_sheet < 0).all():
        raise InputError(needs_traces)
    solved = run_all(solve_batch, [(batch, settings) for batch in batches(site)], report.part(0.05, 1), executor)
    work = [each.batch for each in solved]

    sections, samples = _collect(site, work, solved, status, support, mapped, settings.log10)
    used = samples.used
    scores = Scores.of(samples.cv_pred[used], samples.cv_sd[used], samples.observed[used], samples.plane_id[used])
    models = [
        Model(
            [sheet.plane.plane_id for sheet in batch.problem.sheets[: batch.mapped]],
            len(set(batch.problem.group)) > 1,
            batch,
            each.fit,
        )
        for batch, each in zip(work, solved)
    ]
    unsampled = [support.planes[i] for i in np.setdiff1d(np.arange(len(support.planes)), mapped)]
    warnings = [
        *measured.warnings,
        *support.warnings,
        *doubts(samples, scores, sections, support, unsampled, work, solved, settings, sample_ids),
    ]
    part_plane_id = np.array([plane.plane_id for plane in support.planes] + [0])[support.line_plane]
    return Reconstruction(sections, samples, scores, models, unsampled, warnings, settings, parts, part_plane_id)


def _check_plane_ids(planes: Sequence[Plane] | None) -> None:
    counts = Counter(plane.plane_id for plane in (() if planes is None else planes))
    faulty = [each for each, count in counts.items() if count > 1 or not isinstance(each, Integral) or each < 1]
    if faulty:
        raise InputError(
            f"The plane_id {listing(faulty)} is repeated, or is not a whole number from 1. Give each plane its own."
        )


def _site(
    points: Floats,
    measured: Measurements,
    status: np.ndarray,
    support: Support,
    parts: Parts,
    settings: FieldSettings,
    progress: Progress,
) -> tuple[MappedSite, list[int]]:
    """The sampled planes as a site, and their positions among all the planes."""
    sample_plane = np.where(status == USED, support.samples.plane, -1)
    on_plane, lines_on = members_by_label(sample_plane), members_by_label(support.line_plane)
    mapped = [plane for plane in on_plane if plane >= 0]
    sheets = []
    for plane, _ in progress.each(mapped):
        cover = np.vstack([points[on_plane[plane]], *(parts.lines[i] for i in lines_on.get(plane, ()))])
        sheets.append(Sheet.of(support.planes[plane].covering(cover), settings.grid_size, settings.cell_size))
        check_limit(
            sheets[-1].grid.size, MAX_GRID_SIZE**2, f"grid nodes on plane {sheets[-1].plane.label}", "Raise CELL_SIZE."
        )
    check_limit(
        sum(sheet.grid.size for sheet in sheets),
        MAX_NODES,
        "grid nodes",
        "Lower GRID_SIZE or raise CELL_SIZE, or map fewer planes at once.",
    )
    reaching = [sheet.plane.with_margin(_TOUCHING * sheet.plane.size) for sheet in sheets] if settings.couple else []
    sheet_of = np.full(len(support.planes) + 1, -1)
    sheet_of[mapped] = np.arange(len(mapped))
    links = intersect_planes(reaching, progress.part(1, 1))
    site = MappedSite(
        sheets,
        links,
        points,
        measured.values,
        measured.error_variance,
        sheet_of[sample_plane],
        parts.lines,
        sheet_of[support.line_plane],
    )
    return site, mapped


def _collect(
    site: MappedSite,
    work: list[Batch],
    solved: list[Solved],
    status: np.ndarray,
    support: Support,
    mapped: list[int],
    log10: bool,
) -> tuple[list[Section], SampleResults]:
    estimate, cv_pred, cv_sd = np.full((3, len(status)), np.nan)
    sections = {}
    for batch, each in zip(work, solved):
        problem = batch.problem
        for plane, (mean, sd) in enumerate(each.maps):
            sheet, (rows, here) = problem.sheets[plane], problem.samples.by_plane[plane]
            index = batch.samples[rows]
            tolerance = support.samples.tolerance[mapped[batch.sheets[plane]]]
            bands = {"estimate": mean, "sd": sd, **(quantile_bands(mean, sd) if log10 else {})}
            section = sections[batch.sheets[plane]] = Section(sheet.plane, sheet.grid, bands, float(tolerance))
            estimate[index] = section.at(here.uv, ["estimate"])[0]
            cv_pred[index] = batch.centres[plane] + batch.scales[plane] * each.fit.cv_mean[rows]
            cv_sd[index] = batch.scales[plane] * np.sqrt(each.fit.cv_variance[rows])
    plane_id = np.array([sheet.plane.plane_id for sheet in site.sheets] + [0])[site.sample_sheet]
    samples = SampleResults(
        site.points, plane_id, status, support.samples.offset, site.values, estimate, cv_pred, cv_sd
    )
    return [sections[sheet] for sheet in sorted(sections)], samples
