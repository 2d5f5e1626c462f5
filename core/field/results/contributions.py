"""Which traces, and which intersections, carry the signal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Floats
from ...support.errors import listing
from ...support.progress import SILENT, Progress
from ..data.problem import Trace
from ..inference.fit import Fit
from ..kernels.corridors import Corridors, Shoots
from ..solvers.blend import mix
from ..solvers.posterior import Posterior
from .reconstruction import Reconstruction

_ALONG, _NEAR_EACH = 12, 40  # points along a line, and the samples consulted for each under the local solver
_CLEAR = 2.5  # sd


def trace_contributions(result: Reconstruction, progress: Progress = SILENT) -> Floats:
    """Rows of mean and sd: what each input trace adds to the field, on average along its crest.

    Both are NaN for a trace on no sampled plane, and where the model has no corridors.
    """
    parts = np.full((2, len(result.parts.lines)), np.nan)
    for fit, step in progress.each(result.models):
        own = fit.problem.trace_domain < fit.problem.mapped
        numbers = np.array([trace.number for trace in fit.problem.traces], int)
        parts[:, numbers[own]] = _contributions(fit, fit.problem.traces, Corridors, step)[:, own]
    known = np.isfinite(parts[0])
    trace, count = result.parts.trace[known], result.parts.trace_count
    number = np.bincount(trace, minlength=count)
    return np.array([np.bincount(trace, row[known], count) for row in parts]) / np.where(number > 0, number, np.nan)


def shoot_notes(fit: Fit, progress: Progress = SILENT) -> list[str]:
    """Name the intersections along which the field is clearly raised or lowered."""
    lines = fit.problem.crossings
    means, sds = _contributions(fit, lines, Shoots, progress)
    if np.isnan(means).all():
        return []
    found = [
        f"planes {line.name} ({mean:+.3g} ± {sd:.2g})"
        for line, mean, sd in zip(lines, means, sds)
        if abs(mean) > _CLEAR * sd and line.domain < fit.problem.mapped
    ]
    if not found:
        return ["No one intersection clearly carries a shoot."]
    return [f"Shoots or channels run along the intersections of {listing(found, 20)}."]


def _contributions(fit: Fit, lines: Sequence[Trace], kind: type[Corridors], progress: Progress) -> Floats:
    """Rows of mean and sd in the values' units, over all the members; NaN if none has this kind of kernel."""
    domain, moments, found = (
        np.array([line.domain for line in lines], int),
        np.zeros((2, len(fit.members), len(lines))),
        False,
    )
    for i, member in enumerate(fit.members):
        posterior, back = member.blend.lead, member.back
        for kernel in (each for each in posterior.model.kernels if type(each) is kind):
            (mean, variance), found = _strengths(posterior, cast(Corridors, kernel), progress), True
            moments[:, i] = back.units[domain] * mean, back.units[domain] ** 2 * variance
            if back.scale.origin is not None:  # a trace then multiplies the field, here that at its mean level
                level, nugget = np.full(len(lines), posterior.level), member.blend.nugget
                moments[:, i] = back.of_field(domain, level + mean, variance, nugget)
                moments[0, i] -= back.of_field(domain, level, np.zeros(len(lines)), nugget)[0]
    mean, variance = mix(fit.weights, *moments)
    return np.array([mean, np.sqrt(variance)]) if found else np.full((2, len(lines)), np.nan)


def _strengths(posterior: Posterior, corridors: Corridors, progress: Progress) -> Floats:
    observations, lines = posterior.problem.observations, corridors.network.lines
    mean, variance = np.empty((2, len(lines)))
    tree = cKDTree(posterior.problem.samples.xyz)
    for i, _ in progress.each(range(len(lines))):
        kriging, known = posterior.exact, observations
        if kriging is None:
            along = lines.point_at(np.linspace(lines.starts[i], lines.ends[i], _ALONG))
            near = np.unique(tree.query(along, min(_NEAR_EACH, len(observations)))[1])
            kriging, known = posterior.using(near), observations[near]
        (mean[i],), (variance[i],) = kriging.condition(*corridors.strength(np.array([i]), known.operator.locations))
    return np.array([mean, posterior.inflation * variance])
