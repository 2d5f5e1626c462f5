"""How the restricted likelihood of some observations, and their predictions, change with the hyperparameters.

With P the inverse covariance of the observations, less their mean, and C_i its derivative by hyperparameter i, the
cost has the gradient (tr(P C_i) - y' P C_i P y) / 2 and the Fisher information tr(P C_i P C_j) / 2.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...support.arrays import Floats, evenly
from ...support.linear import times
from ..solvers.dense import Factorisation

_PROBES = 16  # they fix a block's curvature within about a fifth, which moves the evidence by a tenth


@dataclass(frozen=True, eq=False)
class Sensitivity:
    gradient: Floats  # (p,)
    curvature: Floats  # (p, p)
    movement: Floats  # (p, p): products of the leave-one-out predictions' derivatives, in their sds, summed
    error_slopes: Floats  # (p, n): the derivatives of the leave-one-out errors
    influence: Floats  # (p, n): each observation's part of the gradient, given all the others

    @classmethod
    def of(cls, derivatives: Floats, factors: Factorisation, values: Floats, exact: bool = True) -> Sensitivity:
        """From the (p, n, n) C_i. The gradient is always exact; the rest cost p n^3 if they must be too."""
        count, projection, weights = len(values), factors.projection(), factors.solve(values)[1]
        exact = exact or count <= 2 * _PROBES
        rows = np.arange(count) if exact else evenly(count, _PROBES)
        probes = [] if exact else [factors.solve_whitened(_noise(count))[1]]
        # One product gives C_i times the weights, P's columns for the rows, and the probes.
        columns = np.column_stack([weights, projection[:, rows], *probes])
        products = times(derivatives.reshape(-1, count), columns).reshape(len(derivatives), count, columns.shape[1])
        pulls, on_rows, on_probes = products[..., 0], products[..., 1 : 1 + len(rows)], products[..., 1 + len(rows) :]
        if exact:
            traces = np.einsum("kii->k", on_rows)
            curvature = _inner(on_rows, on_rows.transpose(0, 2, 1))
        else:
            traces = np.einsum("kij,ij->k", derivatives, projection)
            on_probes = on_probes.transpose(0, 2, 1).reshape(-1, count)
            shape = (len(derivatives), _PROBES, count)
            curvature = _inner(on_probes.reshape(shape), times(on_probes, projection).reshape(shape)) / _PROBES
        precision, seen = projection.diagonal()[rows], projection[:, rows]
        errors, softening = weights[rows] / precision, np.einsum("kji,ji->ki", on_rows, seen)
        moves = errors * softening - times(pulls, seen)
        movement = times(moves / precision, moves.T) * count / len(rows)
        influence = errors * moves + softening * (1 / precision - errors**2) / 2
        return cls((traces - pulls @ weights) / 2, curvature / 2, movement, moves / precision, influence)


def _inner(a: Floats, b: Floats) -> Floats:
    """The sum of products for each pair of matrices, one from each stack."""
    flat = (len(a), a.shape[1] * a.shape[2])
    return times(a.reshape(flat), b.reshape(flat).T)


@lru_cache(32)
def _noise(count: int) -> Floats:
    """The same for every model, so that its error largely cancels between their evidences."""
    return np.random.default_rng(0).choice([-1.0, 1.0], (count, _PROBES))
