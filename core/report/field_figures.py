"""The figures of the field report."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from ..arrays import Floats, evenly
from ..field.inference.validation import Z90
from ..field.results.reconstruction import Reconstruction
from ..field.results.samples import SampleResults
from ..field.results.section import Section
from ..geometry.intersections import intersect_planes
from .drawing import (
    DIFFERENCE_COLOURS,
    FIELD_COLOURS,
    SD_COLOURS,
    draw_band,
    draw_lines,
    frame_space,
    literal,
    new_figure,
)

_TILES = 9000
_MARKERS = 600
Limits = tuple[float, float]


def overview(sections: Sequence[Section], samples: SampleResults, label: str, limits: Limits) -> Figure:
    """All planes are cut into tiles of one collection, so that they hide each other properly where they cross."""
    tiles, values = [], []
    for section in sections:
        step = max(int(np.ceil(np.sqrt(section.mask.sum() * len(sections) / _TILES))), 1)
        kept = np.zeros(section.grid.shape, bool)
        kept[::step, ::step] = section.mask[::step, ::step]
        square = step * section.grid.cell / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
        tiles.append(section.plane.to_space(section.grid.nodes(kept)[:, None] + square))
        values.append(section.estimate[kept])
    figure = new_figure(8.5, 6)
    axes = figure.add_subplot(projection="3d")
    surface = Poly3DCollection(np.vstack(tiles), cmap=FIELD_COLOURS, linewidths=0, antialiased=False)
    surface.set_array(np.concatenate(values))
    surface.set_clim(*limits)
    axes.add_collection3d(surface)
    frame_space(axes, np.vstack([np.vstack(tiles).reshape(-1, 3), samples.points[samples.used]]))
    figure.colorbar(surface, ax=axes, label=literal(label), shrink=0.7, pad=0.1)
    return figure


def face_on(section: Section, result: Reconstruction, label: str, limits: tuple[Limits, Limits]) -> Figure:
    plane, samples = section.plane, result.samples
    figure = _pair_of_panels(section)
    figure.suptitle(literal(f"Plane {plane.label}, dip {plane.dip:.0f} towards {plane.dip_dir:03.0f}"))
    traces = [plane.to_chart(result.parts.lines[i]) for i in np.flatnonzero(result.part_plane_id == plane.plane_id)]
    others = (
        intersect_planes([replace(each.plane, rings=()) for each in (section, other)])
        for other in result.sections
        if other is not section
    )
    crossings = [plane.to_chart(line.vertices) for lines in others for line in lines]
    index = np.flatnonzero(samples.used & (samples.plane_id == plane.plane_id))
    index = index[evenly(len(index), _MARKERS)]
    uv, size = plane.to_chart(samples.points[index]), 30 if len(index) < 150 else 6
    left, right = figure.subplots(1, 2)
    for axes, band, colours, span, name in (
        (left, section.estimate, FIELD_COLOURS, limits[0], label),
        (right, section.sd, SD_COLOURS, limits[1], "sd"),
    ):
        figure.colorbar(draw_band(axes, section, band, colours, span), ax=axes, label=literal(name), shrink=0.9)
        draw_lines(axes, traces, color="w", lw=0.7, alpha=0.8)
        draw_lines(axes, crossings, color="0.7", lw=1, ls="--")
    left.scatter(
        *uv.T,
        c=samples.observed[index],
        s=size,
        cmap=FIELD_COLOURS,
        vmin=limits[0][0],
        vmax=limits[0][1],
        edgecolors="w",
        linewidths=size / 40,
        zorder=3,
    )
    left.scatter(
        *plane.to_chart(samples.points[index[~samples.scored[index]]]).T, c="r", marker="x", s=2 * size, zorder=4
    )
    right.scatter(*uv.T, c="w", s=size / 4, zorder=3)
    return figure


def _pair_of_panels(section: Section) -> Figure:
    return new_figure(11, float(np.clip(4.2 * section.grid.shape[0] / section.grid.shape[1], 2, 5)) + 0.9)


def relief(section: Section) -> Figure:
    figure, height, sd = _pair_of_panels(section), section.bands["relief"], section.bands["relief_sd"]
    figure.suptitle(literal(f"How far plane {section.plane.label} lies off its reference plane"))
    farthest = float(np.nanmax(np.abs(height)))
    panels = (
        (height, DIFFERENCE_COLOURS, (-farthest, farthest), "relief (m)"),
        (sd, SD_COLOURS, (0.0, float(np.nanmax(sd)) or farthest), "its sd (m)"),
    )
    for axes, (band, colours, span, name) in zip(figure.subplots(1, 2), panels):
        figure.colorbar(draw_band(axes, section, band, colours, span), ax=axes, label=name, shrink=0.9)
    return figure


def validation(samples: SampleResults, label: str) -> Figure:
    index = np.flatnonzero(samples.scored)
    index = index[evenly(len(index), 3000)]
    observed, predicted, sd = samples.observed[index], samples.cv_pred[index], samples.cv_sd[index]
    side = samples.censored[index]
    figure = new_figure(10, 4.2)
    left, right = figure.subplots(1, 2)
    left.errorbar(
        observed, predicted, Z90 * sd if len(index) <= 300 else None, fmt="none", ecolor="0.8", elinewidth=0.8
    )
    for sign, marker in ((0, "o"), (-1, "<"), (1, ">")):
        left.plot(observed[side == sign], predicted[side == sign], marker, ms=3 + abs(sign))
    left.plot(*[[observed.min(), observed.max()]] * 2, "k", lw=1)
    left.set(xlabel=literal(f"observed {label}"), ylabel="predicted, with 90 % interval")
    right.hist(
        np.clip(-samples.surprise[index], -5, 5),
        np.linspace(-5, 5, 26),
        density=True,
        color="0.7",
    )
    score = np.linspace(-5, 5, 200)
    right.plot(score, np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi), "k", lw=1, label="if the sd is right")
    right.set(xlabel="error over its sd", ylabel="density")
    right.legend()
    return figure


def convergence(residuals: Floats) -> Figure:
    figure = new_figure(6.5, 3)
    axes = figure.add_subplot(yscale="log", xlabel="ADMM iteration", ylabel="residual over its tolerance")
    for column, name in ((1, "primal"), (2, "dual")):
        axes.plot(residuals[:, 0], np.maximum(residuals[:, column], 1e-6), ".-", label=name)
    axes.axhline(1, color="k", lw=1)
    axes.legend()
    return figure
