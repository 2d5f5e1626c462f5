"""What else is known of a site, as a part of a model: each effect scales the kernels' covariance, and adds its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable, Union

import numpy as np

from ...support.arrays import Floats
from ..data.locations import Locations
from ..data.problem import Problem
from .kernel import Covariance, Cross
from .parameters import Tunable

# For t targets and k known locations: a (t, k) factor that is 1 at no distance, a (t, k) addition, and the (t,)
# addition to the variance.
Terms = tuple[Union[Floats, float], Floats, Floats]


@dataclass(frozen=True, eq=False)
class Effect(Tunable):
    """It turns a covariance K into factor K + addition, which is one again if the factor is a correlation."""

    def terms(self, known: Locations) -> Callable[[Locations], Terms]:
        raise NotImplementedError

    def fitted(self, condition: Callable[[Floats, Floats], tuple[Floats, Floats]], known: Locations) -> Effect:
        """This effect with its coefficients.

        `condition` gives their mean and variance, from their covariance with the `known` samples and their own.
        """
        raise NotImplementedError

    def held_out(self, samples: Locations) -> tuple[Floats | float, Floats | float]:
        """The change in each sample's prediction and variance, if it lacks what the map's nodes lack."""
        return 0.0, 0.0

    def sentences(self, problem: Problem) -> list[str]:
        """What it contributed, once it is `fitted`."""
        raise NotImplementedError


@dataclass(frozen=True)
class WithEffects:
    """A covariance, with some effects applied in turn."""

    inner: Covariance
    effects: Sequence[Effect]

    def against(self, known: Locations) -> Cross:
        inner, effects = self.inner.against(known), [each.terms(known) for each in self.effects]

        def cross(targets: Locations) -> tuple[Floats, Floats]:
            covariance, variance = inner(targets)
            for factor, addition, more_variance in (each(targets) for each in effects):
                covariance, variance = factor * covariance + addition, variance + more_variance
            return covariance, variance

        return cross


def combined(effects: Sequence[Effect], samples: Locations) -> tuple[Floats | float, Floats | float]:
    """The one factor and addition that all the effects make among some samples."""
    factor: Floats | float = 1.0
    addition: Floats | float = 0.0
    for own, more, _ in (each.terms(samples)(samples) for each in effects):
        factor, addition = np.multiply(own, factor), own * addition + more
    return factor, addition
