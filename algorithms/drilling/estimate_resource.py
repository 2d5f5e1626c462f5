"""fracinv:estimateresource"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterFolderDestination, QgsProcessingParameterString

from ..framework import parameters as p
from ..framework.base import Algorithm
from ..writing.job import Job


class EstimateResource(Algorithm):
    """Estimates the tonnes, grade and metal of narrow veins, each with a 90 % interval.

    Give the output of 'Drillhole intercepts', or any points with a true thickness and a grade. Keep the barren holes
    in. Thickness and accumulation are simulated together, and averaged to blocks before each cutoff is applied.

    You get a table with a row for each vein and cutoff, and a report with the grade-tonnage curve. It is an estimate,
    not a classified resource under any reporting code.
    """

    key, title, section = "estimateresource", "Estimate tonnage and grade", "Drillholes"
    keywords = "resource tonnes metal vein accumulation cutoff blocks"

    def parameters(self) -> list[Any]:
        density = p.number("DENSITY", "Density (t/m3)", "The dry bulk density of the vein.", advanced=False)
        density.setDefaultValue(2.7)
        return [
            p.layer("INPUT", "Intercepts", p.POINTS, "A point with Z at the middle of each intercept."),
            p.field("THICKNESS_FIELD", "Thickness field", "INPUT", "True thickness in metres; 0 for no vein.", False),
            p.field("GRADE_FIELD", "Grade field", "INPUT", "In any unit. Metal is tonnes times this.", False),
            p.layer(
                "PLANES",
                "Planes",
                p.POLYGONS,
                "The veins. If empty, each is the hull of its intercepts.",
                True,
                advanced=True,
            ),
            p.layer(
                "PANELS",
                "Panels",
                p.POLYGONS,
                "Polygons to report on, drawn on a vein or in plan, and named by a 'name' field. If empty: the planes.",
                True,
                advanced=True,
            ),
            p.field(
                "GROUP_FIELD",
                "Group field",
                "INPUT",
                "Each intercept's vein, matched to the planes' name. If empty, with no planes: Zone, Vein or the like.",
                advanced=True,
            ),
            density,
            p.explained(
                QgsProcessingParameterString("CUTOFFS", "Cutoff grades", "0", optional=True),
                "Block grades to report above, such as '0, 2, 5'. The report draws the whole curve.",
            ),
            p.number(
                "BLOCK_SIZE",
                "Block size (metres)",
                "The side of the smallest area of vein that can be mined or left. If empty: about half the spacing of "
                "the intercepts.",
            ),
            p.layer(
                "TRACES", "Traces", p.LINES, "Lines with Z on the veins, which ore may follow.", True, advanced=True
            ),
            p.surfaces(),
            p.number("TOP_CUT", "Top cut", "Cap the grades at this first. The report gives the metal that it removes."),
            p.integer("REALISATIONS", "Realisations", "How many veins to simulate.", default=200, minimum=20),
            p.number("TOLERANCE", "Tolerance (metres)", "How far from a plane an intercept may lie. If empty: chosen."),
            p.z_field(),
            p.z_unit(),
            p.seed("Decides the realisations."),
            p.load_sections(),
            p.sink(
                "OUTPUT",
                "Tonnage and grade",
                p.TABLE,
                "A row for each plane or panel and each cutoff, then the totals, whose plane_id is NULL.",
                optional=False,
            ),
            p.sink(
                "OUTPUT_BLOCKS",
                "Blocks",
                p.POLYGONS,
                "Each block's estimates, their sds, and its distance to data.",
                advanced=True,
            ),
            p.explained(
                QgsProcessingParameterFolderDestination("OUTPUT_SECTIONS", "Sections folder", None, True, False),
                "A folder with each vein face on: grade, thickness and accumulation, and their sds.",
            ),
            p.report(
                "The answer, a 3D view, the grade-tonnage curve, variograms, long sections, swath plots and top cuts."
            ),
            *(
                QgsProcessingOutputNumber(name, f"Total {name.lower()} at the lowest cutoff")
                for name in ("TONNES", "GRADE", "METAL")
            ),
        ]

    def work(self, job: Job) -> dict[str, Any]:
        from .resource_layers import estimate, write_resource

        return write_resource(job, *estimate(job))
