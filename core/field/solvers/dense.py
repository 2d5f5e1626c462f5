"""The exact Gaussian posterior, given samples few enough for a dense solve."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, dot
from ...linear import inverse_root, times
from ..data.problem import Locations
from ..kernels.covariance import Covariance


class Kriging:
    """Condition a field with an unknown constant mean on noisy values.

    The mean's prior is flat, as in ordinary kriging, unless `mean_precision` pulls it towards zero.
    `values` may have a column for each of several sets of values at the same locations.
    """

    def __init__(
        self, covariance: Covariance, known: Locations, values: Floats, noise: Floats, mean_precision: float = 0.0
    ) -> None:
        self._covariance, self._cross = covariance, covariance.against(known)
        self.size = len(known)
        matrix = self._cross(known)[0]
        matrix[np.diag_indices_from(matrix)] += noise
        self._whiten = inverse_root(matrix)
        self._ones = self._whiten.sum(axis=1)
        self._mean_variance = 1 / (self._ones @ self._ones + mean_precision)
        white = times(self._whiten, values)
        self.mean = self._mean_variance * (self._ones @ white)
        self._weights = times(self._whiten.T, white - np.multiply.outer(self._ones, self.mean))

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """For each sample, its value less the estimate from all the others, and the variance of that error."""
        precision = dot(self._whiten.T, self._whiten.T) - self._mean_variance * (self._ones @ self._whiten) ** 2
        return self._weights / precision, 1 / precision

    def predict(self, targets: Locations) -> tuple[Floats, Floats]:
        """The estimate and its variance, which counts the uncertainty of the mean and no measurement noise."""
        return self.condition(*self._cross(targets))

    def condition(self, covariance: Floats, variance: Floats, share_of_mean: float = 1.0) -> tuple[Floats, Floats]:
        """The same for any linear function of the field, from its covariance with the samples and its variance."""
        white = times(covariance, self._whiten.T)
        left = variance - dot(white, white) + self._mean_variance * (share_of_mean - white @ self._ones) ** 2
        return share_of_mean * self.mean + covariance @ self._weights, np.maximum(left, 0)

    def joint(self, targets: Locations) -> tuple[Floats, Floats]:
        """The estimate and the full covariance of its errors."""
        covariance = self._cross(targets)[0]
        white = times(covariance, self._whiten.T)
        unexplained = 1 - white @ self._ones
        prior = self._covariance.against(targets)(targets)[0]
        errors = prior - times(white, white.T) + self._mean_variance * np.outer(unexplained, unexplained)
        return self.mean + times(covariance, self._weights), errors
