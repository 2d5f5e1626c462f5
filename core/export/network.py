"""Write a fracture network in another program's format."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..field.section import Section
from ..geometry.frame import Frame
from ..geometry.plane import Plane
from .dfn import dfn_polygon, domain, write_companion, write_dfnworks, write_porepy
from .mesh import Mesh, write_vtu


def sections_of(planes: Sequence[Plane], sections: Sequence[Section]) -> list[Section]:
    """The sections that lie on the plane with their id."""
    by_id = {plane.plane_id: plane for plane in planes}

    def lies_on(section: Section, plane: Plane | None) -> bool:
        return (
            plane is not None and np.abs(section.plane.offset(plane.to_space(plane.outline))).max() < 0.05 * plane.size
        )

    return [section for section in sections if lies_on(section, by_id.get(section.plane.plane_id))]


def write_network(
    path: Path, suffix: str, planes: Sequence[Plane], sections: Sequence[Section], frame: Frame
) -> Path | None:
    """Write the format that `suffix` names, in metres of the frame's CRS. Returns the companion file, if any."""
    if suffix == ".vtu":
        mapped = {section.plane.plane_id for section in sections}
        mesh = Mesh.of(sections, [plane for plane in planes if plane.plane_id not in mapped])
        write_vtu(path, replace(mesh, vertices=mesh.vertices + frame.origin))
        return None
    polygons = [dfn_polygon(plane) + frame.origin for plane in planes]
    box = domain(polygons)
    shift = box.mean(axis=0) if suffix == ".dat" else np.zeros(3)
    (write_dfnworks if suffix == ".dat" else write_porepy)(path, [polygon - shift for polygon in polygons])
    companion = path.with_name(path.name + ".json")
    write_companion(companion, planes, sections, shift, box[1] - box[0], frame.world_wkt)
    return companion
