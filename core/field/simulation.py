"""Conditional realisations: the estimate, plus errors drawn from the posterior."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.errors import MAX_SIMULATED_VALUES, InputError, check_limit
from ..support.parallel import run_all
from ..support.progress import Callback, Progress
from . import sizes
from .data.locations import Locations
from .inference.fit import Fit, Member
from .penalties.candidate import CurveletBlend
from .results.reconstruction import Reconstruction
from .results.section import Section
from .solvers.blend import Blend
from .solvers.matheron import draw_by_kriging
from .solvers.sequential import draw_errors, grid_nodes

_BEFORE_REALISATIONS = ("estimate", "sd", "median", "q05", "q95")  # users read bands by their released numbers
_PER_JOB = 100  # realisations


def check_simulation(realisations: int, threshold: float | None, log10: bool, nodes: int) -> None:
    if realisations < 1:
        raise InputError("REALISATIONS must be at least 1.")
    if log10 and threshold is not None and threshold <= 0:
        raise InputError("THRESHOLD is in the units of the samples, so under the log transform it must be above zero.")
    check_limit(
        realisations * nodes, MAX_SIMULATED_VALUES, "simulated values", "Lower REALISATIONS, or use a coarser grid."
    )


def simulate_field(
    result: Reconstruction,
    realisations: int,
    threshold: float | None = None,
    *,
    with_nugget: bool = False,
    executor: Executor | None = None,
    progress: Callback = None,
) -> Reconstruction:
    """Draw equally likely fields that honour the samples, seeded by the result's settings.

    Each is the estimate plus an error from N(0, K - K H' (H K H' + noise)^-1 H K), drawn by Matheron's rule or by
    sequential Gaussian simulation; see "What `sd` means" in the manual's page on methods.

    Args:
        result: From `reconstruct_field`. The bands of an earlier simulation are replaced.
        realisations: How many fields to draw.
        threshold: A value in the units of the samples, even under log10.
        with_nugget: Draw what a new sample would give at each node, which is the field plus the nugget.
        executor: Draws the realisations, in place of local threads.
        progress: Receives the fraction done, and cancels by raising.

    Returns:
        A copy whose sections have the bands `realisation_1`, ... on the scale of `estimate`; and with a threshold,
        `p_exceed`, the share of them above it.

    >>> from fracinv.core import FieldSettings, Method, example_site, reconstruct_field
    >>> site = example_site()
    >>> settings = FieldSettings(Method.GMRF, grid_size=16)
    >>> field = reconstruct_field(site.points, site.values, settings, traces=site.traces)
    >>> list(simulate_field(field, 2, threshold=5.0).sections[0].bands)
    ['estimate', 'sd', 'p_exceed', 'realisation_1', 'realisation_2', 'sample_sd']
    """
    check_simulation(
        realisations, threshold, result.settings.log10, sum(section.grid.size for section in result.sections)
    )
    report, seed = Progress(progress), result.settings.seed
    nodes = [_nodes(fit, result) for fit in result.models]
    jobs = [job for i, fit in enumerate(result.models) for job in _deal(fit, *nodes[i], realisations, (seed, i))]
    drawn = list(zip(jobs, run_all(_draw_errors, jobs, report.part(0, 0.9), executor)))

    sections = list(result.sections)
    level = np.log10(threshold) if threshold is not None and result.settings.log10 else threshold
    for (fit, (locations, _)), step in report.part(0.9, 1).each(list(zip(result.models, nodes))):
        fields = np.empty((realisations, len(locations)))
        for position, member in enumerate(fit.members):
            own = [(job, errors) for job, errors in drawn if job.nodes is locations and job.member == position]
            if own:
                mean, variance = member.blend.predict(locations, step.part(0, 0))
            for job, errors in own:
                rng = np.random.default_rng((*job.seed, 1)) if with_nugget else None
                fields[job.numbers] = _realised(member, locations.domain, mean, variance, errors.T, rng)
        for domain, (index, _) in locations.by_domain.items():
            number = fit.problem.domains[domain].number
            sections[number] = with_realisations(sections[number], fields[:, index], level)
    return replace(result, sections=sections)


def _realised(
    member: Member, domain: Ints, mean: Floats, variance: Floats, errors: Floats, rng: np.random.Generator | None
) -> Floats:
    """Fields in the user's units, from a member's standardised moments and errors. `rng` draws a nugget too."""
    back, nugget, widening = member.back, member.blend.nugget, member.blend.widening
    errors = errors if widening is None else errors * np.sqrt(widening[domain])
    working = back.working(domain, mean, variance + nugget)[0] + back.units[domain] * errors
    if rng is None:
        return back.scale.expected(working, back.units[domain] ** 2 * nugget)
    return back.scale.from_working(working + back.units[domain] * np.sqrt(nugget) * rng.standard_normal(errors.shape))


@dataclass(frozen=True, eq=False)
class _Job:
    """Some of the realisations, from one member of a fit."""

    blend: Blend
    member: int
    numbers: Ints
    nodes: Locations
    stride: Ints
    seed: tuple[int, ...]


def _deal(fit: Fit, nodes: Locations, stride: Ints, realisations: int, seed: tuple[int, int]) -> Iterator[_Job]:
    """Realisations are dealt to the members of a fit by weight, so that together they have its spread."""
    shuffled = (np.random.default_rng(seed).permutation(realisations) + 0.5) / realisations
    dealt = np.searchsorted(np.cumsum(fit.weights)[:-1], shuffled)
    for member, blend in enumerate(each.blend for each in fit.members):
        numbers = np.flatnonzero(dealt == member)
        for start in range(0, len(numbers), _PER_JOB):
            yield _Job(blend, member, numbers[start : start + _PER_JOB], nodes, stride, (*seed, member, start))


def with_realisations(section: Section, on_nodes: Floats, threshold: float | None) -> Section:
    fields = np.full((len(on_nodes), *section.grid.shape), np.nan)
    fields[:, section.mask] = on_nodes
    kept = {name: band for name, band in section.bands.items() if not name.startswith(("p_exceed", "realisation_"))}
    bands = {name: band for name, band in kept.items() if name in _BEFORE_REALISATIONS}
    if threshold is not None:
        bands["p_exceed"] = np.where(section.mask, (fields > threshold).mean(axis=0), np.nan)
    bands.update({f"realisation_{i}": field for i, field in enumerate(fields, 1)})
    return replace(section, bands={**bands, **kept})


def _nodes(fit: Fit, result: Reconstruction) -> tuple[Locations, Ints]:
    mapped = fit.problem.domains[: fit.problem.mapped]
    return grid_nodes(fit.problem, [result.sections[domain.number].mask for domain in mapped])


def _draw_errors(job: _Job, progress: Progress) -> Floats:
    count, rng = len(job.numbers), np.random.default_rng(job.seed)
    if isinstance(job.blend, CurveletBlend):
        return job.blend.draw_errors(job.nodes, count, rng, progress)
    errors = (
        draw_by_kriging(job.blend.lead, job.nodes, count, rng, progress)
        if len(job.nodes) > sizes.SEQUENTIAL_NODES
        else None
    )
    return draw_errors(job.blend.lead, job.nodes, job.stride, count, rng, progress) if errors is None else errors
