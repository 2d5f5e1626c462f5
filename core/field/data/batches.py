"""Divide a site into the problems that are solved apart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ...arrays import Floats, Ints, evenly, members_by_label
from ...geometry.intersections import Intersection
from ...geometry.trace_graph import components
from .amplitudes import even_out
from .problem import Domain, Locations, Problem

# A group of planes with up to the first number of samples shares the site's parameters, and with the second has its
# own. Between them, ever fewer samples are lent to it.
_SHARED_PARAMETERS, OWN_PARAMETERS = 15, 25
_MOST_BORROWED = 0.9  # the share of lent samples at the start of that ramp
_LENT_SAMPLES, _LENDERS, _FEWEST_FROM_A_LENDER = 200, 5, 12


@dataclass(frozen=True, eq=False)
class SampledNetwork:
    """Everything that is mapped. `*_domain` arrays hold positions in `domains`, or -1."""

    domains: list[Domain]
    links: Sequence[Intersection]
    points: Floats
    values: Floats
    error_variance: Floats | None
    sample_domain: Ints
    lines: Sequence[Floats]
    line_domain: Ints


@dataclass(frozen=True, eq=False)
class Batch:
    """A problem, and where its domains, samples and lines stand in the site.

    Only the first `mapped` domains get a field from it; the rest lend their samples to the tuning.
    """

    problem: Problem
    domains: list[int]
    samples: Ints
    lines: Ints
    mapped: int
    centres: Floats  # for each domain: measured = centre + scale * the problem's value
    scales: Floats


def batches(site: SampledNetwork) -> list[Batch]:
    """One for each linked group with enough samples, and one for all the others together."""
    on_domain = members_by_label(site.sample_domain)
    group_of = components(len(site.domains), np.array([(link.a, link.b) for link in site.links], int))
    lenders = [domain for domain in range(len(site.domains)) if np.ptp(site.values[on_domain[domain]])]
    lenders.sort(key=lambda domain: -len(on_domain[domain]))

    def batch(domains: list[int], wanted: int) -> Batch:
        own = {domain: on_domain[domain] for domain in domains}
        count = int(np.clip(wanted // _FEWEST_FROM_A_LENDER, 1, _LENDERS)) if wanted > 1 else 0
        others = list(islice((domain for domain in lenders if domain not in own), count))
        lent = {domain: on_domain[domain][evenly(len(on_domain[domain]), wanted // len(others))] for domain in others}
        return _batch(site, {**own, **lent}, len(own), group_of, on_domain)

    found, sparse = [], []
    for group in (group.tolist() for group in members_by_label(group_of).values()):
        count = sum(len(on_domain[domain]) for domain in group)
        if count <= _SHARED_PARAMETERS:
            sparse += group
            continue
        borrowed = _MOST_BORROWED * max(OWN_PARAMETERS - count, 0) / (OWN_PARAMETERS - _SHARED_PARAMETERS)
        found.append(batch(group, round(count * borrowed / (1 - borrowed))))
    return [*found, batch(sparse, _LENT_SAMPLES)] if sparse else found


def _batch(
    site: SampledNetwork, members: dict[int, Ints], mapped: int, group_of: Ints, on_domain: dict[int, Ints]
) -> Batch:
    position = {domain: i for i, domain in enumerate(members)}
    domains, samples = [site.domains[domain] for domain in members], np.concatenate(list(members.values()))
    uv = [domain.plane.to_chart(site.points[index]) for domain, index in zip(domains, members.values())]
    locations = Locations.joined(
        [Locations(np.full(len(at), i), at, domains[i].plane.to_space(at)) for i, at in enumerate(uv)]
    )
    # Linked planes must agree, so they share an amplitude. A lender's is judged from all its samples.
    keys = [group_of[domain] if i < mapped else -1 - i for i, domain in enumerate(members)]
    group, listed = np.unique(keys, return_inverse=True)[1], np.array(list(members))
    grouped = [
        np.concatenate([on_domain[domain] for domain in listed[each]]) for each in members_by_label(group).values()
    ]
    offsets, factors = (each[group] for each in even_out([site.values[index] for index in grouped]))
    values = (site.values[samples] - offsets[locations.plane]) / factors[locations.plane]
    errors = None if site.error_variance is None else site.error_variance[samples] / factors[locations.plane] ** 2
    centre = float(values.mean()) if np.ptp(values) else float(values[0])
    scale = float(np.sqrt(np.mean((values - centre) ** 2)) or (0.0 if errors is None else np.sqrt(errors.mean())))
    lines, traces, trace_plane = [], [], []
    for i in np.flatnonzero(np.isin(site.line_domain, list(members))):
        plane = domains[position[site.line_domain[i]]].plane
        chart = plane.to_chart(site.lines[i])
        if np.ptp(chart, axis=0).max() > 1e-6 * plane.size:
            lines.append(i)
            traces.append(plane.to_space(chart))
            trace_plane.append(position[site.line_domain[i]])
    links = [
        replace(link, a=position[link.a], b=position[link.b])
        for link in site.links
        if position.get(link.a, mapped) < mapped
    ]
    standard = (values - centre) / (scale or 1.0), None if errors is None else errors / scale**2
    return Batch(
        Problem(domains, locations, *standard, float(np.median(factors[:mapped])) * scale, traces, trace_plane, links),
        list(members),
        samples,
        np.array(lines, int),
        mapped,
        offsets + factors * centre,
        factors * scale,
    )
