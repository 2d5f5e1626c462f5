"""The comparison of models behind the methods that take values as they really come."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...support.progress import Progress
from ..data.problem import Problem
from ..inference.blocks import likelihood_blocks
from ..inference.fit import Fit
from ..inference.selection import Rivals, best_without_lines, select
from ..inference.shares import IF_IT_TIES
from ..inference.stacking import stack
from ..inference.tuning import Tuned, gain_from_ties, retune
from ..inference.working_scale import choose_scale
from ..model.means import Trend
from ..model.model import Model
from ..settings import FieldSettings
from .barren import without_barren_lines

_WORTH_ADDING = 1.0  # log evidence, by which a trend must beat its model
_MOST_COMPLEMENT = 0.4  # the most weight that a complement gets
_HOPELESS = 1.6  # one with this many times the error adds nothing
_LEVEL = 0.2  # of the samples' extent: over a smaller range of elevation, depth is a direction like any other


def compare_models(
    problem: Problem, leading: Sequence[Model], others: Sequence[Model], settings: FieldSettings, progress: Progress
) -> Fit:
    """The `leading` models choose the working scale. On it all compete, and then so does the best with a trend."""
    first: Sequence[Model | Tuned] = leading
    if not settings.log10:
        problem, first = choose_scale(problem, leading, settings.robust, progress.part(0, 0.2))
    tuned = Rivals.of(problem, [*first[:1], *others, *first[1:]], progress.part(0.2, 0.45)).tuned
    blocks = likelihood_blocks(problem)
    tuned = _judged_with_ties(tuned, blocks, progress.part(0.45, 0.45)) if problem.links else tuned
    best = Rivals.weighed(tuned).lead
    trial = retune(_with_trend(problem, best.model), blocks, progress.part(0.45, 0.5), bar=best.evidence)
    if trial.evidence > best.evidence + _WORTH_ADDING:
        tuned.append(trial)
    fit = without_barren_lines(select(problem, tuned, settings, progress.part(0.5, 0.8)), progress.part(0.8, 0.9))
    return _with_complement(fit, tuned, progress.part(0.9, 1))


def _judged_with_ties(tuned: list[Tuned], blocks: list[Problem], progress: Progress) -> list[Tuned]:
    """A halo reaches across planes, so untied it takes the credit for any likeness between them. It must win tied."""
    plain = best_without_lines(tuned)
    leaders = [each for each in tuned if each.evidence > plain.evidence]
    bar = plain.evidence + gain_from_ties(plain, blocks, progress) if leaders else 0.0
    beaten = [each for each in leaders if each.evidence + gain_from_ties(each, blocks, progress) < bar]
    return [each for each in tuned if each not in beaten]


def _with_complement(fit: Fit, tuned: list[Tuned], progress: Progress) -> Fit:
    """On real lines, corridors gain from being averaged with a model that the evidence puts well behind them."""
    complement = next((each.model for each in tuned if each.model.complements), None)
    if complement is None or not fit.blend.lead.model.follows_lines:
        return fit
    tried = next(each for each in fit.candidates if each.name == complement.name)
    # Each observation's log likelihood falls by the log of the ratio of the errors.
    error_ratio = np.exp(-tried.evidence / max(each.size for each in tuned))
    if tried.weight > _MOST_COMPLEMENT / 2 or error_ratio > _HOPELESS:
        return fit
    return stack(fit, complement, lambda pilot, step: complement, IF_IT_TIES, progress, most=_MOST_COMPLEMENT)


def _with_trend(problem: Problem, best: Model) -> Model:
    """The best model about a linear trend, which is more readily believed with depth than across."""
    xyz = problem.samples.xyz
    scales = np.array([problem.extent, problem.extent, max(np.ptp(xyz[:, 2]) / 2, _LEVEL * problem.extent)])
    trend = Trend(xyz.mean(axis=0), np.diag(1 / scales))
    return replace(
        best,
        name=f"{best.name}, with a trend",
        mean=trend,
        meaning=f"{best.meaning}, about a linear trend",
        if_dropped="",
        complements=False,
    )
