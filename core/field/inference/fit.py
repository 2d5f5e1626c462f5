"""What a method finds for one problem."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import SimpleNamespace

import numpy as np

from ...arrays import Floats, Ints
from ...geometry.grid import Grid
from ...progress import SILENT, Progress
from ..data.locations import Locations
from ..data.problem import Problem
from ..solvers.blend import Blend
from .validation import held_out_errors

_TRUST = 4  # how many samples of its own a plane's borrowed variance is worth
_MOST_WIDENING = 4.0  # beyond this a warning serves better
_CLEAR_LEAD = 0.8  # the weight above which a model is said to be shown


@dataclass(frozen=True)
class Candidate:
    """A model that was tried. Its figures are in the units of the (transformed) values, and metres."""

    name: str
    weight: float
    parameters: dict[str, float]
    evidence: float = np.nan  # log, against the best
    cv_rmse: float = np.nan
    meaning: str = ""  # as on the model
    if_dropped: str = ""


@dataclass(frozen=True, eq=False)
class Fold:
    """Some blocks of observations, and a blend whose parameters and weights were found without them."""

    blocks: list[Ints]
    blend: Blend

    @property
    def held(self) -> Ints:
        return np.concatenate(self.blocks)


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The planes that were solved as one, and what was found for them. Arrays are on the problem's standard scale."""

    blend: Blend
    cv_mean: Floats  # (n,), each observation predicted without its fold
    cv_variance: Floats  # with the measurement noise
    candidates: list[Candidate]
    folds: Sequence[Fold] = field(default=())  # for a method that builds on this fit
    cv_block: Ints | None = None  # (n,) labels, shared by the observations that were held out together
    residuals: Floats | None = None  # ADMM's history, as in `admm.Solution`
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"Fit(plane_ids={self.plane_ids}, borrowed={self.borrowed})"

    @property
    def problem(self) -> Problem:
        """The problem, with the grids that were chosen for it."""
        return self.blend.lead.problem

    @property
    def plane_ids(self) -> list[int]:
        return [domain.plane.plane_id for domain in self.problem.domains[: self.problem.mapped]]

    @property
    def borrowed(self) -> bool:
        """Whether the planes had too few samples of their own, and share their parameters with others."""
        return len(set(self.problem.group)) > 1

    @property
    def lead(self) -> Candidate:
        return max(self.candidates, key=lambda each: each.weight)

    def predict(self, locations: Locations, progress: Progress = SILENT) -> tuple[Floats, Floats]:
        """The estimate and its sd, in the units of the (transformed) values."""
        return self.measured(locations.domain, *self.blend.predict(locations, progress), self.blend.nugget)

    def measured(self, domain: Ints, mean: Floats, variance: Floats, nugget: float) -> tuple[Floats, Floats]:
        """A standardised mean and variance on these domains, as a mean and an sd in the values' units."""
        scale, centre = self.problem.scales[domain], self.problem.centres[domain]
        return self.problem.working_scale.moments(centre + scale * mean, scale**2 * variance, scale**2 * nugget)

    def widened(self) -> Fit:
        """With each plane's variance raised for not knowing how far borrowed parameters suit it.

        Its own held-out errors update a prior on its variance, which gives Student's t.
        """
        if not self.borrowed:
            return self
        domain, observations = self.problem.samples.domain, self.problem.observations
        squares = held_out_errors(observations, self.cv_mean, self.blend.outlier) ** 2 / self.cv_variance
        counts = np.bincount(domain)
        widening = (_TRUST + np.maximum(np.bincount(domain, squares), counts)) / (_TRUST + counts - 2)
        widening = np.minimum(widening, _MOST_WIDENING)
        return replace(
            self, blend=replace(self.blend, widening=widening), cv_variance=widening[domain] * self.cv_variance
        )

    @property
    def explanation(self) -> str:
        """What was chosen, in plain words."""
        used = sorted((each for each in self.candidates if each.weight), key=lambda each: -each.weight)
        shares = ", ".join(f"{each.name} ({each.weight:.0%})" for each in used)
        sentences = [f"{used[0].name}." if len(used) == 1 else f"A blend of {shares}."]
        if used[0].meaning and len(self.candidates) > 1:
            strength = "The samples show that" if used[0].weight > _CLEAR_LEAD else "No model stands out; most likely"
            sentences.append(f"{strength} {used[0].meaning}.")
        sentences += [each.if_dropped for each in self.candidates if each.if_dropped and not each.weight]
        origin = self.problem.working_scale.origin
        if origin is not None:
            sentences.append(
                f"The values are skewed, so the model is of ln(value {'-+'[origin < 0]} {abs(origin):.3g}), and its "
                "parameters are in those units; the estimate and sd are in yours."
            )
        if self.borrowed:
            sentences.append("Parameters are shared with the other planes, for want of samples.")
        return " ".join([*sentences, *self.notes])

    # The remaining names are released, and so stay for programs that read them.

    @property
    def fit(self) -> Fit:
        return self

    @property
    def corrections(self) -> Mapping[int, tuple[Grid, Floats]]:
        return self.blend.corrections

    @property
    def batch(self) -> SimpleNamespace:
        problem = self.problem
        released = SimpleNamespace(
            sheets=problem.domains,
            samples=SimpleNamespace(plane=problem.samples.domain, uv=problem.samples.uv, xyz=problem.samples.xyz),
            error_variance=problem.observations.error_variance,
            centre=float(problem.centres[0]),
            traces=[trace.vertices for trace in problem.traces],
            trace_plane=problem.trace_domain.tolist(),
            **{name: getattr(problem, name) for name in ("values", "scale", "links", "extent", "group", "linked")},
        )
        return SimpleNamespace(
            problem=released,
            sheets=[domain.number for domain in problem.domains],
            samples=problem.observations.numbers,
            lines=np.array([trace.number for trace in problem.traces], int),
            mapped=problem.mapped,
        )
