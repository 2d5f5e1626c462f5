"""From a solved inversion to its sections, its predictions and its warnings."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from ...field.data.hosts import Hosts
from ...field.data.measurements import tally
from ...field.data.problem import Problem
from ...field.inference.fit import Candidate, Fit
from ...field.inference.selection import Rivals
from ...field.inference.validation import rmse
from ...field.results.bands import map_bands
from ...field.results.section import Section
from ...field.simulation import with_realisations
from ...field.solvers.sequential import grid_nodes
from ...geometry.assignment import USED
from ...support.arrays import Floats, Ints
from ...support.errors import listing
from ...support.progress import Progress
from ..forward.surroundings import Surroundings
from ..forward.transmissivity import magnitude_warnings
from .checks import check_field, check_fit
from .fitting import Optimum, held_out, roughened, uniform_held_out
from .gauss_newton import UNFINISHED, State
from .model import LN_UNIT, UNIT
from .readings import Readings, Rows
from .realisations import draw_departures
from .replay import replayed
from .result import UNCONSTRAINED, Drawdowns, Inversion
from .settings import InversionSettings

_POOR_FIT = 0.25  # relative rms error of the fitted drawdowns
_WIDEST_SPREAD = 1.6  # log10 units
_ODD_SAMPLES = 1.0  # log10 units between the samples and the field at them


def inversion_of(
    start: State,
    optimum: Optimum,
    template: Problem,
    rows: Rows,
    status: np.ndarray,
    host: Ints,
    hosts: Hosts,
    settings: InversionSettings,
    progress: Progress,
    executor: Executor | None,
) -> Inversion:
    """`host` is that of each well, and `status` of each row."""
    crossed = held_out(optimum.state, optimum.stepper, progress.part(0, 0.3), executor)
    uniform = uniform_held_out(start, template, progress.part(0.3, 0.35), executor)
    tried, optimum = optimum.rivals, roughened(optimum, template, crossed, progress.part(0.35, 0.4))
    state, problem = optimum.state, optimum.state.problem(template)
    fit, tests = _fit(tried, optimum, problem), state.inverse.tests
    sections = [
        Section(domain.plane, domain.grid, map_bands(fit, i, True, step), float(hosts.samples.tolerance[i]), log10=True)
        for (i, domain), step in progress.part(0.4, 0.6).each(list(enumerate(problem.domains)))
    ]
    check_field(sections)
    constrained, around = [_constrained(fit, i, each) for i, each in enumerate(sections)], [state.response.surroundings]
    if settings.realisations:
        sections, drawn = _simulated(sections, optimum, template, settings, progress.part(0.6, 0.9))
        around += drawn
    on_planes = host[: len(rows.wells)]
    errors = np.random.default_rng((settings.seed, 1)).standard_normal((len(around), len(crossed)))
    errors *= fit.lead.parameters["error of a drawdown (%)"] / 100 * (np.arange(len(around)) > 0)[:, None]
    sections, fitted = replayed(sections, around, errors, tests, on_planes[on_planes >= 0], progress.part(0.9, 1))
    misfit = rmse(tests.readings.scaled(fitted), tests.readings.scaled(tests.readings.drawdown))
    check_fit(misfit)
    plane_id = np.array([plane.plane_id for plane in hosts.planes] + [0])[np.append(host, -1)[rows.well]]
    predictions = [fitted, *(tests.readings.in_metres(LN_UNIT * each) for each in (crossed, uniform))]
    drawdowns = _drawdowns(tests.readings, rows, status, plane_id, predictions)
    traces = [[each.vertices for each in problem.traces if each.domain == i] for i in range(len(sections))]
    notes = [optimum.convergence.sentence, *_notes(state)]
    result = Inversion(sections, constrained, drawdowns, fit, notes, [], traces, optimum.convergence)
    return replace(result, warnings=_warnings(result, state, misfit))


def _fit(tried: Rivals, optimum: Optimum, problem: Problem) -> Fit:
    """The models are described as they were `tried`, before they were roughened."""
    best = max(each.evidence for each in tried.tuned)
    candidates = [
        Candidate(
            each.model.name,
            float(weight),
            each.model.describe(problem),
            each.evidence - best,
            meaning=each.model.meaning,
        )
        for each, weight in zip(tried.tuned, tried.weights)
    ]
    unscored = np.full(len(problem.values), np.nan)
    return Fit(optimum.rivals.blend(problem), unscored, unscored, candidates)


def _constrained(fit: Fit, domain: int, section: Section) -> Floats:
    lead, share = fit.blend.lead, np.full(section.grid.shape, np.nan)
    nodes = fit.problem.locations(domain, section.grid.nodes(section.mask))
    prior = lead.inflation * lead.covariance.against(nodes[:1])(nodes)[1]
    share[section.mask] = np.clip(1 - (section.sd[section.mask] / UNIT) ** 2 / prior, 0, 1)
    return share


def _simulated(
    sections: list[Section], optimum: Optimum, template: Problem, settings: InversionSettings, progress: Progress
) -> tuple[list[Section], list[Surroundings]]:
    nodes, stride = grid_nodes(template, [section.mask for section in sections])
    drawn, around = draw_departures(optimum, template, nodes, stride, settings.realisations, settings.seed, progress)
    return [
        with_realisations(section, section.estimate[section.mask] + UNIT * drawn[nodes.domain == i].T, None)
        for i, section in enumerate(sections)
    ], around


def _drawdowns(
    readings: Readings, rows: Rows, status: np.ndarray, plane_id: Ints, predictions: list[Floats]
) -> Drawdowns:
    fitted, crossed, uniform = columns = np.full((len(predictions), len(status)), np.nan)
    columns[:, readings.row] = predictions
    points = np.vstack([rows.wells, np.full(3, np.nan)])[rows.well]
    return Drawdowns(
        points,
        plane_id,
        rows.test,
        status,
        rows.rate != 0,
        rows.drawdown,
        fitted,
        crossed,
        uniform,
        readings.resolution,
        rows.well,
    )


def _notes(state: State) -> list[str]:
    notes, response, tests = ["Flow is taken to be steady."], state.response, state.inverse.tests
    if response.surroundings.rim:
        reach = np.exp(np.mean(np.log(response.transmissivity))) * response.surroundings.rim
        from_rock = (response.surroundings.leaks(tests.mesh)[1] @ response.unit).mean()
        notes.append(
            f"The rim leaks as if the fractures went on for about {float(f'{reach:.2g}'):,g} m to a fixed head, and "
            f"about {from_rock:.0%} of the pumped water comes from the rock within it."
        )
    if tests.readings.pumped.any():
        notes.append(
            f"Skin multiplies a pumped well's drawdown by {np.exp(LN_UNIT * state.unknowns[-1]):.2f}, typically."
        )
    return notes


def _warnings(result: Inversion, state: State, misfit: float) -> list[str]:
    rows, count = result.drawdowns, len(state.inverse.samples)
    blind = [
        each.plane.label
        for each, share in zip(result.sections, result.constrained)
        if np.nanmax(share) < 2 * UNCONSTRAINED
    ]
    offset = UNIT * np.median((state.inverse.values - state.predicted)[-count:]) if count else 0.0
    level = UNIT * np.median(state.inverse.samples) if count else 0.0
    spread = result.model.lead.parameters["field sd"]
    findings = {
        f"{(rows.status != USED).sum()} of {len(rows.status)} rows were skipped: {tally(rows.status)}.": (
            rows.status != USED
        ).any(),
        f"The tests say little or nothing of plane {listing(blind)}. Its field is the site's average.": blind,
        f"No field fits the drawdowns closer than {np.expm1(misfit):.0%}. They may not be steady, a rate or a "
        "place may be wrong, or a fracture may be missing. Look at the report's outliers.": misfit > _POOR_FIT,
        f"The fitted log10 transmissivity has an sd of {spread:.2g} within a plane, which hardly any fracture has. "
        "Some readings may be wrong, or of wells on another fracture.": spread > _WIDEST_SPREAD,
        "The inversion did not converge, so its map and sd may be off. Look at the report's outliers.": (
            result.convergence and result.convergence.reason == UNFINISHED
        ),
        f"The samples are typically {10**level:.2g} times the transmissivity that the tests give. Check that they are "
        "in m2/s, and the rates in m3/s.": max(abs(offset), abs(level) / 1.5) > _ODD_SAMPLES,
    }
    return [text for text, found in findings.items() if found] + magnitude_warnings(state.inverse.transmissivity)
