"""Solve one batch: fit the method, then map each of its planes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats
from ..geometry.intersections import Intersection
from ..progress import Progress
from .batches import Batch
from .catalogue import METHODS
from .fitting import Fit
from .kriging import Kriging
from .posterior import Posterior
from .settings import FieldSettings

_GMRF = 2
_CONTRADICTION = 2.5  # rms difference between two planes' own estimates along their intersection, in sd


@dataclass(frozen=True, eq=False)
class Solved:
    """`maps` holds estimate and sd on each mapped sheet's grid, in the units of the (transformed) values."""

    fit: Fit
    maps: list[Floats]
    contradicted: list[Intersection]


def solve_batch(job: tuple[Batch, FieldSettings], progress: Progress) -> Solved:
    batch, settings = job
    problem = batch.problem
    method = METHODS[settings.method if problem.values.any() else _GMRF]  # constant values leave nothing to choose by
    fit = method.load()(problem, settings, progress.part(0, 0.7))
    maps = []
    for plane, step in progress.part(0.7, 1).each(range(batch.mapped)):
        sheet = problem.sheets[plane]
        uv = sheet.grid.nodes(sheet.mask)
        mean, variance = fit.blend.predict(problem.sites(plane, uv), step)
        if plane in fit.corrections:
            grid, correction = fit.corrections[plane]
            mean += grid.sampling(uv) @ correction.ravel()
        bands = np.full((2, *sheet.grid.shape), np.nan)
        bands[:, sheet.mask] = problem.centre + problem.scale * mean, problem.scale * np.sqrt(variance)
        maps.append(bands)
    links = progress.part(1, 1).each(problem.links)
    return Solved(fit, maps, [link for link, _ in links if _disagreement(fit.blend.lead, link) > _CONTRADICTION])


def _disagreement(posterior: Posterior, link: Intersection) -> float:
    """How far apart the two planes' own samples put the field along their intersection."""
    problem, estimates = posterior.problem, []
    for plane in (link.a, link.b):
        line, (index, here) = problem.projected(plane, link.points(9)), problem.samples.by_plane[plane]
        near = np.arange(len(problem.samples))[index][np.unique(cKDTree(here.uv).query(line.uv, min(20, len(here)))[1])]
        alone = Kriging(
            posterior.untied or posterior.covariance, problem.samples[near], problem.values[near], posterior.noise[near]
        )
        estimates.append(alone.predict(line))
    (first, first_variance), (second, second_variance) = estimates
    return float(np.sqrt(np.mean((first - second) ** 2 / (first_variance + second_variance + 1e-12))))
