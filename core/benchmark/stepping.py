"""Drawdowns by steps in time, which share nothing with the Laplace transforms that invert them."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..support.arrays import Floats, Ints
from ..support.progress import SILENT, Progress

_STEPS = 3  # of one length, before it doubles
_STAGE = 1 - np.sqrt(0.5)  # of Alexander's (1977) two-stage method, which damps what it cannot resolve


def stepped(
    conductance: sparse.spmatrix,
    storage: Floats,
    rates: Floats,
    read: Ints,
    last: float,
    doublings: int,
    progress: Progress = SILENT,
) -> tuple[Floats, Floats]:
    """Times up to the `last`, and the (times, read, k) drawdowns s of storage ds/dt + conductance s = rates."""
    lengths = np.repeat(2.0 ** np.r_[0, np.arange(doublings)], _STEPS)
    lengths *= last / lengths.sum()
    drawdown, found = np.zeros(rates.shape), []
    for step, _ in progress.each(lengths[::_STEPS].tolist()):
        matrix = (sparse.diags(storage) + _STAGE * step * conductance).tocsc()
        factors = splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        for _ in range(_STEPS):
            first = factors.solve(rates - conductance @ drawdown)
            second = factors.solve(rates - conductance @ (drawdown + (1 - _STAGE) * step * first))
            drawdown = drawdown + step * ((1 - _STAGE) * first + _STAGE * second)
            found.append(drawdown[read])
    return np.cumsum(lengths)[_STEPS:], np.array(found)[_STEPS:]
