"""The report of "Fit fracture planes"."""

from __future__ import annotations

from collections import Counter

import numpy as np
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from ...fractures.grouping.clustering import Diagnostics
from ...fractures.quality import FAIR, GOOD
from ...fractures.result import PlaneFit, describe_fit
from ...geometry.plane import chart_axes, normal_from
from ...support.arrays import Floats, evenly, members_by_label
from ..figures.coordinates import AS_GIVEN, Coordinates
from ..figures.drawing import new_figure
from ..viewer.scene import Lines, Markers, Scene, Surface
from .meanings import add_terms
from .overview import add_overview
from .page import Page, cell_text

_LISTED, _NAMED_SETS = 100, 9


def planes_report(fit: PlaneFit, layer_name: str, convergence: float, coordinates: Coordinates = AS_GIVEN) -> Page:
    verdict, *details = describe_fit(fit, convergence)
    page = Page(f"Fracture planes: {layer_name}", [verdict], fit.warnings)
    if fit.planes:
        add_overview(
            page,
            _scene(fit, coordinates),
            "The planes have the colours of their sets on the stereonet. Lines are traces; circles, pierce points.",
        )
        page.heading("Orientations")
        page.figure("Equal-area stereonet of poles", stereonet(fit))
        rows = [(each.set_id, each.count, each.dip, each.dip_dir, each.kappa) for each in fit.sets]
        page.table(["Set", "Planes", "Mean dip", "Mean dip direction", "Fisher's kappa"], rows)
        page.heading("Planes")
        n_readings = fit.n_readings
        largest = sorted(
            np.argsort([-np.ptp(plane.outline, axis=0).max() for plane in fit.planes], kind="stable")[:_LISTED]
        )
        if len(largest) < len(fit.planes):
            page.text(f"The {len(largest)} largest of {len(fit.planes)} planes. The planes layer holds them all.")
        page.table(
            [
                "Plane",
                "Dip",
                "Dip direction",
                "Error (95 %, degrees)",
                "RMS (m)",
                "Relief (m)",
                "Size (m)",
                "Traces",
                "Readings",
                "Set",
                "Quality",
            ],
            [
                (
                    plane.label,
                    f"{plane.dip:.1f}",
                    f"{plane.dip_dir:05.1f}",
                    fit.angle_err[i],
                    plane.rms,
                    plane.relief_rms,
                    plane.size,
                    fit.n_traces[i],
                    n_readings[i],
                    fit.set_id[i],
                    fit.quality[i],
                )
                for i, plane in ((i, fit.planes[i]) for i in largest)
            ],
        )
        page.text(
            f"Quality is good up to {GOOD:.0f} degrees of error, fair up to {FAIR:.0f}, and poor beyond that or "
            "where the error is unknown. Exposure: the plane may be the rock face. Conflict: its traces disagree "
            "with it, or its surface overturns. Relief is the rms distance of a curved fracture from its plane."
        )
    page.heading("Traces")
    page.table(["Status", "Traces"], Counter(fit.trace_status).most_common())
    if fit.reading_status:
        page.heading("Orientation readings")
        page.table(["Status", "Readings"], Counter(fit.reading_status).most_common())
    page.heading("Diagnostics")
    for text in details:
        page.text(text)
    if fit.diagnostics and len(fit.diagnostics.k_distances):
        page.figure("k-distance curve", _k_distances(fit.diagnostics))
    if fit.planes:
        add_terms(page, ("Fisher's kappa", "Error", "RMS", "Relief"))
    return page


def _set_colour(set_id: int) -> str:
    return to_hex(f"C{set_id - 1}" if 0 < set_id <= _NAMED_SETS else "0.5")


def _scene(fit: PlaneFit, coordinates: Coordinates) -> Scene:
    vertices, planes = fit.vertices, {plane.plane_id: plane for plane in fit.planes}
    parts = [own for part, own in members_by_label(vertices.part).items() if part >= 0]
    plane_id = np.array([vertices.plane_id[own[0]] for own in parts], int)
    points, hosts = vertices.xyz[vertices.part < 0], vertices.plane_id[vertices.part < 0]

    def describe(i: int) -> list[str]:
        plane = planes[hosts[i]]
        return [f"Pierce point of plane {plane.label}", f"off the plane: {cell_text(plane.offset(points[[i]])[0])} m"]

    def traces(name: str, chosen: np.ndarray, colour: str) -> Lines:
        return Lines(name, [vertices.xyz[parts[i]] for i in np.flatnonzero(chosen)], plane_id[chosen], colour)

    return Scene(
        [Surface(plane, colour=_set_colour(set_id)) for plane, set_id in zip(fit.planes, fit.set_id)],
        coordinates,
        Markers("pierce points", points, hosts, describe),
        [traces("Traces", plane_id > 0, "#1d232a"), traces("Traces on no plane", plane_id == 0, "#d6336c")],
    )


def equal_area(directions: Floats) -> Floats:
    """Axes on a lower-hemisphere Schmidt net of unit radius."""
    down = directions * np.where(directions[..., 2:] > 0, -1, 1)
    return down[..., :2] / np.sqrt(1 - down[..., 2:])


def stereonet(fit: PlaneFit) -> Figure:
    figure = new_figure(8.5, 5.5)
    axes = figure.add_subplot(aspect=1, title="Poles and set means (equal area, lower hemisphere)")
    turn = np.linspace(0, 2 * np.pi, 181)
    for dip in (30, 60, 90):
        radius = np.sqrt(2) * np.sin(np.radians(dip) / 2)
        axes.plot(radius * np.cos(turn), radius * np.sin(turn), color="k" if dip == 90 else "0.85", lw=1)
    axes.plot([-1, 1, np.nan, 0, 0], [0, 0, np.nan, -1, 1], color="0.85", lw=1)
    axes.text(0, 1.03, "N", ha="center")
    shown = evenly(len(fit.planes), 5000)
    poles, set_id = equal_area(np.array([fit.planes[i].normal for i in shown])), fit.set_id[shown]
    trusted = np.isin(np.array(fit.quality)[shown], ("good", "fair"))
    colours = np.array([_set_colour(i) for i in set_id])
    size = 36 if len(shown) < 100 else 12
    axes.scatter(*poles[trusted].T, s=size, c=colours[trusted].tolist(), zorder=3)
    if not trusted.all():
        axes.scatter(
            *poles[~trusted].T,
            s=size,
            facecolors="none",
            edgecolors=colours[~trusted].tolist(),
            zorder=3,
            label="hollow: not trusted",
        )
    for each in fit.sets[:_NAMED_SETS]:
        strike, up_dip, _ = chart_axes(normal_from(each.dip, each.dip_dir))
        circle = np.outer(np.cos(turn[:91]), strike) - np.outer(np.sin(turn[:91]), up_dip)
        label = f"set {each.set_id}: {each.dip:.0f}/{each.dip_dir:03.0f}, n = {each.count}"
        axes.plot(*equal_area(circle).T, color=_set_colour(each.set_id), lw=1.2, label=label)
    axes.set(xlim=(-1.05, 2.3), ylim=(-1.05, 1.12))
    axes.axis("off")
    axes.legend(loc="upper right", frameon=False)
    return figure


def _k_distances(diagnostics: Diagnostics) -> Figure:
    figure = new_figure(6.5, 3.2)
    axes = figure.add_subplot(yscale="log", xlabel="traces, in order", ylabel="distance D to the k-th nearest plane")
    rank = evenly(len(diagnostics.k_distances), 1000)
    axes.plot(rank + 1, np.maximum(diagnostics.k_distances[rank], 1e-3), ".-")
    axes.axhline(diagnostics.epsilon, color="C1", label=f"epsilon = {diagnostics.epsilon:.2f}")
    axes.legend()
    return figure
