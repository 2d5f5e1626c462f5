"""What a reconstruction returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...arrays import Floats, Ints, members_by_label
from ...geometry.assignment import USED
from ...geometry.plane import Plane
from ...geometry.traces import Parts
from ..data.batches import Batch
from ..inference.selection import Candidate, Fit
from ..inference.validation import Scores
from ..settings import FieldSettings
from .section import Section
from .verdict import explain_choice, explain_scores


@dataclass(frozen=True, eq=False)
class SampleResults:
    """One entry an input sample. Values are on the working scale: log10 under that transform."""

    points: Floats
    plane_id: Ints  # 0 for none
    status: np.ndarray
    offset: Floats
    observed: Floats
    estimate: Floats
    cv_pred: Floats
    cv_sd: Floats  # with the measurement noise

    @property
    def used(self) -> np.ndarray:
        return self.status == USED

    @property
    def cv_error(self) -> Floats:
        return self.cv_pred - self.observed

    def by_plane(self) -> dict[int, Ints]:
        """The used samples on each plane, by its id."""
        return {plane_id: index for plane_id, index in members_by_label(self.plane_id).items() if plane_id}

    def scores(self, index: Ints) -> Scores:
        return Scores.of(self.cv_pred[index], self.cv_sd[index], self.observed[index])


@dataclass(frozen=True, eq=False)
class Model:
    """The planes that were solved as one, and what was found for them."""

    plane_ids: list[int]
    borrowed: bool  # too few samples of their own: the parameters come from the whole site
    batch: Batch = field(repr=False)
    fit: Fit = field(repr=False)

    @property
    def candidates(self) -> list[Candidate]:
        return self.fit.candidates

    @property
    def lead(self) -> Candidate:
        return max(self.candidates, key=lambda each: each.weight)

    @property
    def explanation(self) -> str:
        borrowed = " Parameters are shared with the other planes, for want of samples." if self.borrowed else ""
        return " ".join([explain_choice(self.candidates) + borrowed, *self.fit.notes])


@dataclass(frozen=True, eq=False)
class Reconstruction:
    sections: list[Section]
    samples: SampleResults
    cv: Scores
    models: list[Model]
    unsampled: list[Plane]  # these get no field
    warnings: list[str]
    settings: FieldSettings
    parts: Parts = field(repr=False)
    part_plane_id: Ints = field(repr=False)

    @property
    def cv_by_plane(self) -> dict[int, Scores]:
        """The cross-validation scores of each plane's own samples, by its id."""
        return {plane_id: self.samples.scores(index) for plane_id, index in self.samples.by_plane().items()}

    @property
    def verdict(self) -> str:
        samples, labels = self.samples, {each.plane.plane_id: each.plane.label for each in self.sections}
        planes = [
            (labels[plane_id], len(index), samples.scores(index)) for plane_id, index in samples.by_plane().items()
        ]
        return explain_scores(self.cv, planes, " (log10 units)" if self.settings.log10 else "")
