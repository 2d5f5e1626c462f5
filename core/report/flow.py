"""The report of "Solve network flow"."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..flow.paths import STALLED, FlowPath
from ..flow.result import SCOPE, Flow, with_interval
from ..progress import SILENT, Progress
from . import flow_figures as figures
from .page import Page

_DRAWN, _LISTED = 6, 200
_DAY = 86_400


def flow_report(flow: Flow, paths: Sequence[FlowPath], progress: Progress = SILENT) -> Page:
    page = Page("Network flow", [flow.verdict], flow.warnings)
    page.text(" ".join([SCOPE, *flow.notes]))
    page.figure("The network and its flow paths", figures.network(flow, paths))
    _balance(page, flow)
    if flow.holes.names:
        _wells(page, flow)
    if paths:
        _paths(page, paths)

    page.heading("Fractures")
    mesh, count = flow.mesh, len(flow.mesh.planes)
    area = np.bincount(mesh.host, mesh.areas, count)
    typical = np.exp(
        np.bincount(mesh.host, mesh.areas * np.log(flow.transmissivity), count) / np.where(area, area, np.nan)
    )
    rows = list(zip([plane.label for plane in mesh.planes], flow.roles, area, typical))
    page.table(["Plane", "In the network", "Area (m²)", "Geometric mean transmissivity (m²/s)"], rows[:_LISTED])
    if count > _LISTED:
        page.text(f"The first {_LISTED} of {count} planes are listed.")
    if flow.balance.through:
        busiest = sorted(flow.sections, key=lambda each: -np.nansum(each.bands["flux"]) * each.grid.cell**2)[:_DRAWN]
        page.text("Each is seen face on, with its wells as circles, and the flow paths on it in white.")
        if len(flow.sections) > _DRAWN:
            page.text(f"The {_DRAWN} with the most flow are drawn.")
        for section, _ in progress.part(0.3, 1).each(busiest):
            page.figure(f"Flow on plane {section.plane.label}", figures.face_on(section, flow, paths))
    return page


def _balance(page: Page, flow: Flow) -> None:
    balances = [flow.balance, *(flow.ensemble.balances if flow.ensemble else ())]

    def litres(name: str) -> str:
        return with_interval(1000 * np.array([getattr(each, name) for each in balances]))

    page.heading("Water balance")
    page.table(
        ["Through", "Into the fractures (L/s)", "Out of them (L/s)"],
        [(name, litres(f"{name}_in"), litres(f"{name}_out")) for name in ("edges", "wells")],
    )
    page.text(f"The balance closes to {max(each.error for each in balances):.1g} of the whole flow.")


def _wells(page: Page, flow: Flow) -> None:
    holes, (heads, rates), rows = flow.holes, flow.by_hole(), []
    for i, name in enumerate(holes.names[:_LISTED]):
        own = holes.of_point == i
        plane_ids = ", ".join(str(each) for each in np.unique(flow.wells["plane_id"][own]) if each)
        duty = "head" if holes.held[i] else "rate" if holes.rate[i] else "nothing"
        status = ", ".join(dict.fromkeys(flow.wells["status"][own]))
        rows.append(
            (name, plane_ids or None, duty, with_interval(heads[:, i]), with_interval(1000 * rates[:, i]), status)
        )
    page.heading("Wells")
    page.table(["Well", "Planes", "Given", "Head (m)", "Rate out of the rock (L/s)", "Status"], rows)
    if len(holes.names) > _LISTED:
        page.text(f"The output layer has all {len(holes.names)} wells.")


def _paths(page: Page, paths: Sequence[FlowPath]) -> None:
    routes: dict[tuple[str, str], list[FlowPath]] = {}
    for path in paths:
        routes.setdefault((path.start, path.end), []).append(path)
    rows = []
    for (start, end), own in routes.items():
        days, lengths = [path.time / _DAY for path in own], [path.length for path in own]
        rows.append(
            (
                start,
                end,
                len(own),
                1000 * sum(path.rate for path in own),
                np.median(lengths),
                min(days),
                np.median(days),
            )
        )
    page.heading("Flow paths")
    page.table(
        ["From", "To", "Paths", "About (L/s)", "Median length (m)", "Fastest (days)", "Median (days)"],
        sorted(rows, key=lambda row: -row[3])[:_LISTED],
    )
    page.text(
        "Travel times need an aperture: give sections of one, and set PROPERTY."
        if np.isnan(paths[0].time)
        else "Times are those of water in the hydraulic aperture of the estimated field. A tracer usually takes "
        "longer, since a rough fracture holds more water than that, and solutes diffuse into the rock."
    )
    if any(STALLED in route for route in routes):
        page.text("A stalled path was lost in almost still water. A smaller CELL_SIZE may carry it through.")
