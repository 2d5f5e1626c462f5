"""Conditional realisations of a stationary Matern field: a sum of waves, corrected by kriging its misfit.

This is Matheron's rule. Waves can be read exactly at the samples, need no padding however long the range, and factor
into rows times columns on a grid. Each call draws its own wave vectors, so many small calls are best.

With N wave vectors k from the Matern spectrum, which is a Student's t, and random amplitudes a and phases:

    f(x) = sum a cos(k . x + phase)    (Shinozuka and Jan 1972).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np

from ...geometry.grid import Grid
from ...support.arrays import Bools, Floats
from ...support.linear import times
from ..data.locations import Locations
from ..data.observations import Points
from ..kernels.background import MaternField
from ..kernels.correlation import Matern
from ..kernels.within_plane import Continuous
from .posterior import Posterior

_WAVES = 400
_GOLDEN_TURN = np.pi * (np.sqrt(5) - 1) / 2  # its multiples spread directions evenly


def has_stationary_background(posterior: Posterior) -> bool:
    kernel, problem = posterior.model.kernels[0], posterior.problem
    plain = isinstance(kernel, MaternField) and kernel.steering is None and not posterior.model.effects
    return plain and isinstance(problem.observations.operator, Points)


def is_stationary(posterior: Posterior) -> bool:
    problem = posterior.problem
    alone = (
        len(posterior.model.kernels) == 1 and not problem.links and (posterior.is_dense or len(problem.domains) == 1)
    )
    return alone and has_stationary_background(posterior)


def draw_fields(
    posterior: Posterior, nodes: Locations, masks: Sequence[Bools], count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """A column for each realisation at the `nodes`, which are the masked ones of the first domains' grids.

    Waves too short for a grid are left out. Their variance on each of those domains is returned too.
    """
    on_grids, seen, unresolved = draw_background(posterior, masks, posterior.problem.samples, count, rng)
    seen += np.sqrt(posterior.noise)[:, None] * rng.standard_normal(seen.shape)
    return on_grids + posterior.krige(posterior.equivalent.values[:, None] - seen, nodes), unresolved


def draw_background(
    posterior: Posterior, masks: Sequence[Bools], points: Locations, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """The prior with its planes untied, at the masked nodes and at the points; and the variance each grid lacks."""
    problem, kernel = posterior.problem, cast(MaternField, posterior.model.kernels[0])
    within = cast(Continuous, kernel.within_plane(problem))
    on_grids, unresolved, seen = [], [], np.empty((len(points), count))
    for domain in sorted({*range(len(masks)), *points.by_domain}):
        index = np.flatnonzero(points.domain == domain)
        here = points[index]
        grid = problem.domains[domain].grid
        vectors, variances = _spectrum(within, domain, grid, rng)
        unresolved.append(max(within.variance - variances.sum(), 0.0))
        variances[0] += kernel["level"]
        amplitudes = np.sqrt(variances) * (rng.standard_normal((count, len(variances), 2)) @ [1, 1j])
        scatter = np.sqrt(unresolved[-1]) * rng.standard_normal((len(here), count))
        seen[index] = _real_product(np.exp(1j * (here.uv @ vectors.T)), amplitudes) + scatter
        if domain < len(masks):
            rows, columns = (
                np.exp(1j * np.outer(axis, along)) for axis, along in zip((grid.v, grid.u), vectors.T[::-1])
            )
            on_grids.append(
                np.column_stack([_real_product(rows * each, columns)[masks[domain]] for each in amplitudes])
            )
    return np.vstack(on_grids), seen, np.array(unresolved[: len(masks)])


def _spectrum(within: Continuous, domain: int, grid: Grid, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Wave vectors and their variances: a constant, then one in each of many rings of equal ratio."""
    smoothness = cast(Matern, within.correlation).smoothness
    lowest, highest = within.range / grid.cell * np.array([0.2 / max(grid.shape), np.pi])
    edges = np.geomspace(lowest, highest, _WAVES)
    beyond = (1 + edges**2 / (8 * smoothness)) ** -smoothness  # the share of the variance in shorter waves
    radii = np.r_[0, np.sqrt(edges[1:] * edges[:-1])]
    angles = rng.uniform(0, np.pi) + _GOLDEN_TURN * np.arange(_WAVES)
    vectors = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]) @ within.squeeze(domain)
    return vectors, -within.variance * np.diff(beyond, prepend=1)


def _real_product(a: Floats, b: Floats) -> Floats:
    """The real part of a b', for complex matrices."""
    return times(np.ascontiguousarray(a).view(float), b.conj().view(float).T)
