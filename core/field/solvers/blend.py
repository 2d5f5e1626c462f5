"""A method's estimate: a weighted mixture of posteriors, with whatever corrects it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...geometry.grid import Grid
from ...parallel import run_all
from ...progress import SILENT, Progress
from ..data.locations import Locations
from ..data.observations import Operator, Points
from .calibration import Calibration
from .local import overlapping, tiles
from .posterior import Posterior

_PAIRS = 200_000  # of targets and samples at a time, which keeps the matrices in the cache
_FEWEST_AT_A_TIME = 512  # targets; smaller pieces would be all overhead
_WORTH_THREADS = 4000  # targets
_THREAD_JOBS = 4


@dataclass(frozen=True, eq=False)
class Blend:
    """The members share their observations, and their disagreement counts as uncertainty.

    `corrections` are gridded fields, by domain, that a method which is not Gaussian adds to the estimate.
    """

    members: Sequence[Posterior]
    weights: Floats
    calibration: Calibration | None = None
    corrections: Mapping[int, tuple[Grid, Floats]] = field(default_factory=dict)
    widening: Floats | None = None  # of the variance on each domain

    @classmethod
    def alone(cls, posterior: Posterior) -> Blend:
        return cls([posterior], np.ones(1))

    @property
    def lead(self) -> Posterior:
        return self.members[int(np.argmax(self.weights))]

    @property
    def outlier(self) -> Floats:
        """The probability that each observation is a blunder."""
        return self.weights @ [member.equivalent.outlier for member in self.members]

    @property
    def nugget(self) -> float:
        """The variance of the values about the field, other than the errors that the user gave."""
        return float(self.weights @ [member.model.likelihood["noise"] for member in self.members])

    def calibrated(self, ignoring: Ints | None = None) -> Blend:
        """This blend, corrected for conditional bias where exact solves and exact values can measure it."""
        observations = self.lead.problem.observations
        if not all(member.exact for member in self.members) or observations.inequality.any():
            return self
        left_out = [member.dense.leave_one_out() for member in self.members]
        errors, variance = np.tensordot(self.weights, left_out, axes=1)
        variance -= self.weights @ [member.noise for member in self.members]
        sound = self.outlier < 0.5
        sound[[] if ignoring is None else ignoring] = False
        values = observations.values[sound]
        return replace(self, calibration=Calibration.fit(values, values - errors[sound], variance[sound]))

    def predict(self, targets: Locations | Operator, progress: Progress = SILENT) -> tuple[Floats, Floats]:
        """The estimate of the field at locations, or of what an operator would observe; and its variance."""
        targets = Points(targets) if isinstance(targets, Locations) else targets
        mean, variance = self.combine(*self.predict_each(targets, progress))
        if self.widening is not None:
            variance = variance * self.widening[targets.places.domain]
        return mean + targets.read(self.correction(targets.locations)) if self.corrections else mean, variance

    def combine(self, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """The mixture's calibrated mean and its variance, from those of its members."""
        mean, variance = mix(self.weights, means, variances)
        return (mean + self.calibration.shift(mean, variance) if self.calibration else mean), variance

    def correction(self, locations: Locations) -> Floats:
        correction = np.zeros(len(locations))
        for domain, (index, here) in locations.by_domain.items():
            if domain in self.corrections:
                grid, values = self.corrections[domain]
                correction[index] = grid.read(values, here.uv)
        return correction

    def predict_each(self, targets: Operator, progress: Progress = SILENT) -> tuple[Floats, Floats]:
        """Each member's estimate and variance, a row each."""
        places = targets.places
        layout = self._layout(places)

        def solve(batch: list[tuple[Ints, Any]], progress: Progress) -> list[Floats]:
            return [self._on_tile(targets[tile], step) for (tile, _), step in progress.each(batch)]

        jobs = min(len(layout), _THREAD_JOBS if len(places) > _WORTH_THREADS else 1)
        batches = [layout[i::jobs] for i in range(jobs)]
        moments, total = np.zeros((2, len(self.members), len(places))), np.zeros(len(places))
        for batch, solved in zip(batches, run_all(solve, batches, progress)):
            for (tile, weight), own in zip(batch, solved):
                moments[..., tile] += weight * own
                total[tile] += weight
        moments /= total
        return moments[0], moments[1]

    def _on_tile(self, targets: Operator, progress: Progress) -> Floats:
        solves = [member.solve_for(targets.places) for member in self.members]
        moments = np.empty((2, len(self.members), len(targets.places)))
        for piece in _pieces(targets.places, _PAIRS // max(each.size for each in solves)):
            progress()
            here = targets[piece]
            for i, (member, kriging) in enumerate(zip(self.members, solves)):
                moments[0, i, piece], variance = kriging.predict(here)
                moments[1, i, piece] = member.inflation * variance
        return moments

    def _layout(self, targets: Locations) -> list[tuple[Ints, Any]]:
        """Tiles of targets that can share one solve, each with the weight of its answer."""
        local = [member.neighbourhoods for member in self.members if member.exact is None]
        search = min(local, key=lambda each: each.count, default=None)
        if search is None and len(targets) <= _WORTH_THREADS:
            return [(np.arange(len(targets)), 1.0)]
        layout: list[tuple[Ints, Any]] = []
        for domain, (index, here) in targets.by_domain.items():

            def small_enough(centre: Floats, radius: float, count: int, domain: int = domain) -> bool:
                return search.serves(domain, centre, radius) if search else count <= len(targets) / 3

            position, own = np.arange(len(targets))[index], list(tiles(here.uv, small_enough))
            weighted = overlapping(here.uv, own, partial(search.is_lopsided, domain) if search else lambda _: False)
            layout += [(position[tile], weight) for tile, weight in weighted]
        return layout


def _pieces(locations: Locations, size: int) -> Iterator[Ints]:
    return tiles(locations.uv, lambda centre, radius, count: count <= max(size, _FEWEST_AT_A_TIME))


def mix(weights: Floats, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of a mixture."""
    mean = weights @ means
    return mean, weights @ (variances + (means - mean) ** 2)
