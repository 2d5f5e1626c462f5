"""From cross-hole tests to transmissivity on every plane."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...field.data.locations import Locations
from ...field.data.measurements import tally
from ...field.data.problem import Problem
from ...field.placement import check_inputs, place_samples
from ...field.settings import FieldSettings
from ...field.simulation import check_simulation
from ...geometry.assignment import USED
from ...geometry.connectivity import components
from ...geometry.plane import Plane
from ...geometry.traces import Parts
from ...support.arrays import Floats, Ints
from ...support.errors import InputError, check_limit
from ...support.parallel import one_blas_thread
from ...support.progress import Callback, Progress
from ...tables.codes import no_data_codes
from ..forward.skirt import Skirt
from ..forward.surroundings import CALIBRATED, CLOSED, FIXED_HEAD, Surroundings
from ..mesh.meshing import mesh_network
from ..mesh.network import NetworkMesh
from .checks import check_drawdowns, usable
from .domain import flow_planes, plane_along, template_problem
from .fitting import solve
from .forward import CrossHole
from .gauss_newton import Inverse, State
from .model import UNIT
from .nuisances import Modes, Nuisances
from .outputs import inversion_of
from .parameters import parameter_points
from .predictions import Campaign
from .readings import Readings
from .records import FEWEST_READINGS, gather, has_records
from .result import Inversion
from .rows import Rows
from .settings import InversionSettings
from .start import Uniform, steady_start, timed_start

_MOST_ROWS, _MOST_READINGS, _MOST_SAMPLES = 10_000_000, 3000, 1000  # the solve is dense in the last two
_CELLS = 1300  # about, on a plane; the wells add their own
_RIMS = {FIXED_HEAD: Surroundings(), CLOSED: Surroundings(np.inf), CALIBRATED: Surroundings(np.inf, beyond=1.0)}


def invert_flow(
    points: Floats,
    tests: Sequence[object],
    rates: Floats,
    drawdowns: Floats,
    settings: InversionSettings | None = None,
    *,
    times: Floats | None = None,
    holes: Sequence[object] | None = None,
    planes: Sequence[Plane] | None = None,
    traces: Sequence[Any] = (),
    sample_points: Floats | None = None,
    sample_values: Floats | None = None,
    executor: Executor | None = None,
    progress: Callback = None,
) -> Inversion:
    """Map transmissivity, and from records storativity too, with their uncertainty. Units are metres and seconds.

    The drawdown s of each test solves div(T grad s) = S ds/dt - rate in the fractures. log10 T is a Gaussian field,
    found by Gauss-Newton steps in data space (Kitanidis 1995), whose range, variance and noise maximise the evidence.

    Args:
        points: (n, 3) places, a row for each test and interval, and with `times` for each reading.
        tests: (n,) names of the tests.
        rates: (n,) m3/s out of the rock; 0 or NaN where a row only observes.
        drawdowns: (n,) falls in head; NaN where none was read.
        times: (n,) seconds. A row's rate has held since that well's row before. Without them, readings are steady.
        holes: (n,) names. Points with one name are one open interval, with one head.
        planes: The fractures. Without them, planes are fitted to `traces`, and without those to the points.
        traces: Lines along which there may be channels.
        sample_points, sample_values: (k, 3) places and (k,) transmissivities in m2/s that were measured otherwise.
        executor, progress: As for `reconstruct_field`.

    Raises:
        InputError: If no map can be made. What is merely doubtful is in the result's `warnings`.

    >>> wells = np.array([(0, 0, 0), (20, 0, 0), (0, 10, 0), (-15, -15, 0)], float)
    >>> thiem = 1e-3 / (2 * np.pi * 1e-4) * np.log(200 / np.array([0.05, 20, 10, 21.2]))
    >>> (section,) = invert_flow(wells, ["A"] * 4, [1e-3, 0, 0, 0], thiem).sections
    >>> round(float(section.at(section.plane.to_chart(wells))[0].mean()))
    -4
    """
    settings, report = settings or InversionSettings(), Progress(progress)
    points, rates, drawdowns = (np.asarray(each, float) for each in (points, rates, drawdowns))
    check_inputs(points, drawdowns, [tests, rates, times, holes], planes, traces, None, _MOST_ROWS)
    rows, warnings = _rows(points, tests, rates, drawdowns, holes, times, settings)
    parts, (sampled, logs, sample_status) = Parts.of(traces), _samples(sample_points, sample_values)
    count, places, fewest = len(rows.places), np.vstack([rows.places, sampled]), 3 if rows.time is None else 2
    if count < fewest:
        raise InputError(f"The tests have {count} places, and a map needs at least 3; or 2, with a TIME_FIELD.")
    given = planes is not None
    if not given and not parts.lines and rows.time is not None:
        planes, laid = plane_along(rows.places)
        warnings += laid
    status, mapping = np.r_[np.full(count, USED, object), sample_status], FieldSettings(tolerance=settings.tolerance)
    numbers = np.arange(len(places), dtype=float)  # in place of values, since a sample at a well repeats nothing
    hosts, status = place_samples(
        places, numbers, status, mapping, planes, parts, None, None, report.part(0, 0.03), fewest
    )
    host = np.where(status == USED, hosts.samples.host, -1)
    placed, samples = np.flatnonzero(host[:count] >= 0), np.flatnonzero(host[count:] >= 0)
    grown, notes = flow_planes(hosts, places[placed], host[placed], settings.margin, given)
    cell = settings.cell_size or float(
        np.sqrt(np.mean([each.shape().area for each in grown]) / _CELLS) * len(grown) ** 0.25
    )
    meshed = partial(
        mesh_network, grown, places[placed], host[placed], cell, settings.well_radius, report.part(0.03, 0.03)
    )
    mesh, (wells, first, well) = meshed(), np.unique(rows.well_of_place[placed], return_index=True, return_inverse=True)

    row_status, doubts = rows.checked(status[:count], _parts(mesh, rows.well_of_place[placed], len(rows.well_names)))
    records, gaps = gather(rows, row_status == USED)
    records, row_status = usable(records, rows, row_status, hosts.advice)
    warnings += doubts + gaps + check_drawdowns(records, rows)
    readings = Readings.of(records, wells, rows.time is not None, report.part(0.04, 0.06))
    check_limit(len(readings.well), _MOST_READINGS, "values to fit", "Invert fewer tests or wells at a time.")
    if rows.time is None:
        cross_hole = CrossHole(mesh, Skirt.around(mesh, 0), well, readings, settings.well_radius)
        uniform = steady_start(cross_hole, settings.edges != FIXED_HEAD)
    else:
        uniform = timed_start(readings, places[placed[first]], settings.well_radius, _RIMS[settings.edges])
        mesh = meshed(diffusion_length=uniform.diffusion_length(readings.p.max()))
        skirt = Skirt.around(mesh, uniform.around.beyond * uniform.diffusion_length(readings.p.min()))
        cross_hole = CrossHole(mesh, skirt, well, readings, settings.well_radius)
    located = _located(grown, places, host, np.r_[placed[first][readings.well], count + samples])
    template = template_problem(grown, parts, hosts.line_host, located, uniform.transmissivity)
    if settings.realisations:
        check_simulation(settings.realisations, None, True, sum(each.grid.size for each in template.domains))
    with one_blas_thread():  # on matrices this small, more threads only wait for each other
        start, modes = _start(cross_hole, uniform, template, logs[samples])
        optimum = solve(start, template, report.part(0.08, 0.5))

    if len(samples) < len(logs):
        warnings.append(f"{len(logs) - len(samples)} of {len(logs)} samples were skipped: {tally(status[count:])}.")
    campaign = Campaign(rows, row_status, records, wells, host[:count], hosts)
    result = inversion_of(start, optimum, template, modes, campaign, settings, report.part(0.5, 1), executor)
    return replace(result, notes=notes + result.notes, warnings=[*hosts.warnings, *warnings, *result.warnings])


def _rows(
    points: Floats,
    tests: Sequence[object],
    rates: Floats,
    drawdowns: Floats,
    holes: Sequence[object] | None,
    times: Floats | None,
    settings: InversionSettings,
) -> tuple[Rows, list[str]]:
    rows = Rows.of(points, tests, rates, drawdowns, holes, None if times is None else np.asarray(times, float))
    if has_records(rows):
        return rows, []
    if settings.edges == CLOSED:
        raise InputError("With closed edges, pumping never becomes steady. Give a TIME_FIELD, or set EDGES to 0 or 2.")
    text = (
        f"Most wells have fewer than {FEWEST_READINGS} times in a test, so the readings were taken as steady. If they "
        "were still falling, inflows may be out severalfold: give the whole records."
    )
    return replace(rows, time=None), [text] * (times is not None)


def _parts(mesh: NetworkMesh, well: Ints, wells: int) -> Ints:
    """The part of the network that each well is in. An open interval joins those of its points."""
    count = len(mesh.nodes)
    links = [mesh.triangles[:, :2], mesh.triangles[:, 1:], np.column_stack([mesh.well_nodes, count + well])]
    return components(count + wells, np.vstack(links))[count:]


def _samples(points: Floats | None, values: Floats | None) -> tuple[Floats, Floats, np.ndarray]:
    """The places, log10 values and status of any point transmissivities."""
    points = np.zeros((0, 3)) if points is None else np.asarray(points, float)
    values = np.zeros(0) if values is None else np.asarray(values, float)
    check_inputs(points, values, [], None, (), None)
    check_limit(len(values), _MOST_SAMPLES, "samples of transmissivity", "Thin them.")
    if (values < 0).sum() > len(values) / 2:
        raise InputError("Most samples of transmissivity are negative. Give them in m2/s, and not as logarithms.")
    faults = {
        "no geometry": ~np.isfinite(points).all(axis=1),
        "no value": ~np.isfinite(values),
        "no-data code": no_data_codes(values),
        "not positive": values <= 0,
    }
    status = np.select(list(faults.values()), list(faults), USED).astype(object)
    return points, np.log10(np.where(status == USED, values, 1)), status


def _located(planes: Sequence[Plane], places: Floats, host: Ints, index: Ints) -> Locations:
    uv = np.array([planes[host[i]].to_chart(places[i]) for i in index])
    return Locations(host[index], uv, np.array([planes[host[i]].to_space(at) for i, at in zip(index, uv)]))


def _start(tests: CrossHole, uniform: Uniform, template: Problem, logs: Floats) -> tuple[State, Modes | None]:
    readings, places = tests.readings, template.samples
    points, to_triangles = parameter_points(
        tests.mesh, [each.vertices for each in (*template.traces, *template.crossings)]
    )
    modes = Modes.of(template, points) if uniform.storativity else None
    pumped = 1.0 * np.equal.outer(tests.well, np.flatnonzero(readings.rates.any(axis=1)))
    nuisances = Nuisances(
        uniform.around, uniform.storativity, pumped, modes.at(points) if modes else np.zeros((len(points), 0))
    )
    locations = Locations.joined([points, places[len(readings.well) :]])
    samples = (logs - np.log10(uniform.transmissivity)) / UNIT
    inverse = Inverse(tests, locations, to_triangles, places, samples, uniform.transmissivity, nuisances)
    return inverse.at(np.zeros(len(locations) + len(nuisances))), modes
