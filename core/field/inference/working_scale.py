"""Choose the scale that a problem is modelled on.

It is the mildest that comes near the best evidence for the measured values. The likeliest scale itself spends its
care on the small values, and maps the large ones worse.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from ...support.arrays import Bools
from ...support.progress import Progress
from .. import sizes
from ..data.problem import Problem
from ..data.scales import log_ladder, most_symmetric, skewness
from ..model.model import Model
from .blocks import pilot_blocks
from .screening import Screen
from .selection import OUT_OF_REACH, tune_all
from .tuning import Tuned, retune

_LEAST_SKEW = 0.4  # below this no log scale is tried
_MARGIN = 3.0  # log evidence by which a log scale must win, having had its origin chosen for it
# The log evidence that a milder scale may give up for each sample, times the variance that is left unexplained: a
# sharp model needs its true scale.
_MARGIN_EACH = 0.25
_STEPS = 15  # the optimum moves farther between scales than between folds
_MILDER_RUNGS = 5  # origins from four times the typical value below zero, to a tenth of it
Trial = tuple[Problem, Tuned]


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
    samples = plain.size * exact.mean()
    milder = ladder[: min(strongest, _MILDER_RUNGS)]
    if plain.evidence > logged_first.evidence + OUT_OF_REACH:  # lines explain the skew, so the summit is near this end
        starts, hides = list(on_plain), False
        leader = on_plain.index(plain)
        rungs = chain((batch.problem(scale, robust) for scale in milder), [logged])
        trials = _walk((problem, plain), rungs, 0.0, progress, screened=False)[::-1]
    else:
        on_logs = [
            logged_first,
            *(_on_logs(each, plain_first, logged, logged_first, progress) for each in on_plain[1:]),
        ]
        leader = int(np.argmax([each.evidence for each in on_logs]))
        trials = [(logged, on_logs[leader])]
        trials += _walk(
            trials[0],
            (batch.problem(scale, robust) for scale in milder[::-1]),
            _MARGIN_EACH * samples,
            progress,
            screened=True,
        )
        # A few ridges look like skew. A log scale that hides them must outweigh what they showed on the plain one.
        hides = on_logs[leader].evidence < logged_first.evidence + OUT_OF_REACH
        # Each model goes on from the scale on which it did better against the first.
        starts = [
            log if log.evidence - logged_first.evidence >= flat.evidence - plain_first.evidence else flat
            for log, flat in zip(on_logs, on_plain)
        ]
    likeliest = max(trials, key=lambda trial: trial[1].evidence)
    if likeliest[1].evidence < plain.evidence + _MARGIN:
        return problem, on_plain

    enough = likeliest[1].evidence - _MARGIN_EACH * samples * min(likeliest[1].unexplained, 1)
    if plain.evidence + hides * (plain.evidence - plain_first.evidence) >= enough:
        chosen = problem
    else:
        chosen, starts[leader] = [trial for trial in trials if trial[1].evidence >= enough][-1]
    if robust:
        chosen = chosen.suspecting(_unexplained([likeliest, (problem, plain)], progress))
    return chosen, [_moved(each, chosen, progress) for each in starts]


def _on_logs(tuned: Tuned, plain_first: Tuned, logged: Problem, logged_first: Tuned, progress: Progress) -> Tuned:
    """A model that found nothing on the plain scale has nothing to start from."""
    if tuned.evidence > plain_first.evidence:
        return _moved(tuned, logged, progress)
    return tune_all(logged, [logged_first, tuned.model], progress)[1]


def _walk(start: Trial, rungs: Iterable[Problem], fall: float, progress: Progress, screened: bool) -> list[Trial]:
    """A model on each scale in turn, until its evidence has fallen this far: the ladder has one summit.

    A screen can be trusted on the way down from a summit, but not on the way up to one.
    """
    tuned, trials, best = start[1], [], start[1].evidence
    screen = Screen(tuned, pilot_blocks(start[0]), progress) if screened else None
    for rung in rungs:
        tuned = screen.on_scale(pilot_blocks(rung)) if screen else _moved(tuned, rung, progress, best - fall)
        trials.append((rung, tuned))
        if tuned.evidence < best - fall:
            break
        best = max(best, tuned.evidence)
    return trials


def _unexplained(trials: Sequence[Trial], progress: Progress) -> Bools:
    """What either scale explains is no blunder: a bonanza on the one, a trace amount on the other."""
    suspect = np.ones(len(trials[0][0].observations), bool)
    for problem, tuned in trials:
        if suspect.any():
            # With many samples, the second opinion is only asked about those that the first doubts.
            asked = problem.suspecting(suspect) if len(suspect) > sizes.DENSE_SAMPLES else problem
            suspect = suspect & (tuned.posterior(asked, progress).equivalent.outlier > 0.5)
    return suspect


def _moved(tuned: Tuned, to: Problem, progress: Progress, bar: float = -np.inf) -> Tuned:
    return retune(tuned.model, pilot_blocks(to), progress, steps=_STEPS, bar=bar)
