"""The stacking rule, which turns the candidates' held-out errors into their weights.

A mixture with the weights w has the errors E'w, for the (k, n) errors E of the k candidates. If these are normal with
an unknown variance, their likelihood is |E'w|^-n. The stacking weights are the posterior mean of w. That is steadier
than the best w, which a few dozen errors would fix badly. The prior is a Dirichlet distribution, with a small chance
that one candidate is right by itself.

Where a few samples make most of the error, cross-validation says little. So where the candidates have log odds d of
their own, the prior is multiplied by exp(d'w), and n is reduced to the effective number of errors.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...support.arrays import Floats, dot
from ...support.linear import times

_CONCENTRATION = 0.5  # Jeffreys's
_ALONE = 0.05
_DRAWS = 4000
NEGLIGIBLE = 0.01


def stacking_weights(errors: Floats, negligible: float, log_odds: Floats | None = None) -> Floats:
    """The (k,) weights, which add up to one, from the (k, n) errors of candidates that are listed simplest first.

    Each candidate in use costs a map, so as many are dropped as adds a `negligible` share to the mean square error.
    """
    weights = posterior_mean(errors, log_odds)
    return _merged(weights, errors @ errors.T, negligible * np.sum((weights @ errors) ** 2))


def posterior_mean(errors: Floats, log_odds: Floats | None = None) -> Floats:
    mixtures, prior = _prior_draws(len(errors))
    squares = dot(times(mixtures, errors @ errors.T), mixtures)
    logs = -errors.shape[1] / 2 * np.log(np.maximum(squares, 1e-300))
    if log_odds is not None:
        logs = logs * _effective_share(mixtures[squares.argmin()] @ errors) + mixtures @ log_odds
    return np.average(mixtures, axis=0, weights=prior * np.exp(logs - logs.max()))


def _effective_share(errors: Floats) -> float:
    """How much these errors say of their mean square, over what as many normal ones would: 2 / (kurtosis - 1)."""
    squares = (errors / np.abs(errors).max(initial=1e-300)) ** 2
    return float(2 / max(squares.var() / max(squares.mean() ** 2, 1e-300), 2))


@lru_cache(16)
def _prior_draws(count: int) -> tuple[Floats, Floats]:
    """Rows of weights, and the prior probability of each row.

    Among many candidates, no draw leaves all but two with nothing. Such pairs are added, with a probability that
    counts only where many errors rule out every draw.
    """
    drawn, alone = np.random.default_rng(0).dirichlet(np.full(count, _CONCENTRATION), _DRAWS), np.eye(count)
    first, second = np.triu_indices(count, 1)
    pairs = np.vstack([share * alone[first] + (1 - share) * alone[second] for share in (0.25, 0.5, 0.75)])
    prior = np.repeat([_ALONE / count, (1 - _ALONE) / _DRAWS, 0.01 / _DRAWS], [count, _DRAWS, len(pairs)])
    return np.vstack([alone, drawn, pairs]), prior


def _merged(weights: Floats, products: Floats, tolerance: float) -> Floats:
    """One candidate at a time hands its weight to another, while the predictions change by under the tolerance.

    The least change goes first. When no more can be dropped, a candidate gives way to a simpler one that is as good.
    """
    kept, apart = weights.copy(), products.diagonal()[:, None] + products.diagonal() - 2 * products
    while True:
        pull, used = products @ (kept - weights), kept > 0
        changes = (kept - weights) @ pull + kept[:, None] * (2 * (pull - pull[:, None]) + kept[:, None] * apart)
        allowed = used[:, None] & (changes <= tolerance) & ~np.eye(len(kept), dtype=bool)
        allowed = allowed & used if (allowed & used).any() else np.tril(allowed)
        if not allowed.any():
            return kept / kept.sum()
        giver, taker = np.unravel_index(np.where(allowed, changes, np.inf).argmin(), changes.shape)
        kept[giver], kept[taker] = 0, kept[taker] + kept[giver]
