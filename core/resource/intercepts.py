"""Check the intercepts' thicknesses and grades."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry.assignment import NO_GEOMETRY, USED
from ..support.arrays import Bools, Floats, Ints
from ..tables.codes import no_data_codes, repeated_code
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
        cls, points: Floats, thickness: Floats, grade: Floats, censored: Ints, partial: Bools, top_cut: float | None
    ) -> tuple[ScreenedIntercepts, list[str]]:
        """The intercepts, and warnings of what was made of them. A `partial` thickness is only a least one."""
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
        whole, partial = (status == USED) & ~partial, (status == USED) & partial
        warnings += repeated_code(thickness[whole], "thicknesses") + repeated_code(
            grade[whole & (censored == 0)], "grades"
        )
        if partial.any():
            likely = likely_thickness(points, thickness, whole, partial)
            warnings.append(
                f"{partial.sum()} intercepts show only a least thickness, of {thickness[partial].mean():.3g} m on "
                f"average, and were given a likely one of {likely[partial].mean():.3g} m from thicker ones near by."
                if whole.any()
                else "Every intercept shows only a least thickness, so the tonnes are a least figure too."
            )
            thickness = likely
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


def likely_thickness(points: Floats, thickness: Floats, whole: Bools, partial: Bools) -> Floats:
    """Each partial thickness as a mean of the greater ones, weighted by inverse distance; or itself, if none is.

    The thickest goes first and then counts for the rest, which is Efron's (1967) redistribution to the right.
    """
    likely, known = thickness.copy(), whole.copy()
    for i in np.flatnonzero(partial)[np.argsort(-thickness[partial], kind="stable")]:
        greater = known & (thickness > thickness[i])
        if greater.any():
            squares = ((points[greater] - points[i]) ** 2).sum(axis=1)
            likely[i] = np.average(likely[greater], weights=1 / (squares + squares.min() + 1e-12))
        known[i] = True
    return likely
