"""Families of priors: covariances with free parameters, and weak priors on those."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Callable

import numpy as np

from ...arrays import Floats
from ..data.problem import Problem
from ..kernels.continuous import Continuous
from ..kernels.correlation import Matern
from ..kernels.coupling import Coupled
from ..kernels.covariance import Covariance, Separate, Sum
from ..kernels.steering import Steering
from ..solvers.posterior import Posterior

Values = Mapping[str, float]
NOISE_FLOOR = 1e-6  # of the values' variance


@dataclass(frozen=True)
class Parameter:
    """A parameter, with a normal prior on its logarithm (or, if not `positive`, on itself).

    A spread of zero fixes it. `starts` are other places to start from, in spreads from the centre.
    """

    name: str
    centre: float
    spread: float
    starts: tuple[float, ...] = ()
    positive: bool = True

    def value(self, score: float) -> float:
        step = score * self.spread
        return float(self.centre * np.exp(step) if self.positive else self.centre + step)


SMOOTH = Parameter("smoothness", 1.3, 0.8)
# Measured fields are often rougher than a sparse sampling lets the likelihood see.
ROUGH = Parameter("smoothness", 0.4, 0.0)


@dataclass(frozen=True)
class Term:
    """One additive part of a prior. The first of a family builds a `Separate`."""

    knobs: tuple[Parameter, ...]
    build: Callable[[Values], Any]


@dataclass(frozen=True, eq=False)
class Family:
    """`describe` turns tuned values into the figures a user reads; `odds` is the family's prior weight."""

    name: str
    terms: tuple[Term, ...]
    describe: Callable[[Values], dict[str, float]] = field(default=lambda values: {})
    odds: float = 1.0
    must_win: bool = False  # samples far from every trace cannot refute a family, which is no reason to keep it
    calibrate: bool = False  # correct the estimate for conditional bias

    def posterior(self, values: Values, problem: Problem, inflation: float = 1.0) -> Posterior:
        separate, *others = (term.build(values) for term in self.terms)
        return tied_posterior(problem, separate, others, noise_variance(values, problem), inflation)


def tied_posterior(
    problem: Problem, separate: Separate, others: list[Covariance], noise: Floats, inflation: float
) -> Posterior:
    """The posterior of a background, tied along the problem's links, plus other terms."""
    untied = Sum([separate, *others])
    if not problem.links:
        return Posterior(problem, untied, noise, inflation)
    return Posterior(problem, Sum([Coupled(separate, problem), *others]), noise, inflation, untied)


def noise_knob(problem: Problem) -> Parameter:
    """Where errors are given, only clear evidence adds further scatter to them."""
    return Parameter("noise", 0.02, 2.0, (1.2,)) if problem.error_variance is None else Parameter("noise", 1e-4, 2.2)


def noise_variance(values: Values, problem: Problem) -> Floats:
    given = np.zeros(len(problem.samples)) if problem.error_variance is None else problem.error_variance
    return given + values["noise"] + NOISE_FLOOR


def background_knobs(problem: Problem, fixed_range: float | None, variance: float = 1.0) -> tuple[Parameter, ...]:
    """Variance and range, and how far the levels of several planes differ."""
    reach = (
        Parameter("range", fixed_range, 0.0)
        if fixed_range
        else Parameter("range", 0.5 * problem.extent, 1.2, (-2, -1, 1))
    )
    levels = Parameter("level", 0.15, 2.0) if len(problem.domains) > 1 else Parameter("level", 0.0, 0.0)
    return Parameter("variance", variance, 1.5), reach, levels


def matern_term(
    problem: Problem,
    fixed_range: float | None,
    variance: float = 1.0,
    stretched: tuple[int, ...] = (),
    steering: Steering | None = None,
    steering_knob: Parameter | None = None,
    smoothness: Parameter = SMOOTH,
) -> Term:
    """A Matern background of free smoothness. The `stretched` planes each get an overall anisotropy."""
    knobs = [*background_knobs(problem, fixed_range, variance), smoothness]
    for plane in stretched:
        knobs += [Parameter(f"stretch {plane} {axis}", 0.0, 0.6, positive=False) for axis in "ab"]
    if steering_knob:
        knobs.append(steering_knob)

    def build(values: Values) -> Separate:
        stretch = {plane: (values[f"stretch {plane} a"], values[f"stretch {plane} b"]) for plane in stretched}
        strength = values[steering_knob.name] if steering_knob else 0.0
        shape = Matern(values["smoothness"])
        return Separate(
            Continuous(shape, values["range"], values["variance"], stretch, steering, strength), values["level"]
        )

    return Term(tuple(knobs), build)


def plain_family(problem: Problem, fixed_range: float | None) -> Family:
    """The field that the richer families must beat."""
    return Family("Smooth field", (matern_term(problem, fixed_range),), calibrate=True)
