"""What a method is given: observations, traces and intersections on planes that are solved together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Bools, Floats, Ints, dot
from ...geometry.intersections import Intersection
from ...geometry.patterns import row_share
from ...geometry.polylines import Polylines
from ...geometry.trace_graph import components, find_junctions
from .domain import Domain
from .locations import Index, Locations
from .measurements import Measurements
from .observations import Observations
from .scales import KNEE, Scale

if TYPE_CHECKING:
    from .batches import Batch

_LEAST_EXTENT = 0.02  # of a plane's size: samples at nearly one place say nothing of its scale


@dataclass(frozen=True, eq=False)
class Trace:
    """A line on one of a problem's domains."""

    vertices: Floats  # (n, 3) metres
    domain: int
    number: int = 0  # its position among the parts of the input traces, or among the planes' intersections
    name: str = ""


@dataclass(frozen=True, eq=False)
class Link(Intersection):
    """An intersection along which two domains agree. `a` and `b` are their positions."""

    agreement: float = 1.0  # the correlation between their fields on it


@dataclass(frozen=True, eq=False)
class Problem:
    """The observations are standardised, so that priors need no units.

    On domain d, a value on the working scale is `centres[d] + scales[d] * value`. Only the first `mapped` domains get a
    field; the rest lend their observations to the tuning.
    """

    domains: Sequence[Domain]
    observations: Observations
    centres: Floats
    scales: Floats
    mapped: int
    traces: Sequence[Trace] = ()
    links: Sequence[Link] = ()
    crossings: Sequence[Trace] = ()  # where any other plane, sampled or not, crosses a domain
    working_scale: Scale = Scale()
    batch: Batch | None = None  # what it was made from, to try it on another scale

    @property
    def samples(self) -> Locations:
        """Where each observation was taken."""
        return self.observations.operator.places

    @property
    def values(self) -> Floats:
        return self.observations.values

    @property
    def scale(self) -> float:
        """The values' unit on a typical mapped plane, in which parameters are reported."""
        return float(np.median(self.scales[: self.mapped]))

    @property
    def source(self) -> Batch:
        if self.batch is None:
            raise ValueError("This problem was not made from samples.")
        return self.batch

    @property
    def measured(self) -> Measurements:
        return self.source.measured

    @property
    def natural_scale(self) -> Scale:
        """The way back from the natural logarithm, for a problem whose measured values are log10."""
        bounds = self.working_scale
        return Scale(0.0, 10**bounds.lower, 10**bounds.upper, KNEE * 10 ** float(self.measured.values.max()))

    def on_working_scale(self, domain: Ints, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """A standardised mean and variance on these domains."""
        return self.centres[domain] + self.scales[domain] * mean, self.scales[domain] ** 2 * variance

    def standardised(self, domain: Ints, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """The inverse of `on_working_scale`."""
        return (mean - self.centres[domain]) / self.scales[domain], variance / self.scales[domain] ** 2

    def locations(self, domain: int, uv: Floats) -> Locations:
        return Locations(np.full(len(uv), domain), uv, self.domains[domain].plane.to_space(uv))

    def projected(self, domain: int, xyz: Floats) -> Locations:
        return self.locations(domain, self.domains[domain].plane.to_chart(xyz))

    def keeping(self, index: Index) -> Problem:
        """The same problem with some of its observations."""
        return replace(self, observations=self.observations[index])

    def suspecting(self, suspect: Bools) -> Problem:
        """The same problem, in which only these observations may be blunders."""
        return replace(self, observations=replace(self.observations, suspect=suspect))

    @cached_property
    def group(self) -> Ints:
        """A label for each domain, shared by those that are linked directly or through others."""
        return components(len(self.domains), np.array([(link.a, link.b) for link in self.links], int))

    @cached_property
    def linked(self) -> list[list[int]]:
        """For each domain, those that it is directly linked to."""
        linked: list[list[int]] = [[] for _ in self.domains]
        for link in self.links:
            linked[link.a].append(link.b)
            linked[link.b].append(link.a)
        return linked

    @cached_property
    def extent(self) -> float:
        """The side of a square that the samples of a typical plane would fill: the scale of all length priors."""
        squares, freedom = 0.0, 0
        for _, here in self.samples.by_domain.values():
            offsets = here.uv - here.uv.mean(axis=0)
            squares += dot(offsets, offsets).sum()
            freedom += len(offsets) - 1
        size = float(np.median([domain.plane.size for domain in self.domains]))
        if freedom < 2:
            return size / 2
        # Points that fill a square lie side^2 / 6 from its centre, in mean square.
        return max(float(np.sqrt(6 * squares / freedom)), _LEAST_EXTENT * size)

    @cached_property
    def row_share(self) -> float:
        """The share of the samples that lie in rows, as along drives."""
        return sum(len(here) * row_share(here.uv) for _, here in self.samples.by_domain.values()) / len(self.samples)

    @cached_property
    def trace_domain(self) -> Ints:
        return np.array([trace.domain for trace in self.traces], int)

    @cached_property
    def lines(self) -> Polylines:
        return Polylines([trace.vertices for trace in self.traces])

    @cached_property
    def junctions(self) -> Floats:
        """Where traces meet, as pairs of chainages. Traces on planes that are not linked never do."""
        junctions = find_junctions(self.lines)
        groups = self.group[self.trace_domain[self.lines.line_at(junctions)]]
        return junctions[groups[:, 0] == groups[:, 1]]
