"""A method's estimate: a weighted mixture of posteriors, with whatever corrects it.

With (k,) weights w, and the members' (k, targets) estimates m and variances v:

    mean = sum w m,    variance = sum w (v + (m - mean)^2).
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Callable

import numpy as np

from ...geometry.grid import Grid
from ...geometry.polylines import Polylines
from ...support.arrays import Bools, Floats, Ints
from ...support.parallel import cancellable_if_large
from ...support.progress import SILENT, Progress
from ..data.locations import Locations
from ..data.observations import Operator, Points
from ..data.problem import Problem
from .dense import Kriging
from .local import overlapping, tiles
from .posterior import Posterior
from .refinement import first_stride, refine

Layout = list[tuple[Ints, Any]]  # tiles of targets, each with the weight of its answer

_PAIRS = 200_000  # of targets and samples at a time, which keeps the matrices in the cache
_FEWEST_AT_A_TIME = 512  # targets; smaller pieces would be all overhead
_KEPT_PAIRS = 12_000_000  # of samples, in the solves that are kept between passes over a grid: 200 MB
_CUSP_SPACING = 0.7  # cells along a trace, so that few of the nodes on its crest are missed


@dataclass(frozen=True, eq=False)
class Blend:
    """The members share their observations, and their disagreement counts as uncertainty.

    `corrections` are gridded fields, by domain, that a method which is not Gaussian adds to the estimate.
    """

    members: Sequence[Posterior]
    weights: Floats
    corrections: Mapping[int, tuple[Grid, Floats]] = field(default_factory=dict)
    widening: Floats | None = None  # of the variance on each domain
    calibration = None  # released, for the programs that read it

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

    def predict(self, targets: Locations | Operator, progress: Progress = SILENT) -> tuple[Floats, Floats]:
        """The estimate of the field at locations, or of what an operator would observe; and its variance."""
        targets = Points(targets) if isinstance(targets, Locations) else targets
        return self.adjusted(targets, *mix(self.weights, *self.predict_each(targets, progress)))

    def map(self, domain: int, progress: Progress = SILENT) -> tuple[Floats, Floats]:
        """`predict` at the nodes in a domain's mask, with interpolation where the nodes far outnumber the samples."""
        problem = self.lead.problem
        grid, mask = problem.domains[domain].grid, problem.domains[domain].mask()
        nodes = problem.locations(domain, grid.nodes(mask))
        stride = first_stride(
            len(nodes), int(np.count_nonzero(problem.observations.operator.locations.domain == domain))
        )
        if stride == 1 or self.lead.model.effects:  # a covariate or a barrier can turn sharply anywhere
            return self.predict(nodes, progress)
        # One layout serves every pass, so that a node's answer does not depend on the pass that asks for it.
        blend = replace(self, members=[member.for_mapping() for member in self.members])
        layout = cancellable_if_large(partial(blend._layout, nodes), len(nodes), progress.part(0, 0))
        kept: dict[int, list[Kriging]] = {}

        def solves(number: int, _: Ints) -> list[Kriging]:
            found = kept.get(number) or blend._solves(nodes[layout[number][0]])
            if len(layout) * sum(each.size**2 for each in found) <= _KEPT_PAIRS:
                kept[number] = found
            return found

        def solve(chosen: Ints, progress: Progress) -> tuple[Floats, Floats]:
            narrowed = _narrowed(layout, chosen, len(nodes))
            return mix(self.weights, *self._on_tiles(Points(nodes[chosen]), narrowed, solves, progress))

        return self.adjusted(Points(nodes), *refine(solve, mask, _cusps(problem, domain, stride), stride, progress))

    def adjusted(self, targets: Operator, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        if self.widening is not None:
            variance = variance * self.widening[targets.places.domain]
        return mean + targets.read(self.correction(targets.locations)) if self.corrections else mean, variance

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
        layout = cancellable_if_large(partial(self._layout, places), len(places), progress.part(0, 0))
        return self._on_tiles(targets, layout, lambda _, tile: self._solves(places[tile]), progress)

    def _solves(self, tile: Locations) -> list[Kriging]:
        return [member.solve_for(tile) for member in self.members]

    def _on_tiles(
        self, targets: Operator, layout: Layout, solves: Callable[[int, Ints], list[Kriging]], progress: Progress
    ) -> tuple[Floats, Floats]:
        """`solves` gives the members' solves for a tile, from its number and its targets."""
        count = len(targets.places)
        moments, total = np.zeros((2, len(self.members), count)), np.zeros(count)
        # Threads would be slower: a tile is many short steps, which each hold the interpreter's lock.
        for (i, (tile, weight)), step in progress.each(list(enumerate(layout))):
            if len(tile):
                moments[..., tile] += weight * self._on_tile(targets[tile], solves(i, tile), step)
                total[tile] += weight
        moments /= total
        return moments[0], moments[1]

    def _on_tile(self, targets: Operator, solves: list[Kriging], progress: Progress) -> Floats:
        moments = np.empty((2, len(self.members), len(targets.places)))
        for piece in _pieces(targets.places, _PAIRS // max(each.size for each in solves)):
            progress()
            here = targets[piece]
            for i, (member, kriging) in enumerate(zip(self.members, solves)):
                moments[0, i, piece], variance = kriging.predict(here)
                moments[1, i, piece] = member.inflation * variance
        return moments

    def _layout(self, targets: Locations) -> Layout:
        """Tiles of targets that can share one solve, each with the weight of its answer."""
        local = [member.neighbourhoods for member in self.members if member.exact is None]
        search = min(local, key=lambda each: each.count, default=None)
        if search is None:
            return [(np.arange(len(targets)), 1.0)]
        layout: Layout = []
        for domain, (index, here) in targets.by_domain.items():
            position = np.arange(len(targets))[index]
            own = search.tiles(domain, here.uv)
            weighted = overlapping(here.uv, own, partial(search.is_lopsided, domain))
            layout += [(position[tile], weight) for tile, weight in weighted]
        return layout


def _cusps(problem: Problem, domain: int, stride: int) -> Bools:
    """Mask the nodes where a field can turn sharply: at the samples, and along any plane's traces that come near."""
    grid, plane = problem.domains[domain].grid, problem.domains[domain].plane
    seen = problem.observations.operator.locations
    places = [seen.uv[seen.domain == domain]]
    if problem.traces:
        pieces, middle = problem.lines.segments, plane.to_space(grid.outline).mean(axis=0)
        near = np.unique(
            pieces.line[pieces.tree.query_ball_point(middle, grid.cell * max(grid.shape) + pieces.longest)]
        )
        if len(near):
            lines = Polylines([problem.traces[i].vertices for i in near])
            chainage = lines.stations(_CUSP_SPACING * grid.cell)
            points, own = lines.point_at(chainage), problem.trace_domain[near[lines.line_at(chainage)]] == domain
            places.append(plane.to_chart(points[own | (np.abs(plane.offset(points)) < stride * grid.cell)]))
    corner, fraction = grid.locate(np.vstack(places))
    columns, rows = (corner + (fraction > 0.50001)).T  # off centre, so that rounding does not choose the node
    cusps = np.zeros(grid.shape, bool)
    cusps[rows, columns] = True
    return cusps


def _narrowed(layout: Layout, chosen: Ints, count: int) -> Layout:
    """The layout of `count` targets, for the `chosen` among them."""
    position = np.full(count, -1)
    position[chosen] = np.arange(len(chosen))
    narrowed = []
    for tile, weight in layout:
        present = position[tile] >= 0
        narrowed.append((position[tile[present]], np.broadcast_to(weight, tile.shape)[present]))
    return narrowed


def _pieces(locations: Locations, size: int) -> Iterator[Ints]:
    return tiles(locations.uv, lambda centre, radius, count: count <= max(size, _FEWEST_AT_A_TIME))


def mix(weights: Floats, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of a mixture, from (k,) or (k, n) weights and the (k, n) moments of its members."""
    weights = np.reshape(weights, (len(means), -1))
    mean = (weights * means).sum(axis=0)
    return mean, (weights * (variances + (means - mean) ** 2)).sum(axis=0)
