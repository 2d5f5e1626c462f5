"""From cross-hole tests to transmissivity on every plane."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...field.data.locations import Locations
from ...field.data.measurements import tally
from ...field.placement import check_inputs, place_samples
from ...field.settings import FieldSettings
from ...field.simulation import check_simulation
from ...geometry.assignment import USED
from ...geometry.plane import Plane
from ...geometry.traces import Parts
from ...support.arrays import Floats, Ints
from ...support.errors import InputError, check_limit
from ...support.parallel import one_blas_thread
from ...support.progress import Callback, Progress
from ...tables.codes import no_data_codes
from ..forward.equations import Equations
from ..forward.surroundings import FIXED_HEAD, Surroundings
from ..mesh.meshing import mesh_network
from .checks import check_drawdowns
from .domain import crossings_of, flow_planes, template_problem, traces_on
from .fitting import solve
from .forward import CrossHole
from .gauss_newton import Inverse, State
from .model import NUISANCES, UNIT
from .outputs import inversion_of
from .parameters import parameter_points
from .readings import Readings, Rows
from .result import Inversion
from .settings import InversionSettings

_MOST_READINGS, _MOST_SAMPLES = 3000, 1000  # the solve is dense
_CELLS = 1300  # about, on a plane; the wells add their own
_REACHES = np.geomspace(0.003, 30, 9)  # of the planes' size: the lengths of aquifer that a leaky rim may stand for
_LEAKAGE_FACTORS, _LEAKY_ROCK = (0.07, 0.15, 0.3, 0.6), 3.0  # of their size too; and how odd such rock is


def invert_flow(
    points: Floats,
    tests: Sequence[object],
    rates: Floats,
    drawdowns: Floats,
    settings: InversionSettings | None = None,
    *,
    planes: Sequence[Plane] | None = None,
    traces: Sequence[Any] = (),
    sample_points: Floats | None = None,
    sample_values: Floats | None = None,
    executor: Executor | None = None,
    progress: Callback = None,
) -> Inversion:
    """Map log transmissivity from steady cross-hole tests, with its uncertainty. Units are metres and seconds.

    The drawdown s of each test solves div(T grad s) = -rate in the fractures. log10 T is a Gaussian field, found by
    Gauss-Newton steps in data space (Kitanidis 1995), whose range, variance and noise maximise the evidence.

    Args:
        points: (n, 3) places, a row for each test and interval.
        tests: (n,) names of the tests.
        rates: (n,) m3/s out of the rock; 0 or NaN where a row only observes.
        drawdowns: (n,) falls in head; NaN where none was read.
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
    check_inputs(points, drawdowns, [tests, rates], planes, traces, None)
    rows, parts = Rows.of(points, tests, rates, drawdowns), Parts.of(traces)
    sampled, logs, sample_status = _samples(sample_points, sample_values)
    count, places = len(rows.wells), np.vstack([rows.wells, sampled])
    if count < 3:
        raise InputError(f"The tests have {count} places, and a map needs at least 3.")
    status, mapping = np.r_[np.full(count, USED, object), sample_status], FieldSettings(tolerance=settings.tolerance)
    numbers = np.arange(len(places), dtype=float)  # in place of values, since a sample at a well repeats nothing
    hosts, status = place_samples(places, numbers, status, mapping, planes, parts, None, None, report.part(0, 0.03))
    host = np.where(status == USED, hosts.samples.host, -1)
    wells, samples = np.flatnonzero(host[:count] >= 0), np.flatnonzero(host[count:] >= 0)
    grown, notes = flow_planes(hosts, places[wells], host[wells], settings.margin, given=planes is not None)
    cell = float(np.sqrt(np.mean([plane.shape().area for plane in grown]) / _CELLS) * len(grown) ** 0.25)
    mesh = mesh_network(
        grown, places[wells], host[wells], settings.cell_size or cell, settings.well_radius, report.part(0.03, 0.06)
    )

    part = np.full(count, -1)
    part[wells] = connected_components(Equations(mesh).conductance(np.ones(len(mesh.host))))[1][mesh.well_nodes]
    row_status, warnings = rows.checked(status[:count], part)
    readings = _readings(rows, row_status, wells, hosts.advice)
    warnings += check_drawdowns(rows, row_status == USED)
    lines = [each.vertices for each in (*traces_on(grown, parts, hosts.line_host), *crossings_of(grown))]
    cross_hole = CrossHole(mesh, readings, settings.well_radius)
    located = _located(grown, places, host, np.r_[wells[readings.well], count + samples])
    start = _start(cross_hole, settings.edges != FIXED_HEAD, lines, located, logs[samples])
    template = template_problem(grown, parts, hosts.line_host, start.observations, start.inverse.transmissivity)
    if settings.realisations:
        check_simulation(settings.realisations, None, True, sum(each.grid.size for each in template.domains))
    with one_blas_thread():  # on matrices this small, more threads only wait for each other
        optimum = solve(start, template, report.part(0.08, 0.5))

    if len(samples) < len(logs):
        warnings.append(f"{len(logs) - len(samples)} of {len(logs)} samples were skipped: {tally(status[count:])}.")
    result = inversion_of(
        start, optimum, template, rows, row_status, host, hosts, settings, report.part(0.5, 1), executor
    )
    return replace(result, notes=notes + result.notes, warnings=[*hosts.warnings, *warnings, *result.warnings])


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


def _readings(rows: Rows, status: np.ndarray, wells: Ints, advice: str) -> Readings:
    used = status == USED
    read = np.flatnonzero(used & np.isfinite(rows.drawdown))
    if len(read) < 2 or not rows.drawdown[read].any():
        skipped = "" if used.all() else f" Skipped: {tally(status)}."
        raise InputError(
            f"{len(read)} drawdowns can be used, and a map needs at least 2 that are not all zero.{skipped} Each test "
            f"needs a row with its rate, on a plane. {advice}".strip()
        )
    check_limit(len(read), _MOST_READINGS, "drawdowns", "Keep one steady reading for each test and interval.")
    rates, well = np.zeros((len(wells), len(rows.names))), np.searchsorted(wells, rows.well)
    np.add.at(rates, (well[used], rows.test[used]), rows.rate[used])
    return Readings(read, well[read], rows.test[read], rows.drawdown[read], rates)


def _located(planes: Sequence[Plane], places: Floats, host: Ints, index: Ints) -> Locations:
    uv = np.array([planes[host[i]].to_chart(places[i]) for i in index])
    return Locations(host[index], uv, np.array([planes[host[i]].to_space(at) for i, at in zip(index, uv)]))


def _start(tests: CrossHole, leaky: bool, lines: list[Floats], places: Locations, logs: Floats) -> State:
    """The uniform transmissivity and the leaks that roughly fit, from which the field is measured."""
    mesh, readings, size = tests.mesh, tests.readings, max(plane.size for plane in tests.mesh.planes)
    # Where the readings cannot tell, a rim that stands for a third of the site is likelier, and so is tight rock.
    tried = [(Surroundings(reach * size, 0.7 / (3 + 4 * reach) / size**2), np.log(3 * reach)) for reach in _REACHES]
    tried += [(Surroundings(size / 3, (factor * size) ** -2), _LEAKY_ROCK) for factor in _LEAKAGE_FACTORS]
    trials = []
    for around, oddity in tried if leaky else [(Surroundings(), 0.0)]:
        trials.append((*_level(tests.solve(np.ones(len(mesh.host)), around).drawdown, readings), around, oddity))
    _, transmissivity, around, _ = min(trials, key=lambda trial: trial[0] + 0.002 * trial[3] ** 2)
    points, to_triangles = parameter_points(mesh, lines)
    locations = Locations.joined([points, places[len(readings.row) :]])
    samples = (logs - np.log10(transmissivity)) / UNIT
    around = Surroundings(around.rim / transmissivity, around.matrix * transmissivity)
    inverse = Inverse(tests, locations, to_triangles, places, samples, transmissivity, around)
    return inverse.at(np.zeros(len(locations) + NUISANCES))


def _level(unit: Floats, readings: Readings) -> tuple[float, float]:
    """The misfit and the best uniform transmissivity, given the drawdowns for one of 1."""
    telling = unit * readings.drawdown > 0
    if not telling.any():
        raise InputError("No drawdown has the sign that the rates would cause. Check both fields.")
    observed = telling & ~readings.pumped
    ratios = np.log(np.abs(unit[telling] / readings.drawdown[telling]))
    level = np.median(ratios[observed[telling]] if observed.any() else ratios)
    return float(np.sum((ratios - level) ** 2)), float(np.exp(level))
