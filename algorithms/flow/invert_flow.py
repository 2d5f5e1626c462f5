"""fracinv:invertflow"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ..framework import parameters as p
from ..framework.base import Algorithm
from ..writing.job import Job


class InvertFlow(Algorithm):
    """Maps transmissivity and storativity on each fracture from cross-hole tests, with their uncertainty.

    Give a point for each reading, with its test, its time, the rate where it was pumped, and the drawdown. Whole logger
    records will do, with steps and recovery. Without times, the readings are taken as steady.

    You get a section of each plane in log10 of m2/s, which goes straight into 'Solve network flow' with all that was
    calibrated. Nothing needs tuning. The verdict comes from predicting each well from the others.
    """

    key, title, section = "invertflow", "Invert cross-hole tests", "Flow"
    keywords = "hydraulic tomography pumping drawdown transmissivity storativity wells theis recovery logger"

    def parameters(self) -> list[Any]:
        text = "How many fields to draw, for flow ensembles."
        realisations = p.integer("REALISATIONS", "Realisations", text, default=0, minimum=0, advanced=False)
        return [
            p.layer("INPUT", "Readings", p.POINTS, "A point with Z for each test and interval, and for each time."),
            p.field("TEST_FIELD", "Test field", "INPUT", "The name of each row's test.", optional=False),
            p.field(
                "RATE_FIELD",
                "Rate field (m3/s)",
                "INPUT",
                "In m3/s, out of the rock; 0 where a row only observes.",
                optional=False,
            ),
            p.field(
                "DRAWDOWN_FIELD",
                "Drawdown field (metres)",
                "INPUT",
                "The fall in head, in metres, or NULL.",
                optional=False,
            ),
            p.field(
                "TIME_FIELD",
                "Time field (seconds)",
                "INPUT",
                "Seconds since the test began, a labelled unit, or dates and times. A row's rate has held since that "
                "well's row before. If empty: the readings are steady.",
            ),
            p.field(
                "WELL_FIELD",
                "Well field",
                "INPUT",
                "Names the wells. Points with one name are one open interval, with one head.",
                advanced=True,
            ),
            p.layer(
                "PLANES",
                "Planes",
                p.POLYGONS,
                "The fractures. If empty, fitted to the traces or the wells.",
                optional=True,
            ),
            p.layer(
                "TRACES",
                "Traces",
                p.LINES,
                "Lines with Z on the planes, along which there may be channels.",
                optional=True,
                advanced=True,
            ),
            p.layer(
                "SAMPLES",
                "Transmissivity samples",
                p.POINTS,
                "Points with Z where transmissivity was measured.",
                optional=True,
                advanced=True,
            ),
            p.field(
                "VALUE_FIELD", "Transmissivity field (m2/s)", "SAMPLES", "Their transmissivity, in m2/s.", advanced=True
            ),
            p.advanced(realisations),  # `advanced=True` would make it optional too
            p.surfaces(),
            p.number(
                "MARGIN",
                "Margin (metres)",
                "How far the fractures reach beyond their outlines. If empty: only as far as keeps wells off the rim.",
            ),
            p.choice(
                "EDGES",
                "Edges",
                ["Fixed head", "Closed (never steady)", "Leaky, and fitted"],
                "What holds at the planes' rim. A leaky one stands for whatever lies beyond. A closed one needs times.",
                advanced=True,
                default=2,
            ),
            p.number("WELL_RADIUS", "Well radius (metres)", "Of the pumped wells.", default=0.05),
            p.number("TOLERANCE", "Tolerance (metres)", "How far from a plane a well may lie. If empty: chosen."),
            p.number("CELL_SIZE", "Cell size (metres)", "Of the flow mesh, away from the wells. If empty: chosen."),
            p.z_field(),
            p.z_unit(),
            p.seed("Decides the realisations."),
            p.load_sections(),
            p.folder_output(
                "OUTPUT_SECTIONS",
                "Sections folder",
                "A folder with each plane's log10 transmissivity, seen face on. It replaces earlier sections there.",
            ),
            p.sink(
                "OUTPUT",
                "Readings with predictions",
                p.POINTS,
                "Every input row, with its status, its fitted drawdown, and that predicted from the other wells.",
                by_default=True,
                advanced=True,
            ),
            p.sink(
                "OUTPUT_PLANES",
                "Planes as solved on",
                p.POLYGONS,
                "The polygons, with any margin that was added.",
                advanced=True,
            ),
            p.report("The verdict, a 3D view, each record with its derivative, each plane face on, and the fit."),
            QgsProcessingOutputNumber("CV_RMSE", "RMSE of held-out drawdowns at observation wells"),
        ]

    def work(self, job: Job) -> dict[str, Any]:
        from .inversion_layers import invert, write_inversion

        return write_inversion(job, *invert(job))
