"""Predict blocks of observations from all the others, by whichever way suits the solver."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...support.arrays import Floats, Ints, members_by_label
from ...support.parallel import run_all
from ...support.progress import Progress
from .. import sizes
from ..solvers.blend import Blend
from ..solvers.local import tiles
from ..solvers.posterior import Posterior
from .validation import Blocks

_SMALL_BLOCK = 16  # observations; a larger block would take up much of a neighbourhood
_JOBS = 4


def held_out(posterior: Posterior, blocks: Blocks, progress: Progress) -> tuple[Floats, Floats]:
    """The estimate and its variance for each block's observations, from all but those."""
    held = np.concatenate(blocks)
    if posterior.is_dense:
        errors, variances = posterior.dense.leave_out(blocks)
    elif goes_by_tiles(posterior, blocks):
        errors, variances = _by_tiles(posterior, blocks, progress)[:, held]
    else:  # a tile has one solve, so the whole fold must go at once
        return Blend.alone(posterior.without(held)).predict(posterior.problem.observations.operator[held], progress)
    field_variance = np.maximum(variances - posterior.noise[held], 0)
    return posterior.equivalent.values[held] - errors, posterior.inflation * field_variance


def goes_by_tiles(posterior: Posterior, blocks: Blocks) -> bool:
    """If so, the blocks of all the folds cost no more than those of one."""
    return (
        not posterior.is_dense and len(posterior.noise) > sizes.FOLDED_SAMPLES and max(map(len, blocks)) <= _SMALL_BLOCK
    )


def _by_tiles(posterior: Posterior, blocks: Blocks, progress: Progress) -> Floats:
    """One inverse serves all the blocks in a tile."""
    search, firsts = posterior.neighbourhoods, posterior.problem.samples[np.array([block[0] for block in blocks])]
    layout: list[Ints] = []
    for domain, index in members_by_label(firsts.domain).items():

        def serves(centre: Floats, radius: float, _: int, domain: int = domain) -> bool:
            return search.serves(domain, centre, radius)

        layout += [index[tile] for tile in tiles(firsts.uv[index], serves)]
    found = np.empty((2, len(posterior.noise)))

    def solve(some: Sequence[Ints], step: Progress) -> None:
        for tile, _ in step.each(some):
            held = np.concatenate([blocks[i] for i in tile])
            near = np.union1d(held, search.around(firsts[tile]))
            found[:, held] = posterior.using(near).leave_out([np.searchsorted(near, blocks[i]) for i in tile])

    run_all(solve, [layout[i::_JOBS] for i in range(min(_JOBS, len(layout)))], progress)
    return found
