"""What the value of an output parameter points at."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessing,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorFileWriter,
)

from ...core.support.errors import InputError
from ..gis import disk
from ..gis.containers import DATABASES, WORKBOOKS
from ..gis.run import Run, is_set

SERVERS = ("postgres", "mssql", "oracle", "hana")
_PROVIDER = re.compile(r"(\w{3,}):(?://)?(.*)", re.DOTALL)  # memory:, ogr:, postgres://; a drive has one letter
_CONNECTION = re.compile(r"\w{2,}:")  # GDAL's own, such as PG:
_VIRTUAL = re.compile(r"/vsi(zip|gzip|tar|7z|curl|s3|gs|az|adls|oss|swift|hdfs|webhdfs|stdout|crypt)\w*/")


class Kind(Enum):
    FILE = auto()  # or a table of one
    FOLDER = auto()
    SCRATCH = auto()  # a memory layer
    SERVER = auto()  # a table of a database server
    APPEND = auto()  # more features for a layer that exists


@dataclass(frozen=True)
class Destination:
    """`text` is the file as it was spelled, or else the URI. `table` is set where a file can hold several."""

    name: str
    kind: Kind
    text: str
    provider: str = "ogr"
    driver: str = ""  # of a vector file
    table: str = ""
    table_named: bool = False  # by the user, not after the file
    geometry_column: str = ""
    mark: str = ""  # describes a GeoPackage's table, so that a rerun knows its own

    @property
    def path(self) -> Path:
        """A link is written through, unless the file behind it has a name that would change the format."""
        spelled = Path(self.text)
        real = disk.real(spelled)
        return real if real.suffix == spelled.suffix else disk.real(spelled.parent) / spelled.name

    @property
    def shown(self) -> str:
        return QgsDataSourceUri.removePassword(self.text)

    def refusal(self, reason: object, remedy: str) -> InputError:
        return InputError(f"{self.name} cannot be written to {self.shown} ({reason}). {remedy}")


def read_destination(job: Run, definition: Any) -> Destination | None:
    """None for an output that is skipped."""
    name = definition.name()
    given = value = job.parameters.get(name)
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value = value.valueAsString(job.context.expressionContext())[0]
    if not is_set(value):
        return None
    if definition.type() == "sink":
        found = _sink(name, str(value), definition.defaultFileExtension(), getattr(given, "useRemapping", bool)())
        found = replace(found, mark=f"{name} of fracinv:{job.algorithm.name()}")
    else:
        # Given the bare value, QGIS does not yet promise to load the file.
        is_raster = definition.type() == "rasterDestination"
        resolve = job.algorithm.parameterAsOutputLayer if is_raster else job.algorithm.parameterAsFileOutput
        kind = Kind.FOLDER if definition.type() == "folderDestination" else Kind.FILE
        found = Destination(name, kind, resolve({name: str(value)}, name, job.context))
        if "|layername=" in found.text or _PROVIDER.match(str(value)):
            raise found.refusal("only a vector layer can go to a table", "Give the path of a file or folder.")
    if _VIRTUAL.match(found.text.replace("\\", "/")):
        raise found.refusal("it is not on a disk", "Choose a folder on a disk, or /vsimem/.")
    return found


def _sink(name: str, text: str, default_extension: str, appends: bool) -> Destination:
    if text == QgsProcessing.TEMPORARY_OUTPUT or text.startswith("memory:"):
        return Destination(name, Kind.SCRATCH, text)
    provider, uri = match.groups() if (match := _PROVIDER.fullmatch(text)) else ("ogr", text)
    provider = "postgres" if provider == "postgis" else provider
    registry, parts = QgsProviderRegistry.instance(), QgsDataSourceUri(uri if match else "")
    if provider not in ("ogr", "spatialite") or _CONNECTION.match(uri):
        server = Destination(name, Kind.APPEND if appends else Kind.SERVER, uri, provider)
        if provider not in registry.providerList():
            raise server.refusal(f"QGIS has no data provider '{provider}'", "Choose a file, or a database table.")
        return server
    if parts.database():
        file, table = parts.database(), parts.table()
    else:
        file, *options = uri.split("|")
        table = next((each.partition("=")[2] for each in options if each.lower().startswith("layername=")), "")
    if appends:
        return Destination(name, Kind.APPEND, f"{file}|layername={table}" if table else file)
    driver = "SQLite" if provider == "spatialite" else QgsVectorFileWriter.driverForExtension(Path(file).suffix)
    if not driver or not Path(file).suffix:
        file = f"{file}.{'gpkg' if Path(file).suffix else default_extension}"  # as Processing does
        driver = QgsVectorFileWriter.driverForExtension(Path(file).suffix)
    if driver not in (*DATABASES, *WORKBOOKS):
        return Destination(name, Kind.FILE, file, driver=driver)
    named, table = bool(table), table or Path(file).stem
    if driver == "OpenFileGDB":
        table = re.sub(r"\W|^(?=\d)", "_", table)  # as the driver would
    found = Destination(name, Kind.FILE, file, provider, driver, table, named, parts.geometryColumn())
    if "|" in table or (driver in DATABASES and table.lower().startswith(("gpkg", "sqlite_", "rtree_"))):
        raise found.refusal(f"a layer cannot be named '{table}'", f"Name it otherwise: {file}|layername=result.")
    return found
