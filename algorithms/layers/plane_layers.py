"""The layers of a plane fit."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats
from ...core.geometry.intersections import intersect_planes
from ...core.geometry.result import PlaneFit
from ..job import Job
from ..looks import Look
from .site import Site
from .source import Source
from .vectors import WKB, Table, annotated, in_layer, lines, multilines, polygons


def write_plane_layers(job: Job, site: Site, source: Source, traces: list[list[Floats]], fit: PlaneFit) -> None:
    planes = fit.planes
    measures = (
        np.array([(p.dip, p.dip_dir, p.strike, p.rms) for p, _ in job.progress.part(0.8, 0.85).each(planes)])
        .reshape(-1, 4)
        .T
    )
    columns = {
        "plane_id": np.arange(1, len(planes) + 1),
        "name": [plane.name for plane in planes],
        **dict(zip(("dip", "dip_dir", "strike"), measures)),
        "angle_err": fit.angle_err,
        "rms": measures[3],
        "n_traces": fit.n_traces,
        "n_points": fit.n_points,
        "quality": fit.quality,
        "set_id": fit.set_id,
    }
    outlines = in_layer(site.home, [plane.to_space(plane.outline) for plane in planes])
    Table(columns, WKB.PolygonZ, polygons(outlines)).write(job, "OUTPUT", source.crs, Look("planes", "Planes"))

    if job.outputs.wanted("OUTPUT_TRACES"):
        columns = {
            "plane_id": fit.trace_plane_id,
            "status": fit.trace_status,
            "trace_dip": fit.trace_dip,
            "trace_ddir": fit.trace_dip_dir,
            "n_stray": fit.trace_strays,
        }
        table = (
            Table(columns, WKB.MultiLineStringZ, multilines(site.home, traces), source)
            if site.draped
            else annotated(source, columns)
        )
        table.write(job, "OUTPUT_TRACES", source.crs, Look("traces", "Traces by plane"))

    if job.outputs.wanted("OUTPUT_INTERSECTIONS"):
        found = intersect_planes(planes, job.progress.part(0.85, 0.95))
        pairs = np.array([(line.a + 1, line.b + 1) for line in found], int).reshape(-1, 2)
        angles = np.array([line.trend_and_plunge for line in found]).reshape(-1, 2)
        columns = dict(zip(("plane_a", "plane_b", "trend", "plunge"), (*pairs.T, *angles.T)))
        table = Table(columns, WKB.LineStringZ, lines(in_layer(site.home, [line.ends for line in found])))
        table.write(job, "OUTPUT_INTERSECTIONS", source.crs, Look("intersections", "Intersections"))
