"""Correlation as a function of distance over range. At the range, about 0.1 or less is left."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import special

from ...arrays import Floats

ROUGHEST, SMOOTHEST = 2**-1.5, 8.0
_STEPS, _FARTHEST = 4096, 12.0


def spherical(lag: Floats) -> Floats:
    lag = np.minimum(lag, 1.0)
    return 1 - lag * (1.5 - 0.5 * lag * lag)


def exponential(lag: Floats) -> Floats:
    return np.exp(-3 * lag)


def gaussian(lag: Floats) -> Floats:
    return np.exp(-3 * lag * lag)


class Matern:
    """The Matern correlation with kappa = sqrt(8 nu) / range. Smoothness 1 solves the paper's SPDE.

    Bessel functions are too slow for millions of pairs, so values come from tables, one for each
    half-octave of nu. A smoothness between two tables mixes them, which is still a valid correlation.
    """

    def __init__(self, smoothness: float) -> None:
        self.smoothness = float(np.clip(smoothness, ROUGHEST, SMOOTHEST))
        rung, share = divmod(2 * np.log2(self.smoothness) + 1e-12, 1)
        self._table = (1 - share) * _table(int(rung)) + share * _table(int(rung) + 1)
        self._slope = np.append(np.diff(self._table), 0.0)

    def __call__(self, lag: Floats) -> Floats:
        position = np.sqrt(lag)  # crowds the table near zero, where rough fields change fastest
        position *= _STEPS / np.sqrt(_FARTHEST)
        step = position.astype(np.intp)
        position -= step
        position *= self._slope.take(step, mode="clip")
        position += self._table.take(step, mode="clip")
        return position


@cache
def _table(rung: int) -> Floats:
    nu = 2 ** (rung / 2)
    x = np.sqrt(8 * nu) * _FARTHEST * (np.arange(1, _STEPS + 1) / _STEPS) ** 2
    return np.r_[1.0, 2 ** (1 - nu) / special.gamma(nu) * x**nu * special.kv(nu, x)]
