"""What a layer parameter points at: a layer, a file that QGIS cannot open, or both."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QUrl, QUrlQuery

_TEXT_SUFFIXES = (".csv", ".tsv", ".psv", ".txt", ".dat", ".xyz", ".prn", ".asc", ".pts", ".wkt")
_WORKBOOKS = ("XLSX", "XLS", "ODS")


@dataclass(frozen=True)
class Origin:
    layer: Any  # None if QGIS cannot open it
    provider: str
    uri: str
    is_part: bool  # whether the run takes only selected features, the first few, or those that match an expression

    @classmethod
    def of(cls, value: Any, context: QgsProcessingContext) -> Origin:
        is_part = False
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            is_part = value.selectedFeaturesOnly or value.featureLimit >= 0 or getattr(value, "filterExpression", "")
            value = value.source
        value = getattr(value, "sink", value)  # an earlier step's output
        if isinstance(value, QgsProperty):
            value = value.valueAsString(context.expressionContext())[0]
        layer = value
        if isinstance(value, str):
            layer = QgsProcessingUtils.mapLayerFromString(value, context, True, QgsProcessingUtils.LayerHint.Vector)
        if isinstance(layer, QgsVectorLayer):
            return cls(layer if layer.isValid() else None, layer.providerType(), layer.source(), bool(is_part))
        return cls(None, "ogr", value if isinstance(value, str) else "", bool(is_part))

    @property
    def parts(self) -> dict[str, Any]:
        return QgsProviderRegistry.instance().decodeUri(self.provider, self.uri)

    @property
    def format(self) -> str:
        """GDAL's name for it."""
        return self.layer.dataProvider().storageType() if self.layer is not None and self.provider == "ogr" else ""

    @property
    def is_workbook(self) -> bool:
        return self.format in _WORKBOOKS

    @property
    def text_file(self) -> Path | None:
        """The file, if it is delimited text."""
        path = Path(self.parts.get("path") or "")
        named_as_text = path.suffix.lower() in _TEXT_SUFFIXES
        if self.layer is None:
            is_text = named_as_text
        else:
            is_text = self.provider == "delimitedtext" or (self.format == "CSV" and named_as_text)
        return path if is_text and path.is_file() else None

    def setting(self, name: str) -> str:
        """One of the settings with which the user added a delimited text layer, or ""."""
        if self.provider != "delimitedtext":
            return ""
        query = QUrlQuery(QUrl.fromEncoded(self.uri.encode()))
        return query.queryItemValue(name, QUrl.ComponentFormattingOption.FullyDecoded)

    @property
    def is_customised(self) -> bool:
        """Whether the user has chosen rows, or changed or added anything, in the table as QGIS reads it."""
        if self.is_part or self.parts.get("subset") or (self.provider == "ogr" and self.parts.get("openOptions")):
            return True
        layer = self.layer
        return layer is not None and bool(
            layer.subsetString() or layer.isModified() or len(layer.fields()) != len(layer.dataProvider().fields())
        )

    def all_features(self) -> list[QgsFeature]:
        """The features as they are stored, with those that a filter hides, which may hold the header."""
        layer = self.layer
        if layer.subsetString():
            layer = QgsVectorLayer(self.uri, "", self.provider)
            layer.setSubsetString("")
        return list(layer.dataProvider().getFeatures())
