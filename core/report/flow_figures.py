"""The figures of the flow report."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ..arrays import Floats
from ..field.results.section import Section, value_range
from ..flow.paths import FlowPath
from ..flow.result import Flow
from .drawing import FIELD_COLOURS, SD_COLOURS, draw_band, draw_lines, frame_space, literal, new_figure

_PATH, _OUTLINE, _WELL = "#21618c", "#7f8c8d", "#c9721a"
_DECADES = 4  # of flux, below the greatest


def network(flow: Flow, paths: Sequence[FlowPath]) -> Figure:
    """In space and in plan, about the middle of the network."""
    mesh, figure = flow.mesh, new_figure(11, 5)
    middle = (mesh.nodes.min(axis=0) + mesh.nodes.max(axis=0)) / 2
    rings = [
        plane.to_space(np.vstack([ring, ring[:1]])) - middle
        for plane in mesh.planes
        for ring in plane.rings or (plane.outline,)
    ]
    space, plan = figure.add_subplot(1, 2, 1, projection="3d"), figure.add_subplot(1, 2, 2)
    for axes, count in ((space, 3), (plan, 2)):
        draw_lines(axes, [ring[:, :count] for ring in rings], color=_OUTLINE, lw=0.8, label="fractures")
        draw_lines(axes, [(path.points - middle)[:, :count] for path in paths], color=_PATH, lw=0.6, label="flow paths")
        if len(mesh.well_nodes):
            axes.plot(*(mesh.nodes[mesh.well_nodes] - middle).T[:count], "o", color=_WELL, ms=5, label="wells")
    frame_space(space, mesh.nodes - middle)
    plan.set(xlabel="east of the middle (m)", ylabel="north of the middle (m)")
    plan.set_aspect("equal", "datalim")
    plan.legend(fontsize="small")
    return figure


def face_on(section: Section, flow: Flow, paths: Sequence[FlowPath]) -> Figure:
    plane, flux = section.plane, section.bands["flux"]
    log_flux = np.log10(np.maximum(flux, max(np.nanmax(flux) / 10**_DECADES, 1e-30)))
    panels = [(section.estimate, "head (m)", FIELD_COLOURS), (log_flux, "log10 flux (m²/s)", "cividis")]
    if flow.ensemble:
        panels.append((section.sd, "sd of the head (m)", SD_COLOURS))
    height = float(np.clip(8.4 / len(panels) * section.grid.shape[0] / section.grid.shape[1], 1.6, 4.6))
    figure = new_figure(11, height + 1.1)
    figure.suptitle(literal(f"Plane {plane.label}, dip {plane.dip:.0f} towards {plane.dip_dir:03.0f}"))
    placed = flow.wells["plane_id"][flow.wells["plane_id"] > 0]
    wells = plane.to_chart(flow.mesh.nodes[flow.mesh.well_nodes[placed == plane.plane_id]])
    for axes, (band, label, colours) in zip(figure.subplots(1, len(panels)), panels):
        image = draw_band(axes, section, band, colours, value_range([band]))
        figure.colorbar(image, ax=axes, label=label, shrink=0.9)
        if band is log_flux:
            draw_lines(axes, [leg for path in paths for leg in _legs_on(section, path)], color="w", lw=0.5)
        axes.scatter(*wells.T, c=_WELL, s=24, edgecolors="w", zorder=3)
    return figure


def _legs_on(section: Section, path: FlowPath) -> list[Floats]:
    """The stretches of a path that are on a section, in its chart."""
    on = np.concatenate([[False], path.step_plane_id == section.plane.plane_id, [False]])
    return [section.plane.to_chart(path.points[a : b + 1]) for a, b in np.flatnonzero(np.diff(on)).reshape(-1, 2)]
