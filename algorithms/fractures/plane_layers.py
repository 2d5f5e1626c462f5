"""The layers of a plane fit."""

from __future__ import annotations

import numpy as np

from ...core.export.surface_mesh import surface_mesh
from ...core.fractures.result import PlaneFit
from ...core.geometry.connectivity import components
from ...core.geometry.intersections import intersect_planes
from ...core.support.arrays import Floats
from ..reading.site import Site
from ..reading.source import Source
from ..writing.job import Job
from ..writing.looks import Look
from ..writing.meshes import write_mesh
from ..writing.vectors import WKB, VectorOutput, annotated, in_layer, lines, multilines, polygons


def write_plane_layers(job: Job, site: Site, source: Source, traces: list[list[Floats]], fit: PlaneFit) -> None:
    planes = fit.planes
    found = intersect_planes(planes, job.progress.part(0.8, 0.9))
    pairs = np.array([(line.a, line.b) for line in found], int).reshape(-1, 2)
    measures = (
        np.array(
            [(p.dip, p.dip_dir, p.strike, p.rms, p.relief_rms) for p, _ in job.progress.part(0.9, 0.95).each(planes)]
        )
        .reshape(-1, 5)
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
        "relief": measures[4],
        "cluster": 1 + components(len(planes), pairs),
    }
    if fit.chance is not None:
        columns |= {"n_picks": fit.n_readings, "chance": fit.chance}
    outlines = in_layer(site.home, [plane.flat().to_space(plane.outline) for plane in planes])
    VectorOutput(columns, WKB.PolygonZ, polygons(outlines)).write(job, "OUTPUT", source.crs, Look("planes", "Planes"))

    if job.outputs.wanted("OUTPUT_TRACES"):
        columns = {
            "plane_id": fit.trace_plane_id,
            "status": fit.trace_status,
            "trace_dip": fit.trace_dip,
            "trace_ddir": fit.trace_dip_dir,
            "n_stray": fit.trace_strays,
        }
        table = (
            VectorOutput(columns, WKB.MultiLineStringZ, multilines(site.home, traces), source if traces else None)
            if site.draped or not traces
            else annotated(source, columns)
        )
        table.write(job, "OUTPUT_TRACES", source.crs, Look("traces", "Traces by plane"))

    if job.outputs.wanted("OUTPUT_INTERSECTIONS"):
        angles = np.array([line.trend_and_plunge for line in found]).reshape(-1, 2)
        columns = dict(zip(("plane_a", "plane_b", "trend", "plunge"), (*(pairs.T + 1), *angles.T)))
        table = VectorOutput(columns, WKB.LineStringZ, lines(in_layer(site.home, [line.vertices for line in found])))
        table.write(job, "OUTPUT_INTERSECTIONS", source.crs, Look("intersections", "Intersections"))

    if job.outputs.wanted("OUTPUT_SURFACES") and not planes:
        job.warn("There are no planes, so OUTPUT_SURFACES was not written.")
    elif job.outputs.wanted("OUTPUT_SURFACES"):
        mesh = surface_mesh(planes, job.progress.part(0.95, 0.97))
        largest = float(np.abs(mesh.datasets["relief"]).max()) or 1.0
        look = Look("mesh", "Surfaces", "relief", (-largest, largest))
        write_mesh(job, "OUTPUT_SURFACES", mesh, site.home, source.crs, look, job.progress.part(0.97, 1))
