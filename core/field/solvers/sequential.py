"""Draw a posterior's errors by sequential Gaussian simulation.

Errors are drawn from coarse nodes to fine, a block at a time, each block given the samples and the errors
already drawn around it. That needs only a covariance, so it serves every method and coupled planes alike.

For a block of b nodes whose kriging from those has the (b, count) mean m and the (b, b) covariance L L':

    errors = m + L z, for normal z    (Chiles and Delfiner 2012, chapter 7).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Bools, Floats, Ints, compact_blocks
from ...support.linear import root, times
from ...support.progress import Progress
from ..data.locations import Locations
from ..data.observations import with_points
from ..data.problem import Problem
from .dense import Kriging
from .posterior import Posterior

# Sizes at which a block's dense solve takes a few milliseconds, and its neighbours screen off the rest.
_FIRST_BLOCK, _BLOCK = 500, 160  # nodes
_DRAWN_NEIGHBOURS, _SAMPLE_NEIGHBOURS, _MOST_SAMPLES = 240, 16, 400
_LONGEST_STRIDE = 4096  # for the node at the grid's corner, on which every stride lands
_GRAIN = 3e-6  # white variance that keeps conditioning on a smooth field stable


def grid_nodes(problem: Problem, masks: Sequence[Bools]) -> tuple[Locations, Ints]:
    """The masked nodes of the first domains, and for each the coarsest power-of-two stride that lands on it."""
    locations = [problem.locations(i, problem.domains[i].grid.nodes(mask)) for i, mask in enumerate(masks)]
    bits = np.concatenate([np.bitwise_or(*np.nonzero(mask)) for mask in masks]) | _LONGEST_STRIDE
    return Locations.joined(locations), bits & -bits


def draw_errors(
    posterior: Posterior, nodes: Locations, stride: Ints, count: int, rng: np.random.Generator, progress: Progress
) -> Floats:
    """A column of errors at the nodes for each of `count` realisations."""
    operator = posterior.problem.observations.operator
    errors, done = np.zeros((len(nodes), count)), np.zeros(len(nodes), bool)
    finished = 0
    for block, near_samples, near_nodes in _blocks(posterior, nodes, stride, done):
        progress(finished / len(nodes))
        known = with_points(operator[near_samples], nodes[near_nodes])
        values = np.vstack([np.zeros((len(near_samples), count)), errors[near_nodes]])
        noise = np.r_[posterior.noise[near_samples], np.full(len(near_nodes), _GRAIN)]
        kriging = Kriging(posterior.covariance, posterior.model.mean, known, values, noise)
        mean, covariance = kriging.joint(nodes[block])
        colouring = root(covariance + _GRAIN * np.eye(len(block)))
        errors[block] = mean + times(colouring, rng.standard_normal((len(block), count)))
        done[block] = True
        finished += len(block)
    return np.sqrt(posterior.inflation) * errors


def _blocks(posterior: Posterior, nodes: Locations, stride: Ints, done: Ints) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Blocks of nodes from coarse to fine, each with its samples and the nodes near it that are `done` by then."""
    samples = posterior.problem.samples
    sample_tree = cKDTree(samples.xyz)
    levels = np.unique(stride)[::-1]
    first = min([level for level in levels if (stride >= level).sum() <= _FIRST_BLOCK], default=levels[0])
    for level in levels[levels <= first]:
        reached = np.flatnonzero(stride >= level)
        fresh, tree = reached[~done[reached]], cKDTree(nodes.xyz[reached])
        pending = [fresh[part] for part in compact_blocks(nodes.xyz[fresh], _FIRST_BLOCK if level == first else _BLOCK)]
        while pending:
            block = pending.pop()
            near_samples = np.arange(len(samples))
            if len(samples) > (_MOST_SAMPLES if level == first else 120):
                near_samples = np.unique(sample_tree.query(nodes.xyz[block], _SAMPLE_NEIGHBOURS)[1])
            halves = (
                compact_blocks(nodes.xyz[block], len(block) // 2 + 1) if len(near_samples) > _MOST_SAMPLES else [block]
            )
            if len(halves) > 1:
                pending += [block[half] for half in halves]
                continue
            distance, near = tree.query(nodes.xyz[block], np.arange(1, min(40, len(reached)) + 1))
            near = reached[near.ravel()[np.argsort(distance.ravel(), kind="stable")]]
            near = near[done[near]]
            yield block, near_samples, near[np.sort(np.unique(near, return_index=True)[1])][:_DRAWN_NEIGHBOURS]
