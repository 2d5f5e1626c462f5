"""Normal scores, and the way back through the intercepts' own histogram.

The i-th smallest of n values has the score ndtri((i - 1/2) / n). Scores depend on the order alone, so neither a unit
nor a top cut changes the model that is fitted to them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ..support.arrays import Bools, Floats, Ints

_TAIL, _SHORTEST_TAIL = 0.2, 4  # the share and the number of the values that show how a tail goes on
_FEWEST_ALIKE = 3  # equal values that show a constant
_USUAL_SPREAD = 0.7  # the sd of the logs, where too few values show it
_FARTHEST = 10.0  # times the largest value


@dataclass(frozen=True, eq=False)
class Histogram:
    values: Floats  # (n,) ascending, none negative
    cap: float = np.inf
    fewest_alike: int = _FEWEST_ALIKE

    @classmethod
    def of(cls, values: Floats, cap: float = np.inf, fewest_alike: int = _FEWEST_ALIKE) -> Histogram:
        return cls(np.sort(_without_rounding(values)), cap, fewest_alike)

    @property
    def is_constant(self) -> bool:
        return self.values[0] == self.values[-1] and (len(self.values) >= self.fewest_alike or not self.values[0])

    @property
    def _scores(self) -> Floats:
        return ndtri((np.arange(len(self.values)) + 0.5) / len(self.values))

    def score(self, values: Floats) -> Floats:
        """Equal values share the mean of their scores, and those beyond the histogram have that of its end."""
        distinct, label = np.unique(self.values, return_inverse=True)
        return np.interp(values, distinct, np.bincount(label, self._scores) / np.bincount(label))

    def observed(self, values: Floats) -> tuple[Floats, Ints]:
        """The values' scores and sides. Several at the least value, such as barren holes, are only below a score."""
        values, least = _without_rounding(values), np.mean(self.values == self.values[0])
        piled = (values == self.values[0]) & (1 / len(self.values) < least < 1)
        return np.where(piled, ndtri(least), self.score(values)), -piled.astype(int)

    def value(self, scores: Floats) -> Floats:
        """Beyond its ends the histogram goes on as a lognormal, at the slope that the last values show."""
        values, known = self.values, self._scores
        count = max(round(_TAIL * len(values)), _SHORTEST_TAIL)
        low, high = (
            0.0 if self.is_constant else _log_slope(values[end], known[end]) for end in (np.s_[:count], np.s_[-count:])
        )
        low *= len(values) < _FEWEST_ALIKE or values[1] > values[0]  # a repeated least value is a floor
        beyond = low * np.minimum(scores - known[0], 0) + high * np.maximum(scores - known[-1], 0)
        return np.minimum(np.interp(scores, known, values) * np.exp(np.minimum(beyond, np.log(_FARTHEST))), self.cap)


def with_over_limits(values: Floats, over: Bools) -> Floats:
    """Each value that is only known to be over a limit, as the mean beyond it of a lognormal through the richest."""
    if not over.any():
        return values
    order = np.lexsort((over, values))
    scores = ndtri((np.arange(len(values)) + 0.5) / len(values))
    exact = np.flatnonzero(~over[order])[-max(len(values) // 2, _SHORTEST_TAIL) :]
    slope = _log_slope(values[order][exact], scores[exact])
    edge = ndtri((np.searchsorted(values[order], values) + 0.25) / len(values))
    return np.where(over, values * np.exp(slope * (slope / 2 - edge)) * ndtr(slope - edge) / ndtr(-edge), values)


def _log_slope(values: Floats, scores: Floats) -> float:
    """The sd of the logs of the lognormal that passes through these values."""
    positive = values > 0
    if positive.sum() < _FEWEST_ALIKE:
        return _USUAL_SPREAD
    return float(np.log(values[positive]).std() / scores[positive].std())


def _without_rounding(values: Floats) -> Floats:
    """To nine significant figures, so that a product or a change of unit does not break a tie."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.round(fraction * 2.0**30) / 2.0**30, exponent)
