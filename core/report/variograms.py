"""The variograms of the reports."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..field.data.scales import Scale
from ..field.inference.fit import Fit
from ..field.results.variogram import FEWEST_PAIRS, MOST_SAMPLES, Lags, Pairs, sample_pairs
from ..support.errors import listing
from ..support.progress import Progress
from .drawing import literal, new_figure
from .page import Page

_DRAWN, _POOLED, _FOR_DIRECTIONS = 8, 100, 150
_MODEL, _DATA = "#21618c", "#c9721a"
HOW_TO_READ = (
    "A variogram shows how much two samples on one plane differ as they get farther apart: half their mean squared "
    "difference. Dots are the samples', with the number of pairs. The line is what the model expects of the same "
    "pairs, so it bends with any anisotropy, corridors or trend. The nugget is the scatter that remains at no "
    "distance. The model was fitted to the samples, not to the dots: expect it to follow them at short distances, and "
    "to stray at long ones or where pairs are few."
)
TOO_FEW = "Too few samples that vary share a plane for a variogram."


def on_scale(name: str, scale: Scale) -> str:
    """What a variable is called on a working scale."""
    if scale.origin is None:
        return name
    return f"ln({name} {'−+'[scale.origin < 0]} {abs(scale.origin):.3g})" if scale.origin else f"ln({name})"


def add_field_variograms(page: Page, fits: Sequence[Fit], label: str, progress: Progress) -> None:
    """One for each fit, except that those which share their parameters, for want of samples, are pooled."""
    groups: dict[object, list[Fit]] = {}
    for fit in fits:
        groups.setdefault(fit.problem.working_scale if fit.borrowed else fit, []).append(fit)
    page.heading("Variogram")
    page.text(HOW_TO_READ)
    for group, step in progress.each(list(groups.values())[:_DRAWN]):
        pooled = group[:_POOLED]
        pairs = Pairs.joined([sample_pairs(fit.blend) for fit, _ in step.each(pooled)])
        plane_ids = sorted(plane_id for fit in pooled for plane_id in fit.plane_ids)
        title = f"{'Planes' if len(plane_ids) > 1 else 'Plane'} {listing(plane_ids)}"
        if len(pairs) < FEWEST_PAIRS or not pairs.observed.any():
            page.text(f"{title}: {TOO_FEW.lower()}")
            continue
        name = on_scale(label, pooled[0].problem.working_scale)
        page.figure(f"Variogram of {title.lower()}", variogram_figure(pairs, title, name))
        page.text(" ".join([f"It is of {name}, the scale that the model was fitted on.", *_treatment(pooled)]))
    if len(groups) > _DRAWN:
        page.text(f"Of {len(groups)} groups of planes, the {_DRAWN} with the most samples are shown.")


def _treatment(fits: Sequence[Fit]) -> list[str]:
    mapped = [(fit, fit.problem.samples.domain < fit.problem.mapped) for fit in fits]
    blunders = sum(np.count_nonzero(fit.blend.outlier[own] > 0.5) for fit, own in mapped)
    censored = sum(np.count_nonzero(fit.problem.observations.inequality[own]) for fit, own in mapped)
    remarks = {
        f"Likely blunders ({blunders}) are left out.": blunders,
        f"Values beyond a limit ({censored}) count as the model expects them to lie there, which flatters it a "
        "little.": censored,
        f"The pairs are among {MOST_SAMPLES:,} samples drawn at random.": max(own.sum() for _, own in mapped)
        > MOST_SAMPLES,
    }
    return [text for text, holds in remarks.items() if holds]


def variogram_figure(pairs: Pairs, title: str, name: str) -> Figure:
    """In all directions and, given pairs enough, along the strike and down the dip."""
    directions = pairs.by_direction()
    split = min(map(len, directions)) >= _FOR_DIRECTIONS
    figure = new_figure(11 if split else 6.5, 3.9)
    panels = figure.subplots(1, 1 + split, sharey=True, squeeze=False)[0]
    figure.suptitle(literal(title))
    highest = draw_variogram(panels[0], pairs, name)
    if split:
        for own, way, colour, marker in zip(directions, ("along strike", "down dip"), ("C2", "C4"), "s^"):
            lags = Lags.of(own, 9)
            panels[1].plot(lags.distance, lags.observed, marker, color=colour, ms=5, label=f"{way}, ±45°")
            panels[1].plot(lags.distance, lags.implied, color=colour, label="its model")
            _count_pairs(panels[1], lags, colour, 6 if marker == "s" else -12)
            highest = max(highest, lags.observed.max(), lags.implied.max())
        panels[1].set(xlabel="distance on the plane (m)", xlim=(0, None), ylim=(0, 1.4 * highest))
        panels[1].legend(fontsize="small", ncol=2, loc="upper left")
    return figure


def draw_variogram(axes: Any, pairs: Pairs, name: str, most: int = 14) -> float:
    """Returns the highest semivariance drawn."""
    lags = Lags.of(pairs, most)
    axes.plot(lags.distance, lags.observed, "o", color=_DATA, label="samples, with pairs", zorder=3, clip_on=False)
    axes.plot(lags.distance, lags.implied, ".-", color=_MODEL, label="fitted model")
    if np.isfinite(lags.nugget):
        axes.axhline(lags.nugget, color="0.4", lw=1, ls="--", label=f"nugget, {lags.nugget:.2g}")
    _count_pairs(axes, lags, "0.3", 6)
    highest = float(max(lags.observed.max(), lags.implied.max()))
    axes.set(xlabel="distance on the plane (m)", ylabel=literal(f"semivariance of {name}"))
    axes.set(xlim=(0, 1.06 * lags.distance.max() or 1), ylim=(0, 1.4 * highest))
    axes.legend(fontsize="small", loc="upper left")
    return highest


def _count_pairs(axes: Any, lags: Lags, colour: str, rise: int) -> None:
    places = np.column_stack([lags.distance, lags.observed])
    for count, place in zip(lags.count, places):
        text = f"{count / 1000:.{int(count < 10_000)}f}k" if count >= 1000 else str(count)
        axes.annotate(text, place, (0, rise), textcoords="offset points", ha="center", fontsize=7, color=colour)
