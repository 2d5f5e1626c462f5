"""Correlation as a function of distance over range. At the range, about 0.1 or less is left.

With the lag h = distance / range and x = sqrt(8 nu) h, Matern's is 2^(1 - nu) x^nu K_nu(x) / Gamma(nu) (Lindgren, Rue
and Lindstrom 2011). Each function takes an array of lags of any shape, and returns that shape.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from scipy import special

from ...support.arrays import Floats, Ints

ROUGHEST, SMOOTHEST = 0.25, 16.0
_STEPS, _FARTHEST = 2048, 12.0
_RUNGS_PER_LOG = 2 / math.log(2)
_IN_CACHE = 16_000  # lags at a time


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
        rung, share = divmod(2 * math.log2(self.smoothness) + 1e-12, 1)
        self._rise = _rise(int(rung))
        self._parabolas = _table(int(rung)) + share * self._rise

    def __call__(self, lag: Floats) -> Floats:
        if lag.size <= _IN_CACHE:
            return _look_up(self._parabolas, *_places(lag))
        flat, result = lag.ravel(), np.empty(lag.size)
        for start in range(0, lag.size, _IN_CACHE):
            result[start : start + _IN_CACHE] = _look_up(self._parabolas, *_places(flat[start : start + _IN_CACHE]))
        return result.reshape(lag.shape)

    def with_slopes(self, lag: Floats) -> tuple[Floats, Floats, Floats]:
        """The correlation, and its derivatives by the log of the lag and by that of the smoothness."""
        step, beyond = _places(lag)
        value, slope, bend = self._parabolas.take(step, axis=1, mode="clip")
        bend *= beyond
        slope += bend
        by_smoothness = _look_up(self._rise, step, beyond) * (ROUGHEST < self.smoothness < SMOOTHEST) * _RUNGS_PER_LOG
        return value + slope * beyond, (slope + bend) * (step + beyond) / 2, by_smoothness


def _places(lag: Floats) -> tuple[Ints, Floats]:
    """Each lag's step in the tables, and how far it is beyond that."""
    position = np.sqrt(lag)  # crowds the table near zero, where rough fields change fastest
    position *= _STEPS / math.sqrt(_FARTHEST)
    step = position.astype(np.intp)
    position -= step
    return step, position


def _look_up(parabolas: Floats, step: Ints, beyond: Floats) -> Floats:
    value, slope, bend = parabolas
    result = bend.take(step, mode="clip")
    result *= beyond
    result += slope.take(step, mode="clip")
    result *= beyond
    result += value.take(step, mode="clip")
    return result


@cache
def _rise(rung: int) -> Floats:
    return _table(rung + 1) - _table(rung)


@cache
def _table(rung: int) -> Floats:
    """A parabola for each step. Straight lines would put a grain in the likelihood that misleads the tuning."""
    nu = 2 ** (rung / 2)
    x = np.sqrt(8 * nu) * _FARTHEST * (np.arange(1, 2 * _STEPS + 1) / (2 * _STEPS)) ** 2
    values = np.r_[1.0, 2 ** (1 - nu) / special.gamma(nu) * x**nu * special.kv(nu, x)]
    start, middle, end = values[:-1:2], values[1::2], values[2::2]
    bend = 2 * (start + end) - 4 * middle
    return np.pad([start, end - start - bend, bend], ((0, 0), (0, 1)))  # nothing is left beyond the table
