"""Equal-area stereonets of poles, in the lower hemisphere."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from ...fractures.picks.census import Census
from ...fractures.result import PlaneFit
from ...fractures.sets import OrientationSet
from ...geometry.plane import chart_axes, normal_from
from ...support.arrays import Floats, evenly
from .drawing import new_figure

NAMED_SETS = 9
_DRAWN = 5000
_TURN = np.linspace(0, 2 * np.pi, 181)
_SMOOTHING = np.radians(8.0)
_CONTOURS = (2, 4, 8, 16, 32)  # times a uniform density


def set_colour(set_id: int) -> str:
    return to_hex(f"C{set_id - 1}" if 0 < set_id <= NAMED_SETS else "0.5")


def equal_area(directions: Floats) -> Floats:
    """Axes on a Schmidt net of unit radius."""
    down = directions * np.where(directions[..., 2:] > 0, -1, 1)
    return down[..., :2] / np.sqrt(1 - down[..., 2:])


def _net(title: str, sets: Sequence[OrientationSet]) -> tuple[Figure, Any]:
    figure = new_figure(8.5, 5.5)
    axes = figure.add_subplot(aspect=1, title=f"{title} and set means (equal area, lower hemisphere)")
    for dip in (30, 60, 90):
        radius = np.sqrt(2) * np.sin(np.radians(dip) / 2)
        axes.plot(radius * np.cos(_TURN), radius * np.sin(_TURN), color="k" if dip == 90 else "0.85", lw=1)
    axes.plot([-1, 1, np.nan, 0, 0], [0, 0, np.nan, -1, 1], color="0.85", lw=1)
    axes.text(0, 1.03, "N", ha="center")
    for each in sets[:NAMED_SETS]:
        strike, up_dip, _ = chart_axes(normal_from(each.dip, each.dip_dir))
        circle = np.outer(np.cos(_TURN[:91]), strike) - np.outer(np.sin(_TURN[:91]), up_dip)
        label = f"set {each.set_id}: {each.dip:.0f}/{each.dip_dir:03.0f}, n = {each.count}"
        axes.plot(*equal_area(circle).T, color=set_colour(each.set_id), lw=1.2, label=label)
    axes.set(xlim=(-1.05, 2.3), ylim=(-1.05, 1.12))
    axes.axis("off")
    return figure, axes


def stereonet(fit: PlaneFit) -> Figure:
    figure, axes = _net("Poles", fit.sets)
    shown = evenly(len(fit.planes), _DRAWN)
    poles, set_id = equal_area(np.array([fit.planes[i].normal for i in shown])), fit.set_id[shown]
    trusted = np.isin(np.array(fit.quality)[shown], ("good", "fair"))
    colours, style = np.array([set_colour(i) for i in set_id]), {"s": 36 if len(shown) < 100 else 12, "zorder": 3}
    axes.scatter(*poles[trusted].T, c=colours[trusted].tolist(), **style)
    if not trusted.all():
        rims = colours[~trusted].tolist()
        axes.scatter(*poles[~trusted].T, facecolors="none", edgecolors=rims, label="hollow: not trusted", **style)
    axes.legend(loc="upper right", frameon=False)
    return figure


def readings_stereonet(census: Census) -> Figure:
    figure, axes = _net("Readings", census.sets)
    colours = [set_colour(i) for i in census.set_id]
    axes.scatter(*equal_area(census.poles).T, s=np.clip(4000 / len(colours), 1, 24), c=colours, linewidths=0, zorder=3)
    x, y = np.meshgrid(*[np.linspace(-1, 1, 81)] * 2)
    squares, some = np.minimum(x**2 + y**2, 1), evenly(len(census.poles), _DRAWN // 2)
    nodes = np.stack([x * np.sqrt(2 - squares), y * np.sqrt(2 - squares), squares - 1], axis=-1)
    kernel = np.exp((np.minimum(np.abs(nodes @ census.poles[some].T), 1) - 1) / _SMOOTHING**2) / _SMOOTHING**2
    density = np.where(x**2 + y**2 <= 1, np.average(kernel, axis=-1, weights=census.weights[some]), np.nan)
    levels = [level for level in _CONTOURS if level < np.nanmax(density)]
    if levels:
        inside = np.ma.masked_invalid(density)
        # This imports contourpy, and a pybind11 extension that a worker of QGIS loads first can crash it.
        with ThreadPoolExecutor(1) as fresh_thread:
            fresh_thread.submit(axes.contour, x, y, inside, levels, colors="k", linewidths=0.7, zorder=4).result()
        axes.plot([], [], color="k", lw=0.7, label=f"{', '.join(map(str, levels))} times an even density")
    if len(census.holes):
        holes = equal_area(census.holes[evenly(len(census.holes), 100)])
        axes.scatter(*holes.T, marker="+", c="k", zorder=5, label="holes")
    axes.legend(loc="upper right", frameon=False)
    return figure
