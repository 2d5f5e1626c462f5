"""Divide a site into the problems that are solved apart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints, evenly, members_by_label
from ..geometry.intersections import Intersection
from ..geometry.trace_graph import components
from .problem import Problem, Sheet, Sites

OWN_PARAMETERS = 25  # samples that a group of planes needs to be tuned by itself
_LENT_SAMPLES, _LENDERS = 200, 5


@dataclass(frozen=True, eq=False)
class MappedSite:
    """Everything that is mapped. `*_sheet` arrays hold positions in `sheets`, or -1."""

    sheets: list[Sheet]
    links: Sequence[Intersection]
    points: Floats
    values: Floats
    error_variance: Floats | None
    sample_sheet: Ints
    lines: Sequence[Floats]
    line_sheet: Ints


@dataclass(frozen=True, eq=False)
class Batch:
    """A problem, and where its sheets, samples and lines stand in the site.

    Only the first `mapped` sheets get a field from it; the rest lend their samples to the tuning.
    """

    problem: Problem
    sheets: list[int]
    samples: Ints
    lines: Ints
    mapped: int


def batches(site: MappedSite) -> list[Batch]:
    """One for each linked group with enough samples, and one for all the others together."""
    on_sheet = members_by_label(site.sample_sheet)
    groups = members_by_label(components(len(site.sheets), np.array([(link.a, link.b) for link in site.links], int)))
    rich, poor = [], []
    for group in (group.tolist() for group in groups.values()):
        if sum(len(on_sheet[sheet]) for sheet in group) >= OWN_PARAMETERS:
            rich.append(group)
        else:
            poor += group
    found = [_batch(site, {sheet: on_sheet[sheet] for sheet in group}, len(group)) for group in rich]
    if poor:
        lenders = sorted((sheet for group in rich for sheet in group), key=lambda sheet: -len(on_sheet[sheet]))[
            :_LENDERS
        ]
        lent = {
            sheet: on_sheet[sheet][evenly(len(on_sheet[sheet]), _LENT_SAMPLES // len(lenders))] for sheet in lenders
        }
        found.append(_batch(site, {**{sheet: on_sheet[sheet] for sheet in poor}, **lent}, len(poor)))
    return found


def _batch(site: MappedSite, members: dict[int, Ints], mapped: int) -> Batch:
    position = {sheet: i for i, sheet in enumerate(members)}
    sheets, samples = [site.sheets[sheet] for sheet in members], np.concatenate(list(members.values()))
    uv = [sheet.plane.to_chart(site.points[index]) for sheet, index in zip(sheets, members.values())]
    sites = Sites.joined([Sites(np.full(len(at), i), at, sheets[i].plane.to_space(at)) for i, at in enumerate(uv)])
    values = site.values[samples]
    errors = None if site.error_variance is None else site.error_variance[samples]
    centre = float(values.mean()) if np.ptp(values) else float(values[0])
    scale = float(np.sqrt(np.mean((values - centre) ** 2)) or (0.0 if errors is None else np.sqrt(errors.mean())))
    lines, traces, trace_plane = [], [], []
    for i in np.flatnonzero(np.isin(site.line_sheet, list(members))):
        plane = sheets[position[site.line_sheet[i]]].plane
        chart = plane.to_chart(site.lines[i])
        if np.ptp(chart, axis=0).max() > 1e-6 * plane.size:
            lines.append(i)
            traces.append(plane.to_space(chart))
            trace_plane.append(position[site.line_sheet[i]])
    links = [
        replace(link, a=position[link.a], b=position[link.b])
        for link in site.links
        if position.get(link.a, mapped) < mapped
    ]
    standard = (values - centre) / (scale or 1.0), None if errors is None else errors / scale**2
    return Batch(
        Problem(sheets, sites, *standard, centre, scale, traces, trace_plane, links),
        list(members),
        samples,
        np.array(lines, int),
        mapped,
    )
