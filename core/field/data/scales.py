"""The scale that a model works on, and the way back to the samples' units and bounds."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtr

from ...support.arrays import Bools, Floats

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(14)  # exact to 0.1 % for a lognormal whose log has an sd of 2
_OUT_OF_REACH = 7.0  # sd, beyond which a bound changes nothing in double precision's first ten digits
_LARGEST_EXPONENT = 300.0  # its square is still finite
KNEE = 2.0  # times the samples' range; a lower one costs accuracy on fields that are lognormal
LEAST_SKEW = 0.4  # above it, values are worth trying on a log scale
_SYMMETRIC = 0.1  # a skewness that no sample could tell from none


@dataclass(frozen=True)
class Scale:
    """A value y is h itself or, with an `origin`, origin + exp(h), held between `lower` and `upper`.

    On the working scale h is normal. A value at a bound stands for any h beyond it. Above the `knee`, the exponential
    goes on along its tangent: no sample has shown that the tail is lognormal there.
    """

    origin: float | None = None
    lower: float = -np.inf
    upper: float = np.inf
    knee: float = np.inf

    def to_working(self, values: Floats) -> Floats:
        if self.origin is None:
            return values
        with np.errstate(divide="ignore"):
            logs = np.log(np.maximum(np.minimum(values, self.knee) - self.origin, 0))
        return logs + np.maximum(values - self.knee, 0) / (self.knee - self.origin) if self.knee < np.inf else logs

    def from_working(self, working: Floats) -> Floats:
        if self.origin is not None:
            bent = np.minimum(working, self._top(self.origin))
            working = self.origin + np.exp(bent) * (1 + working - bent)
        return np.clip(working, self.lower, self.upper)

    def _top(self, origin: float) -> float:
        """The knee, on the working scale."""
        return min(float(np.log(self.knee - origin)), _LARGEST_EXPONENT)

    def slope(self, values: Floats) -> Floats:
        """dh / dy."""
        if self.origin is None:
            return np.ones_like(values)
        return 1 / np.maximum(np.minimum(values, self.knee) - self.origin, 1e-150)

    def expected(self, mean: Floats, variance: Floats | float) -> Floats:
        """The mean of y, where h has this mean and variance."""
        mean, variance = np.broadcast_arrays(mean, variance)
        bent = self._near_a_bend(mean, variance)
        if bent.all():
            return self._expected_near_a_bend(mean, variance)
        expected = mean.astype(float) if self.origin is None else self.origin + _lognormal_mean(mean, variance)
        if bent.any():
            expected[bent] = self._expected_near_a_bend(mean[bent], variance[bent])
        return expected

    def _near_a_bend(self, mean: Floats, variance: Floats) -> Bools:
        """Where a bound or the knee is within reach. Elsewhere y is plainly normal or lognormal."""
        low, high = self.to_working(np.array([self.lower, self.upper])).tolist()
        if self.origin is not None:  # a lognormal's mean comes from a variance above its median
            high = min(self._top(self.origin), high) - variance
        return np.minimum(mean - low, high - mean) <= _OUT_OF_REACH * np.sqrt(variance)

    def _expected_near_a_bend(self, mean: Floats, variance: Floats) -> Floats:
        sd = np.sqrt(variance) + 1e-150
        low, high = self.to_working(np.array([self.lower, self.upper])).tolist()
        if self.origin is None:
            return np.clip(_clipped_mean(mean, sd, low, high), self.lower, self.upper)
        top = min(self._top(self.origin), high)
        start, end = (low - mean) / sd, (top - mean) / sd
        curved = _lognormal_mean(mean, variance) * (ndtr(end - sd) - ndtr(start - sd))
        held = np.exp(low) * ndtr(start) + np.exp(top) * ndtr(-end)
        straight = np.exp(top) * _clipped_mean(mean - top, sd, 0.0, high - top)
        return np.clip(self.origin + curved + held + straight, self.lower, self.upper)

    def moments(self, mean: Floats, variance: Floats, nugget: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """The mean and sd of the field in the samples' units, from its mean and variance on the working scale.

        The field at a place is the average of y over the `nugget`, which on a log scale carries a share of the total.
        """
        estimate, sd = np.array(mean, float), np.sqrt(variance)
        nugget = np.broadcast_to(nugget, estimate.shape)
        bent = self._near_a_bend(mean, variance + nugget) | (self.origin is not None)
        mean, spread, nugget = mean[bent], sd[bent], nugget[bent]
        estimate[bent] = self.expected(mean, spread**2 + nugget)
        squares = np.zeros(len(mean))
        back = partial(self.expected, variance=nugget) if nugget.any() else self.from_working
        for node, weight in zip(_NODES, _WEIGHTS / _WEIGHTS.sum()):
            squares += weight * (back(mean + node * spread) - estimate[bent]) ** 2
        sd[bent] = np.sqrt(squares)
        return estimate, sd


def _lognormal_mean(mean: Floats, variance: Floats) -> Floats:
    return np.exp(np.minimum(mean + variance / 2, 2 * _LARGEST_EXPONENT))


def _clipped_mean(mean: Floats, sd: Floats, low: float, high: float) -> Floats:
    """The mean of a normal variable that is held between two bounds."""
    result = np.clip(mean, low, high)
    for bound, side in ((low, 1), (high, -1)):
        if np.isfinite(bound):
            distance = np.minimum(np.abs(mean - bound), 40 * sd) / sd
            result = result + side * sd * (_density(distance) - distance * ndtr(-distance))
    return result


def _density(score: Floats) -> Floats:
    return np.exp(-score * score / 2) / np.sqrt(2 * np.pi)


def skewness(values: Floats) -> float:
    spread = values.std()
    return float(np.mean(((values - values.mean()) / spread) ** 3)) if spread else 0.0


def log_scale(values: Floats, exact: Floats, bounds: Scale) -> Scale:
    """The mildest scale ln(value + offset) that holds all the `values`, and takes the skew out of the `exact` ones."""
    floor = min(float(values.min()), 0.0)
    above = values[values > floor] - floor if values.max() > floor else np.ones(1)
    # An origin right under the least value would owe its evidence to that one sample.
    offsets = np.geomspace(4 * np.median(above), above.min() / 10 if floor == 0 else np.median(above) / 4, 24)
    scales = [Scale(floor - each, bounds.lower, bounds.upper, floor + KNEE * above.max()) for each in offsets.tolist()]
    skews = np.array([skewness(scale.to_working(exact)) for scale in scales])
    return scales[int(np.argmax(skews <= max(skews.min(), 0) + _SYMMETRIC))]
