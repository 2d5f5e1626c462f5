"""Blocked cross-validation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats, Ints, compact_blocks, members_by_label
from ..data.problem import Problem

FOLDS = 5
Z90 = 1.6448536269514722  # half-width of a 90 % interval, in standard deviations


def blocked_folds(problem: Problem, seed: int) -> list[Ints]:
    """The samples held out in each fold. Small blocks of neighbours, and so all replicates, leave together."""
    blocks = compact_blocks(problem.samples.xyz, int(np.clip(np.bincount(problem.samples.domain).max() // 20, 1, 16)))
    if len(blocks) < 2:
        blocks = list(np.arange(len(problem.samples))[:, None])
    # Each run of neighbouring blocks is dealt to different folds, so no fold leaves a large hole.
    rng = np.random.default_rng(seed)
    deal = np.concatenate([rng.permutation(FOLDS) for _ in range(0, len(blocks), FOLDS)])
    fold = np.empty(len(problem.samples), int)
    fold[np.concatenate(blocks)] = np.repeat(deal[: len(blocks)], [len(block) for block in blocks])
    return list(members_by_label(fold).values())


def local_spacing(problem: Problem) -> Floats:
    """A weight for each sample's error. A map is judged by area, so samples in clusters must count less."""
    xyz = problem.samples.xyz
    distance = cKDTree(xyz).query(xyz, [min(5, len(xyz))])[0][:, 0] + 1e-9 * problem.extent
    return np.minimum(distance / np.quantile(distance, 0.8), 1)


def rmse(predicted: Floats, observed: Floats) -> float:
    return float(np.sqrt(np.mean((predicted - observed) ** 2)))


def r_squared(predicted: Floats, observed: Floats, plane_id: Ints | None = None) -> float:
    """The share explained of the variance about each plane's own mean; NaN where there is none."""
    planes = [observed] if plane_id is None else [observed[index] for index in members_by_label(plane_id).values()]
    squares = sum(len(each) * float(each.var()) for each in planes if np.ptp(each))
    # Every further plane's mean uses up one value.
    return 1 - rmse(predicted, observed) ** 2 * (len(observed) - len(planes) + 1) / squares if squares else np.nan


def coverage(predicted: Floats, sd: Floats, observed: Floats) -> float:
    """The share of values inside their nominal 90 % interval."""
    return float(np.mean(np.abs(predicted - observed) <= Z90 * sd))


@dataclass(frozen=True)
class Scores:
    rmse: float
    r2: float
    coverage: float

    @classmethod
    def of(cls, predicted: Floats, sd: Floats, observed: Floats, plane_id: Ints | None = None) -> Scores:
        return cls(
            rmse(predicted, observed), r_squared(predicted, observed, plane_id), coverage(predicted, sd, observed)
        )
