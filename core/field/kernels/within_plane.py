"""The covariance of a field within one plane, and of several planes that are independent."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Callable, Protocol

import numpy as np
from scipy.spatial.distance import cdist

from ...arrays import Floats, length
from ..data.locations import Locations
from ..model.kernel import Cross, block
from .steering import Steering


class WithinPlane(Protocol):
    """Both sets of locations lie on one plane."""

    @property
    def range(self) -> float: ...

    def between(self, a: Locations, b: Locations) -> Floats: ...

    def variance_at(self, locations: Locations) -> Floats: ...

    def in_space(self, distance: Floats) -> Floats:
        """Its isotropic form in three dimensions, which governs the intersection lines."""


@dataclass(frozen=True, eq=False)
class Continuous:
    """Anisotropy is a stretch vector, log(ratio) * (cos 2a, sin 2a), for a long axis at angle a from u.

    A location's stretch is its plane's own plus `steering_strength` times that of `steering`. Where it varies,
    a pair of locations uses the mean of their two tensors, scaled as in Paciorek's construction so that the
    result is a valid covariance. It is the local closed form of an SPDE with that diffusion tensor.
    """

    correlation: Callable[[Floats], Floats]
    range: float
    variance: float
    stretch: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    steering: Steering | None = None
    steering_strength: float = 0.0

    def squeeze(self, domain: int) -> Floats:
        """The symmetric map from a domain's chart to one where the field is isotropic, with a range of one."""
        uu, uv, vv = _tensor(-np.array(self.stretch.get(domain, (0.0, 0.0))) / 2) / self.range
        return np.array([[uu, uv], [uv, vv]])

    def between(self, a: Locations, b: Locations) -> Floats:
        if self.steering is None and int(a.domain[0]) not in self.stretch:
            return self.in_space(cdist(a.uv, b.uv))
        if self.steering is None:
            squeeze = self.squeeze(int(a.domain[0]))
            return self.variance * self.correlation(cdist(a.uv @ squeeze, b.uv @ squeeze))
        stretch = np.array(self.stretch.get(int(a.domain[0]), (0.0, 0.0)))
        first, second = (
            _tensor(stretch + self.steering_strength * self.steering.at(locations)) / 2 for locations in (a, b)
        )
        uu, uv, vv = (np.add.outer(x, y) for x, y in zip(first, second))
        du, dv = (np.subtract.outer(x, y) for x, y in zip(a.uv.T / self.range, b.uv.T / self.range))
        shrink = 1 / (uu * vv - uv * uv)
        lag = np.sqrt(np.abs(du * (vv * du - 2 * uv * dv) + uu * dv * dv) * shrink)
        return self.variance * np.sqrt(shrink) * self.correlation(lag)

    def variance_at(self, locations: Locations) -> Floats:
        return np.full(len(locations), self.variance)

    def in_space(self, distance: Floats) -> Floats:
        return self.variance * self.correlation(distance / self.range)


def _tensor(stretch: Floats) -> Floats:
    """The entries uu, uv, vv of exp([[a, b], [b, -a]]), whose determinant is one."""
    size = np.maximum(length(stretch), 1e-12)
    even, odd = np.cosh(size), np.sinh(size) / size
    return np.array([even + odd * stretch[..., 0], odd * stretch[..., 1], even - odd * stretch[..., 0]])


@dataclass(frozen=True)
class Separate:
    """Independent planes, each with this covariance and a level of its own around the common mean."""

    within: WithinPlane
    level_variance: float = 0.0

    def against(self, known: Locations) -> Cross:
        known_on = known.by_domain

        def cross(targets: Locations) -> tuple[Floats, Floats]:
            domains = list(targets.by_domain)
            if len(domains) == 1 and domains == list(known_on):  # one block, which need not be copied
                covariance = self.within.between(targets, known)
                covariance += self.level_variance
                return covariance, self.within.variance_at(targets) + self.level_variance
            covariance, variance = np.zeros((len(targets), len(known))), np.empty(len(targets))
            for domain, (rows, here) in targets.by_domain.items():
                variance[rows] = self.within.variance_at(here) + self.level_variance
                if domain in known_on:
                    columns, there = known_on[domain]
                    covariance[block(rows, columns)] = self.within.between(here, there) + self.level_variance
            return covariance, variance

        return cross
