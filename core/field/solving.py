"""Solve one batch: fit the method, then map each of its planes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy import special
from scipy.spatial import cKDTree

from ..arrays import Floats
from ..geometry.intersections import Intersection
from ..progress import Progress
from .data.batches import Batch
from .inference.family import plain_family
from .inference.resolution import choose_grids
from .inference.selection import Fit
from .inference.tuning import likelihood_blocks, tune
from .kernels.covariance import Separate, Sum
from .methods.catalogue import GMRF, METHODS
from .settings import FieldSettings
from .solvers.dense import Kriging
from .solvers.posterior import Blend, Posterior

_CONTRADICTION = 2.5  # sd


@dataclass(frozen=True, eq=False)
class Solved:
    """`maps` holds estimate and sd on each mapped domain's grid, in the units of the (transformed) values."""

    batch: Batch  # with the grids that were chosen
    fit: Fit
    maps: list[Floats]
    contradicted: list[Intersection]


def solve_batch(job: tuple[Batch, FieldSettings], progress: Progress) -> Solved:
    batch, settings = job
    problem = batch.problem
    method = METHODS[settings.method if problem.values.any() else GMRF]  # constant values leave nothing to choose by
    if method.on_grid:
        pilot = tune(plain_family(problem, settings.range), likelihood_blocks(problem), progress=progress.part(0, 0.05))
        domains, coarse = choose_grids(
            Blend.alone(pilot.posterior(problem)), batch.mapped, settings.chooses_grid, progress.part(0.05, 0.05)
        )
        problem = replace(problem, domains=domains)
        fit = method.load()(problem, settings, progress.part(0.05, 0.7))
    else:
        fit = method.load()(problem, settings, progress.part(0, 0.7))
        domains, coarse = choose_grids(fit.blend, batch.mapped, settings.chooses_grid, progress.part(0.7, 0.7))
        if domains != list(problem.domains):
            problem = replace(problem, domains=domains)
            members = [replace(member, problem=problem) for member in fit.blend.members]
            fit = replace(fit, blend=replace(fit.blend, members=members))
    fit = replace(fit, warnings=(*fit.warnings, *coarse))
    maps = []
    for plane, step in progress.part(0.7, 1).each(range(batch.mapped)):
        domain = problem.domains[plane]
        uv = domain.grid.nodes(domain.mask)
        mean, variance = fit.blend.predict(problem.locations(plane, uv), step)
        if plane in fit.corrections:
            grid, correction = fit.corrections[plane]
            mean += grid.sampling(uv) @ correction.ravel()
        bands = np.full((2, *domain.grid.shape), np.nan)
        bands[:, domain.mask] = (
            batch.centres[plane] + batch.scales[plane] * mean,
            batch.scales[plane] * np.sqrt(variance),
        )
        maps.append(bands)
    # The more intersections, the more it takes for one to stand out from chance.
    limit = max(_CONTRADICTION, -special.ndtri(0.025 / max(len(problem.links), 1)))
    links = progress.part(1, 1).each(problem.links)
    return Solved(
        replace(batch, problem=problem),
        fit,
        maps,
        [link for link, _ in links if _disagreement(fit.blend.lead, link) > limit],
    )


def _disagreement(posterior: Posterior, link: Intersection) -> float:
    """How many sd apart the two planes' own samples put the field: along their intersection, or in its level."""
    problem, (separate, *others) = posterior.problem, (posterior.untied or posterior.covariance).parts
    prior = Sum([replace(cast(Separate, separate), level_variance=0.0), *others])
    along, levels = [], []
    for plane in (link.a, link.b):
        line, (index, here) = problem.projected(plane, link.points(9)), problem.samples.by_plane[plane]
        nearest = np.unique(cKDTree(here.uv).query(line.uv, min(20, len(here)))[1])
        near = np.arange(len(problem.samples))[index][nearest]
        alone = Kriging(prior, problem.samples[near], problem.values[near], posterior.noise[near])
        along.append(alone.predict(line))
        levels.append(alone.condition(np.zeros((1, len(near))), np.zeros(1)))
    scores = [np.mean((a[0] - b[0]) ** 2 / (a[1] + b[1] + 1e-12)) for a, b in (along, levels)]
    return float(np.sqrt(max(scores)))
