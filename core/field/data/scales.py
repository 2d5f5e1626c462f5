"""The scale that a model works on, and the way back to the samples' units and bounds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ...arrays import Floats

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(14)  # exact to 0.1 % for a lognormal whose log has an sd of 2
_OUT_OF_REACH = 7.0  # sd, beyond which a bound changes nothing in double precision's first ten digits
_LARGEST_EXPONENT = 300.0  # its square is still finite


@dataclass(frozen=True)
class Scale:
    """A value y is h itself or, with an `origin`, origin + exp(h), held between `lower` and `upper`.

    On the working scale h is normal. A value at a bound stands for any h beyond it.
    """

    origin: float | None = None
    lower: float = -np.inf
    upper: float = np.inf

    def to_working(self, values: Floats) -> Floats:
        if self.origin is None:
            return values
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(values - self.origin, 0))

    def from_working(self, working: Floats) -> Floats:
        values = working if self.origin is None else self.origin + np.exp(np.minimum(working, _LARGEST_EXPONENT))
        return np.clip(values, self.lower, self.upper)

    def slope(self, values: Floats) -> Floats:
        """dh / dy."""
        return np.ones_like(values) if self.origin is None else 1 / (values - self.origin)

    def expected(self, mean: Floats, variance: Floats | float) -> Floats:
        """The mean of y, where h has this mean and variance."""
        sd = np.sqrt(variance) + 1e-300
        if self.origin is None:
            result = np.array(mean, float)
        else:
            growth = np.exp(np.minimum(mean + variance / 2, _LARGEST_EXPONENT))
            result = self.origin + growth
        for bound, side in ((self.lower, 1), (self.upper, -1)):
            edge = float(self.to_working(np.array(bound)))
            if not np.isfinite(edge):
                continue
            # What the bound adds or takes off is the price of an option on y.
            beyond = np.clip(side * (edge - mean), -40 * sd, 1e12 * sd) / sd
            if self.origin is None:
                result += side * (np.maximum(side * (edge - mean), beyond * sd) * ndtr(beyond) + sd * _density(beyond))
            else:
                result += (bound - self.origin) * ndtr(beyond) - growth * ndtr(beyond - side * sd)
        return np.clip(result, self.lower, self.upper)

    def moments(self, mean: Floats, variance: Floats, nugget: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """The mean and sd of the field in the samples' units, from its mean and variance on the working scale.

        The field at a place is the average of y over the `nugget`, which on a log scale carries a share of the total.
        """
        estimate, sd = np.array(mean, float), np.sqrt(variance)
        nugget = np.broadcast_to(nugget, estimate.shape)
        bent = np.ones(estimate.shape, bool)
        if self.origin is None:
            bent = np.minimum(mean - self.lower, self.upper - mean) < _OUT_OF_REACH * np.sqrt(variance + nugget)
        mean, spread, nugget = mean[bent], sd[bent], nugget[bent]
        estimate[bent] = self.expected(mean, spread**2 + nugget)
        squares = np.zeros(len(mean))
        for node, weight in zip(_NODES, _WEIGHTS / _WEIGHTS.sum()):
            squares += weight * (self.expected(mean + node * spread, nugget) - estimate[bent]) ** 2
        sd[bent] = np.sqrt(squares)
        return estimate, sd


@dataclass(frozen=True)
class Root(Scale):
    """A value is the square of h, or zero where h is negative. It suits values whose variance goes with their mean."""

    def to_working(self, values: Floats) -> Floats:
        return np.sqrt(values)

    def from_working(self, working: Floats) -> Floats:
        return np.clip(np.maximum(working, 0) ** 2, self.lower, self.upper)

    def slope(self, values: Floats) -> Floats:
        return 0.5 / np.sqrt(np.maximum(values, values[values > 0].min()))

    def expected(self, mean: Floats, variance: Floats | float) -> Floats:
        sd = np.sqrt(variance) + 1e-100

        def excess(bound: float) -> Floats:
            """The mean of h^2 - bound, counted where h is above the root of that."""
            score = np.clip((mean - np.sqrt(bound)) / sd, -40, 40)
            return (mean**2 + variance - bound) * ndtr(score) + sd * (mean + np.sqrt(bound)) * _density(score)

        return self.lower + excess(self.lower) - (excess(self.upper) if np.isfinite(self.upper) else 0)


def _density(score: Floats) -> Floats:
    return np.exp(-score * score / 2) / np.sqrt(2 * np.pi)


def skewness(values: Floats) -> float:
    spread = values.std()
    return float(np.mean(((values - values.mean()) / spread) ** 3)) if spread else 0.0


def log_ladder(values: Floats, bounds: Scale) -> list[Scale]:
    """Log scales from mild to strong, as the origin rises to zero, or towards the least value if that is negative."""
    floor = min(float(values.min()), 0.0)
    above = values[values > floor] - floor
    # An origin right under the least value would owe its evidence to that one sample.
    closest = above.min() / 10 if floor == 0 else np.median(above) / 4
    gaps = 4.0 * np.median(above) * 2.5 ** -np.arange(30.0)
    origins = [*(floor - gaps[gaps >= closest]).tolist(), *([0.0] if values.min() > 0 else [])]
    return [Scale(origin, bounds.lower, bounds.upper) for origin in origins]


def most_symmetric(values: Floats, ladder: list[Scale]) -> int:
    """The first rung that takes the skew out of the values, or else the one that leaves least."""
    skews = np.array([skewness(scale.to_working(values)) for scale in ladder])
    return int(np.argmax(skews <= max(skews.min() + 0.1, 0.1)))
