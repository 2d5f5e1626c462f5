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
from .data.batches import Batch, SampledNetwork, batches
from .data.hosts import Hosts, find_hosts
from .data.measurements import REPEATED, Measurements, prepare_measurements, require_samples
from .data.problem import Domain
from .inference.validation import Scores
from .methods.catalogue import METHODS
from .results.checks import check_result
from .results.reconstruction import Model, Reconstruction, SampleResults
from .results.section import Section, quantile_bands
from .settings import FieldSettings
from .solving import Solved, solve_batch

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
    hosts = find_hosts(
        points, status == USED, planes, parts, groups, trace_groups, settings.tolerance, report.part(0.01, 0.04)
    )
    status = np.where(status == USED, hosts.samples.status, status)
    for index in members_by_label(np.where(status == USED, hosts.samples.plane, -1)).values():
        if status[index[0]] == USED:
            status[index[repeated_rows(points[index], values[index])]] = REPEATED
    require_samples(status, hosts.advice)
    site, mapped = _site(points, measured, status, hosts, parts, settings, report.part(0.04, 0.05))
    if method.needs_traces and (site.line_domain < 0).all():
        raise InputError(needs_traces)
    solved = run_all(solve_batch, [(batch, settings) for batch in batches(site)], report.part(0.05, 1), executor)
    work = [each.batch for each in solved]

    sections, samples = _collect(site, work, solved, status, hosts, mapped, settings.log10)
    used = samples.used
    scores = Scores.of(samples.cv_pred[used], samples.cv_sd[used], samples.observed[used], samples.plane_id[used])
    models = [
        Model(
            [domain.plane.plane_id for domain in batch.problem.domains[: batch.mapped]],
            len(set(batch.problem.group)) > 1,
            batch,
            each.fit,
        )
        for batch, each in zip(work, solved)
    ]
    unsampled = [hosts.planes[i] for i in np.setdiff1d(np.arange(len(hosts.planes)), mapped)]
    warnings = [
        *measured.warnings,
        *hosts.warnings,
        *check_result(samples, scores, sections, hosts, unsampled, work, solved, settings, sample_ids),
    ]
    part_plane_id = np.array([plane.plane_id for plane in hosts.planes] + [0])[hosts.line_plane]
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
    hosts: Hosts,
    parts: Parts,
    settings: FieldSettings,
    progress: Progress,
) -> tuple[SampledNetwork, list[int]]:
    """The sampled planes as a site, and their positions among all the planes."""
    sample_plane = np.where(status == USED, hosts.samples.plane, -1)
    on_plane, lines_on = members_by_label(sample_plane), members_by_label(hosts.line_plane)
    mapped = [plane for plane in on_plane if plane >= 0]
    domains = []
    for plane, _ in progress.each(mapped):
        cover = np.vstack([points[on_plane[plane]], *(parts.lines[i] for i in lines_on.get(plane, ()))])
        domains.append(Domain.of(hosts.planes[plane].covering(cover), settings.grid_size, settings.cell_size))
        check_limit(
            domains[-1].grid.size,
            MAX_GRID_SIZE**2,
            f"grid nodes on plane {domains[-1].plane.label}",
            "Raise CELL_SIZE.",
        )
    check_limit(
        sum(domain.grid.size for domain in domains),
        MAX_NODES,
        "grid nodes",
        "Lower GRID_SIZE or raise CELL_SIZE, or map fewer planes at once.",
    )
    reaching = (
        [domain.plane.with_margin(_TOUCHING * domain.plane.size) for domain in domains] if settings.couple else []
    )
    domain_of = np.full(len(hosts.planes) + 1, -1)
    domain_of[mapped] = np.arange(len(mapped))
    links = intersect_planes(reaching, progress.part(1, 1))
    site = SampledNetwork(
        domains,
        links,
        points,
        measured.values,
        measured.error_variance,
        domain_of[sample_plane],
        parts.lines,
        domain_of[hosts.line_plane],
    )
    return site, mapped


def _collect(
    site: SampledNetwork,
    work: list[Batch],
    solved: list[Solved],
    status: np.ndarray,
    hosts: Hosts,
    mapped: list[int],
    log10: bool,
) -> tuple[list[Section], SampleResults]:
    estimate, cv_pred, cv_sd = np.full((3, len(status)), np.nan)
    sections = {}
    for batch, each in zip(work, solved):
        problem = batch.problem
        for plane, (mean, sd) in enumerate(each.maps):
            domain, (rows, here) = problem.domains[plane], problem.samples.by_plane[plane]
            index = batch.samples[rows]
            tolerance = hosts.samples.tolerance[mapped[batch.domains[plane]]]
            bands = {"estimate": mean, "sd": sd, **(quantile_bands(mean, sd) if log10 else {})}
            section = sections[batch.domains[plane]] = Section(domain.plane, domain.grid, bands, float(tolerance))
            estimate[index] = section.at(here.uv, ["estimate"])[0]
            cv_pred[index] = batch.centres[plane] + batch.scales[plane] * each.fit.cv_mean[rows]
            cv_sd[index] = batch.scales[plane] * np.sqrt(each.fit.cv_variance[rows])
    plane_id = np.array([domain.plane.plane_id for domain in site.domains] + [0])[site.sample_domain]
    samples = SampleResults(site.points, plane_id, status, hosts.samples.offset, site.values, estimate, cv_pred, cv_sd)
    return [sections[domain] for domain in sorted(sections)], samples
