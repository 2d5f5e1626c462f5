"""Conditional realisations: the estimate, plus errors drawn from the posterior.

Errors are drawn from coarse nodes to fine, a block at a time, each block given the samples and the errors
already drawn around it. That needs only a covariance, so it serves every method and coupled planes alike.
"""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints, compact_blocks
from ..errors import MAX_SIMULATED_VALUES, InputError, check_limit
from ..linear import root, times
from ..parallel import run_all
from ..progress import Callback, Progress
from .data.problem import Locations
from .results.reconstruction import Model, Reconstruction
from .results.section import Section
from .solvers.dense import Kriging
from .solvers.posterior import Posterior

_FIRST_BLOCK, _BLOCK = 500, 160
_DRAWN_NEIGHBOURS, _SAMPLE_NEIGHBOURS, _MOST_SAMPLES = 240, 16, 400
_GRAIN = 3e-6  # white variance that keeps conditioning on a smooth field stable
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
    """Add the bands `realisation_1`, ... to each section, on the scale of `estimate`, seeded by the settings.

    With a `threshold`, in the units of the samples, `p_exceed` is the share of realisations above it. The bands
    of an earlier simulation are replaced.
    """
    check_simulation(
        realisations, threshold, result.settings.log10, sum(section.grid.size for section in result.sections)
    )
    report, jobs, owners = Progress(progress), [], []
    layouts = [_nodes(model) for model in result.models]
    for m, model in enumerate(result.models):
        rng = np.random.default_rng([result.settings.seed, m])
        # Realisations are dealt to the members of a blend by weight, so that together they have its spread.
        dealt = np.searchsorted(
            np.cumsum(model.fit.blend.weights)[:-1], (rng.permutation(realisations) + 0.5) / realisations
        )
        nodes, stride = layouts[m]
        for member, posterior in enumerate(model.fit.blend.members):
            numbers = np.flatnonzero(dealt == member)
            for start in range(0, len(numbers), _PER_JOB):
                owners.append((m, member, numbers[start : start + _PER_JOB]))
                jobs.append((posterior, nodes, stride, len(owners[-1][2]), (result.settings.seed, m, member, start)))
    drawn = run_all(_draw_errors, jobs, report.part(0, 0.9), executor)

    sections = {section.plane.plane_id: section for section in result.sections}
    for m, step in report.part(0.9, 1).each(range(len(result.models))):
        model = result.models[m]
        blend, nodes = model.fit.blend, layouts[m][0]
        means = blend.predict_each(nodes, step)[0] if len(blend.members) > 1 else np.zeros((1, len(nodes)))
        errors = np.empty((realisations, len(nodes)))
        for (owner, member, numbers), draw in zip(owners, drawn):
            if owner == m:
                errors[numbers] = draw.T + (means[member] - blend.weights @ means)
        for plane, (index, _) in nodes.by_plane.items():
            plane_id = model.plane_ids[plane]
            level = threshold if threshold is None or not result.settings.log10 else np.log10(threshold)
            sections[plane_id] = _with_realisations(
                sections[plane_id], model.batch.scales[plane] * errors[:, index], level
            )
    return replace(result, sections=list(sections.values()))


def _with_realisations(section: Section, errors: Floats, threshold: float | None) -> Section:
    fields = np.repeat(section.estimate[None], len(errors), axis=0)
    fields[:, section.mask] += errors
    bands = {name: band for name, band in section.bands.items() if not name.startswith(("p_exceed", "realisation_"))}
    if threshold is not None:
        bands["p_exceed"] = np.where(section.mask, (fields > threshold).mean(axis=0), np.nan)
    return replace(section, bands={**bands, **{f"realisation_{i}": field for i, field in enumerate(fields, 1)}})


def _nodes(model: Model) -> tuple[Locations, Ints]:
    """The mapped nodes, and for each the coarsest power-of-two stride of its grid that lands on it."""
    problem, locations, strides = model.batch.problem, [], []
    for plane, domain in enumerate(problem.domains[: model.batch.mapped]):
        locations.append(problem.locations(plane, domain.grid.nodes(domain.mask)))
        bits = np.bitwise_or(*np.nonzero(domain.mask)) | 4096
        strides.append(bits & -bits)
    return Locations.joined(locations), np.concatenate(strides)


def _draw_errors(job: tuple[Posterior, Locations, Ints, int, tuple[int, ...]], progress: Progress) -> Floats:
    posterior, nodes, stride, count, seed = job
    samples, rng = posterior.problem.samples, np.random.default_rng(seed)
    errors, done = np.zeros((len(nodes), count)), np.zeros(len(nodes), bool)
    finished = 0
    for block, near_samples, near_nodes in _blocks(posterior, nodes, stride, done):
        progress(finished / len(nodes))
        known = Locations.joined([samples[near_samples], nodes[near_nodes]])
        values = np.vstack([np.zeros((len(near_samples), count)), errors[near_nodes]])
        noise = np.r_[posterior.noise[near_samples], np.full(len(near_nodes), _GRAIN)]
        mean, covariance = Kriging(posterior.covariance, known, values, noise).joint(nodes[block])
        errors[block] = mean + times(
            root(covariance + _GRAIN * np.eye(len(block))), rng.standard_normal((len(block), count))
        )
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
