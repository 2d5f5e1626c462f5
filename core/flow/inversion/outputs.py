"""From a solved inversion to its sections and its predictions."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from ...field.data.problem import Problem
from ...field.inference.averaging import ModelAverage
from ...field.inference.back_transform import BackTransform
from ...field.inference.explanation import Candidate
from ...field.inference.fit import Fit, Member
from ...field.inference.validation import rmse
from ...field.results.bands import map_bands
from ...field.results.section import Section
from ...field.simulation import with_realisations
from ...field.solvers.sequential import grid_nodes
from ...support.arrays import Floats, dot
from ...support.progress import Progress
from ..forward.media import STORATIVITY
from .checks import check_field, check_fit
from .findings import notes_of, typical, warnings_of
from .fitting import Optimum, held_out, roughened, uniform_held_out
from .forward import CrossHole, Response
from .gauss_newton import State
from .model import LN_UNIT, UNIT
from .nuisances import LEVEL, Modes
from .predictions import Campaign, curves_of
from .realisations import draw_departures, with_the_unseen
from .replay import replayed
from .result import Inversion
from .settings import InversionSettings


def inversion_of(
    start: State,
    optimum: Optimum,
    template: Problem,
    modes: Modes | None,
    campaign: Campaign,
    settings: InversionSettings,
    progress: Progress,
    executor: Executor | None,
) -> Inversion:
    crossed = held_out(optimum.state, optimum.stepper, progress.part(0, 0.25), executor)
    uniform = uniform_held_out(start, template, progress.part(0.25, 0.35), executor)
    tried, optimum = optimum.average, roughened(optimum, template, crossed.scaled, progress.part(0.35, 0.4))
    state, problem = optimum.state, optimum.state.problem(template)
    fit, tests, tolerances = _fit(tried, optimum, problem), state.inverse.tests, campaign.hosts.samples.tolerance
    sections = [
        Section(domain.plane, domain.grid, map_bands(fit, i, True, step), float(tolerances[i]), log10=True)
        for (i, domain), step in progress.part(0.4, 0.55).each(list(enumerate(problem.domains)))
    ]
    check_field(sections)
    constrained, others = [_constrained(fit, i, each) for i, each in enumerate(sections)], state.others[None]
    if settings.realisations:
        sections, drawn = _simulated(sections, optimum, template, settings, progress.part(0.55, 0.8))
        others = np.vstack([others, drawn])
    if modes:
        sections = _with_storativity(sections, optimum, template, modes, others)
    sections, again, response = _calibrated(
        sections, state, others, fit, campaign, settings.seed, progress.part(0.8, 0.9)
    )
    readings = tests.readings
    misfit = rmse(*(readings.scaled(each)[readings.first] for each in (response.drawdown, readings.drawdown)))
    check_fit(misfit)
    predictions = [response.drawdown, *(readings.in_metres(LN_UNIT * each) for each in (crossed.scaled, uniform))]
    levels = campaign.by_record(readings, np.array(predictions))
    folds = [(wells, tests, each) for wells, each in crossed.media]
    curves = curves_of(campaign, (again, response.medium), folds, progress.part(0.9, 1), executor) if modes else []
    traces = [[each.vertices for each in problem.traces if each.domain == i] for i in range(len(sections))]
    notes = [optimum.convergence.sentence, *notes_of(state, campaign.duration)]
    result = Inversion(
        sections,
        constrained,
        campaign.by_row(levels, curves),
        levels,
        fit,
        notes,
        [],
        traces,
        optimum.convergence,
        curves,
    )
    return replace(result, warnings=warnings_of(result, state, misfit))


def _fit(tried: ModelAverage, optimum: Optimum, problem: Problem) -> Fit:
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
    member = Member(optimum.average.blend(problem), 1.0, BackTransform.of(problem), unscored, unscored)
    return Fit([member], candidates, unscored, unscored)


def _constrained(fit: Fit, domain: int, section: Section) -> Floats:
    lead, share = fit.blend.lead, np.full(section.grid.shape, np.nan)
    nodes = fit.problem.locations(domain, section.grid.nodes(section.mask))
    prior = lead.inflation * lead.covariance.against(nodes[:1])(nodes)[1]
    share[section.mask] = np.clip(1 - (section.sd[section.mask] / UNIT) ** 2 / prior, 0, 1)
    return share


def _simulated(
    sections: list[Section], optimum: Optimum, template: Problem, settings: InversionSettings, progress: Progress
) -> tuple[list[Section], Floats]:
    nodes, stride = grid_nodes(template, [section.mask for section in sections])
    drawn, others = draw_departures(optimum, template, nodes, stride, settings.realisations, settings.seed, progress)
    return [
        with_realisations(section, section.estimate[section.mask] + UNIT * drawn[nodes.domain == i].T, None)
        for i, section in enumerate(sections)
    ], others


def _with_storativity(
    sections: list[Section], optimum: Optimum, template: Problem, modes: Modes, others: Floats
) -> list[Section]:
    """`others` has the nuisances of the estimate, and then of each realisation."""
    nuisances, found = optimum.state.inverse.nuisances, []
    chosen = np.r_[LEVEL, np.arange(len(nuisances))[nuisances.of_field]]
    covariance = optimum.stepper.gain(optimum.state).factors.mean_covariance[np.ix_(1 + chosen, 1 + chosen)]
    for i, section in enumerate(sections):
        at_nodes = modes.at(template.locations(i, section.grid.nodes(section.mask)))
        basis, finer = np.column_stack([np.ones(len(at_nodes)), at_nodes]), np.maximum(1 - dot(at_nodes, at_nodes), 0)
        variance = dot(basis @ covariance, basis) + finer * optimum.stepper.mean.sds[-1] ** 2
        estimate, *drawn = (
            np.log10(nuisances.storativity) + UNIT * nuisances.log_storativity(each, at_nodes) for each in others
        )
        values = {"": estimate, "_sd": UNIT * np.sqrt(variance), **{f"_{n}": each for n, each in enumerate(drawn, 1)}}
        bands = {STORATIVITY + end: np.full(section.grid.shape, np.nan) for end in values}
        for band, each in zip(bands.values(), values.values()):
            band[section.mask] = each
        found.append(replace(section, bands={**section.bands, **bands}))
    return found


def _calibrated(
    sections: list[Section], state: State, others: Floats, fit: Fit, campaign: Campaign, seed: int, progress: Progress
) -> tuple[list[Section], CrossHole, Response]:
    tests, nuisances, duration = state.inverse.tests, state.inverse.nuisances, campaign.duration
    rng, lengths = np.random.default_rng((seed, 1)), (np.inf, 0.0)
    errors = rng.standard_normal((len(others), len(tests.readings.well)))
    errors *= fit.lead.parameters["error of a drawdown (%)"] / 100 * (np.arange(len(others)) > 0)[:, None]
    around = [nuisances.surroundings(each) for each in others]
    if duration:
        rock = typical(state)
        lengths = rock.diffusion_length(1 / campaign.times[0]), rock.diffusion_length(1 / campaign.times[-1])
        around[1:] = with_the_unseen(around[1:], rock, duration, rng)
    skins, host = np.array([nuisances.skins(each) for each in others]), campaign.host[campaign.host >= 0]
    return replayed(sections, around, skins, errors, tests, host, lengths, duration, progress)
