"""One synthetic case, laid on a dipping plane and solved as a user's data would be."""

from __future__ import annotations

import time
from dataclasses import dataclass

import numpy as np

from ..field.inference.validation import r_squared, rmse
from ..field.reconstruct import reconstruct_field
from ..field.results.reconstruction import Reconstruction
from ..field.results.section import Section
from ..field.settings import FieldSettings
from ..geometry.plane import Plane, chart_axes, normal_from
from ..support.arrays import Floats
from ..support.progress import Callback
from .scenarios import NOISE, SCENARIOS, SIDE

HELD_OUT = 0.2
PLANE = Plane(
    1,
    np.array([0.0, 0.0, 100.0]),
    chart_axes(normal_from(40, 120)),
    SIDE * np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]]),
)


@dataclass(frozen=True)
class Case:
    """`outliers` is the share of samples that are grossly wrong; `misplacement` the sd, in metres, of each trace's
    shift.
    """

    scenario: str
    seed: int
    sample_count: int = 80
    noise: float = NOISE
    outliers: float = 0.0
    misplacement: float = 0.0


class Survey:
    """What a case gives a method, and the truth that it is scored against."""

    def __init__(self, case: Case) -> None:
        rng = np.random.default_rng([list(SCENARIOS).index(case.scenario), case.seed])
        self._world = SCENARIOS[case.scenario](rng)
        self.traces = [PLANE.to_space(line + case.misplacement * rng.normal(size=2)) for line in self._world.traces]
        uv = rng.uniform(0, SIDE, (case.sample_count, 2))
        self.points, self.truth = PLANE.to_space(uv), self._world.truth(uv)
        self.values = self.truth + case.noise * rng.normal(size=len(uv))
        self.values += (rng.random(len(uv)) < case.outliers) * rng.choice([-4, 4], len(uv)) * self.truth.std()
        self.held_out = np.arange(len(uv)) < round(HELD_OUT * len(uv))

    def truth_on(self, section: Section) -> Floats:
        """The truth on a section's grid; NaN outside the square."""
        inside = section.grid.within(PLANE.outline) & section.mask
        nodes = section.grid.nodes(inside)
        truth = np.full(section.grid.shape, np.nan)
        parts = np.array_split(nodes, len(nodes) // 20_000 + 1)
        truth[inside] = np.concatenate([self._world.truth(part) for part in parts])
        return truth


@dataclass(frozen=True, eq=False)
class Trial:
    """A method's scores on a case. `rmse` and `r2` are at the held-out samples, against the noise-free truth."""

    case: Case
    method: int
    rmse: float
    r2: float
    grid_rmse: float
    grid_r2: float
    cv_rmse: float
    seconds: float
    misfit: float  # rms, at the training samples
    parameters: dict[str, float]
    section: Section
    truth: Floats
    warnings: list[str]


def run_trial(job: tuple[Case, FieldSettings], progress: Callback = None) -> Trial:
    case, settings = job
    survey = Survey(case)
    held, started = survey.held_out, time.perf_counter()
    result: Reconstruction = reconstruct_field(
        survey.points[~held], survey.values[~held], settings, planes=[PLANE], traces=survey.traces, progress=progress
    )
    seconds, (section,) = time.perf_counter() - started, result.sections
    at_held_out = section.at(PLANE.to_chart(survey.points[held]))[0], survey.truth[held]
    truth = survey.truth_on(section)
    on_grid = section.estimate[np.isfinite(truth)], truth[np.isfinite(truth)]
    return Trial(
        case,
        settings.method,
        rmse=rmse(*at_held_out),
        r2=r_squared(*at_held_out),
        grid_rmse=rmse(*on_grid),
        grid_r2=r_squared(*on_grid),
        cv_rmse=result.cv.rmse,
        seconds=seconds,
        misfit=rmse(result.samples.estimate, result.samples.observed),
        parameters=result.models[0].lead.parameters,
        section=section,
        truth=truth,
        warnings=result.warnings,
    )
