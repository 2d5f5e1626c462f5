"""Choose the scale that a problem is modelled on.

It is the mildest that comes near the best evidence for the measured values. The likeliest scale itself spends its
care on the small values, and maps the large ones worse.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...progress import Progress
from ..data.problem import Problem
from ..data.scales import log_ladder, most_symmetric, skewness
from ..model.model import Model
from .selection import OUT_OF_REACH, tune_all
from .tuning import Tuned, pilot_blocks, retune

_LEAST_SKEW = 0.4  # below this no log scale is tried
_MARGIN = 3.0  # log evidence by which a log scale must win, having had its origin chosen for it
# The log evidence that a milder scale may give up for each sample, times the variance that is left unexplained: a
# sharp model needs its true scale.
_MARGIN_EACH = 0.25
_STEPS = 15  # the optimum moves farther between scales than between folds
_MILDER_RUNGS = (4, 3, 2, 1, 0)  # origins from a tenth of the typical value below zero, to four times it


def choose_scale(
    problem: Problem, models: Sequence[Model], robust: bool, progress: Progress
) -> tuple[Problem, Sequence[Model | Tuned]]:
    """The problem on the plain scale or a logarithmic one, with the models, tuned for it if they had to be.

    The first model is a cheap one, which shows whether to look further. The rest have a say because ridges skew the
    values too, and a model with traces explains those as they are.
    """
    batch, exact = problem.batch, problem.observations.inequality == 0
    if batch is None or exact.sum() < 3 or skewness(problem.values) < _LEAST_SKEW:
        return problem, models
    ladder = log_ladder(np.concatenate(batch.group_values), problem.working_scale)
    strongest = most_symmetric(batch.measured.values[exact], ladder)
    logged = batch.problem(ladder[strongest], robust)
    (plain_first,), (logged_first,) = (tune_all(each, models[:1], progress) for each in (problem, logged))
    if logged_first.evidence < plain_first.evidence - OUT_OF_REACH:
        return problem, [plain_first, *models[1:]]
    on_plain = tune_all(problem, [plain_first, *models[1:]], progress)
    plain = max(on_plain, key=lambda each: each.evidence)
    on_logs = [logged_first]
    for each in on_plain[1:]:  # one that found nothing on the plain scale has nothing to start from
        found = each.evidence > plain_first.evidence
        on_logs.append(
            _moved(each, logged, progress) if found else tune_all(logged, [logged_first, each.model], progress)[1]
        )
    leader = int(np.argmax([each.evidence for each in on_logs]))
    samples = plain.size * exact.mean()
    trials = [(logged, on_logs[leader])]
    for milder in (batch.problem(ladder[rung], robust) for rung in _MILDER_RUNGS if rung < strongest):
        trials.append((milder, _moved(trials[-1][1], milder, progress)))
        if trials[-1][1].evidence < max(each.evidence for _, each in trials) - _MARGIN_EACH * samples:
            break  # milder scales only get worse
    likeliest = max(trials, key=lambda trial: trial[1].evidence)
    if likeliest[1].evidence < plain.evidence + _MARGIN:
        return problem, on_plain

    margin = _MARGIN_EACH * samples * min(likeliest[1].unexplained, 1)
    chosen = [on for on, tuned in trials if tuned.evidence >= likeliest[1].evidence - margin][-1]
    # A few ridges look like skew. A log scale that hides them must outweigh what they showed on the plain one.
    hides = on_logs[leader].evidence < logged_first.evidence + OUT_OF_REACH
    if plain.evidence + hides * (plain.evidence - plain_first.evidence) >= likeliest[1].evidence - margin:
        chosen = problem
    if robust:  # what either scale explains is no blunder: a bonanza on the one, a trace amount on the other
        chances = [tuned.posterior(on).equivalent.outlier for on, tuned in (likeliest, (problem, plain))]
        chosen = replace(chosen, observations=replace(chosen.observations, suspect=np.minimum(*chances) > 0.5))
    # Each model goes on from the scale on which it did better against the first.
    starts = [
        log if log.evidence - logged_first.evidence >= flat.evidence - plain_first.evidence else flat
        for log, flat in zip(on_logs, on_plain)
    ]
    return chosen, [_moved(each, chosen, progress) for each in starts]


def _moved(tuned: Tuned, to: Problem, progress: Progress) -> Tuned:
    return retune(tuned.model, pilot_blocks(to), progress, steps=_STEPS)
