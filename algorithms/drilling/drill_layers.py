"""The outputs of "Drillhole intercepts"."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsGeometry

from ...core.drilling.result import Intercepts
from ...core.tables.units import unit_label
from ..reading.site import Site
from ..writing.job import Job
from ..writing.looks import Look
from ..writing.reports import coordinates_of, save_report, with_all_warnings
from ..writing.vectors import WKB, VectorOutput, in_layer, lines, points
from .drill_tables import DrillTables

_FIELDS = "hole zone depth_from depth_to length angle thickness grade accum assayed status flags min_thick dh_metal"


def write_drill_layers(job: Job, site: Site, tables: DrillTables, found: Intercepts) -> None:
    columns = {name: getattr(found, name) for name in _FIELDS.split()}
    crs, doubts = tables.holes.placed.crs, ", ".join(sorted({*tables.columns.doubts, *found.doubts}))
    # These are on every row, so that they reach the next step through any format, filter or model.
    for name, text in (("grade_unit", tables.grade_unit), ("doubts", doubts)):
        columns[name] = [text or None] * len(found.hole)
    shown = "accum" if np.isfinite(found.accum).any() else "thickness"
    look = Look("values", "Intercepts", shown, (0.0, float(np.nan_to_num(columns[shown]).max()) or 1.0))
    VectorOutput(columns, WKB.PointZ, points(site.home.to_layer(found.points))).write(job, "OUTPUT", crs, look)
    if job.outputs.wanted("OUTPUT_HOLES"):
        holes = found.holes
        shapes = in_layer(site.home, holes.lines())
        drawn = (line if np.isfinite(shape).all() else QgsGeometry() for shape, line in zip(shapes, lines(shapes)))
        table = VectorOutput(
            {"hole": holes.names, "length": holes.lengths, "flags": holes.flags}, WKB.LineStringZ, drawn
        )
        table.write(job, "OUTPUT_HOLES", crs, Look("lines", "Drillholes"))
    if job.outputs.wanted("OUTPUT_REPORT"):
        from ...core.report.pages.intercepts import intercepts_report

        name, unit = job.text("VALUE_FIELD") or "", tables.grade_unit
        grade = f"{name} ({unit})" if unit and not unit_label(name) else name
        save_report(
            job,
            intercepts_report(with_all_warnings(job, found), tables.columns.understood, grade, coordinates_of(site)),
        )
