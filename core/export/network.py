"""Write a fracture network in another program's format."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..errors import listing
from ..field.results.section import Section, shared_bands
from ..geometry.frame import Frame
from ..geometry.plane import Plane, angle_between, convex_outline
from ..progress import SILENT, Progress
from .details import averaged_bands, coverage_warnings, describe, unit_notes
from .dfn import domain, meshable, write_dfnworks, write_porepy
from .drape import drape
from .mesh import Mesh, write_vtu
from .outlines import mapped_plane, weakened_connections

# How far a polygon may be from a section's plane, as after a new fit to the same traces.
_OFFSET = 0.05  # of its size
_TILT = 10.0  # degrees; the offset alone would let a long, narrow polygon turn right over


@dataclass(frozen=True)
class Written:
    companion: Path
    notes: list[str]
    warnings: list[str]


def sections_of(planes: Sequence[Plane], sections: Sequence[Section]) -> list[Section]:
    """The sections that lie on the plane with their id, and are not blank."""
    by_id = {plane.plane_id: plane for plane in planes}

    def lies_on(section: Section, plane: Plane | None) -> bool:
        return bool(
            plane is not None
            and np.abs(section.plane.flat().offset(plane.to_space(plane.outline))).max() < _OFFSET * plane.size
            and angle_between(section.plane.normal, plane.normal) < _TILT
            and len(section.triangles())
        )

    return [section for section in sections if lies_on(section, by_id.get(section.plane.plane_id))]


def write_network(
    path: Path,
    suffix: str,
    planes: Sequence[Plane],
    sections: Sequence[Section],
    frame: Frame,
    as_mapped: bool,
    progress: Progress = SILENT,
) -> Written:
    """Write the format that `suffix` names, in metres of the frame's CRS, and a JSON companion that describes it.

    With `as_mapped`, a plane that has a section takes its outline.
    """
    by_id, is_mesh = {section.plane.plane_id: section for section in sections}, suffix == ".vtu"
    mapped = [mapped_plane(plane, by_id[plane.plane_id]) if plane.plane_id in by_id else plane for plane in planes]
    if is_mesh and not as_mapped:  # polygons are flat, and their sections may not be
        planes = [_on_surface(plane, by_id.get(plane.plane_id)) for plane in planes]
    written = [plane if is_mesh else meshable(plane.flat()) for plane in (mapped if as_mapped else planes)]
    meshes, records = {}, []
    for plane, _ in progress.part(0, 0.7).each(written):
        mesh = _mesh(plane, by_id.get(plane.plane_id), is_mesh, as_mapped)
        records.append(describe(plane, mesh))
        if is_mesh:
            meshes[plane.plane_id] = mesh
    warnings = coverage_warnings([record for record in records if record["plane_id"] in by_id])
    curved = [f"{each.plane.label} ({each.plane.relief_rms:.2g} m rms)" for each in sections if each.plane.relief]
    if curved and not is_mesh:
        warnings.append(
            f"This format holds only flat polygons, so curved fractures were written as their reference planes, which "
            f"miss them: plane {listing(curved)}. VTU keeps the relief."
        )
    warnings += _connection_warnings(mapped, written, bool(sections) and not as_mapped, progress.part(0.7, 0.9))

    polygons = [plane.to_space(plane.outline) + frame.origin for plane in written]
    box = domain(polygons)
    shift = box.mean(axis=0) if suffix == ".dat" else np.zeros(3)
    if is_mesh:
        # In the order of the sections, which is that of the grid nodes layer.
        mesh = Mesh.joined([meshes[plane_id] for plane_id in {**by_id, **meshes}], shared_bands(sections))
        write_vtu(path, replace(mesh, vertices=mesh.vertices + frame.origin))
    else:
        (write_dfnworks if suffix == ".dat" else write_porepy)(path, [polygon - shift for polygon in polygons])
    details = {
        "crs": frame.world_wkt,
        "unit": "metre",
        "shift": shift.tolist(),
        "domain_size": (box[1] - box[0]).tolist(),
        "outlines": "mapped" if as_mapped and sections else "polygons",
        "fractures": records,
    }
    companion = path.with_name(path.name + ".json")
    companion.write_text(json.dumps(details, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    return Written(companion, unit_notes(records), warnings)


def _on_surface(plane: Plane, section: Section | None) -> Plane:
    if section is None or section.plane.relief is None:
        return plane
    outline = convex_outline(section.plane.to_chart(plane.to_space(plane.outline)))
    return replace(section.plane, outline=outline, name=plane.name, rings=())


def _mesh(plane: Plane, section: Section | None, for_file: bool, as_mapped: bool) -> Mesh:
    """A fracture's triangles: those for the file, or else those that its polygon is averaged over."""
    if section is None:
        return Mesh.of_outline(plane)
    names = list(section.bands) if for_file else averaged_bands(section)
    return Mesh.of_section(section, names) if for_file and as_mapped else drape(plane, section, names)


def _connection_warnings(
    mapped: Sequence[Plane], written: Sequence[Plane], could_be_mapped: bool, progress: Progress
) -> list[str]:
    weakened = weakened_connections(mapped, written, progress)
    if not weakened:
        return []
    remedy = (
        "To keep them, set OUTLINES to 'As mapped in the sections', or enlarge the polygons."
        if could_be_mapped
        else "These planes barely touch, and their outlines were simplified. To keep them, enlarge the polygons."
    )
    return [f"Connections are lost or much shortened in this file: {listing(weakened)}. {remedy}"]
