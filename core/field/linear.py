"""Dense factorisation of covariance matrices."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from ..arrays import Floats


def root(covariance: Floats) -> Floats:
    """The lower Cholesky factor. Where rounding has cost the matrix its definiteness, the least jitter restores it."""
    factor, failed = lapack.dpotrf(covariance, lower=True)
    jitter = 1e-10 * max(float(np.abs(covariance.diagonal()).max()), 1e-12)
    while failed:
        factor, failed = lapack.dpotrf(covariance + jitter * np.eye(len(covariance)), lower=True)
        jitter *= 10
        if not np.isfinite(jitter):
            raise FloatingPointError("The covariance matrix is not finite.")
    return factor


def inverse_root(covariance: Floats) -> Floats:
    """The lower-triangular W with W C W' = I. Multiplying by it is faster than solving with the factor."""
    return lapack.dtrtri(root(covariance), lower=True)[0]
