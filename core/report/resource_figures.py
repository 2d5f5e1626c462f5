"""The figures of the resource report."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ..arrays import Floats
from ..field.results.section import value_range
from ..resource.panels import polygons_of
from ..resource.result import Resource, Vein
from .drawing import FIELD_COLOURS, SD_COLOURS, draw_band, draw_lines, literal, new_figure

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


def long_section(vein: Vein, resource: Resource, quantity: str) -> Figure:
    section, plane, intercepts, index = vein.section, vein.model.plane, resource.intercepts, vein.intercepts
    height = float(np.clip(4.2 * section.grid.shape[0] / section.grid.shape[1], 1.6, 4.6))
    figure = new_figure(11, 2 * height + 1.4)
    figure.suptitle(literal(f"Plane {plane.label}, dip {plane.dip:.0f} towards {plane.dip_dir:03.0f}"))
    panels = (
        ("thickness", "true thickness (m)", intercepts.thickness),
        ("accum", f"accumulation (m × {quantity})", intercepts.accumulation()),
        ("estimate", quantity, np.where(intercepts.graded, intercepts.grade, np.nan)),
        ("sd", f"sd of {quantity}", None),
    )
    uv, size = plane.to_chart(intercepts.points[index]), 30 if len(index) < 150 else 8
    polygons = [polygon for panel in vein.model.panels for polygon in polygons_of(panel.shape)]
    rings = [np.array(ring.coords) for polygon in polygons for ring in (polygon.exterior, *polygon.interiors)]
    for axes, (band, label, measured) in zip(figure.subplots(2, 2).flat, panels):
        low, high = value_range([section.bands[band]])
        colours = SD_COLOURS if measured is None else FIELD_COLOURS
        image = draw_band(axes, section, section.bands[band], colours, (low, high))
        figure.colorbar(image, ax=axes, label=literal(label), shrink=0.9)
        draw_lines(axes, rings, color="k", lw=0.8)
        if measured is None:
            axes.scatter(*uv.T, c="w", s=size / 4)
        else:
            axes.scatter(
                *uv.T,
                c=measured[index],
                s=size,
                cmap=colours,
                vmin=low,
                vmax=high,
                edgecolors="w",
                linewidths=size / 40,
            )
    return figure


def swaths(vein: Vein, resource: Resource, quantity: str) -> Figure:
    """Means over strips of the vein: of the blocks, and of the intercept nearest to each block."""
    model, intercepts, index = vein.model, resource.intercepts, vein.intercepts
    blocks = model.mean(model.grid.nodes(model.mask))
    variables = (
        ("true thickness (m)", vein.thickness, intercepts.thickness[index]),
        (f"accumulation (m × {quantity})", vein.accumulation, intercepts.accumulation()[index]),
    )
    count, figure = int(np.clip(len(index) // _INTERCEPTS_A_SWATH, 2, _MOST_SWATHS)), new_figure(11, 5.6)
    for row, (label, drawn, measured) in zip(figure.subplots(2, 2, sharey="row"), variables):
        for axes, axis, direction in zip(row, (0, 1), ("u, along strike (m)", "v, up dip (m)")):
            edges = np.linspace(
                blocks[:, axis].min() - model.size / 2, blocks[:, axis].max() + model.size / 2, count + 1
            )
            means = _strip_means(blocks[:, axis], model.area, np.column_stack([measured[vein.nearest], drawn]), edges)
            _draw_swath(axes, edges, means[:, 1:], vein.weights, means[:, 0])
            axes.set(xlabel=direction)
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
