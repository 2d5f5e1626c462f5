"""Which traces carry the signal."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats
from ...progress import SILENT, Progress
from ..kernels.corridors import Corridors
from ..solvers.posterior import Posterior
from .reconstruction import Reconstruction


def trace_contributions(result: Reconstruction, progress: Progress = SILENT) -> Floats:
    """Rows of mean and sd: what each input trace adds to the field, on average along its crest.

    Both are NaN for a trace on no sampled plane, and where the model has no corridors.
    """
    parts = np.full((2, len(result.parts.lines)), np.nan)
    for fit, step in progress.each(result.models):
        problem, numbers = fit.problem, np.array([trace.number for trace in fit.problem.traces], int)
        for member, weight in zip(fit.blend.members, fit.blend.weights):
            for corridors in (kernel for kernel in member.model.kernels if isinstance(kernel, Corridors)):
                mean, variance = _strengths(member, corridors, step)
                # The blend's other members put nothing on the traces.
                mixed = np.array([weight * mean, np.sqrt(weight * (variance + (1 - weight) * mean**2))])
                own = problem.trace_domain < problem.mapped
                parts[:, numbers[own]] = (problem.scales[problem.trace_domain] * mixed)[:, own]
    known = np.isfinite(parts[0])
    trace, count = result.parts.trace[known], result.parts.trace_count
    number = np.bincount(trace, minlength=count)
    return np.array([np.bincount(trace, row[known], count) for row in parts]) / np.where(number > 0, number, np.nan)


def _strengths(posterior: Posterior, corridors: Corridors, progress: Progress) -> tuple[Floats, Floats]:
    observations, samples, traces = posterior.problem.observations, posterior.problem.samples, posterior.problem.traces
    mean, variance = np.empty((2, len(traces)))
    tree = cKDTree(samples.xyz)
    for i, _ in progress.each(range(len(traces))):
        near = np.arange(len(samples))
        if not posterior.exact:
            lines = corridors.network.lines
            along = lines.point_at(np.linspace(lines.starts[i], lines.ends[i], 12))
            near = np.unique(tree.query(along, min(40, len(samples)))[1])
        kriging = posterior.exact or posterior.using(near)
        known = (observations if posterior.exact else observations[near]).operator.locations
        (mean[i],), (variance[i],) = kriging.condition(*corridors.strength(np.array([i]), known))
    return mean, posterior.inflation * variance
