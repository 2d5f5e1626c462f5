"""The layers of intercepts and of holes."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsGeometry

from ...core.drilling.result import Intercepts
from ..reading.site import Site
from ..writing.job import Job
from ..writing.looks import Look
from ..writing.vectors import WKB, VectorOutput, in_layer, lines, points

_FIELDS = "hole zone depth_from depth_to length angle thickness grade accum assayed status flags"


def write_drill_layers(job: Job, site: Site, crs: Any, found: Intercepts) -> None:
    columns = {name: getattr(found, name) for name in _FIELDS.split()}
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
