"""An estimate and its variance on a grid, solved at few nodes where they are smooth and at all where they are not."""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy import ndimage

from ...support.arrays import Bools, Floats, Ints
from ...support.progress import Progress
from .. import sizes

Solve = Callable[[Ints, Progress], tuple[Floats, Floats]]

_ESTIMATE_TOLERANCE, _SD_TOLERANCE = 0.06, 0.03  # what interpolation may miss by at a node, over the sd there
_GAIN = 3.0  # halving the stride divides the error by 2 at a cusp, and by 16 where the field is smooth
_LEAST_VARIANCE = 1e-12
_WIDEST_STRIDE = 8


def first_stride(nodes: int, samples: int) -> int:
    """A power of two that puts at least two nodes between samples; one, where interpolating would save too little."""
    if nodes < sizes.SOLVED_NODES or nodes < sizes.SOLVED_NODES_PER_SAMPLE * samples:
        return 1
    return min(2 ** int(np.log2(nodes / max(samples, 1)) / 2 - 1), _WIDEST_STRIDE)


def refine(solve: Solve, mask: Bools, cusps: Bools, stride: int, progress: Progress) -> tuple[Floats, Floats]:
    """The estimate and variance at the nodes of `mask`, row by row. `solve` gives them at positions in that order.

    It starts from nodes `stride` apart, a power of two, and halves that wherever interpolation errs. The `cusps` are
    always solved: they are the nodes where a peak could hide between the others.
    """
    padding = [(0, -(side - 1) % (2 * stride)) for side in mask.shape]
    mask, cusps = np.pad(mask, padding), np.pad(cusps & mask, padding)
    position = np.cumsum(mask).reshape(mask.shape) - 1
    moments = np.full((2, *mask.shape), np.nan)  # the estimate and the log of its variance; NaN outside the mask
    solved, wanted = np.zeros_like(mask), cusps | _every(stride, mask)
    for level, step in progress.each(range(stride.bit_length())):
        apart, fresh = stride >> level, wanted & ~solved
        if fresh.any():
            estimate, variance = solve(position[fresh], step)
            moments[:, fresh] = estimate, np.log(np.maximum(variance, _LEAST_VARIANCE))
            solved |= fresh
        if apart == 1:
            break
        coarser, lattice, finer = (np.s_[..., ::each, ::each] for each in (2 * apart, apart, apart // 2))
        rough = np.zeros_like(mask)
        rough[lattice] = _error(_halve(moments[coarser]), moments[lattice]) > _GAIN
        guess = everywhere = _halve(moments[lattice])
        while everywhere.shape != moments.shape:
            everywhere = _halve(everywhere)
        rough[cusps] |= _error(everywhere[:, cusps], moments[:, cusps]) > 1
        moments[finer] = np.where(solved[finer], moments[finer], np.where(mask[finer], guess, np.nan))
        wanted = _every(apart // 2, mask) & (ndimage.maximum_filter(rough, 2 * apart - 1) | np.isnan(moments[0]))
    return moments[0, mask], np.exp(moments[1, mask])


def _every(stride: int, mask: Bools) -> Bools:
    lattice = np.zeros_like(mask)
    lattice[::stride, ::stride] = mask[::stride, ::stride]
    return lattice


def _error(guess: Floats, moments: Floats) -> Floats:
    """The larger of the errors in the estimate and in the sd, each over its tolerance; endless with no guess."""
    estimate, log_variance = np.abs(guess - moments)
    sd = np.exp(moments[1] / 2)
    error = np.maximum(estimate / sd / _ESTIMATE_TOLERANCE, log_variance / 2 / _SD_TOLERANCE)
    return np.where(np.isnan(sd), 0.0, np.nan_to_num(error, nan=np.inf))


def _halve(lattice: Floats) -> Floats:
    """Interpolate to half the stride, along the last two axes."""
    return _with_midpoints(_with_midpoints(lattice).swapaxes(-1, -2)).swapaxes(-1, -2)


def _with_midpoints(rows: Floats) -> Floats:
    """By the cubic through four values; beside an edge or a NaN, by the parabola through three or the line."""
    bend = np.full(rows.shape, np.nan)
    bend[..., 1:-1] = np.diff(rows, 2)
    before, after = bend[..., :-1], bend[..., 1:]
    bends = np.fmin(before, after) + np.fmax(before, after)  # their sum, or twice the one that is known
    bends[np.isnan(bends)] = 0
    result = np.empty((*rows.shape[:-1], 2 * rows.shape[-1] - 1))
    result[..., ::2], result[..., 1::2] = rows, (rows[..., :-1] + rows[..., 1:]) / 2 - bends / 16
    return result
