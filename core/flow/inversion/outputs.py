"""From a solved inversion to its sections, its predictions and its warnings."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints
from ...errors import listing
from ...field.data.hosts import Hosts
from ...field.data.measurements import tally
from ...field.data.problem import Problem
from ...field.inference.fit import Candidate, Fit
from ...field.results.bands import map_bands
from ...field.results.section import Section
from ...field.simulation import check_simulation, with_realisations
from ...field.solvers.blend import Blend
from ...field.solvers.posterior import Posterior
from ...field.solvers.sequential import grid_nodes
from ...geometry.assignment import USED
from ...progress import Progress
from ..transmissivity import magnitude_warnings
from .fitting import Solution, held_out, uniform_held_out
from .gauss_newton import State
from .model import LN_UNIT, UNIT
from .readings import Rows
from .realisations import draw_departures
from .result import UNCONSTRAINED, Drawdowns, Inversion
from .settings import InversionSettings

_POOR_FIT = 0.25  # relative rms error of the fitted drawdowns
_ODD_SAMPLES = 1.0  # log10 units between the samples and the field at them


def inversion_of(
    start: State,
    solution: Solution,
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
    state, problem = solution.state, solution.state.problem(template)
    crossed = held_out(state, solution.stepper, progress.part(0, 0.3), executor)
    uniform = uniform_held_out(start, template, progress.part(0.3, 0.4), executor)
    fit = _fit(solution, problem)
    sections = [
        Section(domain.plane, domain.grid, map_bands(fit, i, True, step), float(hosts.samples.tolerance[i]), log10=True)
        for (i, domain), step in progress.part(0.4, 0.6).each(list(enumerate(problem.domains)))
    ]
    constrained = [_constrained(fit, i, section) for i, section in enumerate(sections)]
    if settings.realisations:
        sections = _simulated(sections, solution, template, settings, progress.part(0.6, 1))
    plane_id = np.array([plane.plane_id for plane in hosts.planes] + [0])[np.append(host, -1)[rows.well]]
    drawdowns = _drawdowns(state, rows, status, plane_id, [state.predicted[: len(crossed)], crossed, uniform])
    traces = [[each.vertices for each in problem.traces if each.domain == i] for i in range(len(sections))]
    result = Inversion(sections, constrained, drawdowns, fit, _notes(state), [], traces)
    return replace(result, warnings=_warnings(result, state))


def _fit(solution: Solution, problem: Problem) -> Fit:
    best = max(each.evidence for each in solution.tuned)
    candidates = [
        Candidate(
            each.model.name,
            float(weight),
            each.model.describe(problem),
            each.evidence - best,
            meaning=each.model.meaning,
        )
        for each, weight in zip(solution.tuned, solution.weights)
    ]
    members = [
        Posterior(each.model, problem, each.inflation)
        for each, weight in zip(solution.tuned, solution.weights)
        if weight
    ]
    unscored = np.full(len(problem.values), np.nan)
    return Fit(Blend(members, solution.weights[solution.weights > 0]), unscored, unscored, candidates)


def _constrained(fit: Fit, domain: int, section: Section) -> Floats:
    lead, share = fit.blend.lead, np.full(section.grid.shape, np.nan)
    nodes = fit.problem.locations(domain, section.grid.nodes(section.mask))
    prior = lead.inflation * lead.covariance.against(nodes[:1])(nodes)[1]
    share[section.mask] = np.clip(1 - (section.sd[section.mask] / UNIT) ** 2 / prior, 0, 1)
    return share


def _simulated(
    sections: list[Section], solution: Solution, template: Problem, settings: InversionSettings, progress: Progress
) -> list[Section]:
    check_simulation(settings.realisations, None, True, sum(section.grid.size for section in sections))
    nodes, stride = grid_nodes(template, [section.mask for section in sections])
    departures = UNIT * draw_departures(
        solution, template, nodes, stride, settings.realisations, settings.seed, progress
    )
    return [
        with_realisations(section, section.estimate[section.mask] + departures[nodes.domain == i].T, None)
        for i, section in enumerate(sections)
    ]


def _drawdowns(state: State, rows: Rows, status: np.ndarray, plane_id: Ints, predictions: list[Floats]) -> Drawdowns:
    readings = state.inverse.tests.readings
    fitted, crossed, uniform = columns = np.full((len(predictions), len(status)), np.nan)
    columns[:, readings.row] = readings.in_metres(LN_UNIT * np.array(predictions))
    seen, reciprocal = np.zeros(readings.rates.shape), np.zeros(len(status), bool)
    seen[readings.well, readings.test] = 1
    pumping = (readings.rates != 0).astype(float)
    reciprocal[readings.row] = (pumping @ seen.T @ pumping)[readings.well, readings.test] > 0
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
        reciprocal,
    )


def _notes(state: State) -> list[str]:
    notes = ["Flow is taken to be steady, and in the fractures only."]
    if state.inverse.tests.leaky:
        reach = np.exp(np.mean(np.log(state.response.transmissivity))) / state.response.leakance
        notes.append(f"The rim leaks as if the fractures went on for about {reach:.2g} m to a fixed head.")
    if state.inverse.tests.readings.pumped.any():
        notes.append(
            f"Skin multiplies a pumped well's drawdown by {np.exp(LN_UNIT * state.unknowns[-1]):.2f}, typically."
        )
    return notes


def _warnings(result: Inversion, state: State) -> list[str]:
    rows, count = result.drawdowns, len(state.inverse.samples)
    blind = [
        each.plane.label
        for each, share in zip(result.sections, result.constrained)
        if np.nanmax(share) < 2 * UNCONSTRAINED
    ]
    offset = UNIT * np.median((state.inverse.values - state.predicted)[-count:]) if count else 0.0
    level = UNIT * np.median(state.inverse.samples) if count else 0.0
    findings = {
        f"{(rows.status != USED).sum()} of {len(rows.status)} rows were skipped: {tally(rows.status)}.": (
            rows.status != USED
        ).any(),
        f"The tests say little or nothing of plane {listing(blind)}. Its field is the site's average.": blind,
        f"No field fits the drawdowns closer than {rows.error(rows.fitted):.0%}. They may not be steady, a rate or a "
        "place may be wrong, or a fracture may be missing. Look at the report's outliers.": rows.error(rows.fitted)
        > _POOR_FIT,
        f"The samples are typically {10**level:.2g} times the transmissivity that the tests give. Check that they are "
        "in m2/s, and the rates in m3/s.": max(abs(offset), abs(level) / 1.5) > _ODD_SAMPLES,
    }
    return [text for text, found in findings.items() if found] + magnitude_warnings(state.inverse.transmissivity)
