"""What a method is given: observations, traces and intersections on planes that are solved together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...fractures.patterns import row_share
from ...geometry.barriers import Barrier
from ...geometry.connectivity import components
from ...geometry.intersections import Intersection
from ...geometry.polylines import Polylines
from ...geometry.trace_graph import find_junctions
from ...support.arrays import Bools, Floats, Ints, dot, members_by_label
from .amplitudes import clean_spread, even_out
from .blunders import may_be_blunders
from .covariates import Covariate
from .domain import Domain
from .locations import Index, Locations
from .measurements import Measurements
from .observations import Observations, Points
from .scales import LEAST_SKEW, Scale, log_scale, skewness

_LEAST_EXTENT = 0.02  # of a plane's size: samples at nearly one place say nothing of its scale
_MOST_SPREADS = 2.0  # the unit of standardised values, over their spread without blunders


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
    def covariates(self) -> Sequence[Covariate]:
        return self.batch.covariates if self.batch else ()

    @property
    def barriers(self) -> Sequence[Barrier]:
        return self.batch.barriers if self.batch else ()

    @cached_property
    def is_skewed(self) -> bool:
        """Whether a log scale is worth trying."""
        exact = int(np.sum(self.observations.inequality == 0))
        return self.batch is not None and exact >= 3 and skewness(self.values) > LEAST_SKEW

    @cached_property
    def logged(self) -> Problem:
        """The same samples on a log scale."""
        suspect = self.observations.suspect
        return self.source.problem(self.source.log_scale(), robust=suspect is not None).suspecting(suspect)

    def locations(self, domain: int, uv: Floats) -> Locations:
        return Locations(np.full(len(uv), domain), uv, self.domains[domain].plane.to_space(uv))

    def projected(self, domain: int, xyz: Floats) -> Locations:
        return self.locations(domain, self.domains[domain].plane.to_chart(xyz))

    def keeping(self, index: Index) -> Problem:
        """The same problem with some of its observations."""
        return replace(self, observations=self.observations[index])

    def suspecting(self, suspect: Bools | None) -> Problem:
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


@dataclass(frozen=True, eq=False)
class Batch:
    """A problem as it was measured, before its values are put on a working scale and standardised."""

    domains: Sequence[Domain]
    mapped: int
    locations: Locations
    numbers: Ints  # the samples' positions in the input
    measured: Measurements
    amplitude_group: Ints  # of each domain; linked planes must agree, so they share an amplitude
    group_values: list[Floats]  # by which each amplitude is judged: a lender's by all its samples
    traces: Sequence[Trace]
    crossings: Sequence[Trace]
    links: Sequence[Link]
    covariates: Sequence[Covariate] = ()
    barriers: Sequence[Barrier] = ()
    log10: bool = False  # whether the values are the logarithms of the property

    def untied(self) -> Batch:
        """With each plane on its own, and with an amplitude of its own."""
        own = [self.measured.values[index] for index in members_by_label(self.locations.domain).values()]
        return replace(self, links=(), amplitude_group=np.arange(len(own)), group_values=own)

    def log_scale(self) -> Scale:
        values, exact = self.measured.values, self.measured.inequality == 0
        return log_scale(
            np.concatenate(self.group_values), values[exact] if exact.any() else values, self.measured.bounds
        )

    def problem(self, scale: Scale | None = None, robust: bool = False) -> Problem:
        """The problem on a working scale. If `robust`, a possible blunder is marked, and does not set its units."""
        scale, measured, domain = scale or self.measured.bounds, self.measured, self.locations.domain
        groups = [scale.to_working(values) for values in self.group_values]
        offsets, factors = (each[self.amplitude_group] for each in even_out([_tamed(each, robust) for each in groups]))
        values = (scale.to_working(measured.values) - offsets[domain]) / factors[domain]
        slopes = scale.slope(measured.values) / factors[domain]
        errors = None if measured.error_variance is None else measured.error_variance * slopes**2
        suspect = may_be_blunders(self.locations, measured.values, measured.inequality == 0) if robust else None
        tame = values if suspect is None else np.where(suspect, _tamed(values, robust), values)
        centre = float(tame.mean()) if np.ptp(tame) else float(tame[0])
        unit = float(np.sqrt(np.mean((tame - centre) ** 2)))
        if errors is not None:
            unit = unit or float(np.sqrt(errors.mean()))
            errors = errors / unit**2
        standard = (values - centre) / (unit or 1.0)
        observations = Observations(
            Points(self.locations),
            standard,
            self.numbers,
            errors,
            sides=measured.inequality,
            log_slopes=np.log(slopes / (unit or 1.0)),
            suspect=suspect,
            spread=clean_spread(standard) or 1.0,
        )
        return Problem(
            self.domains,
            observations,
            centres=offsets + factors * centre,
            scales=factors * unit,
            mapped=self.mapped,
            traces=self.traces,
            links=self.links,
            crossings=self.crossings,
            working_scale=scale,
            batch=self,
        )


def _tamed(values: Floats, robust: bool) -> Floats:
    """The values, with any that would swamp the variance of the rest drawn in."""
    spread = clean_spread(values) if robust else 0.0
    if not spread or values.std() <= _MOST_SPREADS * spread:
        return values
    return np.clip(values, *(np.median(values) + 4 * _MOST_SPREADS * spread * np.array([-1, 1])))
