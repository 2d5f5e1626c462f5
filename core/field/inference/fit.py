"""What a method finds for one problem: the candidates in use, each with its weight."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.progress import SILENT, Progress
from ..data.locations import Locations
from ..data.problem import Problem
from ..released import Released
from ..solvers.blend import Blend, mix
from .back_transform import BackTransform
from .explanation import Candidate, explain
from .validation import Blocks

Moments = tuple[Floats, Floats]  # a mean and a variance


@dataclass(frozen=True, eq=False)
class Member:
    """A candidate in use. `cv_mean` and `cv_variance` are its standardised predictions of held-out samples."""

    blend: Blend
    weight: float
    back: BackTransform
    cv_mean: Floats
    cv_variance: Floats  # with the measurement noise

    @property
    def problem(self) -> Problem:
        return self.blend.lead.problem


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Released):
    """The planes that were solved as one, and what was found for them.

    Attributes:
        members: The candidates that have a weight, the heaviest first.
        candidates: All that were tried.
        cv_pred, cv_sd: Each sample's held-out prediction and the sd of its error, in the user's units.
        explanation: What was chosen, in plain words.
    """

    members: Sequence[Member]
    candidates: list[Candidate]
    cv_pred: Floats
    cv_sd: Floats
    folds: Sequence[Blocks] = ()
    residuals: Floats | None = None  # ADMM's history, as in `admm.Iterate`
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    for_totals: Sequence[Member] = ()  # under log10, the stack that gives the mean of the property itself
    for_rows: Sequence[Member] = ()  # the stack for rows that have their own covariates, if it is another

    def __repr__(self) -> str:
        return f"Fit(plane_ids={self.plane_ids}, lead={self.lead.name!r})"

    @property
    def problem(self) -> Problem:
        """The problem on the heaviest member's scale, with the grids that were chosen for it."""
        return self.members[0].problem

    @property
    def plane_ids(self) -> list[int]:
        return [domain.plane.plane_id for domain in self.problem.domains[: self.problem.mapped]]

    @property
    def borrowed(self) -> bool:
        """Whether the planes had too few samples of their own, and share their hyperparameters with others."""
        batch = self.problem.batch
        return len(set(batch.amplitude_group if batch else self.problem.group)) > 1

    @property
    def lead(self) -> Candidate:
        return max(self.candidates, key=lambda each: each.weight)

    @property
    def weights(self) -> Floats:
        return np.array([member.weight for member in self.members])

    @property
    def outlier(self) -> Floats:
        """The probability that each sample is a blunder."""
        return self.weights @ [member.blend.outlier for member in self.members]

    @property
    def explanation(self) -> str:
        shared = ["Parameters are shared with the other planes, for want of samples."] * self.borrowed
        return " ".join([*explain(self.candidates), *shared, *self.notes])

    def predict(self, locations: Locations, progress: Progress = SILENT) -> tuple[Floats, Floats]:
        """The estimate of the field and its sd, in the user's units."""
        found = [member.blend.predict(locations, step) for member, step in progress.each(self.members)]
        estimate, variance = self.of_field(locations.domain, found)
        return estimate, np.sqrt(variance)

    def of_field(self, domain: Ints, found: Sequence[Moments]) -> Moments:
        """The stack's mean and variance of the field in the user's units, from each member's standardised ones."""
        each = [m.back.of_field(domain, *own, m.blend.nugget) for m, own in zip(self.members, found)]
        return mix(self.weights, *np.swapaxes(each, 0, 1))

    def of_sample(self, domain: Ints, found: Sequence[Moments]) -> Moments:
        """The same for a new sample, which also has the nugget."""
        each = [m.back.of_sample(domain, own[0], own[1] + m.blend.nugget) for m, own in zip(self.members, found)]
        return mix(self.weights, *np.swapaxes(each, 0, 1))

    # Members on different scales cannot be mixed before they are transformed back. What follows is therefore of those
    # that share the heaviest one's scale.

    @property
    def _on_one_scale(self) -> tuple[Floats, list[Member]]:
        alike = [member for member in self.members if np.array_equal(member.problem.values, self.problem.values)]
        weights = np.array([member.weight for member in alike])
        return weights / weights.sum(), alike

    @property
    def blend(self) -> Blend:
        shares, alike = self._on_one_scale
        weights = np.concatenate([share * member.blend.weights for share, member in zip(shares, alike)])
        return replace(alike[0].blend, members=[one for each in alike for one in each.blend.members], weights=weights)

    @property
    def held_out(self) -> Moments:
        shares, alike = self._on_one_scale
        return mix(shares, *np.swapaxes([(member.cv_mean, member.cv_variance) for member in alike], 0, 1))
