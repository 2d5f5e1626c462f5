"""From intercepts to tonnes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from ..field.data.batches import BatchBuilder
from ..field.data.hosts import Hosts
from ..field.data.measurements import Measurements, require_samples
from ..field.data.network import sampled_network
from ..field.data.observations import Observations, Points
from ..field.data.problem import Batch, Problem
from ..field.data.scales import Scale
from ..field.placement import check_inputs, place_samples, sides_of
from ..field.settings import FieldSettings
from ..geometry.plane import Plane
from ..geometry.traces import Parts
from ..support.arrays import Bools, Floats, Ints, members_by_label
from ..support.errors import MAX_SIMULATED_VALUES, InputError, check_limit, listing
from ..support.progress import SILENT, Callback, Progress
from .blocks import BlockModel, usual_block_size
from .checks import top_cut_notes, warnings_of
from .intercepts import ScreenedIntercepts
from .joint import simulate_vein
from .kriging import KrigedVein
from .panels import Rings, lay_panels
from .result import Resource, Vein
from .settings import ResourceSettings


def estimate_resource(
    points: Floats,
    thickness: Floats,
    grade: Floats,
    settings: ResourceSettings | None = None,
    *,
    planes: Sequence[Plane] | None = None,
    panels: Mapping[str, Rings] | None = None,
    traces: Sequence[Any] = (),
    censored: Sequence[int] | Ints | None = None,
    partial: Sequence[bool] | Bools | None = None,
    groups: Sequence[object] | None = None,
    trace_groups: Sequence[object] | None = None,
    sample_ids: Sequence[object] | None = None,
    executor: Executor | None = None,
    progress: Callback = None,
) -> Resource:
    """Estimate the tonnes and grade of narrow veins, with 90 % intervals. Lengths are in metres.

    Thickness t and accumulation a are simulated jointly and averaged to blocks, whose grade is a / t. Over the blocks
    that reach a cutoff, tonnes are the sum of density x true area x t, and metal the same of a. This is the
    two-dimensional approach of Bertoli et al. (2003), with simulation in place of kriging.

    Args:
        points: (n, 3) middles of the intercepts.
        thickness: (n,) true thicknesses; 0 where a hole found no vein.
        grade: (n,) in any unit.
        planes: The veins. Without them, planes are fitted to `traces` or to the points, and outlined by their hull.
        panels: What to report on, by name: each a list of (k, 3) rings, whose elevations are NaN if it is drawn in
            plan. Without them, each plane's polygon.
        partial: (n,) whether the thickness is only a least one, as where a hole ends in the vein.
        traces, censored, groups, trace_groups, sample_ids, executor, progress: As for `reconstruct_field`.

    Raises:
        InputError: If no estimate can be made. What is merely doubtful is in the result's `warnings`.

    >>> corners = [(0, 0, 0), (100, 0, 0), (100, 0, 50), (0, 0, 50)]
    >>> total = estimate_resource(corners, [2.0] * 4, [5.0] * 4).total()
    >>> round(total.tonnes), round(total.grade, 2)
    (27000, 5.0)
    """
    settings, report = settings or ResourceSettings(), Progress(progress)
    points, thickness, grade = (np.asarray(each, float) for each in (points, thickness, grade))
    check_inputs(points, thickness, [grade, censored, partial, groups, sample_ids], planes, traces, trace_groups)
    intercepts, warnings = ScreenedIntercepts.screened(
        points, thickness, grade, sides_of(censored, len(grade)), sides_of(partial, len(grade)) > 0, settings.top_cut
    )
    require_samples(intercepts.status, "")
    parts, mapping = Parts.of(traces), FieldSettings(couple=False, grid_size=16, tolerance=settings.tolerance)
    hosts, status = place_samples(
        np.where(intercepts.used[:, None], points, np.nan),  # what is no sample must not shape the vein
        thickness * (1 + np.nan_to_num(grade)),
        intercepts.status,
        mapping,
        planes,
        parts,
        groups,
        trace_groups,
        report.part(0, 0.1),
    )
    intercepts = replace(intercepts, status=status)
    models, notes, more = _block_models(intercepts, hosts, parts, panels, settings, given=planes is not None)
    outside = intercepts.used & ~np.isin(hosts.samples.host, list(models))
    intercepts = replace(intercepts, status=np.where(outside, "on a plane that was not estimated", status))
    require_samples(intercepts.status, hosts.advice)
    veins = _simulate(intercepts, hosts, parts, models, mapping, settings, report.part(0.1, 1), executor)

    resource = Resource(veins, intercepts, settings, [], [])
    ids = list(range(len(points)) if sample_ids is None else sample_ids)
    warnings += [*hosts.warnings, *more, *warnings_of(resource, ids), *filter(None, [hosts.advice])]
    return replace(resource, warnings=warnings, notes=notes + top_cut_notes(resource))


def _block_models(
    intercepts: ScreenedIntercepts,
    hosts: Hosts,
    parts: Parts,
    panels: Mapping[str, Rings] | None,
    settings: ResourceSettings,
    given: bool,
) -> tuple[dict[int, BlockModel], list[str], list[str]]:
    """The blocks of each plane that can be estimated, by its position; with notes and warnings."""
    graded = np.unique(hosts.samples.host[intercepts.graded]).tolist()
    if not graded:
        raise InputError("No intercept has both a thickness above zero and a grade. Check the two fields.")
    on_host = members_by_label(np.where(intercepts.used, hosts.samples.host, -1))
    planes = [hosts.planes[host] for host in graded]
    if not given:
        planes = [replace(each.covering(intercepts.points[on_host[i]]), rings=()) for i, each in zip(graded, planes)]
    laid, warnings = lay_panels(planes, panels)
    models = {}
    for host, plane, own in compress(zip(graded, planes, laid), laid):
        uv, area = plane.to_chart(intercepts.points[on_host[host]]), sum(panel.shape.area for panel in own)
        models[host] = BlockModel.of(
            plane, own, settings.block_size or usual_block_size(uv, area), settings.realisations
        )
    values = settings.realisations * sum(each.areas.shape[0] for each in models.values())
    check_limit(4 * values, MAX_SIMULATED_VALUES, "simulated values", "Raise BLOCK_SIZE, or lower REALISATIONS.")
    notes = [f"Blocks are {_sizes(list(models.values()))}, and the density is {settings.density:g} t/m3."]
    if not given and panels is None:
        notes.append("Without PLANES or PANELS, each vein ends at the hull of its intercepts and traces.")
    if panels is not None:
        notes.append(
            "A panel that was drawn on a vein counts whole. Any other counts where it covers a vein's polygon."
        )
    empty = [plane.label for host, plane in enumerate(hosts.planes) if host not in graded]
    if empty:
        warnings.append(f"Planes with no intercept that has a thickness and a grade are left out: {listing(empty)}.")
    return models, notes, warnings


def _sizes(models: Sequence[BlockModel]) -> str:
    sizes = sorted({each.size for each in models})
    if len(sizes) == 1:
        return f"{sizes[0]:g} m square on the vein"
    labels = {size: listing([each.plane.label for each in models if each.size == size]) for size in sizes}
    return "; ".join(f"{size:g} m square on plane {planes}" for size, planes in labels.items())


def _simulate(
    intercepts: ScreenedIntercepts,
    hosts: Hosts,
    parts: Parts,
    models: Mapping[int, BlockModel],
    mapping: FieldSettings,
    settings: ResourceSettings,
    progress: Progress,
    executor: Executor | None,
) -> list[Vein]:
    """Each vein from its own intercepts and the same seed, so that no other vein changes its figures."""
    exact = np.zeros(len(intercepts.status), int)
    measured = Measurements(intercepts.thickness, None, exact, exact, Scale())
    network = sampled_network(intercepts.points, measured, intercepts.used, hosts, parts, mapping, SILENT)
    domains = [replace(domain, grid=blocks.grid) for domain, blocks in zip(network.domains, models.values())]
    builder, veins = BatchBuilder(replace(network, domains=domains)), []
    for (i, (host, blocks)), step in progress.each(list(enumerate(models.items()))):
        places = _places(builder.batch([i]), intercepts)
        kriged = KrigedVein.of(places, intercepts, blocks, settings.top_cut, step.part(0, 0.3), executor)
        drawn = simulate_vein(kriged, blocks, settings.realisations, settings.seed, step.part(0.3, 1), executor)
        vein = Vein.of(blocks, kriged, drawn, float(hosts.samples.tolerance[host]))
        veins.append(vein.shuffled(np.random.default_rng((settings.seed, i))))  # or their errors would rise together
    return veins


def _places(batch: Batch, intercepts: ScreenedIntercepts) -> Problem:
    """One vein's problem with no values yet, in an order that does not depend on that of the rows."""
    numbers, uv = batch.numbers, np.round(batch.locations.uv / batch.domains[0].plane.size, 7)
    order = np.lexsort((intercepts.uncut[numbers], intercepts.thickness[numbers], *uv.T))
    observations = Observations(Points(batch.locations[order]), np.zeros(len(order)), numbers[order])
    return Problem(batch.domains, observations, np.zeros(1), np.ones(1), 1, batch.traces)
