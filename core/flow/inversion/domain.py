"""The part of the network that the tests are solved on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from shapely.geometry import Point

from ...field.data.domain import Domain
from ...field.data.hosts import Hosts
from ...field.data.observations import Observations
from ...field.data.problem import Problem, Trace
from ...geometry.intersections import intersect_planes
from ...geometry.plane import Plane
from ...geometry.traces import Parts
from ...support.arrays import Floats, Ints
from .model import UNIT

_AROUND_WELLS = 0.75  # of a plane's size, where the wells alone outline it
_AT_THE_RIM, _CLEAR_OF_IT = 0.01, 0.25  # of a plane's size
_GRID_SIZE = 128


def flow_planes(
    hosts: Hosts, wells: Floats, host: Ints, margin: float | None, given: bool
) -> tuple[list[Plane], list[str]]:
    """The planes, grown so that no well is at a rim; and a note for each that had to be."""
    planes, notes = [], []
    for i, plane in enumerate(hosts.planes):
        own, shape, extra = wells[host == i], plane.shape(), margin or 0.0
        inner = shape.buffer(extra - _AT_THE_RIM * plane.size)
        if not all(inner.contains(Point(uv)) for uv in plane.to_chart(own)):
            plane = replace(plane.covering(own), rings=())
            extra = margin or (_CLEAR_OF_IT if given else _AROUND_WELLS) * plane.size
            notes.append(f"Plane {plane.label} was taken to reach {extra:.3g} m beyond its wells; MARGIN sets that.")
        planes.append(_grown(plane, extra))
    return planes, notes


def _grown(plane: Plane, margin: float) -> Plane:
    return replace(plane.with_margin(margin), rings=()) if margin else plane


def template_problem(
    planes: Sequence[Plane], parts: Parts, line_host: Ints, observations: Observations, transmissivity: float
) -> Problem:
    """The problem that each linearisation fills with its own observations."""
    domains = [
        Domain.of(plane, _GRID_SIZE, number=i, margin=0.0, clip=bool(plane.rings)) for i, plane in enumerate(planes)
    ]
    return Problem(
        domains,
        observations,
        centres=np.full(len(planes), np.log10(transmissivity)),
        scales=np.full(len(planes), UNIT),
        mapped=len(planes),
        traces=traces_on(planes, parts, line_host),
        crossings=crossings_of(planes),
    )


def traces_on(planes: Sequence[Plane], parts: Parts, line_host: Ints) -> list[Trace]:
    on_planes = ((i, host) for i, host in enumerate(line_host.tolist()) if host >= 0)
    return [Trace(planes[host].to_space(planes[host].to_chart(parts.lines[i])), host, i) for i, host in on_planes]


def crossings_of(planes: Sequence[Plane]) -> list[Trace]:
    return [
        Trace(line.vertices, domain, number, f"{planes[line.a].label} and {planes[line.b].label}")
        for number, line in enumerate(intersect_planes(planes))
        for domain in (line.a, line.b)
    ]
