"""From the Laplace domain back to time, on real values of p that all times share.

A step at t = 0 gives a response y(t). Its transform Y(p) = p L[y] solves a steady problem in which storage leaks at the
rate p S. Every such response is a sum of decays exp(-k t), whose transforms are p / (p + k). So weights w(t) that give

    exp(-k t) = sum over j of w_j(t) p_j / (p_j + k)

for every k, by least squares, give y(t) = sum of w_j(t) Y(p_j). Theis's curve comes back within 0.2 % for u up to 1.
"""

from __future__ import annotations

import numpy as np

from ...support.arrays import Floats

_SLOWEST, _FASTEST = 0.3, 15.0  # p t
_USED = (0.05, 450.0)  # p t: a time also uses other times' values within this
_DECAYS = np.geomspace(1e-3, 1e5, 200)  # k t
# A closed fracture's head grows as t, which the slow decays make up; and an inflow starts as 1 / sqrt(t).
_EMPHASIS = 1 + 1 / _DECAYS + 0.1 * np.sqrt(_DECAYS)


def inversion_weights(times: Floats, per_decade: float = 4) -> tuple[Floats, Floats]:
    """The (j,) values of p, and the (times, j) weights. Each row adds up to 1."""
    powers = [
        np.arange(np.floor(low), np.ceil(high) + 1)
        for low, high in per_decade * np.log10(np.outer(1 / times, [_SLOWEST, _FASTEST]))
    ]
    values = 10 ** (np.unique(np.concatenate(powers)) / per_decade)
    weights = np.zeros((len(times), len(values)))
    for row, scaled in zip(weights, np.outer(times, values)):
        used = (scaled > _USED[0]) & (scaled < _USED[1])
        transforms = scaled[used] / (scaled[used] + _DECAYS[:, None])
        row[used] = np.linalg.lstsq(_EMPHASIS[:, None] * transforms, _EMPHASIS * np.exp(-_DECAYS), rcond=1e-9)[0]
    return values, weights / weights.sum(axis=1, keepdims=True)
