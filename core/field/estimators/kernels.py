"""Kernels, which are covariance functions. They add with `+`, as independent fields do.

Lengths are in the unit of the points. An argument that is None is a hyperparameter, which is estimated by REML. Each
class here only describes a kernel; `on` builds its numerical form, from the package `kernels`, for one problem.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...support.errors import InputError
from ..data.problem import Problem
from ..kernels import background, correlation, corridors, profile
from ..kernels.network import Network
from ..kernels.steering import along_traces
from ..model import kernel, priors
from ..model.parameters import Parameter
from .configurable import Configurable
from .plane import with_traces

_FEWEST_FOR_A_DIRECTION = 12  # samples on a plane
_MOST_DIRECTIONS = 4  # planes with an anisotropy of their own; each costs two hyperparameters


class Kernel(Configurable):
    """The covariance k(x, x') of a Gaussian field between two places.

    >>> Matern() + Corridors()
    Matern() + Corridors()
    """

    background_variance = 1.0  # the share of the values' variance that a background beside it is expected to have
    background_smoothness = priors.SMOOTH

    def __add__(self, other: Kernel) -> Kernel:
        return Sum(self, other) if isinstance(other, Kernel) else NotImplemented

    def terms(self) -> list[Kernel]:
        """The kernels that this one is the sum of."""
        return [self]

    def on(self, problem: Problem, beside: Kernel) -> kernel.Kernel:
        """Build the numerical kernel. `beside` is the last term of the sum that this one is in."""
        raise NotImplementedError


class Sum(Kernel):
    """The sum of two independent fields, whose covariance is k = left + right."""

    def __init__(self, left: Kernel, right: Kernel) -> None:
        self.left, self.right = left, right

    def terms(self) -> list[Kernel]:
        return [*self.left.terms(), *self.right.terms()]

    def __repr__(self) -> str:
        return f"{self.left!r} + {self.right!r}"


class Matern(Kernel):
    """Matérn's covariance, which spans rough and smooth fields.

        k(h) = variance 2^(1 - nu) / Gamma(nu) (kappa h)^nu K_nu(kappa h),    kappa = sqrt(8 nu) / range.

    Args:
        range: The distance h at which the correlation has fallen to about 0.1.
        smoothness: nu. It is 0.5 for an exponential variogram, and 1 for the paper's SPDE.
        anisotropic: Also estimate a direction in which the range is longer, and by how much.

    >>> Matern(smoothness=0.5)
    Matern(smoothness=0.5)
    """

    def __init__(self, range: float | None = None, smoothness: float | None = None, anisotropic: bool = False) -> None:
        self.range, self.smoothness, self.anisotropic = range, smoothness, anisotropic

    def on(self, problem: Problem, beside: Kernel) -> background.MaternField:
        _require_positive(self, "range", "smoothness")
        smoothness = Parameter(self.smoothness) if self.smoothness else beside.background_smoothness
        field = background.MaternField.of(
            problem, self.range, variance=beside.background_variance, smoothness=smoothness
        )
        return field.stretched_on(planes_with_a_direction(problem)) if self.anisotropic else field


def planes_with_a_direction(
    problem: Problem, fewest: int = _FEWEST_FOR_A_DIRECTION, most: int = _MOST_DIRECTIONS
) -> list[int]:
    """The domains that have enough samples to show an anisotropy, the fullest first."""
    counts = np.bincount(problem.samples.domain)
    return [domain for domain in np.argsort(-counts, kind="stable")[:most].tolist() if counts[domain] >= fewest]


class Variogram(Kernel):
    """One of the classical variogram models. With r = h / range, its covariance over its variance is

        spherical: 1 - 1.5 r + 0.5 r^3, or 0 beyond the range;    exponential: exp(-3 r);    gaussian: exp(-3 r^2).

    >>> Variogram("exponential", range=30)
    Variogram(model='exponential', range=30)
    """

    MODELS = ("spherical", "exponential", "gaussian")

    def __init__(self, model: str = "spherical", range: float | None = None) -> None:
        self.model, self.range = model, range

    def on(self, problem: Problem, beside: Kernel) -> kernel.Kernel:
        _require_positive(self, "range")
        if self.model not in self.MODELS:
            raise InputError(f"A variogram's model must be one of {', '.join(self.MODELS)}, not '{self.model}'.")
        parameters = background.background_parameters(problem, self.range, beside.background_variance)
        return background.Variogram(parameters, getattr(correlation, self.model))


class Gmrf(Kernel):
    """The paper's Gaussian Markov random field, which solves (kappa^2 - Laplacian) f = white noise on a grid.

    It approximates a Matérn field of smoothness 1, with kappa = sqrt(8) / range.

    >>> Gmrf(range=30)
    Gmrf(range=30)
    """

    def __init__(self, range: float | None = None) -> None:
        self.range = range

    def on(self, problem: Problem, beside: Kernel) -> kernel.Kernel:
        _require_positive(self, "range")
        return background.Gmrf(background.background_parameters(problem, self.range, beside.background_variance))


class AlongTraces(Kernel):
    """A Matérn field whose range is longer along the traces that are near (Paciorek and Schervish 2006).

        k(d) = variance |M|^(-1/2) Matérn(sqrt(d' M^-1 d)),

    for two places an offset d apart, whose ellipses of anisotropy have the mean M.

    >>> AlongTraces([[(0, 0), (10, 10)]])
    AlongTraces(traces=<1 lines>)
    """

    def __init__(self, traces: Sequence[Any] | None = None, range: float | None = None) -> None:
        self.traces, self.range = traces, range

    def on(self, problem: Problem, beside: Kernel) -> kernel.Kernel:
        steering = along_traces(with_traces(problem, self.traces))
        return Matern(self.range).on(problem, beside).steered_by(steering, priors.ALONG_TRACES)


class Corridors(Kernel):
    """A field that lies along traces and fades to either side. Add it to a background such as `Matern`.

        f(x) = the sum over the traces j of exp(-(distance to j / width)^shape) (c + a_j + g),

    where c is common to all the traces, a_j is trace j's own strength, and g varies along the network of traces.

    Args:
        traces: Each an (m, 2) or (m, 3) array of vertices, in the coordinates of the points.

    >>> Matern() + Corridors([[(0, 0), (10, 10)], [(0, 10), (10, 0)]])
    Matern() + Corridors(traces=<2 lines>)
    """

    background_variance = priors.BESIDE_CORRIDORS_VARIANCE
    background_smoothness = priors.BESIDE_CORRIDORS_SMOOTHNESS

    def __init__(self, traces: Sequence[Any] | None = None) -> None:
        self.traces = traces

    def on(self, problem: Problem, beside: Kernel) -> kernel.Kernel:
        return corridors.Corridors.along(Network(with_traces(problem, self.traces)))


class Shoots(Corridors):
    """Corridors along the lines where a problem's planes intersect."""

    def on(self, problem: Problem, beside: Kernel) -> kernel.Kernel:
        return corridors.Shoots.along(Network(replace(problem, traces=problem.crossings)))


class TraceDistance(Kernel):
    """A smooth function, of any shape, of the distance d to the nearest trace. Add it to a background.

        k = variance exp(-(sqrt(d) - sqrt(d'))^2 / (2 reach^2)).

    >>> Matern() + TraceDistance([[(0, 0), (10, 10)]])
    Matern() + TraceDistance(traces=<1 lines>)
    """

    background_variance = 0.5

    def __init__(self, traces: Sequence[Any] | None = None) -> None:
        self.traces = traces

    def on(self, problem: Problem, beside: Kernel) -> kernel.Kernel:
        return profile.Profile.of(profile.Remoteness(with_traces(problem, self.traces)))


def _require_positive(owner: Kernel, *names: str) -> None:
    for name in names:
        if getattr(owner, name) is not None and not getattr(owner, name) > 0:
            raise InputError(f"The {name} of {type(owner).__name__} must be above zero, or None to have it estimated.")
