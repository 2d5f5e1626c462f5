"""Scaled ADMM, for the minimum over a field f of a quadratic q(f) plus some terms g(A f).

Each term is split off with a copy d of A f and a scaled dual u (Boyd et al. 2011, sections 3.1 and 3.4):

    f <- the minimum of q(f) + the sum over the terms of rho |A f - d + u|^2 / 2
    d <- the minimum of g(d) + rho |A f - d + u|^2 / 2, which is the proximal operator of g
    u <- u + A f - d

Every A here has A*A = I, as the identity and a tight frame have. The first step then needs no transform of its own.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ...support.arrays import Floats
from ...support.progress import Progress

TOLERANCE = 1e-2
_CHECK_EVERY = 10  # iterations; the dual residual costs a transform
_IMBALANCE = 3.0  # between the residuals, beyond which rho is changed
_RELAXATION = 1.6


@dataclass(frozen=True, eq=False)
class Term:
    """A term g(A f). `size` is a typical norm of A f, and `rho` a first guess at ADMM's penalty parameter."""

    forward: Callable[[Floats], Floats]
    adjoint: Callable[[Floats], Floats]
    proximal: Callable[[Floats, float], Floats]
    size: float
    rho: float


class _Split:
    """The variables of one term: its `copy` d, and the `total` d + u."""

    def __init__(self, term: Term, field: Floats, earlier: _Split | None) -> None:
        self.term = term
        # Powers of two, so that what was factorised for one rho serves again.
        self.rho: float = float(2 ** np.round(np.log2(term.rho * (earlier.rho / earlier.term.rho if earlier else 1))))
        self.copy: Floats = earlier.copy if earlier else term.forward(field)
        self.total: Floats = (earlier.total if earlier else self.copy).copy()

    def pull(self) -> Floats:
        """rho A*(d - u)."""
        return self.rho * self.term.adjoint(2 * self.copy - self.total)

    def update(self, field: Floats, check: bool) -> tuple[float, float]:
        """Update d and u. If asked to `check`, return the relative primal and dual residuals, and balance them."""
        seen, before = self.term.forward(field), self.copy
        self.total += _RELAXATION * (seen - before)
        self.copy = self.term.proximal(self.total, self.rho)
        if not check:
            return 0.0, 0.0
        dual = self.total - self.copy
        primal = _norm(seen - self.copy) / self.term.size + 1e-30
        moved = (
            _norm(self.term.adjoint(self.copy - before)) / (_norm(self.term.adjoint(dual)) + 1e-6 * self.term.size)
            + 1e-30
        )
        if max(primal, moved) > _IMBALANCE * min(primal, moved):
            change = float(2 ** np.clip(np.round(np.log2(primal / moved) / 2), -2, 2))
            self.rho, self.total = self.rho * change, self.copy + dual / change
        return primal, moved


@dataclass(frozen=True, eq=False)
class Iterate:
    """`residuals` has a row for each check: the iteration, then the primal and dual residuals over their tolerance."""

    field: Floats
    splits: Sequence[_Split]
    residuals: Floats

    @property
    def converged(self) -> bool:
        return bool(self.residuals[-1, 1:].max() <= 1)


def admm(
    minimise: Callable[[Floats, float], Floats],
    terms: Sequence[Term],
    start: Floats | Iterate,
    max_iterations: int,
    tolerance: float,
    progress: Progress,
) -> Iterate:
    """Iterate from a field, or from the solution of a like problem, until the residuals are within `tolerance`.

    `minimise(pull, rho)` must return the minimum of q(f) + rho |f|^2 / 2 - pull' f.
    """
    field, earlier = (start.field, start.splits) if isinstance(start, Iterate) else (start, ())
    splits = [_Split(term, field, earlier[i] if len(earlier) == len(terms) else None) for i, term in enumerate(terms)]
    residuals = []
    for iteration in range(1, max_iterations + 1):
        progress(iteration / max_iterations)
        field = minimise(sum((each.pull() for each in splits), 0 * field), sum(each.rho for each in splits))
        check = not splits or iteration % _CHECK_EVERY == 0 or iteration == max_iterations
        worst = np.max([(0, 0), *(each.update(field, check) for each in splits)], axis=0) / tolerance
        if check:
            residuals.append((iteration, *worst))
            if worst.max() <= 1:
                break
    return Iterate(field, splits, np.array(residuals))


def shrink(coefficients: Floats, thresholds: Floats) -> Floats:
    """The proximal operator of the l1 norm: each complex coefficient moves towards zero by its threshold."""
    sizes = np.maximum(np.abs(coefficients), 1e-20)
    return coefficients * (np.maximum(sizes - thresholds, 0) / sizes)


def _norm(vector: Floats) -> float:
    return float(np.sqrt(np.square(vector.view(vector.real.dtype)).sum()))
