"""What the evidence for a scale leaves out: it counts samples, while a total counts area and metal."""

from __future__ import annotations

import numpy as np
from scipy.special import log_ndtr

from ..arrays import Floats
from ..field.data.problem import Problem
from ..field.inference.blocks import likelihood_blocks
from ..field.inference.tuning import Tuned
from ..field.inference.validation import local_spacing
from ..field.solvers.posterior import EXACT_SAMPLES

_ALLOWED, _ALLOWED_ERRORS = 0.02, 0.5  # how far a model's total may be from the samples': a share, plus standard errors


def fitness_for_totals(problem: Problem, tuned: Tuned, explained: Floats) -> float:
    """What to add to the log evidence. `explained` is what a covariate has taken from each standardised value.

    Holes crowd into the rich parts, and a scale that suits those can put false metal in the wide poor ones; so
    each sample counts by its area. And a log scale that suits barren holes can give the rich ones a tail that
    multiplies the metal; so the samples, each predicted from the others, must add up to about what was measured.
    """
    parts = [problem] if len(explained) <= EXACT_SAMPLES else likelihood_blocks(problem)
    order = np.argsort(problem.observations.numbers)
    kept = order[
        np.searchsorted(
            problem.observations.numbers, np.concatenate([each.observations.numbers for each in parts]), sorter=order
        )
    ]
    mean, variance = np.hstack([_from_the_others(each, tuned) for each in parts])
    observations, area = problem.observations[kept], local_spacing(problem)[kept] ** 2
    side, score = observations.inequality, (observations.values - mean) / np.sqrt(variance)
    density = np.where(side, log_ndtr(-side * score), observations.log_slopes - (np.log(variance) + score**2) / 2)
    # Centred among the exact values, so that their unit does not matter.
    by_area = (area / area[side == 0].mean() - 1) @ density if not side.all() else 0.0

    scale, domain = problem.working_scale, observations.operator.places.domain
    centre, unit = problem.centres[domain] + problem.scales[domain] * explained[kept], problem.scales[domain]
    measured, expected = (
        scale.from_working(centre + unit * observations.values),
        scale.expected(centre + unit * mean, unit**2 * variance),
    )
    measured = np.where(side < 0, np.minimum(measured, expected), measured)
    total = area @ measured + 1e-300
    error = np.sqrt(area**2 @ (measured - total / area.sum()) ** 2) / total
    excess = np.log((area @ expected + 1e-300) / total) / (_ALLOWED + _ALLOWED_ERRORS * error)
    return float(by_area - excess**4)


def _from_the_others(problem: Problem, tuned: Tuned) -> Floats:
    """Each observation's mean and variance, given all the others."""
    posterior = tuned.posterior(problem)
    errors, variance = posterior.dense.leave_one_out()
    return np.array([posterior.equivalent.values - errors, np.maximum(variance - posterior.equivalent.variance, 1e-9)])
