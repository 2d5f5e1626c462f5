"""The kernels of a field that fills the planes: any variogram, Matern with anisotropy, and the paper's GMRF."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ...support.arrays import Floats
from ..data.locations import Locations
from ..data.problem import Problem
from ..model import priors
from ..model.kernel import Covariance, Kernel
from ..model.parameters import NUDGE, Parameter
from .correlation import Matern
from .coupling import Coupled
from .lattice import Lattice
from .pairs import pairs_on_planes
from .steering import Steering
from .within_plane import Continuous, Separate, WithinPlane


def background_parameters(problem: Problem, fixed_range: float | None, variance: float = 1.0) -> dict[str, Parameter]:
    """Variance and range, and the variance of the planes' levels."""
    return {
        "variance": priors.VARIANCE.times(variance),
        "range": Parameter(fixed_range) if fixed_range else priors.RANGE.times(problem.extent),
        "level": priors.LEVEL if len(problem.domains) > 1 else Parameter(0.0),
    }


@dataclass(frozen=True, eq=False)
class Background(Kernel):
    """A field on each plane, tied along the problem's links."""

    def within_plane(self, problem: Problem) -> WithinPlane:
        raise NotImplementedError

    def covariance(self, problem: Problem) -> Covariance:
        separate = Separate(self.within_plane(problem), self["level"])
        return Coupled(separate, problem) if problem.links else separate

    def describe(self, problem: Problem) -> dict[str, float]:
        figures = {"range (m)": self["range"], "field sd": problem.scale * self["variance"] ** 0.5}
        if self["level"]:
            figures["sd between planes"] = problem.scale * self["level"] ** 0.5
        return figures


@dataclass(frozen=True, eq=False)
class Variogram(Background):
    """An isotropic field whose `correlation` is a function of distance over range."""

    correlation: Callable[[Floats], Floats]

    def within_plane(self, problem: Problem) -> WithinPlane:
        return Continuous(self.correlation, self["range"], self["variance"])


@dataclass(frozen=True, eq=False)
class MaternField(Background):
    """A Matern field. The `stretched` domains each have an overall anisotropy, and `steering` adds a local one."""

    stretched: tuple[int, ...] = ()
    steering: Steering | None = None

    @classmethod
    def of(
        cls,
        problem: Problem,
        fixed_range: float | None,
        *,
        variance: float = 1.0,
        smoothness: Parameter = priors.SMOOTH,
    ) -> MaternField:
        return cls({**background_parameters(problem, fixed_range, variance), "smoothness": smoothness})

    def stretched_on(self, domains: Sequence[int]) -> MaternField:
        stretches = {f"stretch {domain} {axis}": priors.STRETCH for domain in domains for axis in "ab"}
        return replace(self, parameters={**self.parameters, **stretches}, stretched=tuple(domains))

    def steered_by(self, steering: Steering, strength: Parameter) -> MaternField:
        """`strength` is the log of the anisotropy ratio where the steering is clearest."""
        return replace(self, parameters={**self.parameters, "steering": strength}, steering=steering)

    def _stretch(self, domain: int) -> tuple[float, float]:
        return self[f"stretch {domain} a"], self[f"stretch {domain} b"]

    def within_plane(self, problem: Problem) -> Continuous:
        return Continuous(
            Matern(self["smoothness"]),
            self["range"],
            self["variance"],
            stretch={domain: self._stretch(domain) for domain in self.stretched},
            steering=self.steering,
            steering_strength=self["steering"] if self.steering else 0.0,
        )

    def slopes(self, problem: Problem, locations: Locations) -> dict[str, Floats]:
        pairs = pairs_on_planes(locations)
        lag, amplitude = self.within_plane(problem).lags(locations)
        value, by_lag, by_smoothness = (amplitude * each for each in Matern(self["smoothness"]).with_slopes(lag))
        by_log = {
            "variance": pairs.matrix(value, self["variance"]),
            "range": pairs.matrix(-by_lag),
            "smoothness": pairs.matrix(by_smoothness),
        }
        if self["level"]:
            by_log["level"] = self["level"] * np.equal.outer(locations.domain, locations.domain)
        slopes = self.by_score(by_log)
        for name in (name for name in self.free() if name.startswith(("steering", "stretch"))):
            new_lag, new_amplitude = self.nudged(name).within_plane(problem).lags(locations)
            change = by_lag * (new_lag - lag) / np.maximum(lag, 1e-100) + value * (new_amplitude / amplitude - 1)
            slopes[name] = pairs.matrix(change / NUDGE)
        return slopes

    def describe(self, problem: Problem) -> dict[str, float]:
        figures = {**super().describe(problem), "smoothness": self["smoothness"]}
        for domain in self.stretched:
            a, b = self._stretch(domain)
            where = f", plane {problem.domains[domain].plane.plane_id}" if len(problem.domains) > 1 else ""
            # Pitch runs from the strike direction down the dip, against the chart's v.
            figures[f"pitch (degrees){where}"] = float(-np.degrees(np.arctan2(b, a)) / 2 % 180)
            figures[f"anisotropy ratio{where}"] = float(np.exp(np.hypot(a, b)))
        if "steering" in self.free():
            figures["anisotropy ratio on a trace"] = float(np.exp(self["steering"]))
        return figures


@dataclass(frozen=True, eq=False)
class Gmrf(Background):
    """The SPDE (kappa^2 - Laplacian) f = white noise, on the grid. Its exact solution is Matern with nu = 1."""

    def within_plane(self, problem: Problem) -> Lattice:
        return Lattice([domain.grid for domain in problem.domains], self["range"], self["variance"])

    def for_tuning(self) -> Kernel:
        return Variogram(self.parameters, Matern(1.0))

    def unresolved(self, problem: Problem) -> Floats:
        return self.within_plane(problem).unresolved(problem.samples)

    def describe(self, problem: Problem) -> dict[str, float]:
        return {**super().describe(problem), "kappa (1/m)": 8**0.5 / self["range"]}
