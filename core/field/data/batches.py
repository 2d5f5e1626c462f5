"""Divide a site into the batches of planes that are solved apart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ...arrays import Floats, Ints, evenly, members_by_label
from .amplitudes import clean_spread, even_out
from .domain import Domain
from .locations import Locations
from .measurements import Measurements
from .network import SampledNetwork
from .observations import Observations, Points
from .problem import Link, Problem, Trace
from .scales import Scale

# A group of planes with up to the first number of samples shares the site's parameters, and with the second has its
# own. Between them, ever fewer samples are lent to it.
_SHARED_PARAMETERS, _OWN_PARAMETERS = 15, 25
_MOST_BORROWED = 0.9  # the share of lent samples at the start of that ramp
_LENT_SAMPLES, _LENDERS = 200, 5  # enough to fix the parameters, and few enough for one likelihood block
_FEWEST_FROM_A_LENDER = 12  # fewer would tell little more than that plane's level
_MOST_SPREADS = 2.0  # the unit of standardised values, over their spread without blunders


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

    def untied(self) -> Batch:
        """With each plane on its own, and with an amplitude of its own."""
        own = [self.measured.values[index] for index in members_by_label(self.locations.domain).values()]
        return replace(self, links=(), amplitude_group=np.arange(len(own)), group_values=own)

    def problem(self, scale: Scale | None = None, robust: bool = False) -> Problem:
        """The problem on a working scale. If `robust`, a wild value does not set its units."""
        scale, measured, domain = scale or self.measured.bounds, self.measured, self.locations.domain
        groups = [scale.to_working(values) for values in self.group_values]
        offsets, factors = (each[self.amplitude_group] for each in even_out([_tamed(each, robust) for each in groups]))
        values = (scale.to_working(measured.values) - offsets[domain]) / factors[domain]
        slopes = scale.slope(measured.values) / factors[domain]
        errors = None if measured.error_variance is None else measured.error_variance * slopes**2
        tame = _tamed(values, robust)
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


def split_into_batches(network: SampledNetwork) -> list[Batch]:
    """One for each linked group of planes with enough samples, and one for all the others together."""
    builder, found, sparse = BatchBuilder(network), [], []
    for group in members_by_label(network.groups()).values():
        count = sum(len(builder.samples_on[domain]) for domain in group)
        if count <= _SHARED_PARAMETERS:
            sparse += group.tolist()
            continue
        borrowed = _MOST_BORROWED * max(_OWN_PARAMETERS - count, 0) / (_OWN_PARAMETERS - _SHARED_PARAMETERS)
        found.append(builder.batch(group.tolist(), round(count * borrowed / (1 - borrowed))))
    return [*found, builder.batch(sparse, _LENT_SAMPLES)] if sparse else found


class BatchBuilder:
    def __init__(self, network: SampledNetwork) -> None:
        self.network, self.samples_on = network, members_by_label(network.sample_domain)
        self._group, values = network.groups(), network.measured.values
        self._traces_on, self._crossings_on = (
            members_by_label(np.array([line.domain for line in lines], int))
            for lines in (network.traces, network.crossings)
        )
        varied = [each for each in range(len(network.domains)) if np.ptp(values[self.samples_on[each]])]
        self._lenders = sorted(varied, key=lambda domain: -len(self.samples_on[domain]))

    def batch(self, mapped: list[int], borrowed: int = 0) -> Batch:
        """The batch that maps these domains of the network, with about `borrowed` samples from others."""
        network = self.network
        members = {domain: self.samples_on[domain] for domain in mapped}
        members.update(self._lent(set(mapped), borrowed))
        position, listed = {domain: i for i, domain in enumerate(members)}, np.array(list(members))
        numbers = np.concatenate(list(members.values()))
        keys = np.where(np.arange(len(listed)) < len(mapped), self._group[listed], -1 - np.arange(len(listed)))
        group = np.unique(keys, return_inverse=True)[1]
        grouped = (
            np.concatenate([self.samples_on[each] for each in listed[index]])
            for index in members_by_label(group).values()
        )
        crossings = self._lines(network.crossings, self._crossings_on, position)
        return Batch(
            domains=[network.domains[domain] for domain in members],
            mapped=len(mapped),
            locations=Locations.joined([self._projected(i, *member) for i, member in enumerate(members.items())]),
            numbers=numbers,
            measured=network.measured[numbers],
            amplitude_group=group,
            group_values=[network.measured.values[index] for index in grouped],
            traces=self._lines(network.traces, self._traces_on, position),
            # A halo reaches every plane of a linked group, so there one copy of a line serves both its planes.
            crossings=list({(line.number, group[line.domain]): line for line in crossings}.values()),
            links=[
                replace(link, a=position[link.a], b=position[link.b])
                for link in network.links
                if position.get(link.a, len(mapped)) < len(mapped)
            ],
        )

    def _lent(self, mapped: set[int], wanted: int) -> dict[int, Ints]:
        count = int(np.clip(wanted // _FEWEST_FROM_A_LENDER, 1, _LENDERS)) if wanted > 1 else 0
        lenders = list(islice((domain for domain in self._lenders if domain not in mapped), count))
        offers = {domain: self.samples_on[domain] for domain in lenders}
        return {domain: index[evenly(len(index), wanted // len(lenders))] for domain, index in offers.items()}

    def _projected(self, position: int, domain: int, samples: Ints) -> Locations:
        plane = self.network.domains[domain].plane
        uv = plane.to_chart(self.network.points[samples])
        return Locations(np.full(len(uv), position), uv, plane.to_space(uv))

    def _lines(self, lines: Sequence[Trace], lines_on: dict[int, Ints], position: dict[int, int]) -> list[Trace]:
        """Those on these domains, laid flat on their planes; without any that shrink to a point there."""
        found = []
        for line in (lines[i] for i in sorted(i for domain in position for i in lines_on.get(domain, ()))):
            plane = self.network.domains[line.domain].plane
            uv = plane.to_chart(line.vertices)
            if np.ptp(uv, axis=0).max() > 1e-6 * plane.size:
                found.append(replace(line, vertices=plane.to_space(uv), domain=position[line.domain]))
        return found
