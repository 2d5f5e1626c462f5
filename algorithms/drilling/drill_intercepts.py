"""fracinv:drillintercepts"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterCrs, QgsProcessingParameterString

from ..framework import parameters as p
from ..framework.base import Algorithm
from ..writing.job import Job

_COLUMNS = (
    ("HOLE_FIELD", "Hole id", "The hole ids, in any table that has this column. If empty: HoleID, BHID or the like."),
    ("X_FIELD", "Collar easting", "The collars' X. If empty: their geometry, or X, Easting or the like."),
    ("Y_FIELD", "Collar northing", "The collars' Y. If empty: their geometry, or Y, Northing or the like."),
    ("Z_FIELD", "Collar elevation", "The collars' Z. If empty: their geometry, or Z, RL or the like."),
    ("LENGTH_FIELD", "Hole length", "The collars' total depth. If empty: Max_Depth, EOH, Length or the like."),
    ("DEPTH_FIELD", "Survey depth", "The surveys' depth down the hole. If empty: At, Depth or the like."),
    ("DIP_FIELD", "Dip", "Degrees from the horizontal, in surveys and collars. If empty: Dip or the like."),
    ("AZIMUTH_FIELD", "Azimuth", "Degrees from grid north, in surveys and collars. If empty: Azimuth or the like."),
    ("FROM_FIELD", "From", "The depth at which an interval starts. If empty: From or the like."),
    ("TO_FIELD", "To", "The depth at which an interval ends. If empty: To or the like."),
)


def _column(name: str, label: str, text: str, advanced: bool = True) -> Any:
    """Typed and not chosen, since it may be in either of two tables."""
    return p.explained(QgsProcessingParameterString(name, label, optional=True), text, advanced)


class DrillIntercepts(Algorithm):
    """Turns collar, survey and assay tables into vein intercepts, with true thickness, grade and accumulation.

    Give the tables and the grade field. The usual column names are recognised, and one workbook can be given for
    every table. Intercepts are picked by a logged zone, or by a cutoff. A hole that crosses the vein and finds nothing
    is a barren sample.

    Grades are weighted by length. What is unassayed counts as zero, and what is below detection as half its limit.
    An intercept that should not enter an estimate has no thickness, and its status says why.

    You get the holes as 3D lines, and a point for each intercept. The points go into 'Estimate tonnage and grade',
    'Fit fracture planes' and 'Reconstruct plane field'.
    """

    key, title, section = "drillintercepts", "Drillhole intercepts", "Drillholes"
    keywords = "borehole collar survey assay desurvey composite vein seam thickness"

    def parameters(self) -> list[Any]:
        return [
            p.layer("COLLARS", "Collars", p.TABLE, "A row for each hole: its id, X, Y and Z, and perhaps its length."),
            p.layer(
                "SURVEYS",
                "Surveys",
                p.TABLE,
                "Hole, depth, dip and azimuth. A hole with none is straight, by its collar's dip or else vertical.",
                True,
            ),
            p.layer("INTERVALS", "Assays or logged intervals", p.TABLE, "Assays or a log: hole, from and to."),
            p.field("VALUE_FIELD", "Grade field", "INTERVALS", "The assays. If empty, only thickness is found."),
            _column(
                "ZONE_FIELD",
                "Zone column",
                "It names each interval's vein, and is empty in wall rock. If empty: Zone, Vein, Seam or the like.",
                advanced=False,
            ),
            p.number("CUTOFF", "Cutoff grade", "Pick intercepts by grade, in place of zones.", advanced=False),
            p.number(
                "MIN_THICKNESS",
                "Least true thickness (metres)",
                "With a cutoff, thinner intercepts and barren crossings take in the best wall rock up to this.",
            ),
            p.number(
                "MAX_WASTE",
                "Longest internal waste (metres)",
                "Intercepts are joined across waste no longer than this down the hole. If empty: 0.",
            ),
            p.explained(
                QgsProcessingParameterCrs("CRS", "CRS of the collars", optional=True),
                "For a collar table that has none. Without any, coordinates are a local grid.",
            ),
            p.layer(
                "ZONES",
                "Logged zones",
                p.TABLE,
                "Hole, from, to and zone, if the zones are not in the intervals.",
                True,
                advanced=True,
            ),
            p.layer(
                "PLANES",
                "Planes",
                p.POLYGONS,
                "The veins, as 3D polygons. If empty: a surface is fitted to each vein's intercepts.",
                True,
                advanced=True,
            ),
            p.choice(
                "DIP_SIGN",
                "Sign of dips",
                ["From the data", "Negative is down", "Positive is down"],
                "From the data, positive is down only if over four fifths of the holes start with a positive dip.",
                True,
            ),
            p.choice(
                "LENGTH_UNIT",
                "Unit of depths",
                ["As labelled, or as the collars' elevations", "Metres", "Feet", "US survey feet"],
                "The unit of depths down the holes; and of the collars too, if they have no CRS and no labels.",
                True,
            ),
            p.z_unit(),
            p.number(
                "MIN_ANGLE",
                "Least angle to the vein (degrees)",
                "A hole that meets the vein at less than this grazes it, and gives no thickness. If empty: 15.",
            ),
            *(_column(name, f"{label} column", text) for name, label, text in _COLUMNS),
            p.sink(
                "OUTPUT",
                "Intercepts",
                p.POINTS,
                "A 3D point in the middle of each intercept, with true thickness, grade, accumulation and status.",
                optional=False,
            ),
            p.sink(
                "OUTPUT_HOLES",
                "Drillholes",
                p.LINES,
                "3D lines, with the faults in each hole.",
                by_default=True,
                advanced=True,
            ),
        ]

    def work(self, job: Job) -> dict[str, Any]:
        from ...core.drilling.intercepts import drill_intercepts
        from ...core.drilling.tables import InterceptSettings
        from ...core.support.errors import InputError
        from ..reading.planes import read_planes
        from ..reading.site import Site
        from ..reading.source import Source
        from .drill_layers import write_drill_layers
        from .drill_tables import DrillTables

        if job.given("CUTOFF") and (job.given("ZONE_FIELD") or job.given("ZONES")):
            raise InputError("Intercepts are picked by zone or by grade. Clear CUTOFF, or clear ZONE_FIELD and ZONES.")
        names = ("CUTOFF", "MIN_THICKNESS", "MAX_WASTE", "MIN_ANGLE")
        numbers = {name.lower(): job.number(name) for name in names if job.given(name)}
        settings = InterceptSettings(**numbers, dip_sign=job.choice("DIP_SIGN"))
        tables, planes = DrillTables(job), Source.optional(job, "PLANES")
        site = Site(job, tables.collar_source, planes)
        collars = tables.collars(site)
        found = drill_intercepts(
            collars,
            tables.intervals(),
            settings,
            surveys=tables.surveys(),
            zones=tables.zones(),
            planes=read_planes(site, planes) if planes else (),
            progress=job.progress.part(0.2, 0.9),
        )
        job.say(*found.notes)
        job.warn(*found.warnings)
        write_drill_layers(job, site, tables.collar_source.crs, found)
        return {}
