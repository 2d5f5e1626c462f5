"""Check the intercepts' thicknesses and grades."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..field.data.measurements import Measurements, no_data_codes
from ..field.data.scales import Scale
from ..geometry.assignment import NO_GEOMETRY, USED

_FARTHEST = 10.0  # times the largest value; a lognormal's tail beyond that is a guess, and can swamp a total
_PILED = 0.2  # the share of intercepts at the least thickness that marks it as a minimum mining width


@dataclass(frozen=True, eq=False)
class Intercepts:
    """(n,) arrays. An intercept with a thickness and no grade still informs the thickness."""

    points: Floats
    thickness: Floats
    grade: Floats  # after any top cut; the limit, where it is censored; NaN where there is none
    uncut: Floats
    censored: Ints
    status: np.ndarray

    @classmethod
    def screened(
        cls, points: Floats, thickness: Floats, grade: Floats, censored: Ints, top_cut: float | None
    ) -> tuple[Intercepts, list[str]]:
        """The intercepts, and warnings of what was made of them."""
        faults = {
            NO_GEOMETRY: ~np.isfinite(points).all(axis=1),
            "no thickness": ~np.isfinite(thickness),
            "no-data code": no_data_codes(thickness),
            "negative thickness": thickness < 0,
        }
        status = np.select(list(faults.values()), list(faults), USED).astype(object)
        grade = np.where(no_data_codes(grade) | np.isinf(grade), np.nan, grade)
        negative = (status == USED) & (grade < 0)
        grade = np.where(negative | (np.isnan(grade) & (censored < 0)), 0.0, grade)
        ungraded = (status == USED) & (thickness > 0) & np.isnan(grade)
        findings = {
            "have a negative grade, a usual code for 'below detection', and count as barren. Set it to NULL if it "
            "means 'not assayed'": negative,
            "have no grade, or a no-data code, and inform the thickness alone. If they were not assayed because they "
            "looked barren, that overstates the metal: give them a grade of 0": ungraded,
        }
        warnings = [f"{found.sum()} intercepts {text}." for text, found in findings.items() if found.any()]
        cap = np.inf if top_cut is None else top_cut
        sides = np.where(grade >= cap, np.minimum(censored, 0), censored)
        return cls(points, thickness, np.minimum(grade, cap), grade, sides, status), warnings

    @property
    def used(self) -> Bools:
        return self.status == USED

    @property
    def graded(self) -> Bools:
        """Where the vein is absent, it has no grade."""
        return self.used & (self.thickness > 0) & np.isfinite(self.grade)

    def accumulation(self, cap: float | None = None) -> Floats:
        """Thickness times grade, with half the limit for a grade below it; NaN where it is not known."""
        grade = (self.grade if cap is None else np.minimum(self.uncut, cap)) * np.where(self.censored < 0, 0.5, 1)
        return np.where(self.used, np.where(self.thickness > 0, self.thickness * grade, 0.0), np.nan)

    def thicknesses(self) -> Measurements:
        known = self.thickness[self.used]
        piled = _PILED <= np.mean(known == known.min()) < 1 and len(np.unique(known)) > 3
        floor = float(known.min()) if piled else 0.0
        return Measurements(
            self.thickness,
            None,
            0 * self.censored,
            -(self.thickness <= floor).astype(int),
            Scale(lower=floor, upper=_FARTHEST * known.max()),
        )

    def grades(self, top_cut: float | None) -> Measurements:
        richest = float(self.uncut[self.graded].max())
        cap = top_cut if top_cut is not None and richest > top_cut else _FARTHEST * richest or np.inf
        sides = np.select([self.grade <= 0, self.grade >= cap], [-1, 1], self.censored)
        return Measurements(self.grade, None, self.censored, sides, Scale(lower=0.0, upper=cap))
