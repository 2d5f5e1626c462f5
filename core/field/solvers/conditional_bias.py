"""A correction for conditional bias.

Apertures and grades are not Gaussian: a flat, noisy background holds a few strong patches. A linear
estimate then chases the noise and flattens the patches. Leave-one-out errors, seen against the
estimate's own level, show by how much.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats
from ...support.linear import times

_FEWEST_SAMPLES = 40
_PRIOR_SD, _PRIOR_SCALE = 0.15, 0.7  # the size and the smoothness of the curve, in standardised units


@dataclass(frozen=True, eq=False)
class BiasCorrection:
    levels: Floats
    shifts: Floats
    typical_variance: float

    @classmethod
    def fit(cls, values: Floats, left_out: Floats, variance: Floats) -> BiasCorrection | None:
        """From each sample's value, and the estimate and variance that the others give there."""
        if len(values) < _FEWEST_SAMPLES:
            return None
        errors = values - left_out
        levels = np.linspace(left_out.min() - 2, left_out.max() + 2, 200)

        centres = np.arange(levels[0] - 2 * _PRIOR_SCALE, levels[-1] + 2 * _PRIOR_SCALE, _PRIOR_SCALE / 2)

        def bumps(at: Floats) -> Floats:
            """With independent unit weights, they add up to a process with a Gaussian covariance of that scale."""
            return _PRIOR_SD * (2 * np.pi) ** -0.25 * np.exp(-((np.subtract.outer(at, centres) / _PRIOR_SCALE) ** 2))

        basis, noise = bumps(left_out), errors.var() + 1e-6
        weights = np.linalg.solve(times(basis.T, basis) + noise * np.eye(len(centres)), errors @ basis)
        return cls(levels, bumps(levels) @ weights, max(float(variance.mean()), 1e-12))

    def shift(self, estimate: Floats, variance: Floats) -> Floats:
        """What to add to an estimate. It fades where the variance does, so that samples stay honoured."""
        return np.interp(estimate, self.levels, self.shifts) * np.minimum(variance / self.typical_variance, 1)
