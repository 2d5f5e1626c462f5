"""A tuned prior conditioned on samples, by the solver that suits their number; and blends of several."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints, evenly
from ...parallel import run_all
from ...progress import SILENT, Progress
from ..data.problem import Locations, Problem
from ..kernels.covariance import Sum
from .calibration import Calibration
from .dense import Kriging
from .local import Neighbourhoods, tiles

EXACT_SAMPLES = 1000
_EXACT_PLANES = 24
_EXACT_PAIRS = 6e7  # samples times nodes
_NEIGHBOURS = (80, 160, 320)
_TOLERANCE = 0.1  # of the sd: what doubling the neighbourhood may still change
_PAIRS = 200_000  # of targets and samples at a time, which keeps the matrices in the cache


@dataclass(frozen=True, eq=False)
class Posterior:
    """`noise` is the variance of each sample's error; `inflation` widens the variance for the tuning's uncertainty."""

    problem: Problem
    covariance: Sum
    noise: Floats
    inflation: float = 1.0
    untied: Sum | None = None  # the same prior without its ties, where planes are linked
    neighbours: int | None = None  # for the local solver, where already known

    def __reduce__(self) -> tuple:
        # Cached solves hold closures, which cannot be sent to another process.
        return Posterior, (self.problem, self.covariance, self.noise, self.inflation, self.untied, self.neighbours)

    @cached_property
    def exact(self) -> Kriging | None:
        """The solve over all samples, where that is affordable."""
        count, domains = len(self.problem.samples), self.problem.domains
        pairs = count * sum(domain.grid.size for domain in domains)
        if count > EXACT_SAMPLES or (count > 300 and pairs > _EXACT_PAIRS):
            return None
        if len(domains) > _EXACT_PLANES and self.problem.links:
            return None
        return Kriging(self.covariance, self.problem.samples, self.problem.values, self.noise)

    def without(self, held: Ints) -> Posterior:
        """The same prior and solver, given fewer samples."""
        kept = np.delete(np.arange(len(self.noise)), held)
        neighbours = None if self.exact else self.neighbourhoods.count
        return replace(self, problem=self.problem.keeping(kept), noise=self.noise[kept], neighbours=neighbours)

    @property
    def level(self) -> float:
        """The field's mean: the generalised least-squares one, or that of the values where they are many."""
        return float(self.exact.mean) if self.exact else 0.0

    def using(self, index: Ints) -> Kriging:
        """The solve over some samples. They may be a plane's few, so the mean of all the planes is brought in."""
        problem = self.problem
        mean_precision = len(problem.domains) - 1
        return Kriging(
            self.covariance, problem.samples[index], problem.values[index], self.noise[index], mean_precision
        )

    @cached_property
    def neighbourhoods(self) -> Neighbourhoods:
        """The smallest neighbourhoods that doubling no longer changes, tried on a few tiles."""
        problem = self.problem
        if self.neighbours:
            return Neighbourhoods(problem.samples, problem.linked, self.neighbours)
        plane, (_, crowded) = max(problem.samples.by_plane.items(), key=lambda item: len(item[1][1]))
        small = Neighbourhoods(problem.samples, problem.linked, _NEIGHBOURS[0])
        for count in _NEIGHBOURS[1:]:
            if len(crowded) <= small.count:
                break
            large = Neighbourhoods(problem.samples, problem.linked, count)
            shifts = []
            for centre in crowded.uv[evenly(len(crowded), 3)]:
                radius = np.sort(np.hypot(*(crowded.uv - centre).T))[small.count] / 2.5
                probe = problem.locations(plane, centre + radius * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]))
                (near, variance), (far, _) = (self.using(each.around(probe)).predict(probe) for each in (small, large))
                shifts.append((near - far) ** 2 / (variance + 1e-12))
            if np.sqrt(np.mean(shifts)) < _TOLERANCE:
                break
            small = large
        return small

    def solve_for(self, tile: Locations) -> Kriging:
        return self.exact or self.using(self.neighbourhoods.around(tile))


@dataclass(frozen=True, eq=False)
class Blend:
    """A weighted mixture of posteriors for the same samples. Their disagreement counts as uncertainty."""

    members: Sequence[Posterior]
    weights: Floats
    calibration: Calibration | None = None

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

    def combine(self, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """The blend's estimate and variance, from those of its members."""
        mean, variance = mix(self.weights, means, variances)
        return (mean + self.calibration.shift(mean, variance) if self.calibration else mean), variance

    def predict(self, targets: Locations, progress: Progress = SILENT) -> tuple[Floats, Floats]:
        """The estimate and its variance."""
        return self.combine(*self.predict_each(targets, progress))

    def predict_each(self, targets: Locations, progress: Progress = SILENT) -> tuple[Floats, Floats]:
        """Each member's estimate and variance, a row each."""
        means, variances = np.empty((2, len(self.members), len(targets)))

        def solve(batch: list[Ints], progress: Progress) -> None:
            for tile, step in progress.each(batch):
                locations = targets[tile]
                solves = [member.solve_for(locations) for member in self.members]
                for piece in _pieces(locations, _PAIRS // max(each.size for each in solves)):
                    step()
                    here = locations[piece]
                    for i, (member, kriging) in enumerate(zip(self.members, solves)):
                        means[i, tile[piece]], variance = kriging.predict(here)
                        variances[i, tile[piece]] = member.inflation * variance

        layout = self._layout(targets)
        batches = min(len(layout), 4 if len(targets) > 4000 else 1)  # threads pay only where there is much to do
        run_all(solve, [layout[i::batches] for i in range(batches)], progress)
        return means, variances

    def _layout(self, targets: Locations) -> list[Ints]:
        """Tiles of targets that can share one solve."""
        local = [member.neighbourhoods for member in self.members if member.exact is None]
        search = min(local, key=lambda each: each.count, default=None)
        if search is None and len(targets) <= 4000:
            return [np.arange(len(targets))]
        layout = []
        for plane, (index, here) in targets.by_plane.items():

            def small_enough(centre: Floats, radius: float, count: int, plane: int = plane) -> bool:
                return search.serves(plane, centre, radius) if search else count <= len(targets) / 3

            position = np.arange(len(targets))[index]
            layout += [position[tile] for tile in tiles(here.uv, small_enough)]
        return layout


def _pieces(locations: Locations, size: int) -> Iterator[Ints]:
    return tiles(locations.uv, lambda centre, radius, count: count <= max(size, 512))


def mix(weights: Floats, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of a mixture."""
    mean = weights @ means
    return mean, weights @ (variances + (means - mean) ** 2)
