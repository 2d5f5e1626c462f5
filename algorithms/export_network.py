"""fracinv:exportnetwork"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputFile, QgsProcessingParameterEnum, QgsProcessingParameterFileDestination

from ..core.errors import InputError, listing
from . import parameters as p
from .base import Algorithm, require
from .job import Job

FORMATS = {".vtu": "VTU (ParaView, OpenGeoSys)", ".csv": "PorePy network CSV", ".dat": "dfnWorks polygons"}


class ExportNetwork(Algorithm):
    """Writes the planes, with their fields, for ParaView, OpenGeoSys, PorePy or dfnWorks.

    VTU holds a triangle mesh with every band of the sections, and each plane's id as MaterialIDs. The planes are
    meshed one by one, so they share no nodes where they cross.

    PorePy and dfnWorks get convex polygons. A JSON file beside them lists each fracture's mean value, the size of the
    domain, and the shift to add to return to world coordinates. All coordinates are in metres.
    """

    key, title, section, keywords = (
        "exportnetwork",
        "Export fracture network",
        "Planes",
        "dfn vtk vtu porepy dfnworks opengeosys",
    )

    def parameters(self) -> list[Any]:
        filters = ";;".join(f"{name.split()[0]} files (*{suffix})" for suffix, name in FORMATS.items())
        return [
            p.layer("INPUT", "Planes", p.POLYGONS, "Flat 3D polygons."),
            p.sections_folder("Fields that were mapped on these planes. If empty, only the geometry is written.", True),
            p.explained(
                QgsProcessingParameterEnum("FORMAT", "Format", list(FORMATS.values()), optional=True),
                "If empty: by the file's extension, or else VTU.",
            ),
            p.z_unit(),
            p.explained(QgsProcessingParameterFileDestination("OUTPUT", "Network file", filters), "The file to write."),
            QgsProcessingOutputFile("OUTPUT_DETAILS", "Mean values and shift (JSON)"),
        ]

    def work(self, job: Job) -> dict[str, Any]:
        require("shapely")
        from ..core.export.network import sections_of, write_network
        from .layers.plane_input import read_planes
        from .layers.sections import read_sections
        from .layers.site import Site
        from .layers.source import Source

        sections, frame = (
            read_sections(Path(job.text("SECTIONS")), job.progress.part(0, 0.5))
            if job.given("SECTIONS")
            else ([], None)
        )
        site, source = Site(job, frame=frame), Source(job, "INPUT")
        planes = read_planes(site, source)
        matched = sections_of(planes, sections)
        if sections and not matched:
            raise InputError(
                f"No section in SECTIONS lies on the plane of the same plane_id in {source.title}. Give the planes "
                "that the field was mapped on."
            )
        bare = {plane.plane_id for plane in planes} - {section.plane.plane_id for section in matched}
        if sections and bare:
            job.warn(f"Planes {listing(sorted(bare))} have no section, and are written without values.")
        given = job.outputs.destination("OUTPUT").suffix.lower()
        suffix = list(FORMATS)[job.choice("FORMAT")] if job.given("FORMAT") else given if given in FORMATS else ".vtu"
        if (
            given != suffix and job.outputs.destination("OUTPUT").stem == "OUTPUT"
        ):  # a temporary file, named before the format was known
            job.outputs.with_suffix("OUTPUT", suffix)
        companion = write_network(job.outputs.path("OUTPUT"), suffix, planes, matched, site.frame)
        details = companion and str(job.outputs.destination("OUTPUT").with_name(companion.name))
        job.say(
            f"{len(planes)} planes written as {FORMATS[suffix]}."
            + (f" Their mean values and the shift are in {details}." if details else "")
        )
        return {"OUTPUT_DETAILS": details}
