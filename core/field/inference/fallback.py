"""The last step to an estimate in the samples' units, in which it answers to held-out samples.

A model on a working scale gives a median m and a mean r in the samples' units, and r - m is what it credits to a tail.
With p from plain kriging of the raw values, the estimate is

    (1 - share) (m + tail (r - m)) + share p.

`tail` makes the held-out predictions add up to the samples, and `share` is what p earns against the rest.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ...support.arrays import Floats, Ints
from ..data.scales import Scale
from ..solvers.blend import Blend
from .shares import IF_IT_TIES, IF_IT_WINS, earned_share

# Asks a blend for its standardised mean and variance at some places: by `predict` or by `map`.
Query = Callable[[Blend], tuple[Floats, Floats]]

_SLIGHT_TAIL = 0.01  # of the values' sd; a tail that adds less cannot be told from their scatter
_LEAST_KRIGED = 0.25  # of the model's distance from a bound; negative weights can take kriging to the bound and beyond


@dataclass(frozen=True, eq=False)
class HeldOut:
    """(n,) arrays. The model's held-out `mean` and `variance` are on `scale`, and the rest in the samples' units."""

    scale: Scale
    mean: Floats
    variance: Floats
    kriged: Floats
    measured: Floats
    sides: Ints  # -1 where the truth is below the measured value, 1 where it is above, else 0
    weights: Floats  # of the errors

    def __getitem__(self, index: Ints) -> HeldOut:
        return HeldOut(self.scale, *(column[index] for column in list(vars(self).values())[1:]))

    def errors(self, predicted: Floats) -> Floats:
        errors = predicted - self.measured
        return np.where(self.sides * errors > 0, 0.0, errors) * self.weights


@dataclass(frozen=True, eq=False)
class Fallback:
    kriging: Blend  # of the raw values, with no plane tied to another
    tail: float
    share: float

    @classmethod
    def earned(cls, kriging: Blend, held: HeldOut) -> Fallback:
        expected = held.scale.expected(held.mean, held.variance)
        credited, missing = np.mean([expected - held.scale.from_working(held.mean), held.measured - expected], axis=1)
        slight = _SLIGHT_TAIL * held.measured.std() + 1e-100
        model = cls(kriging, 1 + float(np.clip(missing * credited / (credited**2 + slight**2), -1, 1)), 0.0)
        own, kriged = (
            held.errors(each.estimate(held.scale, held.mean, held.variance, held.kriged))
            for each in (model, replace(model, share=1.0))
        )
        # What a log scale gets wrong shows in a few rich samples, and a survey may have none.
        return replace(model, share=earned_share(own, kriged, IF_IT_WINS if held.scale.origin is None else IF_IT_TIES))

    def kriged(self, query: Query, domain: Ints) -> Floats:
        """Plain kriging in the samples' units. It is not solved for a share of nothing."""
        if not self.share:
            return np.zeros(len(domain))
        problem = self.kriging.lead.problem
        return problem.centres[domain] + problem.scales[domain] * query(self.kriging)[0]

    def estimate(self, scale: Scale, mean: Floats, variance: Floats, kriged: Floats) -> Floats:
        """In the samples' units, from the model's mean and variance on its scale, nugget included."""
        return self._with_and_without(scale, mean, variance, kriged)[0]

    def moved(
        self, scale: Scale, mean: Floats, variance: Floats, nugget: Floats | float, kriged: Floats
    ) -> tuple[Floats, Floats]:
        """The mean and variance on the working scale that give that estimate, and so its sd and realisations.

        How far plain kriging has moved the estimate counts as doubt.
        """
        final, own = self._with_and_without(scale, mean, variance + nugget, kriged)
        variance = variance + ((final - own) * scale.slope(np.maximum(final, own))) ** 2
        return scale.mean_that_gives(final, variance + nugget), variance

    def _with_and_without(self, scale: Scale, mean: Floats, variance: Floats, kriged: Floats) -> tuple[Floats, Floats]:
        median = scale.from_working(mean)
        own = np.clip(median + self.tail * (scale.expected(mean, variance) - median), scale.lower, scale.upper)
        least = scale.lower if scale.origin is None else max(scale.lower, scale.origin)
        low, high = (_LEAST_KRIGED * own + (1 - _LEAST_KRIGED) * bound for bound in (least, scale.upper))
        return own + self.share * (np.clip(kriged, low, high) - own), own
