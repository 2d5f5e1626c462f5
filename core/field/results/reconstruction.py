"""What a reconstruction returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...geometry.plane import Plane
from ...geometry.traces import Parts
from ...support.arrays import Floats, Ints
from ...support.errors import InputError
from ..inference.fit import Fit
from ..inference.validation import Scores
from ..settings import FieldSettings
from .samples import SampleResults
from .section import Section, sample_sections
from .verdict import explain_scores


@dataclass(frozen=True, eq=False, repr=False)
class Reconstruction:
    """A mapped property. Values are in the units of the samples, or in log10 of them under that setting.

    Attributes:
        sections: The field on each sampled plane.
        samples: (n,) arrays of each input sample's plane, status, estimate and held-out prediction.
        cv: The `rmse`, `r2` and 90 % `coverage` of those predictions.
        models: For each group of planes that was solved as one, the models tried and their parameters.
        unsampled: The planes that got no field.
        warnings: What should be read before the map is trusted.
        notes: What was found or assumed: which planes were tied, limits, what a top cut removed.

    >>> from fracinv.core import example_site, reconstruct_field
    >>> site = example_site()
    >>> field = reconstruct_field(site.points, site.values, traces=site.traces)
    >>> estimate, sd = field.predict([site.points[0], site.points[0] + (0, 0, 500)])
    >>> bool(abs(estimate[0] - site.truth(site.points)[0]) < 3 * sd[0]), float(estimate[1])
    (True, nan)
    """

    sections: list[Section]
    samples: SampleResults
    cv: Scores
    models: list[Fit]
    unsampled: list[Plane]
    warnings: list[str]
    settings: FieldSettings
    parts: Parts
    part_plane_id: Ints
    notes: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        counts = f"sections={len(self.sections)}, samples={self.samples.used.sum()}, warnings={len(self.warnings)}"
        return f"Reconstruction({counts}, cv_rmse={self.cv.rmse:.3g}, cv_r2={self.cv.r2:.2f})"

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The (n,) estimate and sd at (n, 3) points, from the nearest section within its tolerance; else NaN."""
        points = np.asarray(points, float)
        if points.ndim != 2 or points.shape[1] != 3:
            raise InputError("Give the points as an (n, 3) array of easting, northing and elevation.")
        columns = sample_sections(self.sections, points)
        return columns["estimate"], columns["sd"]

    @property
    def cv_by_plane(self) -> dict[int, Scores]:
        """The cross-validation scores of each plane's own samples, by its id."""
        return {plane_id: self.samples.scores(index) for plane_id, index in self.samples.by_plane().items()}

    @property
    def verdict(self) -> str:
        samples, labels = self.samples, {each.plane.plane_id: each.plane.label for each in self.sections}
        planes = [
            (labels[plane_id], int(samples.scored[index].sum()), samples.scores(index))
            for plane_id, index in samples.by_plane().items()
        ]
        return explain_scores(self.cv, planes, " (log10 units)" if self.settings.log10 else "")
