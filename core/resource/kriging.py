"""A vein's mean thickness and grade by ordinary kriging of the raw values: what its totals are anchored to.

With weights m and w from the variograms of the normal scores of thickness t and accumulation a,

    mean thickness = m . t,    mean grade = (w . a) / (w . t).

Neither passes through a back-transform, and the tonnes do not depend on the grades.
"""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ..field.data.problem import Problem
from ..support.arrays import Floats
from ..support.parallel import run_all
from ..support.progress import Progress
from .blocks import BlockModel
from .histogram import Histogram
from .intercepts import ScreenedIntercepts
from .variable import Variable


@dataclass(frozen=True, eq=False)
class KrigedVein:
    """`thickness` is of all the vein's intercepts, and the others of those that have such a value."""

    thickness: Variable
    grade: Variable  # given the thickness
    accumulation: Variable
    mean_thickness: float
    tonnes_shares: Floats  # of the intercepts of `grade`: w t / (w . t)
    grades: Floats  # theirs, before any top cut

    @classmethod
    def of(
        cls,
        problem: Problem,
        intercepts: ScreenedIntercepts,
        blocks: BlockModel,
        cap: float | None,
        progress: Progress,
        executor: Executor | None = None,
    ) -> KrigedVein:
        """`problem` has the vein, its traces, and the places and numbers of its intercepts."""
        numbers = problem.observations.numbers
        metres, grades = intercepts.thickness[numbers], intercepts.expected_grade[numbers]
        metal, graded = intercepts.accumulation(np.inf)[numbers], intercepts.graded[numbers]
        known = np.isfinite(metal)
        jobs = [
            (problem, metres, 0 * metres, None),
            (problem.keeping(np.flatnonzero(graded)), grades[graded], Histogram.of(metres).score(metres[graded]), cap),
            (problem.keeping(np.flatnonzero(known)), metal[known], 0 * metal[known], None),
        ]
        thickness, grade, accumulation = run_all(_fit, jobs, progress.part(0, 0.8), executor)
        cells = problem.locations(0, blocks.grid.nodes(blocks.mask))
        by_thickness, by_metal = (
            each.kriging_weights(cells, blocks.cell_area, step)
            for each, step in progress.part(0.8, 1).each([thickness, accumulation])
        )
        shares = (by_metal * metres[known])[graded[known]]
        return cls(thickness, grade, accumulation, float(by_thickness @ metres), shares / shares.sum(), grades[graded])

    def mean_grade(self, cap: float) -> float:
        return float(self.tonnes_shares @ np.minimum(self.grades, cap))


def _fit(job: tuple[Problem, Floats, Floats, float | None], progress: Progress) -> Variable:
    return Variable.fitted(*job, progress)
