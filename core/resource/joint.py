"""Thickness and accumulation, simulated jointly about their kriged means.

Thickness is drawn first, and grade given the thickness at the same point, so their product is zero where the vein is
absent and its ratio to thickness is always a possible grade. Both are averaged over the nugget, which no block is small
enough to see, and which carries much of the metal. The scores of each are then shifted until the vein's mean is the
kriged one, which keeps every value within its histogram's floor and cap. How far they had to go counts as doubt.
"""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cache
from typing import Callable

import numpy as np
from scipy import ndimage, optimize

from ..field import sizes
from ..support.arrays import Bools, Floats
from ..support.parallel import run_all
from ..support.progress import Progress
from .blocks import BlockModel
from .kriging import KrigedVein
from .variable import Draws, PlausibleModel, Variable

_MODELS = 25  # among which the realisations are shared
_MODELS_IF_SLOW = 10  # with traces, or with too many intercepts for a dense solve
_STEP = 0.1
_SCORES = _STEP * np.arange(-80, 81)  # at which the way back is tabulated
_SHIFTS = (0.2, 1.0, 4.0, 16.0)  # ever wider brackets
_MOST_DOUBT = 0.8  # of the sd of the mean score: where intercepts are many, kriging is right and the model is not
_STUDENT, _ENOUGH = 4.0, 30  # the variance of the mean score grows by the first over the intercepts, up to the second
_GLIMPSE = 7  # one cell in so many shows how far the scores must be shifted


@dataclass(frozen=True, eq=False)
class Realisations:
    """(cells, count) arrays on one vein, and the weight of each realisation in an estimate."""

    thickness: Floats
    accumulation: Floats
    weights: Floats


@dataclass(frozen=True, eq=False)
class _Scores:
    """Realisations under one pair of models, with the tables that average their values over the nuggets."""

    of_thickness: Floats  # (cells, count)
    of_grade: Floats
    thickness_table: Floats  # by the score of thickness
    accumulation_table: Floats  # by that, and by the score of grade

    @classmethod
    def of(cls, vein: KrigedVein, thickness: Draws, grade: Draws) -> _Scores:
        def averaged(table: Floats, nugget: float) -> Floats:
            return ndimage.gaussian_filter1d(table, np.sqrt(nugget + 1e-12) / _STEP, axis=0, mode="nearest")

        metres = vein.thickness.histogram.value(_SCORES)
        grades = averaged(vein.grade.histogram.value(_SCORES), grade.nugget)
        explained = grade.slope * vein.thickness.histogram.score(metres)
        metal = metres[:, None] * np.interp(explained[:, None] + _SCORES, _SCORES, grades)
        return cls(thickness.fields, grade.fields, *(averaged(each, thickness.nugget) for each in (metres, metal)))

    def thickness(self, shift: float) -> Floats:
        return _read(self.thickness_table, self.of_thickness + shift)

    def accumulation(self, thickness_shift: float, grade_shift: float) -> Floats:
        return _read(self.accumulation_table, self.of_thickness + thickness_shift, self.of_grade + grade_shift)


def _read(table: Floats, *scores: Floats) -> Floats:
    return ndimage.map_coordinates(table, (np.array(scores) - _SCORES[0]) / _STEP, order=1, mode="nearest")


def simulate_vein(
    vein: KrigedVein, blocks: BlockModel, count: int, seed: int, progress: Progress, executor: Executor | None = None
) -> Realisations:
    problem = vein.thickness.problem
    models = min(_MODELS_IF_SLOW if problem.traces or len(problem.values) > sizes.DENSE_SAMPLES else _MODELS, count)
    to_choose = [(vein.thickness, models, (seed, 0)), (vein.grade, models, (seed, 1))]
    pairs = zip(*run_all(_choose, to_choose, progress.part(0, 0.3), executor))
    shares = np.bincount(np.arange(count) % models).tolist()
    jobs = [(*pair, blocks.mask, share, (seed, 2, i)) for i, (pair, share) in enumerate(zip(pairs, shares))]
    drawn = [_Scores.of(vein, *each) for each in run_all(_draw, jobs, progress.part(0.3, 0.9), executor)]
    last = progress.part(0.9, 0.9)
    drawn = _doubted(drawn, vein, blocks.cell_area, np.random.default_rng((seed, 3)), last)
    thicker, richer, weights = _anchor(drawn, vein, blocks.cell_area, last)
    return Realisations(
        np.hstack([each.thickness(thicker).astype(np.float32) for each in drawn]),
        np.hstack([each.accumulation(thicker, richer).astype(np.float32) for each in drawn]),
        weights,
    )


def _choose(job: tuple[Variable, int, tuple[int, ...]], progress: Progress) -> list[PlausibleModel]:
    variable, count, seed = job
    return variable.plausible(count, np.random.default_rng(seed), progress)


def _draw(job: tuple[PlausibleModel, PlausibleModel, Bools, int, tuple], progress: Progress) -> list[Draws]:
    *models, mask, count, seed = job
    rng = np.random.default_rng(seed)
    return [model.draw(mask, count, rng, step) for model, step in progress.each(models)]


def _doubted(
    drawn: list[_Scores], vein: KrigedVein, area: Floats, rng: np.random.Generator, progress: Progress
) -> list[_Scores]:
    """With each realisation shifted at random, by about as much as the models and kriging disagree."""
    some = np.s_[:: _GLIMPSE if len(area) > _GLIMPSE**3 else 1]
    thinned = [replace(each, of_thickness=each.of_thickness[some], of_grade=each.of_grade[some]) for each in drawn]
    levels = np.hstack([[area @ each.of_thickness, area @ each.of_grade] for each in drawn]) / area.sum()
    thicker, richer = np.minimum(np.abs(_anchor(thinned, vein, area[some], progress)[:2]), _MOST_DOUBT * levels.std(1))
    # A few intercepts leave their histogram in doubt too, as Student's t is wider than the normal.
    few = _STUDENT * max(1 / len(vein.grades) - 1 / _ENOUGH, 0)
    thicker, richer = np.hypot([thicker, richer], np.sqrt(few) * levels.std(1))

    def shifted(scores: Floats, sd: float) -> Floats:
        return scores + sd * rng.standard_normal(scores.shape[1], np.float32)

    return [
        replace(each, of_thickness=shifted(each.of_thickness, thicker), of_grade=shifted(each.of_grade, richer))
        for each in drawn
    ]


def _anchor(drawn: list[_Scores], vein: KrigedVein, area: Floats, progress: Progress) -> tuple[float, float, Floats]:
    """The shifts in the scores of thickness and of grade, and the realisations' weights, that give the kriged means."""

    def means(read: Callable[[_Scores], Floats]) -> Floats:
        return np.concatenate([area @ read(each) for each, _ in progress.each(drawn)]) / area.sum()

    weights = unbiasing(means(lambda each: each.accumulation(0.0, 0.0)))
    metres, metal = vein.mean_thickness, vein.mean_thickness * vein.mean_grade(vein.grade.histogram.cap)
    thicker = _shift_to(metres, lambda shift: weights @ means(lambda each: each.thickness(shift)))
    richer = _shift_to(metal, lambda shift: weights @ means(lambda each: each.accumulation(thicker, shift)))
    return thicker, richer, weights


def unbiasing(totals: Floats) -> Floats:
    """Weights under which the mean of the realisations' totals is their harmonic mean.

    An estimate is unbiased if its ratio to the truth averages 1, and the totals stand for the truth. So that mean, and
    not the plain one, is the kriged estimate's place among them. Unlike a median, it adds up over blocks and panels.
    """
    weights = 1 / (totals + 0.01 * totals.mean() + 1e-100)
    return weights / weights.sum()


def _shift_to(wanted: float, mean: Callable[[float], float]) -> float:
    """The shift of the scores at which the `mean`, which rises with it, is as `wanted`; or else comes nearest."""
    excess = cache(lambda shift: np.log((mean(shift) + 1e-100) / (wanted + 1e-100)))
    if abs(excess(0.0)) < 1e-7:
        return 0.0
    for end in (-np.sign(excess(0.0)) * np.array(_SHIFTS)).tolist():
        if excess(end) * excess(0.0) <= 0:
            return optimize.brentq(excess, 0.0, end, xtol=1e-5)
    return end
