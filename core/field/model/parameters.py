"""Parameters with weak priors, and the parts of a model that own them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

from ...support.arrays import Floats

Part = TypeVar("Part", bound="Tunable")
NUDGE = 1e-4  # prior spreads


@dataclass(frozen=True)
class Parameter:
    """A number with a normal prior on its logarithm or, if it is not `positive`, on itself.

    A `spread` of zero fixes it at `centre`. `score` is where it stands now, and `starts` are other places from which
    to search for it, both in spreads from the centre.
    """

    centre: float
    spread: float = 0.0
    starts: tuple[float, ...] = ()
    positive: bool = True
    score: float = 0.0

    @property
    def value(self) -> float:
        step = self.score * self.spread
        return float(self.centre * math.exp(step) if self.positive else self.centre + step)

    def times(self, factor: float) -> Parameter:
        return replace(self, centre=self.centre * factor)

    def score_of(self, value: float) -> float:
        return float(math.log(value / self.centre) if self.positive else value - self.centre) / self.spread


@dataclass(frozen=True, eq=False)
class Tunable:
    """A kernel or a likelihood. Its parameters' names are its own: two kernels may each have a "range"."""

    parameters: Mapping[str, Parameter]

    def __getitem__(self, name: str) -> float:
        return self.parameters[name].value

    def free(self) -> list[str]:
        return [name for name, parameter in self.parameters.items() if parameter.spread]

    def nudged(self: Part, name: str) -> Part:
        """With a parameter's score raised by `NUDGE`, for a derivative."""
        return self.with_scores({name: self.parameters[name].score + NUDGE})

    def by_score(self, by_log: Mapping[str, Floats]) -> dict[str, Floats]:
        """Derivatives by the logs of parameters, as those by the scores of the free ones."""
        return {name: self.parameters[name].spread * by_log[name] for name in self.free() if name in by_log}

    def with_scores(self: Part, scores: Mapping[str, float]) -> Part:
        moved = {name: replace(self.parameters[name], score=score) for name, score in scores.items()}
        return replace(self, parameters={**self.parameters, **moved})

    def like(self: Part, other: Tunable) -> Part:
        """With those of its free parameters that the other has too at the other's values."""
        shared = (name for name in self.free() if name in other.parameters)
        return self.with_scores({name: self.parameters[name].score_of(other[name]) for name in shared})

    def fixed(self: Part, **values: float) -> Part:
        """With those of the named parameters that it has held at these values."""
        held = {name: Parameter(value) for name, value in values.items() if name in self.parameters}
        return replace(self, parameters={**self.parameters, **held})
