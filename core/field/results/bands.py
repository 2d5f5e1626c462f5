"""The bands of a section, from a fit."""

from __future__ import annotations

import numpy as np

from ...support.arrays import Floats
from ...support.progress import Progress
from ..inference.fit import Fit
from ..inference.validation import Z90
from ..solvers.blend import Blend


def map_bands(fit: Fit, domain: int, log10: bool, progress: Progress) -> dict[str, Floats]:
    """The estimate and sd on a domain's grid; under log10, quantiles and the mean in the samples' units; any relief."""
    problem, nugget = fit.problem, fit.blend.nugget
    grid, mask = problem.domains[domain].grid, problem.domains[domain].mask()
    maps = 1 + sum(bool(each and each.share) for each in (fit.fallback, fit.fallback_for_the_mean))
    on_domain, steps = np.full(mask.sum(), domain), progress.each(range(maps))

    def query(blend: Blend) -> tuple[Floats, Floats]:
        return blend.map(domain, next(steps)[1])

    mean, variance = fit.final(query, on_domain)
    values = dict(zip(("estimate", "sd"), fit.measured(on_domain, mean, variance, nugget)))
    if log10:
        bounds, (mean, variance) = problem.working_scale, problem.on_working_scale(on_domain, mean, variance)
        for name, score in (("median", 0), ("q05", -Z90), ("q95", Z90)):
            values[name] = 10 ** np.clip(mean + score * np.sqrt(variance), bounds.lower, bounds.upper)
        values["mean"], fallback = values["median"], fit.fallback_for_the_mean
        if fallback:
            natural = np.log(10) * mean, np.log(10) ** 2 * (variance + problem.scales[domain] ** 2 * nugget)
            estimate = fallback.estimate(problem.natural_scale, *natural, fallback.kriged(query, on_domain))
            values["mean"] = np.maximum(estimate, values["median"])
    relief = problem.domains[domain].plane.relief
    if relief is not None:
        nodes = grid.nodes(mask)
        values.update(relief=relief.at(nodes), relief_sd=relief.sd_at(nodes))
    bands = {name: np.full(grid.shape, np.nan) for name in values}
    for name, band in bands.items():
        band[mask] = values[name]
    return bands
