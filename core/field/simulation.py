"""Conditional realisations: the estimate, plus errors drawn from the posterior.

Errors are drawn from coarse nodes to fine, a block at a time, each block given the samples and the errors
already drawn around it. That needs only a covariance, so it serves every method and coupled planes alike.
"""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints, compact_blocks
from ..errors import MAX_SIMULATED_VALUES, InputError, check_limit
from ..linear import root, times
from ..parallel import run_all
from ..progress import Callback, Progress
from .data.locations import Locations
from .data.observations import Points, with_points
from .inference.fit import Fit
from .results.reconstruction import Reconstruction
from .results.section import Section
from .solvers.dense import Kriging
from .solvers.posterior import Posterior

# Sizes at which a block's dense solve takes a few milliseconds, and its neighbours screen off the rest.
_FIRST_BLOCK, _BLOCK = 500, 160  # nodes
_DRAWN_NEIGHBOURS, _SAMPLE_NEIGHBOURS, _MOST_SAMPLES = 240, 16, 400
_LONGEST_STRIDE = 4096  # for the node at the grid's corner, on which every stride lands
_GRAIN = 3e-6  # white variance that keeps conditioning on a smooth field stable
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
    executor: Executor | None = None,
    progress: Callback = None,
) -> Reconstruction:
    """Draw equally likely fields that honour the samples, seeded by the result's settings.

    Each is the estimate plus an error from N(0, K - K H' (H K H' + noise)^-1 H K), drawn by sequential Gaussian
    simulation; see "What `sd` means" in the manual's page on methods.

    Args:
        result: From `reconstruct_field`. The bands of an earlier simulation are replaced.
        realisations: How many fields to draw.
        threshold: A value in the units of the samples, even under log10.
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
    ['estimate', 'sd', 'p_exceed', 'realisation_1', 'realisation_2']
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
        blend, problem = fit.blend, fit.problem
        means, variances = blend.predict_each(Points(locations), step)
        # Each member's draws lie about its own estimate, moved by whatever corrects the blend's.
        means += blend.combine(means, variances)[0] + blend.correction(locations) - blend.weights @ means
        fields = np.empty((realisations, len(locations)))
        for job, errors in drawn:
            if job.nodes is locations:
                fields[job.numbers] = errors.T + means[job.member]
        if blend.widening is not None:
            centre = blend.weights @ means
            fields = centre + np.sqrt(blend.widening[locations.domain]) * (fields - centre)
        for domain, (index, _) in locations.by_domain.items():
            number, scale = problem.domains[domain].number, problem.scales[domain]
            working = problem.centres[domain] + scale * fields[:, index]
            measured = problem.working_scale.expected(working, scale**2 * blend.nugget)
            sections[number] = _with_realisations(sections[number], measured, level)
    return replace(result, sections=sections)


@dataclass(frozen=True, eq=False)
class _Job:
    """Some of the realisations, from one member of a blend."""

    posterior: Posterior
    member: int
    numbers: Ints
    nodes: Locations
    stride: Ints
    seed: tuple[int, ...]


def _deal(fit: Fit, nodes: Locations, stride: Ints, realisations: int, seed: tuple[int, int]) -> Iterator[_Job]:
    """Realisations are dealt to the members of a blend by weight, so that together they have its spread."""
    shuffled = (np.random.default_rng(seed).permutation(realisations) + 0.5) / realisations
    dealt = np.searchsorted(np.cumsum(fit.blend.weights)[:-1], shuffled)
    for member, posterior in enumerate(fit.blend.members):
        numbers = np.flatnonzero(dealt == member)
        for start in range(0, len(numbers), _PER_JOB):
            yield _Job(posterior, member, numbers[start : start + _PER_JOB], nodes, stride, (*seed, member, start))


def _with_realisations(section: Section, on_nodes: Floats, threshold: float | None) -> Section:
    fields = np.full((len(on_nodes), *section.grid.shape), np.nan)
    fields[:, section.mask] = on_nodes
    kept = {name: band for name, band in section.bands.items() if not name.startswith(("p_exceed", "realisation_"))}
    bands = {name: band for name, band in kept.items() if name in _BEFORE_REALISATIONS}
    if threshold is not None:
        bands["p_exceed"] = np.where(section.mask, (fields > threshold).mean(axis=0), np.nan)
    bands.update({f"realisation_{i}": field for i, field in enumerate(fields, 1)})
    return replace(section, bands={**bands, **kept})


def _nodes(fit: Fit, result: Reconstruction) -> tuple[Locations, Ints]:
    """The mapped nodes, and for each the coarsest power-of-two stride of its grid that lands on it."""
    problem, locations, strides = fit.problem, [], []
    for position, domain in enumerate(problem.domains[: problem.mapped]):
        mask = result.sections[domain.number].mask
        locations.append(problem.locations(position, domain.grid.nodes(mask)))
        bits = np.bitwise_or(*np.nonzero(mask)) | _LONGEST_STRIDE
        strides.append(bits & -bits)
    return Locations.joined(locations), np.concatenate(strides)


def _draw_errors(job: _Job, progress: Progress) -> Floats:
    """A column of errors at the nodes for each of the job's realisations."""
    posterior, nodes, count = job.posterior, job.nodes, len(job.numbers)
    operator, rng = posterior.problem.observations.operator, np.random.default_rng(job.seed)
    errors, done = np.zeros((len(nodes), count)), np.zeros(len(nodes), bool)
    finished = 0
    for block, near_samples, near_nodes in _blocks(posterior, nodes, job.stride, done):
        progress(finished / len(nodes))
        known = with_points(operator[near_samples], nodes[near_nodes])
        values = np.vstack([np.zeros((len(near_samples), count)), errors[near_nodes]])
        noise = np.r_[posterior.noise[near_samples], np.full(len(near_nodes), _GRAIN)]
        kriging = Kriging(posterior.covariance, posterior.model.mean, known, values, noise)
        mean, covariance = kriging.joint(nodes[block])
        colouring = root(covariance + _GRAIN * np.eye(len(block)))
        errors[block] = mean + times(colouring, rng.standard_normal((len(block), count)))
        done[block] = True
        finished += len(block)
    return np.sqrt(posterior.inflation) * errors


def _blocks(posterior: Posterior, nodes: Locations, stride: Ints, done: Ints) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Blocks of nodes from coarse to fine, each with its samples and the nodes near it that are `done` by then."""
    samples = posterior.problem.samples
    sample_tree = cKDTree(samples.xyz)
    levels = np.unique(stride)[::-1]
    first = min([level for level in levels if (stride >= level).sum() <= _FIRST_BLOCK], default=levels[0])
    for level in levels[levels <= first]:
        reached = np.flatnonzero(stride >= level)
        fresh, tree = reached[~done[reached]], cKDTree(nodes.xyz[reached])
        pending = [fresh[part] for part in compact_blocks(nodes.xyz[fresh], _FIRST_BLOCK if level == first else _BLOCK)]
        while pending:
            block = pending.pop()
            near_samples = np.arange(len(samples))
            if len(samples) > (_MOST_SAMPLES if level == first else 120):
                near_samples = np.unique(sample_tree.query(nodes.xyz[block], _SAMPLE_NEIGHBOURS)[1])
            halves = (
                compact_blocks(nodes.xyz[block], len(block) // 2 + 1) if len(near_samples) > _MOST_SAMPLES else [block]
            )
            if len(halves) > 1:
                pending += [block[half] for half in halves]
                continue
            distance, near = tree.query(nodes.xyz[block], np.arange(1, min(40, len(reached)) + 1))
            near = reached[near.ravel()[np.argsort(distance.ravel(), kind="stable")]]
            near = near[done[near]]
            yield block, near_samples, near[np.sort(np.unique(near, return_index=True)[1])][:_DRAWN_NEIGHBOURS]
