"""The figures of the resource report."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter
from shapely.ops import unary_union

from ...field.results.section import value_range
from ...field.results.variogram import Pairs
from ...geometry.north import compass_point
from ...geometry.shapes import rings_of
from ...resource.result import Resource, Vein
from ...support.arrays import Floats
from .coordinates import Coordinates
from .drawing import FIELD_COLOURS, SD_COLOURS, draw_lines, literal, new_figure
from .face_on import FaceOn, chart_ticks
from .variograms import draw_variogram

_CUTOFFS = 30
_INTERCEPTS_A_SWATH, _MOST_SWATHS = 6, 14
_MODEL, _BAND, _DATA = "#21618c", "#bcd4e6", "#c9721a"


def grade_tonnage(resource: Resource, quantity: str) -> Figure:
    grades = np.concatenate(
        [(each.accumulation / np.maximum(each.thickness, 1e-30))[:, :40].ravel() for each in resource.veins]
    )
    richest = max(float(np.quantile(grades, 0.98)), *resource.settings.cutoffs) or 1.0
    cutoffs = np.linspace(0, richest, _CUTOFFS)
    rows, figure = [resource.total(cutoff) for cutoff in cutoffs], new_figure(11, 3.6)
    labels = {"tonnes": "tonnes", "grade": f"mean {quantity}", "metal": f"metal (tonnes × {quantity})"}
    for axes, (name, label) in zip(figure.subplots(1, 3), labels.items()):
        estimate, low, high = ([getattr(row, name + end) for row in rows] for end in ("", "_q05", "_q95"))
        axes.fill_between(cutoffs, low, high, color=_BAND, label="90 % interval")
        axes.plot(cutoffs, estimate, color=_MODEL, label="estimate")
        axes.set(
            xlabel=literal(f"cutoff on a block's {quantity}"), ylabel=literal(label), xlim=(0, richest), ylim=(0, None)
        )
        if name != "grade":
            axes.yaxis.set_major_formatter(EngFormatter())
    figure.axes[0].legend()
    return figure


def reported_shape(vein: Vein) -> Any:
    return unary_union([panel.shape for panel in vein.model.panels])


def long_section(vein: Vein, resource: Resource, quantity: str, coordinates: Coordinates) -> Figure:
    section, intercepts, index = vein.section, resource.intercepts, vein.intercepts
    view = FaceOn(section, coordinates, rows=2, shape=reported_shape(vein))
    panels = (
        ("thickness", "true thickness (m)", intercepts.thickness),
        ("accum", f"accumulation (m × {quantity})", intercepts.accumulation()),
        ("estimate", quantity, np.where(intercepts.graded, intercepts.grade, np.nan)),
        ("sd", f"sd of {quantity}", None),
    )
    rings = [view.from_chart(ring) for panel in vein.model.panels for ring in rings_of(panel.shape)]
    for axes, (band, label, measured) in zip(view.panels, panels):
        limits = value_range([section.bands[band]])
        view.band(axes, section.bands[band], SD_COLOURS if measured is None else FIELD_COLOURS, limits, label)
        draw_lines(axes, rings, color="k", lw=0.8)
        view.samples(axes, intercepts.points[index], None if measured is None else measured[index], limits)
    return view.figure


def variograms(variables: Sequence[tuple[str, str, Pairs]]) -> Figure:
    """Each variable has a title, its name on the scale that it is drawn on, and its pairs."""
    figure = new_figure(min(11, 5.5 * len(variables)), 3.8)
    for axes, (title, name, pairs) in zip(figure.subplots(1, len(variables), squeeze=False)[0], variables):
        draw_variogram(axes, pairs, name, 9)
        axes.set_title(title)
    return figure


def swaths(vein: Vein, resource: Resource, quantity: str, coordinates: Coordinates) -> Figure:
    """Means over strips of the vein: of the blocks, and of the intercept nearest to each block."""
    model, intercepts, index = vein.model, resource.intercepts, vein.intercepts
    blocks = model.mean(model.grid.nodes(model.mask))
    variables = (
        ("true thickness (m)", vein.thickness, intercepts.thickness[index]),
        (f"accumulation (m × {quantity})", vein.accumulation, intercepts.accumulation()[index]),
    )
    count, figure = int(np.clip(len(index) // _INTERCEPTS_A_SWATH, 2, _MOST_SWATHS)), new_figure(11, 5.6)
    for row, (label, drawn, measured) in zip(figure.subplots(2, 2, sharey="row"), variables):
        for axes, axis, direction in zip(row, (0, 1), ("along strike", "up dip")):
            edges = np.linspace(
                blocks[:, axis].min() - model.size / 2, blocks[:, axis].max() + model.size / 2, count + 1
            )
            means = _strip_means(blocks[:, axis], model.area, np.column_stack([measured[vein.nearest], drawn]), edges)
            _draw_swath(axes, edges, means[:, 1:], vein.weights, means[:, 0])
            ticks = chart_ticks(model.plane, coordinates, axis, (edges[0], edges[-1]), blocks[:, 1 - axis].mean())
            ends = " to ".join(compass_point(sign * model.plane.axes[axis]) for sign in (-1, 1))
            where = "" if ticks.title.startswith(coordinates.names[2]) else " through the vein's middle"
            replace(ticks, title=f"{ticks.title}{where}\n{direction}, {ends}").put_on(axes.xaxis)
            axes.set(xlim=(edges[0], edges[-1]))
        row[0].set(ylabel=literal(label), ylim=(0, None))
    figure.axes[0].legend(fontsize="small")
    return figure


def _strip_means(position: Floats, area: Floats, values: Floats, edges: Floats) -> Floats:
    weights = area * (np.digitize(position, edges[1:-1]) == np.arange(len(edges) - 1)[:, None])
    totals = weights.sum(axis=1, keepdims=True)
    return weights @ values / np.where(totals > 0, totals, np.nan)


def _draw_swath(axes: Any, edges: Floats, drawn: Floats, weights: Floats, measured: Floats) -> None:
    middles, known = (edges[1:] + edges[:-1]) / 2, np.isfinite(drawn[:, 0])
    axes.fill_between(
        middles[known], *np.quantile(drawn[known], [0.05, 0.95], axis=1), color=_BAND, label="90 % interval"
    )
    axes.plot(middles, drawn @ weights, color=_MODEL, label="blocks")
    axes.plot(middles, measured, "o", color=_DATA, label="declustered intercepts")
