"""From samples and planes to fields."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..geometry.assignment import USED
from ..geometry.plane import Plane
from ..geometry.traces import Parts
from ..support.arrays import Floats, Ints
from ..support.errors import InputError, listing
from ..support.parallel import run_all
from ..support.progress import Callback, Progress
from ..tables.numbers import MISSING
from .catalogue import Method
from .data.batches import split_into_batches
from .data.measurements import Screening, require_samples
from .data.network import sampled_network
from .data.problem import Batch
from .inference.agreement import contradictions
from .inference.fit import Fit
from .inference.ties import learn_ties
from .methods.totals import with_totals
from .placement import check_inputs, place_samples, sides_of
from .results.bands import map_bands
from .results.checks import check_result
from .results.contributions import shoot_notes
from .results.reconstruction import Reconstruction
from .results.samples import estimate_unmeasured, sample_results
from .results.section import Section
from .settings import FieldSettings
from .side_information import laid_barriers, laid_covariates, measured_covariates

_OF_THE_SITE = ("couple", "grid_size", "tolerance", "seed", "cell_size", "curved", "margin")  # a covariate shares them
_LOG_NOTE = (
    "Under log10 the `median` band is the typical value, and must not be summed or averaged: it leaves out the rich "
    "spots. For totals, use the `mean` band."
)


def reconstruct_field(
    points: Floats,
    values: Floats,
    settings: FieldSettings | None = None,
    *,
    planes: Sequence[Plane] | None = None,
    traces: Sequence[Any] = (),
    sigmas: Floats | None = None,
    censored: Sequence[int] | Ints | None = None,
    groups: Sequence[object] | None = None,
    trace_groups: Sequence[object] | None = None,
    why_missing: Sequence[str] | np.ndarray | None = None,
    sample_ids: Sequence[object] | None = None,
    covariates: Mapping[str, Any] | None = None,
    barriers: Sequence[Any] = (),
    barrier_ids: Sequence[object] | None = None,
    executor: Executor | None = None,
    progress: Callback = None,
) -> Reconstruction:
    """Map a measured property on each plane, with its uncertainty. Lengths are in metres.

    The values are y = H f + noise, for a Gaussian field f with covariance K and an unknown mean m. The estimate is
    m + K H' (H K H' + noise)^-1 (y - H m), with the parameters of K found by restricted likelihood. The methods
    differ in K, and in the penalties of Segura, "Curvelet-Regularized SPDE Inversion on Piecewise-Planar Fractures
    with Trace-Graph Coupling".

    Args:
        points: (n, 3) easting, northing and elevation of the samples.
        values: (n,) measurements in any unit; NaN where there is none.
        planes: Where to map. Without them, planes are fitted to `traces`, and without those to the points.
        traces: Lines along which the property may be concentrated, as `fit_planes` takes them.
        sigmas: (n,) errors of the values, as standard deviations in their unit.
        censored: (n,), -1 where the truth is below the value, 1 where it is above, else 0. With -1 and a value of
            NaN, it is below the detection limit of the settings.
        groups: The name of each sample's plane, which overrides distance.
        trace_groups: The name of each trace's plane. With `groups`, it guides the fit to the traces.
        why_missing: The status to give each NaN value.
        sample_ids: What warnings call the samples, in place of their positions from 0.
        covariates: What the property may follow, by name. Each is (n,) values, NaN where there is none; or a function
            from (m, 3) points to (m,) values, or to rows of those and their sds; or a list of the sections of an
            earlier run. A row that has no value still informs a covariate, and gets an estimate that uses its own.
        barriers: Lines across which the field may jump. An (m, 3) array lies on a plane, and an (m, 2) one is a
            vertical wall.
        barrier_ids: What the report calls the barriers, in place of their positions from 0.
        executor: Solves unconnected groups of planes, in place of local threads.
        progress: Receives the fraction done, and cancels by raising.

    Raises:
        InputError: If no map can be made. What is merely doubtful is in the result's `warnings`.

    >>> from fracinv.core import example_site
    >>> site = example_site()
    >>> field = reconstruct_field(site.points, site.values, FieldSettings(grid_size=64), traces=site.traces)
    >>> len(field.sections), field.models[0].lead.name, field.cv.r2 > 0.9
    (3, 'Trace corridors', True)
    """
    settings, report = settings or FieldSettings(), Progress(progress)
    points, values = np.asarray(points, float), np.asarray(values, float)
    check_inputs(points, values, [sigmas, censored, groups, why_missing, sample_ids], planes, traces, trace_groups)
    sides = sides_of(censored, len(values))
    screening = Screening(values, sides, np.isfinite(points).all(axis=1), settings)
    measured, status = screening.measurements(None if sigmas is None else np.asarray(sigmas, float)), screening.status
    if why_missing is not None:
        status = np.where(np.isnan(values) & (sides == 0), np.array(why_missing, object), status)
    require_samples(status, "")
    parts = Parts.of(traces, report.part(0, 0.01))
    _require_traces(settings, parts.lines)

    covariates = dict(covariates or {})
    _require_kriging(settings, bool(covariates) or len(barriers) > 0)
    columns, warnings = measured_covariates(covariates, len(values))
    # Rows that have a covariate and no value are put on the planes too.
    informing = (screening.status == MISSING) & np.isfinite([values, *columns.values()])[1:].any(axis=0)

    hosts, placed = place_samples(
        points,
        screening.uncut,
        np.where(informing, USED, status),
        settings,
        planes,
        parts,
        groups,
        trace_groups,
        report.part(0.01, 0.04),
    )
    status, informing = np.where(informing, status, placed), informing & (placed == USED)
    require_samples(status, hosts.advice)
    network = sampled_network(
        points, measured, status == USED, hosts, parts, settings, report.part(0.04, 0.05), informing
    )
    _require_traces(settings, network.traces)
    notes = [*screening.notes, *screening.top_cut_note(status == USED)]
    warnings += [*screening.warnings, *hosts.warnings]
    if informing.any():
        notes.append(f"{informing.sum()} rows have covariates and no value. Their estimates use their own covariates.")

    site = {
        "traces": traces,
        "groups": groups,
        "trace_groups": trace_groups,
        "barriers": barriers,
        "executor": executor,
    }
    map_covariate = partial(_map_covariate, points, settings, {**site, "planes": hosts.planes})
    tolerances = {plane.plane_id: float(each) for plane, each in zip(hosts.planes, hosts.samples.tolerance)}
    start = 0.1 + 0.8 * len(columns) / (len(columns) + 2)  # of the progress bar, after the covariates' maps
    laid, unused = laid_covariates(covariates, columns, network, map_covariate, report.part(0.05, start - 0.05))
    lines, missed = laid_barriers(barriers, barrier_ids, network.domains, tolerances)
    network, warnings = replace(network, covariates=laid, barriers=lines), warnings + unused + missed
    if Method(settings.method).takes_real_values:
        ties = learn_ties(network, settings.robust, report.part(start - 0.05, start), executor)
        network, notes, warnings = replace(network, links=ties.links), notes + ties.notes, warnings + ties.warnings
    jobs = [(batch, settings) for batch in split_into_batches(network)]
    fits, maps = zip(*run_all(_solve, jobs, report.part(start, 1), executor))

    sections = _sections(fits, maps, tolerances, settings.log10)
    samples = sample_results(network, fits, sections, status, hosts.samples.offset)
    estimate_unmeasured(samples, fits, [hosts.planes[i].plane_id for i in hosts.samples.host[informing]], informing)
    mapped = {section.plane.plane_id for section in sections}
    result = Reconstruction(
        sections=sections,
        samples=samples,
        cv=samples.scores(np.flatnonzero(samples.used)),
        models=list(fits),
        unsampled=[plane for plane in hosts.planes if plane.plane_id not in mapped],
        warnings=warnings,
        settings=settings,
        parts=parts,
        part_plane_id=np.array([plane.plane_id for plane in hosts.planes] + [0])[hosts.line_host],
        notes=_relief_notes(sections) + notes + [_LOG_NOTE] * settings.log10,
    )
    return replace(result, warnings=warnings + check_result(result, hosts, sample_ids))


def _map_covariate(
    points: Floats, settings: FieldSettings, site: dict[str, Any], values: Floats, progress: Progress
) -> Reconstruction:
    """Its values are believed, since each sample's own is used as it stands."""
    own = FieldSettings(robust=False, **{name: getattr(settings, name) for name in _OF_THE_SITE})
    return reconstruct_field(points, values, own, progress=progress, **site)


def _require_traces(settings: FieldSettings, traces: Sequence[Any]) -> None:
    method = Method(settings.method)
    if method.needs_traces and not traces:
        raise InputError(
            f"METHOD '{method.label}' needs traces on the sampled planes. Give TRACES, or choose another method."
        )


def _require_kriging(settings: FieldSettings, has_more: bool) -> None:
    method = Method(settings.method)
    if has_more and method.entry.startswith("penalised"):
        raise InputError(
            f"METHOD '{method.label}' cannot use covariates or barriers. Choose Automatic, or leave them out."
        )


def _solve(job: tuple[Batch, FieldSettings], progress: Progress) -> tuple[Fit, list[dict[str, Floats]]]:
    """The method's fit, and the bands of each mapped domain."""
    batch, settings = job
    method = Method(settings.method)
    problem = batch.problem(robust=settings.robust and method.takes_real_values)
    solve = (method if problem.values.any() else Method.GMRF).load()  # constants leave nothing to choose by
    fit = solve(problem, settings, progress.part(0, 0.6))
    if settings.log10 and problem.values.any():
        fit = with_totals(fit, settings, progress.part(0.6, 0.7))
    maps = [
        map_bands(fit, domain, settings.log10, step) for domain, step in progress.part(0.7, 1).each(range(batch.mapped))
    ]
    finished = progress.part(1, 1)
    contradicted = () if method.takes_real_values else contradictions(fit.blend.lead, finished)
    effects = [text for each in fit.members[0].blend.lead.model.effects for text in each.sentences(fit.problem)]
    notes = (*fit.notes, *effects, *shoot_notes(fit, finished))
    return replace(fit, notes=notes, warnings=contradicted + fit.warnings), maps


def _sections(
    fits: Sequence[Fit], maps: Sequence[list[dict[str, Floats]]], tolerances: dict[int, float], log10: bool
) -> list[Section]:
    sections = {}
    for fit, own_maps in zip(fits, maps):
        for domain, bands in zip(fit.problem.domains, own_maps):
            plane = domain.plane
            barriers = tuple(each for each in fit.problem.barriers if each.plane_id in (0, plane.plane_id))
            sections[domain.number] = Section(
                plane, domain.grid, bands, tolerances[plane.plane_id], log10, barriers=barriers
            )
    return [sections[number] for number in sorted(sections)]


def _relief_notes(sections: Sequence[Section]) -> list[str]:
    curved = [f"{each.plane.label} ({each.plane.relief_rms:.2g} m rms)" for each in sections if each.plane.relief]
    note = f"The map follows the relief of plane {listing(curved)}; `relief_sd` says how well that is known."
    return [note] * bool(curved)
