"""The ORIENTATIONS layer: its columns, its north, and what became of its readings."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.fractures.pick_planes import UNMATCHED
from ...core.fractures.result import PlaneFit
from ...core.geometry.assignment import USED
from ...core.geometry.north import north_in_frame
from ...core.support.arrays import Floats
from ...core.support.errors import InputError, listing
from ...core.tables.attitudes import dip_columns, direction_columns, is_strike, read_attitude
from ..reading.columns import hole_names
from ..reading.site import Site
from ..reading.source import Source
from ..writing.job import Job
from ..writing.vectors import annotated
from .pierce_points import zone_field

_FROM_STRIKES = (
    "holds strikes, not dip directions. Add a field with 'Field calculator' and choose that: under the right-hand "
    "rule, the dip direction is the strike + 90."
)


def read_orientations(job: Job, site: Site, source: Source, group_field: str, alone: bool) -> dict[str, Any]:
    """The readings, as keyword arguments of `fit_planes`. They are `alone` if there are no traces."""
    dip_field, direction_field = _fields(job, source)
    dips, directions = source.cells(dip_field), source.cells(direction_field)
    if all(read_attitude(*cells).fault for cells in zip(dips, directions)):
        raise InputError(
            f"{source.title} has no readable orientation: its first row has '{dips[0]}' in '{dip_field}' and "
            f"'{directions[0]}' in '{direction_field}' ({read_attitude(dips[0], directions[0]).fault}). Check "
            "DIP_FIELD and DIP_DIR_FIELD. Dips are like 45, and dip directions like 135, SE or S45E."
        )
    places = site.points(source)
    placement = site.frame.for_layer(source.wkt)
    turn = north_in_frame(placement, places)
    if not source.wkt:
        north = "the +Y axis of the local grid"
    else:
        north = "true north" if source.crs.isGeographic() else "the grid north of its own CRS"
    turned = round(float(np.median(turn)), 2)
    job.say(
        f"{source.title}: Dips are read from '{dip_field}' and dip directions from '{direction_field}'. Directions "
        f"are taken to be from {north}"
        + (f", and were turned by {turned:+.2f} degrees to the north of the results" if turned else "")
        + ". No magnetic declination is applied."
    )
    labels = job.text("ORIENTATIONS_GROUP_FIELD") or (group_field if source.find(group_field or "") >= 0 else None)
    if alone and not labels:
        labels = zone_field(source, "ORIENTATIONS_GROUP_FIELD")
    if group_field and not labels:
        job.warn(f"{source.title} has no field '{group_field}', so each reading joins a fracture that it fits.")
    # A column of ids may number the picks, and not their holes.
    holes = hole_names(source)
    holes = holes if len(set(holes)) < len(holes) and any(holes) else []
    return {
        "orientations": places,
        "dips": dips,
        "dip_dirs": directions,
        "orientation_groups": source.labels(labels),
        "orientation_holes": holes or None,
        "declination": turn,
    }


def write_orientations(job: Job, site: Site, source: Source, places: Floats, fit: PlaneFit) -> None:
    status = np.array(fit.reading_status)
    for why in sorted(set(fit.reading_status) - {USED, UNMATCHED}):
        job.warn(f"Features {listing(source.ids(status == why), 20)} of {source.title} were not used: {why}.")
    if job.outputs.wanted("OUTPUT_ORIENTATIONS"):
        columns = {"plane_id": fit.reading_plane_id, "status": fit.reading_status}
        located = site.frame.for_layer(source.wkt, job.choice("Z_UNIT")).to_layer(places)
        annotated(source, columns, located).write(job, "OUTPUT_ORIENTATIONS", source.crs)


def _fields(job: Job, source: Source) -> tuple[str, str]:
    names = source.fields.names()
    if {"dip", "dip_dir", "status"} <= set(names):  # as "Place along drillholes" made them from core angles
        names = ["dip", "dip_dir"]
    dip = job.text("DIP_FIELD") or _only(source, dip_columns(names), "dips", "DIP_FIELD")
    likely = direction_columns(names) or [name for name in names if is_strike(name)][:1]
    direction = job.text("DIP_DIR_FIELD") or _only(source, likely, "dip directions", "DIP_DIR_FIELD")
    if is_strike(direction) and source.find(direction) >= 0:
        raise InputError(f"Field '{direction}' of {source.title} {_FROM_STRIKES}")
    if source.is_field(dip, direction):
        raise InputError(f"DIP_FIELD and DIP_DIR_FIELD are both '{dip}' of {source.title}. Give each its own field.")
    if direction_columns([dip]) or is_strike(dip) or dip_columns([direction]):
        raise InputError(
            f"DIP_FIELD is '{dip}' and DIP_DIR_FIELD is '{direction}' of {source.title}, whose names say otherwise. "
            "Check that they are not swapped, or rename them."
        )
    return dip, direction


def _only(source: Source, likely: list[str], what: str, parameter: str) -> str:
    if len(likely) != 1:
        raise InputError(
            f"{source.title} has {'several fields' if likely else 'no field'} named like {what}. Choose a {parameter} "
            f"from: {listing(likely or source.fields.names(), 40)}."
        )
    return likely[0]
