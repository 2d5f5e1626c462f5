"""A method's estimate: a weighted mixture of posteriors, with whatever corrects it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Floats, Ints
from ...parallel import run_all
from ...progress import SILENT, Progress
from ..data.grid import Grid
from ..data.locations import Locations
from ..data.observations import Operator, Points
from .calibration import Calibration
from .local import tiles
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

    @classmethod
    def alone(cls, posterior: Posterior) -> Blend:
        return cls([posterior], np.ones(1))

    @property
    def lead(self) -> Posterior:
        return self.members[int(np.argmax(self.weights))]

    def calibrated(self) -> Blend:
        """This blend, corrected for conditional bias where exact solves can measure it."""
        solves = [member.exact for member in self.members if member.exact]
        if len(solves) < len(self.members):
            return self
        errors, variance = np.tensordot(self.weights, [solve.leave_one_out() for solve in solves], axes=1)
        values, noise = self.lead.problem.values, self.weights @ [member.noise for member in self.members]
        return replace(self, calibration=Calibration.fit(values, values - errors, variance - noise))

    def predict(self, targets: Locations | Operator, progress: Progress = SILENT) -> tuple[Floats, Floats]:
        """The estimate of the field at locations, or of what an operator would observe; and its variance."""
        targets = Points(targets) if isinstance(targets, Locations) else targets
        mean, variance = self.combine(*self.predict_each(targets, progress))
        return mean + targets.read(self._correction(targets.locations)) if self.corrections else mean, variance

    def combine(self, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """The mixture's calibrated mean and its variance, from those of its members."""
        mean, variance = mix(self.weights, means, variances)
        return (mean + self.calibration.shift(mean, variance) if self.calibration else mean), variance

    def _correction(self, locations: Locations) -> Floats:
        correction = np.zeros(len(locations))
        for domain, (index, here) in locations.by_domain.items():
            if domain in self.corrections:
                grid, values = self.corrections[domain]
                correction[index] = grid.read(values, here.uv)
        return correction

    def predict_each(self, targets: Operator, progress: Progress = SILENT) -> tuple[Floats, Floats]:
        """Each member's estimate and variance, a row each."""
        places = targets.places
        means, variances = np.empty((2, len(self.members), len(places)))

        def solve(batch: list[Ints], progress: Progress) -> None:
            for tile, step in progress.each(batch):
                in_tile = targets[tile]
                solves = [member.solve_for(in_tile.places) for member in self.members]
                for piece in _pieces(in_tile.places, _PAIRS // max(each.size for each in solves)):
                    step()
                    here = in_tile[piece]
                    for i, (member, kriging) in enumerate(zip(self.members, solves)):
                        means[i, tile[piece]], variance = kriging.predict(here)
                        variances[i, tile[piece]] = member.inflation * variance

        layout = self._layout(places)
        jobs = min(len(layout), _THREAD_JOBS if len(places) > _WORTH_THREADS else 1)
        run_all(solve, [layout[i::jobs] for i in range(jobs)], progress)
        return means, variances

    def _layout(self, targets: Locations) -> list[Ints]:
        """Tiles of targets that can share one solve."""
        local = [member.neighbourhoods for member in self.members if member.exact is None]
        search = min(local, key=lambda each: each.count, default=None)
        if search is None and len(targets) <= _WORTH_THREADS:
            return [np.arange(len(targets))]
        layout = []
        for domain, (index, here) in targets.by_domain.items():

            def small_enough(centre: Floats, radius: float, count: int, domain: int = domain) -> bool:
                return search.serves(domain, centre, radius) if search else count <= len(targets) / 3

            position = np.arange(len(targets))[index]
            layout += [position[tile] for tile in tiles(here.uv, small_enough)]
        return layout


def _pieces(locations: Locations, size: int) -> Iterator[Ints]:
    return tiles(locations.uv, lambda centre, radius, count: count <= max(size, _FEWEST_AT_A_TIME))


def mix(weights: Floats, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of a mixture."""
    mean = weights @ means
    return mean, weights @ (variances + (means - mean) ** 2)
