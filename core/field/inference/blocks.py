"""The parts of a problem on which the likelihood and the held-out errors are measured, where the samples are many."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...support.arrays import Floats, Ints, compact_blocks, evenly
from ...support.caching import WeakCache
from .. import sizes
from ..data.locations import Locations
from ..data.observations import Points
from ..data.problem import Problem

_BLOCKS, _PILOT_BLOCKS = (4, 8), (2, 4)  # the least and most; more no longer change the predictions

# Kernels remember what they worked out about a set of locations, so every scale and model gets the same sets.
_LAYOUTS: WeakCache[Locations, list[list[tuple[Ints, Locations]]]] = WeakCache()


def likelihood_blocks(problem: Problem) -> list[Problem]:
    """All samples as one block if they are few; else compact blocks, and a scattered one that sees the long range."""
    return _blocks(problem, pilot=False)


def pilot_blocks(problem: Problem) -> list[Problem]:
    """Parts of a few of those, which are enough to search on. What is found there is polished on them all."""
    return _blocks(problem, pilot=True)


def patches(problem: Problem) -> list[tuple[Ints, Problem]]:
    """A few compact groups of samples with their positions, on which the candidates are cross-validated."""
    if len(problem.samples) <= sizes.PATCH:
        return [(np.arange(len(problem.samples)), problem)]
    return _parts(problem, _LAYOUTS.get(problem.samples, _layouts)[2])


def _blocks(problem: Problem, pilot: bool) -> list[Problem]:
    if len(problem.samples) <= sizes.LIKELIHOOD_BLOCK:
        return [problem]
    return [part for _, part in _parts(problem, _LAYOUTS.get(problem.samples, _layouts)[pilot])]


def _parts(problem: Problem, layout: list[tuple[Ints, Locations]]) -> list[tuple[Ints, Problem]]:
    parts = []
    for index, places in layout:
        observations = problem.observations[index]
        if isinstance(observations.operator, Points):
            observations = replace(observations, operator=Points(places))
        parts.append((index, replace(problem, observations=observations)))
    return parts


def _layouts(samples: Locations) -> list[list[tuple[Ints, Locations]]]:
    full, compact = _full(samples.xyz), compact_blocks(samples.xyz, sizes.PATCH)
    some = [np.sort(compact[i]) for i in evenly(len(compact), int(np.clip(len(samples) // 600, *_PILOT_BLOCKS)))]
    return [[(index, samples[index]) for index in layout] for layout in (full, _pilot(samples.xyz, full), some)]


def _full(xyz: Floats) -> list[Ints]:
    count = len(xyz)
    order = np.concatenate(compact_blocks(xyz, max(count // 256, 4)))
    scattered = order[evenly(count, min(sizes.LIKELIHOOD_BLOCK, count // 4))]
    rest = np.setdiff1d(order, scattered)
    compact = compact_blocks(xyz[rest], sizes.LIKELIHOOD_BLOCK + sizes.LIKELIHOOD_BLOCK // 4)
    chosen = evenly(len(compact), int(np.clip(count // 500, *_BLOCKS)))
    blocks = [scattered] + [rest[compact[i]] for i in chosen]
    return [block[evenly(len(block), 2 * sizes.LIKELIHOOD_BLOCK)] for block in blocks if len(block) > 1]


def _pilot(xyz: Floats, full: list[Ints]) -> list[Ints]:
    scattered, *compact = full
    if not compact:
        return full
    count = min(int(np.clip(len(xyz) // 600, *_PILOT_BLOCKS)) - 1, len(compact))
    chosen = (compact[int((i + 0.5) * len(compact) / count)] for i in range(count))
    halves = (block[compact_blocks(xyz[block], sizes.PILOT_BLOCK + sizes.PILOT_BLOCK // 3)[0]] for block in chosen)
    return [scattered[evenly(len(scattered), sizes.PILOT_BLOCK)], *halves]
