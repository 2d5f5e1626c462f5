"""The bands of a section, from a fit."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats
from ...progress import Progress
from ..data.scales import Scale
from ..inference.fit import Fit
from ..inference.validation import Z90


def map_bands(fit: Fit, domain: int, log10: bool, progress: Progress) -> dict[str, Floats]:
    """The estimate and sd on a domain's grid; under log10, quantiles and the mean in the samples' units; any relief."""
    problem, nugget = fit.problem, fit.blend.nugget
    grid, mask = problem.domains[domain].grid, problem.domains[domain].mask()
    mean, variance = fit.blend.map(domain, progress)
    values = dict(zip(("estimate", "sd"), fit.measured(np.full(len(mean), domain), mean, variance, nugget)))
    if log10:
        scale, bounds = problem.scales[domain], problem.working_scale
        mean, sd = problem.centres[domain] + scale * mean, scale * np.sqrt(variance)
        for name, score in (("median", 0), ("q05", -Z90), ("q95", Z90)):
            values[name] = 10 ** np.clip(mean + score * sd, bounds.lower, bounds.upper)
        natural = Scale(0.0, 10**bounds.lower, 10**bounds.upper)
        values["mean"] = natural.expected(np.log(10) * mean, np.log(10) ** 2 * (sd**2 + scale**2 * nugget))
    relief = problem.domains[domain].plane.relief
    if relief is not None:
        nodes = grid.nodes(mask)
        values.update(relief=relief.at(nodes), relief_sd=relief.sd_at(nodes))
    bands = {name: np.full(grid.shape, np.nan) for name in values}
    for name, band in bands.items():
        band[mask] = values[name]
    return bands
