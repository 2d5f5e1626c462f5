"""Check the intercepts' thicknesses and grades."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..field.data.measurements import no_data_codes
from ..geometry.assignment import NO_GEOMETRY, USED
from ..support.arrays import Bools, Floats, Ints
from .histogram import with_over_limits


@dataclass(frozen=True, eq=False)
class ScreenedIntercepts:
    """(n,) arrays. An intercept with a thickness and no grade still informs the thickness."""

    points: Floats
    thickness: Floats
    grade: Floats  # after any top cut; the limit, where it is censored; NaN where there is none
    uncut: Floats
    censored: Ints
    status: np.ndarray
    over_limit: Bools  # before any top cut
    top_cut: float

    @classmethod
    def screened(
        cls, points: Floats, thickness: Floats, grade: Floats, censored: Ints, top_cut: float | None
    ) -> tuple[ScreenedIntercepts, list[str]]:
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
        cap = np.inf if top_cut is None else top_cut
        findings = {
            "have a negative grade, a usual code for 'below detection', and count as barren. Set it to NULL if it "
            "means 'not assayed'": negative,
            "have no grade, or a no-data code, and inform the thickness alone. If they were not assayed because they "
            "looked barren, that overstates the metal: give them a grade of 0": ungraded,
            "are only known to be above a limit, and were given a likely grade from the others. Their metal is a "
            "guess: use the re-assays": (status == USED) & (censored > 0) & (grade < cap),
        }
        warnings = [f"{found.sum()} intercepts {text}." for text, found in findings.items() if found.any()]
        sides = np.where(grade >= cap, np.minimum(censored, 0), censored)
        return cls(points, thickness, np.minimum(grade, cap), grade, sides, status, censored > 0, cap), warnings

    @property
    def used(self) -> Bools:
        return self.status == USED

    @property
    def graded(self) -> Bools:
        """Where the vein is absent, it has no grade."""
        return self.used & (self.thickness > 0) & np.isfinite(self.grade)

    @cached_property
    def expected_grade(self) -> Floats:
        """Before any top cut, with half the limit for a grade below one, and a likely value for a grade above one."""
        grade = self.uncut * np.where(self.censored < 0, 0.5, 1)
        grade[self.graded] = with_over_limits(grade[self.graded], self.over_limit[self.graded])
        return grade

    def accumulation(self, cap: float | None = None) -> Floats:
        """Thickness times grade, under the top cut or another `cap`; NaN where it is not known."""
        grade = np.minimum(self.expected_grade, self.top_cut if cap is None else cap)
        return np.where(self.used, np.where(self.thickness > 0, self.thickness * grade, 0.0), np.nan)
