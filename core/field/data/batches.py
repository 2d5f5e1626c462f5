"""Divide a site into the problems that are solved apart."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice

import numpy as np

from ...arrays import Floats, Ints, evenly, members_by_label
from ...geometry.trace_graph import components
from .amplitudes import even_out
from .locations import Locations
from .network import SampledNetwork
from .observations import Observations, Points
from .problem import Problem, Trace

# A group of planes with up to the first number of samples shares the site's parameters, and with the second has its
# own. Between them, ever fewer samples are lent to it.
_SHARED_PARAMETERS, _OWN_PARAMETERS = 15, 25
_MOST_BORROWED = 0.9  # the share of lent samples at the start of that ramp
_LENT_SAMPLES, _LENDERS = 200, 5  # enough to fix the parameters, and few enough for one likelihood block
_FEWEST_FROM_A_LENDER = 12  # fewer would tell little more than that plane's level


def split_into_problems(network: SampledNetwork) -> list[Problem]:
    """One for each linked group of planes with enough samples, and one for all the others together."""
    builder, found, sparse = _Builder(network), [], []
    for group in members_by_label(builder.group).values():
        count = sum(len(builder.samples_on[domain]) for domain in group)
        if count <= _SHARED_PARAMETERS:
            sparse += group.tolist()
            continue
        borrowed = _MOST_BORROWED * max(_OWN_PARAMETERS - count, 0) / (_OWN_PARAMETERS - _SHARED_PARAMETERS)
        found.append(builder.problem(group.tolist(), round(count * borrowed / (1 - borrowed))))
    return [*found, builder.problem(sparse, _LENT_SAMPLES)] if sparse else found


class _Builder:
    def __init__(self, network: SampledNetwork) -> None:
        self.network, self.samples_on = network, members_by_label(network.sample_domain)
        self.group = components(len(network.domains), np.array([(link.a, link.b) for link in network.links], int))
        self._traces_on = members_by_label(np.array([trace.domain for trace in network.traces], int))
        varied = [each for each in range(len(network.domains)) if np.ptp(network.values[self.samples_on[each]])]
        self._lenders = sorted(varied, key=lambda domain: -len(self.samples_on[domain]))

    def problem(self, mapped: list[int], borrowed: int) -> Problem:
        """The problem that maps these domains of the network, with about `borrowed` samples from others."""
        network = self.network
        members = {domain: self.samples_on[domain] for domain in mapped}
        members.update(self._lent(set(mapped), borrowed))
        position = {domain: i for i, domain in enumerate(members)}
        observations, centres, scales = self._standardised(members, len(mapped))
        links = [
            replace(link, a=position[link.a], b=position[link.b])
            for link in network.links
            if position.get(link.a, len(mapped)) < len(mapped)
        ]
        domains = [network.domains[domain] for domain in members]
        return Problem(domains, observations, centres, scales, len(mapped), self._traces(position), links)

    def _lent(self, mapped: set[int], wanted: int) -> dict[int, Ints]:
        count = int(np.clip(wanted // _FEWEST_FROM_A_LENDER, 1, _LENDERS)) if wanted > 1 else 0
        lenders = list(islice((domain for domain in self._lenders if domain not in mapped), count))
        offers = {domain: self.samples_on[domain] for domain in lenders}
        return {domain: index[evenly(len(index), wanted // len(lenders))] for domain, index in offers.items()}

    def _standardised(self, members: dict[int, Ints], mapped: int) -> tuple[Observations, Floats, Floats]:
        """The members' samples as observations, and each member's centre and scale."""
        network, numbers = self.network, np.concatenate(list(members.values()))
        locations = Locations.joined([self._projected(i, *member) for i, member in enumerate(members.items())])
        offsets, factors = self._amplitudes(np.array(list(members)), mapped)
        factor = factors[locations.domain]
        values = (network.values[numbers] - offsets[locations.domain]) / factor
        errors = None if network.error_variance is None else network.error_variance[numbers] / factor**2
        centre = float(values.mean()) if np.ptp(values) else float(values[0])
        scale = float(np.sqrt(np.mean((values - centre) ** 2)))
        if errors is not None:
            scale = scale or float(np.sqrt(errors.mean()))
            errors = errors / scale**2
        observations = Observations(Points(locations), (values - centre) / (scale or 1.0), numbers, errors)
        return observations, offsets + factors * centre, factors * scale

    def _projected(self, position: int, domain: int, samples: Ints) -> Locations:
        plane = self.network.domains[domain].plane
        uv = plane.to_chart(self.network.points[samples])
        return Locations(np.full(len(uv), position), uv, plane.to_space(uv))

    def _amplitudes(self, domains: Ints, mapped: int) -> tuple[Floats, Floats]:
        """Linked planes must agree, so they share an amplitude. A lender's is judged from all its samples."""
        keys = np.where(np.arange(len(domains)) < mapped, self.group[domains], -1 - np.arange(len(domains)))
        group = np.unique(keys, return_inverse=True)[1]
        samples = [
            np.concatenate([self.samples_on[domain] for domain in domains[members]])
            for members in members_by_label(group).values()
        ]
        offsets, factors = even_out([self.network.values[index] for index in samples])
        return offsets[group], factors[group]

    def _traces(self, position: dict[int, int]) -> list[Trace]:
        """The traces on these domains, laid flat on their planes; without any that shrink to a point there."""
        traces = []
        for i in sorted(i for domain in position for i in self._traces_on.get(domain, ())):
            trace = self.network.traces[i]
            plane = self.network.domains[trace.domain].plane
            uv = plane.to_chart(trace.vertices)
            if np.ptp(uv, axis=0).max() > 1e-6 * plane.size:
                traces.append(Trace(plane.to_space(uv), position[trace.domain], trace.number))
        return traces
