"""The report of "Invert cross-hole tests"."""

from __future__ import annotations

from typing import Any, cast

import numpy as np
from matplotlib.figure import Figure

from ...field.results.section import value_range
from ...field.results.variogram import FEWEST_PAIRS, sample_pairs
from ...flow.inversion.model import SAMPLED, Sensitivities
from ...flow.inversion.result import UNCONSTRAINED, Drawdowns, Inversion
from ...geometry.assignment import USED
from ...support.arrays import Floats, members_by_label
from ...support.progress import SILENT, Progress
from ..figures.coordinates import Coordinates
from ..figures.drawing import FIELD_COLOURS, SD_COLOURS, new_figure
from ..figures.face_on import HOW_SEEN, FaceOn
from ..figures.variograms import variogram_figure
from ..viewer.scene import Lines, Markers, Scene, Surface, onto
from .features import Features, list_skipped
from .meanings import add_models, add_terms
from .overview import add_overview
from .page import Page, cell_text
from .variograms import HOW_TO_READ

_LABEL, _HOVERED = "log10 T (m²/s)", 8
_DRAWN, _LISTED = 8, 5


def inversion_report(result: Inversion, features: Features, progress: Progress = SILENT) -> Page:
    rows = result.drawdowns
    page = Page("Transmissivity from cross-hole tests", [result.verdict], result.warnings)
    page.text(" ".join([result.model.explanation, *result.notes]))
    add_overview(
        page,
        _scene(result, features),
        "The planes are coloured by transmissivity, T. Diamonds are pumped wells, and circles only observe.",
    )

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
        f"{HOW_SEEN} Triangles are pumped wells, and circles only observe. Stipple marks where the tests constrain "
        f"nothing: they remove under {UNCONSTRAINED:.0%} of the variance there, so the estimate "
        "is near the site's average."
    )
    for i, _ in progress.each(sorted(np.argsort([-share.mean() for share in shares])[:_DRAWN].tolist())):
        page.figure(f"Plane {result.sections[i].plane.label}", _face_on(result, i, features.coordinates))

    page.heading("Drawdowns")
    page.figure("Fitted and predicted against observed", _against_observed(rows))
    misfit = np.abs(np.arcsinh(rows.fitted / rows.resolution) - np.arcsinh(rows.observed / rows.resolution))
    worst = np.argsort(-np.where(rows.pumped, 0, np.nan_to_num(misfit)))[:_LISTED]
    page.text("The readings at observation wells that are fitted worst:")
    page.table(
        ["Feature id", "Observed (m)", "Fitted", "From the other wells"],
        [(features.ids[i], rows.observed[i], rows.fitted[i], rows.cv_pred[i]) for i in worst if misfit[i] > 0],
    )

    _variogram(page, result)
    page.heading("Models and parameters")
    page.text("The parameters are those of log10 transmissivity.")
    add_models(page, result.model.candidates, cross_validated=False)
    list_skipped(page, rows.status, features)
    add_terms(page, ("Transmissivity", "Geometric mean", "sd", "rms", "Weight", "Log evidence"))
    return page


def _scene(result: Inversion, features: Features) -> Scene:
    """A well has a row for each test, and one marker for them all."""
    rows, sections = result.drawdowns, {each.plane.plane_id: each for each in result.sections}
    placed = np.flatnonzero(np.isin(rows.plane_id, list(sections)))
    well = np.unique(rows.points[placed], axis=0, return_inverse=True)[1].ravel()
    readings = [placed[own] for own in members_by_label(well).values()]
    first = np.array([own[0] for own in readings])

    def describe(i: int) -> list[str]:
        section, own = sections[rows.plane_id[first[i]]], readings[i]
        estimate, sd = section.at(section.plane.to_chart(rows.points[own[:1]]))[:, 0]
        lines = [
            f"Feature {features.ids[k]}{', pumped' * bool(rows.pumped[k])}: drawdown {cell_text(rows.observed[k])} m, "
            f"fitted {cell_text(rows.fitted[k])}, cross-validated {cell_text(rows.cv_pred[k])}"
            for k in own[:_HOVERED]
        ]
        return [
            *[f"Well {name}" for name in dict.fromkeys(features.holes[k] for k in own if len(features.holes)) if name][
                :1
            ],
            f"Plane {section.plane.label}",
            f"{_LABEL}: {cell_text(estimate)} (sd {cell_text(sd)})",
            *lines,
            *[f"and {len(own) - _HOVERED} more readings"] * (len(own) > _HOVERED),
        ]

    traces = [(each.plane, line) for each, lines in zip(result.sections, result.traces) for line in lines]
    pumped = np.array([rows.pumped[own].any() for own in readings])
    return Scene(
        [Surface(each.plane, each) for each in result.sections],
        features.coordinates,
        Markers("wells", rows.points[first], rows.plane_id[first], describe, flagged=pumped),
        [
            Lines(
                "Traces", [onto(*each) for each in traces], np.array([on.plane_id for on, _ in traces], int), "#e8e8e8"
            )
        ],
        _LABEL,
        value_range([each.estimate for each in result.sections]),
    )


def _variogram(page: Page, result: Inversion) -> None:
    operator = cast(Sensitivities, result.model.problem.observations.operator)
    pairs = sample_pairs(result.model.blend, operator.kind == SAMPLED)
    page.heading("Variogram")
    if len(pairs) < FEWEST_PAIRS or not pairs.observed.any():
        page.text(
            "A drawdown depends on the whole field, so drawdowns have no experimental variogram. It would take about "
            "ten samples of the transmissivity itself on one plane. The range and sd below come from the tests."
        )
        return
    page.text(f"{HOW_TO_READ} Only the samples of transmissivity make pairs; the model was fitted to the tests too.")
    page.figure("Variogram of the samples", variogram_figure(pairs, "Samples of transmissivity", "log10 T"))


def _face_on(result: Inversion, index: int, coordinates: Coordinates) -> Figure:
    section, rows = result.sections[index], result.drawdowns
    view, grid = FaceOn(section, coordinates), section.grid
    panels = (
        (section.estimate, FIELD_COLOURS, value_range([each.estimate for each in result.sections]), _LABEL),
        (section.sd, SD_COLOURS, (0.0, value_range([each.sd for each in result.sections])[1]), "sd"),
    )
    on_plane, blind = rows.plane_id == section.plane.plane_id, result.constrained[index] < UNCONSTRAINED
    stipple = (np.indices(grid.shape) % 3 == 0).all(axis=0)
    for axes, panel in zip(view.panels, panels):
        view.band(axes, *panel)
        view.lines(axes, result.traces[index], color="w", lw=0.7)
        # Not hatching, whose contours would load a compiled library in QGIS's worker thread.
        axes.plot(*view.from_chart(grid.nodes(blind & stipple)).T, "k.", ms=1.5)
        for chosen, marker, size in ((~rows.pumped, "o", 12), (rows.pumped, "v", 60)):
            wells = view.place(rows.points[on_plane & chosen])
            axes.scatter(*wells.T, c="w", edgecolors="k", linewidths=0.5, marker=marker, s=size, zorder=3)
    return view.figure


def _against_observed(rows: Drawdowns) -> Figure:
    figure = new_figure(10, 4.6)
    fitted, crossed = figure.subplots(1, 2)
    _scatter(crossed, rows, rows.cv_uniform, ~rows.pumped, color="0.7", marker="x", label="uniform transmissivity")
    for axes, values, name in (
        (fitted, rows.fitted, "fitted"),
        (crossed, rows.cv_pred, "predicted from the other wells"),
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
