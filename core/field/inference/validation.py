"""Cross-validation that estimates the error of the map.

Samples are held out in blocks of neighbours, just large enough that they lie as far from the rest as the map's nodes
do from the samples: nearest-neighbour distance matching (Mila et al. 2022).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats, Ints, compact_blocks, evenly, members_by_label
from ...geometry.grid import Grid
from ..data.locations import Locations
from ..data.observations import Observations
from ..data.problem import Problem

FOLDS = 5
Z90 = 1.6448536269514722  # half-width of a 90 % interval, in standard deviations
_PROBES = 1000  # enough to fix a mean distance within a few percent
_MANY_SAMPLES, _THEIR_LEAST_BLOCK = 5000, 4  # smaller blocks of so many would take long to form
_LARGEST_BLOCK = 500
Blocks = list[Ints]  # blocks of observations


def matched_folds(problem: Problem, seed: int) -> list[Blocks]:
    """Folds whose blocks are to be held out one at a time. Replicates always leave together."""
    samples = problem.samples
    # A fourth coordinate keeps the planes apart: a sample is known by those on its own plane.
    apart = 1e3 * max(domain.plane.size for domain in problem.domains)
    places = np.column_stack([samples.xyz, apart * samples.domain])
    tree, probes = cKDTree(places), np.lexsort(np.round(samples.uv / problem.extent, 6).T)[evenly(len(places), _PROBES)]
    nodes = _map_nodes(problem)
    gaps = tree.query(np.column_stack([nodes.xyz, apart * nodes.domain]))[0]

    def remoteness(distances: Floats) -> float:
        """Beyond a few typical gaps, a point is as good as unsampled however far it lies."""
        return float(np.mean(distances / (distances + np.median(gaps) + 1e-9 * apart)))

    size = _THEIR_LEAST_BLOCK if len(places) > _MANY_SAMPLES else 1
    tried: list[tuple[float, Blocks]] = []
    while not tried or (tried[-1][0] < remoteness(gaps) and size <= min(len(places) / FOLDS, _LARGEST_BLOCK)):
        blocks = compact_blocks(samples.xyz, size)
        label = _labels(blocks)
        distances, near = tree.query(places[probes], np.arange(1, min(max(map(len, blocks)) + 1, len(places)) + 1))
        outside = np.where(label[near] != label[probes, None], distances, apart).min(axis=1)
        tried.append((remoteness(outside), blocks))
        size *= 2
    return _deal(min(tried, key=lambda each: abs(each[0] - remoteness(gaps)))[1], seed)


def papers_folds(problem: Problem, seed: int) -> list[Blocks]:
    """Folds of small blocks, each fold to be held out whole, for methods that must be solved anew without it."""
    size = int(np.clip(np.bincount(problem.samples.domain).max() // 20, 1, 16))
    return [[np.sort(np.concatenate(fold))] for fold in _deal(compact_blocks(problem.samples.xyz, size), seed)]


def _map_nodes(problem: Problem) -> Locations:
    """Points spread over each polygon, in proportion to its samples."""
    nodes = []
    for domain, (_, here) in problem.samples.by_domain.items():
        plane = problem.domains[domain].plane
        wanted = max(_PROBES * len(here) / len(problem.samples), 4)
        grid = Grid.spaced(plane.outline, min(np.sqrt(plane.size * plane.width / wanted), plane.width / 3))
        uv = grid.nodes()
        inside = uv[plane.holds(uv)]
        uv = inside if len(inside) else here.uv
        nodes.append(problem.locations(domain, uv[evenly(len(uv), int(wanted))]))
    return Locations.joined(nodes)


def _labels(blocks: list[Ints]) -> Ints:
    label = np.empty(sum(map(len, blocks)), int)
    label[np.concatenate(blocks)] = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    return label


def _deal(blocks: list[Ints], seed: int) -> list[Blocks]:
    """Each run of neighbouring blocks is dealt to different folds, so no fold leaves a large hole."""
    if len(blocks) < 2:
        blocks = list(blocks[0][:, None])
    rng = np.random.default_rng(seed)
    dealt = np.concatenate([rng.permutation(FOLDS) for _ in range(0, len(blocks), FOLDS)])[: len(blocks)]
    return [[blocks[i] for i in members] for members in members_by_label(dealt).values()]


def held_out_errors(observations: Observations, predicted: Floats, outlier: Floats) -> Floats:
    """Predicted less observed. A prediction on the right side of a limit has no error, nor does that of a blunder."""
    errors = predicted - observations.values
    return np.where(observations.inequality * errors > 0, 0.0, errors) * (1 - outlier)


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
