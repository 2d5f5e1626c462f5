"""Short ways to declare standard parameters, each with its help."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
TABLE = QgsProcessing.SourceType.TypeVector
_MAY_BE_TINY = (
    "TRANSMISSIVITY",
    "STORATIVITY",
    "THRESHOLD",
    "LOWER_BOUND",
    "UPPER_BOUND",
    "DETECTION_LIMIT",
    "TOP_CUT",
)
_WIREFRAMES = "Wireframes (*.dxf *.DXF *.obj *.OBJ *.stl *.STL *.ts *.TS *.tsurf);;All files (*.*)"


def explained(parameter: Any, text: str, advanced: bool = False) -> Any:
    parameter.setHelp(text)
    if advanced:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def advanced(parameter: Any) -> Any:
    return explained(parameter, parameter.help(), True)


def is_advanced(parameter: Any) -> bool:
    return bool(parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagAdvanced)


def layer(name: str, label: str, kind: Any, text: str, optional: bool = False, advanced: bool = False) -> Any:
    return explained(QgsProcessingParameterFeatureSource(name, label, [kind], optional=optional), text, advanced)


def field(name: str, label: str, parent: str, text: str, optional: bool = True, advanced: bool = False) -> Any:
    """Any type of field will do: numbers often arrive as text."""
    parameter = QgsProcessingParameterField(name, label, parentLayerParameterName=parent, optional=optional)
    if not optional:
        # The dialog would take the layer's first field, often its fid. GRADE_FIELD takes "grade", or stays blank.
        parameter.setGuiDefaultValueOverride(name.removesuffix("_FIELD").lower())
    return explained(parameter, text, advanced)


def fields(name: str, label: str, parent: str, text: str) -> Any:
    parameter = QgsProcessingParameterField(name, label, None, parent, allowMultiple=True, optional=True)
    return explained(parameter, text, True)


def text(name: str, label: str, explanation: str) -> Any:
    return explained(QgsProcessingParameterString(name, label, optional=True), explanation, True)


def number(name: str, label: str, text: str, minimum: float | None = 0.0, advanced: bool = True) -> Any:
    """An optional real number."""
    parameter = QgsProcessingParameterNumber(name, label, QgsProcessingParameterNumber.Type.Double, optional=True)
    if name in _MAY_BE_TINY:
        parameter.setMetadata({"widget_wrapper": {"decimals": 14}})  # the dialog would round it to six places
    if minimum is not None:
        parameter.setMinimum(minimum)
    return explained(parameter, text, advanced)


def integer(
    name: str, label: str, text: str, default: int | None = None, minimum: int = 1, advanced: bool = True
) -> Any:
    kind = QgsProcessingParameterNumber.Type.Integer
    return explained(
        QgsProcessingParameterNumber(name, label, kind, default, advanced or default is None, minimum), text, advanced
    )


def choice(name: str, label: str, options: Sequence[str], text: str, advanced: bool = False) -> Any:
    return explained(QgsProcessingParameterEnum(name, label, list(options), defaultValue=0), text, advanced)


def flag(name: str, label: str, default: bool, text: str, advanced: bool = False) -> Any:
    return explained(QgsProcessingParameterBoolean(name, label, default), text, advanced)


def sink(
    name: str, label: str, kind: Any, text: str, optional: bool = True, by_default: bool = False, advanced: bool = False
) -> Any:
    return explained(
        QgsProcessingParameterFeatureSink(name, label, kind, None, optional, by_default or not optional), text, advanced
    )


def report(text: str) -> Any:
    return explained(
        QgsProcessingParameterFileDestination("OUTPUT_REPORT", "Report", "HTML files (*.html)", None, True, True), text
    )


def sections_folder(text: str, optional: bool = False) -> Any:
    folder = QgsProcessingParameterFile.Behavior.Folder
    return explained(QgsProcessingParameterFile("SECTIONS", "Sections folder", folder, optional=optional), text)


def z_field() -> Any:
    return field(
        "Z_FIELD",
        "Elevation field",
        "INPUT",
        "Elevations for points without Z. It overrides their own Z. In a command, a number puts every point at "
        "that elevation.",
        advanced=True,
    )


def z_unit() -> Any:
    text = (
        "The unit of every elevation. By default it is that of each layer's vertical CRS, or else its horizontal unit "
        "(metres for a geographic CRS)."
    )
    return choice(
        "Z_UNIT", "Elevation unit", ["Same as the horizontal unit", "Metres", "Feet", "US survey feet"], text, True
    )


def seed(text: str) -> Any:
    return integer("SEED", "Random seed", text, default=0, minimum=0)


def top_cut() -> Any:
    return number(
        "TOP_CUT", "Top cut", "Cap the values at this first. The log says what share of their total it removes.", None
    )


def surfaces() -> Any:
    return explained(
        QgsProcessingParameterFile("SURFACES", "Wireframes", optional=True, fileFilter=_WIREFRAMES),
        "A DXF, OBJ, STL or GOCAD TSurf file in the samples' CRS, in place of the planes. Each layer or named object "
        "is a fracture. A closed solid, or a pair of walls, gives its middle surface.",
        advanced=True,
    )


def load_sections() -> Any:
    text = "Add the sections to the project, as a drawing beside the site; and any mesh."
    return flag("LOAD_SECTIONS", "Load the sections and the mesh", True, text, True)
