"""The variograms of a vein: of thickness and grade, which are modelled, and of accumulation, which follows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy import linalg

from ..arrays import Floats, Ints, evenly
from ..field.data.problem import Problem
from ..field.data.scales import Scale
from ..field.results.variogram import FittedProcess, Pairs, paired_samples, sample_pairs
from ..field.solvers.blend import Blend
from ..field.solvers.posterior import Posterior
from ..linear import times
from .intercepts import Intercepts
from .joint import VeinModels
from .variable import Choice

_MODELS, _DRAWS, _INTERCEPTS = 10, 60, 500


def variable_pairs(choices: Sequence[Choice]) -> tuple[Pairs, Scale]:
    """The pairs under the plausible models that work on the commonest scale, and that scale."""
    scale = Counter(choice.problem.working_scale for choice in choices).most_common(1)[0][0]
    members = [(each.model, each.problem) for each in choices if each.model and each.problem.working_scale == scale]
    if not members:  # a constant
        return Pairs.joined([]), scale
    posteriors = [Posterior(*members[i]) for i in evenly(len(members), _MODELS)]
    return sample_pairs(Blend(posteriors, np.full(len(posteriors), 1 / len(posteriors))), most=_INTERCEPTS), scale


def accumulation_pairs(models: VeinModels, intercepts: Intercepts, root: bool) -> Pairs:
    """Of accumulation or its square `root`. What the models imply is simulated, and its nugget is not known."""
    rng, problem, measured = np.random.default_rng(0), models.thickness[0].problem, intercepts.accumulation()
    planes = paired_samples(problem, np.isfinite(measured[problem.observations.numbers]), _INTERCEPTS)
    chosen, power = evenly(len(models.thickness), _MODELS), 0.5 if root else 1.0
    drawn: list[list[Floats]] = [[] for _ in planes]
    for i in chosen:
        thickness, grade = models.thickness[i], models.grade[i]
        of_thickness, of_grade = (
            FittedProcess(Posterior(each.model, each.problem)) if each.model else None for each in (thickness, grade)
        )
        for own, index in zip(drawn, planes):
            metres = thickness.problem.working_scale.from_working(_draw(thickness, of_thickness, problem, index, rng))
            working = _draw(grade, of_grade, problem, index, rng)
            working += grade.problem.scales[problem.samples.domain[index[0]]] * grade.slope * models.covariate(metres)
            own.append((metres * grade.problem.working_scale.from_working(working)) ** power)
    parts = []
    for own, index in zip(drawn, planes):
        first, second = np.triu_indices(len(index), 1)
        values, uv = measured[problem.observations.numbers[index]] ** power, problem.samples.uv[index]
        draws = np.hstack(own)
        products = times(draws, draws.T) / draws.shape[1]
        implied = (products[first, first] + products[second, second]) / 2 - products[first, second]
        observed = (values[first] - values[second]) ** 2 / 2
        parts.append(Pairs(uv[second] - uv[first], observed, implied, np.full(len(first), np.nan)))
    return Pairs.joined(parts)


def _draw(
    choice: Choice, process: FittedProcess | None, where: Problem, index: Ints, rng: np.random.Generator
) -> Floats:
    """Working values at some of the samples of `where`, on one vein, that keep only the mean of the measured ones.

    On a skewed scale the variogram grows with the level, so the level must not wander.
    """
    problem, places = choice.problem, where.samples[index]
    domain, draws = places.domain[0], np.zeros((len(index), _DRAWS))
    if process is not None:
        own = np.flatnonzero(problem.samples.domain == domain)
        level = process.completed(own[evenly(len(own), _INTERCEPTS)])[0].mean()
        drift, covariance = process.at(places, np.full(len(index), process.noise.mean()))
        draws = drift[:, None] + times(linalg.cholesky(covariance, lower=True), rng.standard_normal(draws.shape))
        measured = np.isin(where.observations.numbers[index], problem.observations.numbers)
        draws += level - draws[measured | ~measured.any()].mean(axis=0)
    return problem.centres[domain] + problem.scales[domain] * draws
