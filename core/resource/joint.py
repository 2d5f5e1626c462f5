"""Thickness and accumulation, simulated jointly.

Thickness is drawn first, and grade given the thickness at the same point, so their product is zero where the vein is
absent and its ratio to thickness is always a possible grade. Both are averaged over the nugget, which no block is small
enough to see, and which carries much of the metal.
"""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from ..field.data.batches import Batch
from ..parallel import run_all
from ..progress import Progress
from .variable import Choice, Draws, plausible_choices

_MODELS = 25  # among which the realisations are shared
_MODELS_IF_SLOW, _MANY = 10, 1000  # with traces, or with more intercepts than that
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)


@dataclass(frozen=True)
class _Covariate:
    """Log thickness, standardised, and held within the range that the intercepts show."""

    least: float
    most: float
    centre: float
    spread: float

    @classmethod
    def of(cls, thickness: Floats) -> _Covariate:
        logs = np.log(thickness)
        return cls(thickness.min() / 2, 2 * thickness.max(), logs.mean(), logs.std() if np.ptp(logs) > 1e-6 else np.inf)

    def __call__(self, thickness: Floats) -> Floats:
        return (np.log(np.clip(thickness, self.least, self.most)) - self.centre) / self.spread


@dataclass(frozen=True, eq=False)
class VeinModels:
    """The equally likely models of the veins that were simulated together, in pairs."""

    thickness: Sequence[Choice]
    grade: Sequence[Choice]
    covariate: _Covariate


@dataclass(frozen=True, eq=False)
class Realisations:
    """(nodes, count) arrays on one vein."""

    thickness: Floats
    accumulation: Floats
    models: VeinModels


def simulate_veins(
    thickness: Batch,
    grade: Batch,
    thickness_of_graded: Floats,
    masks: Sequence[Bools],
    count: int,
    seed: tuple[int, ...],
    progress: Progress,
    executor: Executor | None = None,
) -> list[Realisations]:
    """Realisations at the masked nodes of each vein that both batches map."""
    covariate = _Covariate.of(thickness_of_graded)
    models = min(_MODELS_IF_SLOW if grade.traces or len(thickness.numbers) > _MANY else _MODELS, count)
    to_choose = [(thickness, None, models, (*seed, 0)), (grade, covariate(thickness_of_graded), models, (*seed, 1))]
    of_thickness, of_grade = run_all(_choose, to_choose, progress.part(0, 0.4), executor)
    chosen, pairs = VeinModels(of_thickness, of_grade, covariate), zip(of_thickness, of_grade)
    shares = np.bincount(np.arange(count) % models).tolist()
    jobs = [(*pair, covariate, masks, share, (*seed, 2, i)) for i, (pair, share) in enumerate(zip(pairs, shares))]
    drawn = run_all(_draw, jobs, progress.part(0.4, 1), executor)
    veins = (np.concatenate(vein, axis=2) for vein in zip(*drawn))
    return [Realisations(metres, accumulation, chosen) for metres, accumulation in veins]


def _choose(job: tuple[Batch, Floats | None, int, tuple[int, ...]], progress: Progress) -> list[Choice]:
    batch, covariate, count, seed = job
    return plausible_choices(batch, covariate, count, np.random.default_rng(seed), progress)


def _draw(job: tuple[Choice, Choice, _Covariate, Sequence[Bools], int, tuple], progress: Progress) -> list[Floats]:
    thickness, grade, covariate, masks, count, seed = job
    rng = np.random.default_rng(seed)
    metres, grades = (choice.draw(masks, count, rng, step) for choice, step in progress.each([thickness, grade]))
    return [_over_the_nugget(one, other, covariate) for one, other in zip(metres, grades)]


def _over_the_nugget(thickness: Draws, grade: Draws, covariate: _Covariate) -> Floats:
    """The mean thickness and accumulation of the points in each node's cell."""
    if not grade.slope:
        mean = thickness.scale.expected(thickness.fields, thickness.nugget)
        return np.array([mean, mean * grade.scale.expected(grade.fields, grade.nugget)], np.float32)
    sums = np.zeros((2, *thickness.fields.shape))
    for node, weight in zip(_NODES, _WEIGHTS / _WEIGHTS.sum()):
        metres = thickness.scale.from_working(thickness.fields + node * np.sqrt(thickness.nugget))
        sums[0] += weight * metres
        sums[1] += weight * metres * grade.scale.expected(grade.fields + grade.slope * covariate(metres), grade.nugget)
    return sums.astype(np.float32)
