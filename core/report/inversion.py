"""The report of "Invert cross-hole tests"."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..arrays import Floats
from ..field.results.section import value_range
from ..field.results.verdict import figures_text
from ..flow.inversion.result import UNCONSTRAINED, Drawdowns, Inversion
from ..geometry.assignment import USED
from ..progress import SILENT, Progress
from .drawing import FIELD_COLOURS, SD_COLOURS, draw_band, draw_lines, literal, new_figure
from .field import list_skipped
from .page import Page

_DRAWN, _LISTED = 8, 5


def inversion_report(result: Inversion, feature_ids: list[int], progress: Progress = SILENT) -> Page:
    """`feature_ids` name the input's rows."""
    rows = result.drawdowns
    page = Page("Transmissivity from cross-hole tests", [result.verdict], result.warnings)
    page.text(" ".join([result.model.explanation, *result.notes]))

    page.heading("Planes")
    shares = [share[section.mask] for section, share in zip(result.sections, result.constrained)]
    page.table(
        ["Plane", "Readings", "Geometric mean (m²/s)", "Mean sd (log10)", "Not constrained"],
        [
            (
                each.plane.label,
                int(((rows.plane_id == each.plane.plane_id) & (rows.status == USED)).sum()),
                10 ** np.nanmean(each.estimate),
                np.nanmean(each.sd),
                f"{np.mean(share < UNCONSTRAINED):.0%}",
            )
            for each, share in zip(result.sections, shares)
        ],
    )
    page.text(
        "Triangles are pumped wells, and circles only observe. Stipple marks where the tests constrain nothing: they "
        f"remove under {UNCONSTRAINED:.0%} of the variance there, so the estimate is near the site's average."
    )
    for i, _ in progress.each(sorted(np.argsort([-share.mean() for share in shares])[:_DRAWN].tolist())):
        page.figure(f"Plane {result.sections[i].plane.label}", _face_on(result, i))

    page.heading("Drawdowns")
    page.figure("Fitted and predicted against observed", _against_observed(rows))
    misfit = np.abs(np.arcsinh(rows.fitted / rows.resolution) - np.arcsinh(rows.observed / rows.resolution))
    worst = np.argsort(-np.where(rows.pumped, 0, np.nan_to_num(misfit)))[:_LISTED]
    page.text("The readings at observation wells that are fitted worst:")
    page.table(
        ["Feature id", "Observed (m)", "Fitted", "From the other tests"],
        [(feature_ids[i], rows.observed[i], rows.fitted[i], rows.cv_pred[i]) for i in worst if misfit[i] > 0],
    )

    page.heading("Models and parameters")
    page.table(
        ["Model", "Weight", "Log evidence", "Parameters, for log10 transmissivity"],
        [
            (each.name, f"{each.weight:.0%}", each.evidence, figures_text(each.parameters))
            for each in result.model.candidates
        ],
    )
    list_skipped(page, rows.status, feature_ids)
    return page


def _face_on(result: Inversion, index: int) -> Figure:
    section, rows = result.sections[index], result.drawdowns
    plane, grid = section.plane, section.grid
    figure = new_figure(11, float(np.clip(4.2 * grid.shape[0] / grid.shape[1], 2, 5)) + 0.9)
    figure.suptitle(literal(f"Plane {plane.label}, dip {plane.dip:.0f} towards {plane.dip_dir:03.0f}"))
    panels = (
        (section.estimate, FIELD_COLOURS, value_range([each.estimate for each in result.sections]), "log10 T (m²/s)"),
        (section.sd, SD_COLOURS, (0.0, value_range([each.sd for each in result.sections])[1]), "sd"),
    )
    on_plane, blind = rows.plane_id == plane.plane_id, result.constrained[index] < UNCONSTRAINED
    stipple = (np.indices(grid.shape) % 3 == 0).all(axis=0)
    for axes, (band, colours, span, name) in zip(figure.subplots(1, 2), panels):
        figure.colorbar(draw_band(axes, section, band, colours, span), ax=axes, label=name, shrink=0.9)
        draw_lines(axes, [plane.to_chart(line) for line in result.traces[index]], color="w", lw=0.7)
        # Not hatching, whose contours would load a compiled library in QGIS's worker thread.
        axes.plot(*grid.nodes(blind & stipple).T, "k.", ms=1.5)
        for chosen, marker, size in ((~rows.pumped, "o", 12), (rows.pumped, "v", 60)):
            axes.scatter(
                *plane.to_chart(rows.points[on_plane & chosen]).T,
                c="w",
                edgecolors="k",
                linewidths=0.5,
                marker=marker,
                s=size,
            )
    return figure


def _against_observed(rows: Drawdowns) -> Figure:
    figure = new_figure(10, 4.6)
    fitted, crossed = figure.subplots(1, 2)
    _scatter(crossed, rows, rows.cv_uniform, ~rows.pumped, color="0.7", marker="x", label="uniform transmissivity")
    for axes, values, name in (
        (fitted, rows.fitted, "fitted"),
        (crossed, rows.cv_pred, "predicted from the other tests"),
    ):
        _scatter(axes, rows, values, ~rows.pumped, marker="o", label="observation wells")
        _scatter(axes, rows, values, rows.pumped, marker="v", label="pumped wells")
        sizes = np.maximum(np.abs(rows.observed[np.isfinite(rows.fitted)]), rows.resolution)
        axes.plot(*[[sizes.min(), sizes.max()]] * 2, "k", lw=1)
        axes.set(xscale="log", yscale="log", xlabel="observed drawdown (m)", ylabel=f"{name} (m)")
    crossed.legend()
    return figure


def _scatter(axes: Any, rows: Drawdowns, values: Floats, chosen: np.ndarray, **style: Any) -> None:
    """Readings below the resolution are drawn at it."""
    axes.plot(
        *(np.maximum(np.abs(each[chosen]), rows.resolution) for each in (rows.observed, values)), ls="", ms=4, **style
    )
