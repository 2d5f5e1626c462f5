"""How far a fitted plane may be tilted, given that neighbouring vertices share their errors.

Errors across the plane follow an AR(1) process along each trace, plus a shift of the whole trace. Both are
unknown, so each plane averages over a grid of them, with weights that all the planes learn together.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..geometry.plane import chart_axes
from ..support.arrays import Floats, Ints, sum_by_label, sum_products
from ..support.progress import Progress
from .scatter import Clouds, outer

_CORRELATIONS = np.array([0.0, 0.3, 0.55, 0.72, 0.84, 0.92, 0.96, 0.985])
_SHIFTS = np.array([0.0, 0.5, 3.0, 20.0])  # variance of a trace's shift over that of a vertex
_BORROWED = 2.0  # degrees of freedom lent by the site's noise, for planes with few vertices


@dataclass(frozen=True, eq=False)
class PlaneErrors:
    angle: Floats  # for each cloud, the half-angle of the 95 % cone around its normal, in degrees
    correlation: float  # between neighbouring vertices, typically
    noise: float  # sd of a vertex, typically; NaN where no cloud has vertices to spare


def plane_errors(
    points: Floats, trace: Ints, cloud_of_trace: Ints, clouds: Clouds, noise: float, progress: Progress
) -> PlaneErrors:
    """`points` run along each trace in order. `noise` is the site's, or NaN where it is not known."""
    cloud, size = cloud_of_trace[trace], len(clouds.count)
    axes = chart_axes(clouds.normal)
    scale = np.maximum(clouds.spread[:, 2], 1e-300)
    local = np.einsum("nij,nj->ni", axes[cloud], points - clouds.centre[cloud]) / scale[cloud, None]
    rows = np.column_stack([np.ones(len(points)), local])  # 1, u, v, and the residual
    follows = np.flatnonzero(np.diff(trace) == 0) + 1
    traces, now, last = len(cloud_of_trace), rows[follows], rows[follows - 1]
    pairs = [(trace, rows, rows), (trace[follows], now, now), (trace[follows], last, last), (trace[follows], now, last)]
    every, later, earlier, mixed = (sum_products(*pair, traces) for pair, _ in progress.part(0, 0).each(pairs))
    mixed = mixed + mixed.transpose(0, 2, 1)
    steps, freedom = np.bincount(cloud[follows], minlength=size), np.maximum(clouds.count - 3, 0)
    borrowed = _BORROWED if np.isfinite(noise) else 0.0
    lent = borrowed * np.nan_to_num(noise / np.maximum(scale, 1e-100)) ** 2
    likelihoods, tilts, variances = [], [], []
    for rho in _CORRELATIONS:
        white = every - later + (later - rho * mixed + rho**2 * earlier) / (1 - rho**2)
        for shift in _SHIFTS:
            progress()
            damping = 1 + shift * white[:, 0, 0]
            normal = sum_by_label(cloud_of_trace, white - outer(white[:, 0]) * (shift / damping)[:, None, None], size)
            design = normal[:, :3, :3] + 1e-12 * np.eye(3)
            inverse = np.linalg.inv(design)
            slope = np.einsum("nij,nj->ni", inverse, normal[:, :3, 3])
            misfit = np.maximum(normal[:, 3, 3] - np.einsum("ni,ni->n", slope, normal[:, :3, 3]), 1e-24)
            volume = steps * np.log(1 - rho**2) + np.bincount(cloud_of_trace, np.log(damping), size)
            likelihood = -(volume + np.linalg.slogdet(design)[1] + freedom * np.log(misfit)) / 2
            likelihoods.append(np.where(freedom > 0, likelihood, 0.0))
            variances.append((misfit + lent) / np.maximum(freedom + borrowed, 1))
            # The least-squares plane misses the best one by `slope`, besides that one's own error.
            tilts.append(variances[-1][:, None, None] * inverse[:, 1:, 1:] + outer(slope[:, 1:]))
    weights = _learn_weights(np.array(likelihoods))
    small, large = np.maximum(np.linalg.eigvalsh(np.einsum("gn,gnij->nij", weights, np.array(tilts))), 1e-300).T
    degrees = np.maximum(freedom + borrowed, 1)
    along_one_axis, along_two = special.stdtrit(degrees, 0.975), np.sqrt(2 * special.fdtri(2, degrees, 0.95))
    radius = np.sqrt(large) * (along_one_axis + (along_two - along_one_axis) * (small / large) ** 1.5)
    # Noise widens a thin cloud in its own plane too, which fixes nothing.
    thin, wide = clouds.spread[:, 0] ** 2, clouds.spread[:, 1] ** 2
    angle = np.degrees(np.arctan(radius * wide / np.maximum(wide - thin, 1e-9 * wide + 1e-300)))
    angle[(freedom + borrowed == 0) | (clouds.count < 3)] = np.nan
    spare = freedom >= 2
    if not spare.any():
        return PlaneErrors(angle, 0.0, np.nan)
    correlation = np.repeat(_CORRELATIONS, len(_SHIFTS)) @ weights[:, spare]
    sd = np.sqrt(np.exp((weights * np.log(variances)).sum(axis=0)))[spare] * scale[spare]
    return PlaneErrors(angle, float(np.median(correlation)), float(np.median(sd)))


def _learn_weights(log_likelihoods: Floats) -> Floats:
    """Each cloud's posterior over the grid, under the prior that suits them all (found by EM)."""
    likelihoods = np.exp(log_likelihoods - log_likelihoods.max(axis=0))
    guess = np.outer([4, 1, 1, 1, 1, 1, 0.7, 0.4], [4, 1, 1, 0.5]).ravel()
    prior = guess = guess / guess.sum()
    for _ in range(30):
        prior = prior * (likelihoods @ (1 / (prior @ likelihoods))) + 2 * guess
        prior /= prior.sum()
    return prior[:, None] * likelihoods / (prior @ likelihoods)
