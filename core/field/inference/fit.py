"""What a method finds for one problem."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import SimpleNamespace

import numpy as np

from ...geometry.grid import Grid
from ...support.arrays import Floats, Ints
from ...support.progress import SILENT, Progress
from ..data.locations import Locations
from ..data.problem import Problem
from ..solvers.blend import Blend
from .fallback import Fallback, Query
from .validation import held_out_errors

_TRUST = 4  # how many samples of its own a plane's borrowed variance is worth
_MOST_WIDENING = 4.0  # beyond this a warning serves better
_CLEAR_LEAD = 0.8  # the weight above which a model is said to be shown
_MOSTLY = 0.8  # the share of plain kriging above which the model has shown nothing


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
    residuals: Floats | None = None  # ADMM's history, as in `admm.Iterate`
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    fallback: Fallback | None = None
    fallback_for_the_mean: Fallback | None = None  # the band that totals are taken from, under log10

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
        mean, variance = self.final(lambda blend: blend.predict(locations, progress), locations.domain)
        return self.measured(locations.domain, mean, variance, self.blend.nugget)

    def final(self, query: Query, domain: Ints, found: tuple[Floats, Floats] | None = None) -> tuple[Floats, Floats]:
        """The standardised mean and variance where `query` asks, after any fallback. `found` is the blend's answer."""
        problem, found = self.problem, found or query(self.blend)
        if self.fallback is None:
            return found
        nugget, kriged = problem.scales[domain] ** 2 * self.blend.nugget, self.fallback.kriged(query, domain)
        moved = self.fallback.moved(problem.working_scale, *problem.on_working_scale(domain, *found), nugget, kriged)
        return problem.standardised(domain, *moved)

    def measured(self, domain: Ints, mean: Floats, variance: Floats, nugget: float) -> tuple[Floats, Floats]:
        """A standardised mean and variance on these domains, as a mean and an sd in the values' units."""
        problem = self.problem
        working = problem.on_working_scale(domain, mean, variance)
        return problem.working_scale.moments(*working, problem.scales[domain] ** 2 * nugget)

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
        share = self.fallback.share if self.fallback else 0.0
        if used[0].meaning and len(self.candidates) > 1:
            shown = _shown(used) if share < _MOSTLY else ""
            sentences.append(f"The samples show that {shown}." if shown else "No model stands out.")
        sentences += [each.if_dropped for each in self.candidates if each.if_dropped and not each.weight]
        origin = self.problem.working_scale.origin
        if origin is not None:
            sentences.append(
                f"The values are skewed, so the model is of ln(value {'-+'[origin < 0]} {abs(origin):.3g}), and its "
                "parameters are in those units; the estimate and sd are in yours."
            )
        for fallback, band in ((self.fallback, "estimate"), (self.fallback_for_the_mean, "`mean` band")):
            if fallback and fallback.share:
                sentences.append(
                    f"On held-out samples, plain kriging{', with no planes tied,' * bool(self.problem.links)} earned "
                    f"{fallback.share:.0%} of the {band}."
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


def _shown(used: Sequence[Candidate]) -> str:
    """The most that nearly all the weight agrees on. A model's meaning begins with that of any it builds on."""
    agreed = [
        each.meaning
        for each in used
        if sum(other.weight for other in used if other.meaning.startswith(each.meaning)) > _CLEAR_LEAD
    ]
    return max(agreed, key=len, default="")
