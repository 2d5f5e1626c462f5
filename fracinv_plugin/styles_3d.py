"""Styles for the 3D view, where this QGIS has one. Features keep their own elevations."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from qgis.core import Qgis
from qgis.PyQt.QtGui import QColor


def _module() -> Any:
    try:
        return import_module("qgis._3d")
    except ImportError:
        return None


def _apply(layer: Any, symbol_name: str, colour: str) -> None:
    qgis_3d = _module()
    if qgis_3d is None:
        return
    symbol, material = getattr(qgis_3d, symbol_name)(), qgis_3d.QgsPhongMaterialSettings()
    material.setDiffuse(QColor(colour))
    material.setAmbient(QColor(colour).darker(150))
    (symbol.setMaterialSettings if hasattr(symbol, "setMaterialSettings") else symbol.setMaterial)(material)
    symbol.setAltitudeClamping(
        Qgis.AltitudeClamping.Absolute if hasattr(Qgis, "AltitudeClamping") else qgis_3d.Qgs3DTypes.AltClampAbsolute
    )
    symbol.setAltitudeBinding(
        Qgis.AltitudeBinding.Vertex if hasattr(Qgis, "AltitudeBinding") else qgis_3d.Qgs3DTypes.AltBindVertex
    )
    if hasattr(symbol, "setRenderAsSimpleLines"):
        symbol.setRenderAsSimpleLines(True)
    else:
        symbol.setAddBackFaces(True)
    layer.setRenderer3D(qgis_3d.QgsVectorLayer3DRenderer(symbol))


def lines(layer: Any, colour: str) -> None:
    _apply(layer, "QgsLine3DSymbol", colour)


def polygons(layer: Any, colour: str) -> None:
    _apply(layer, "QgsPolygon3DSymbol", colour)


def mesh(layer: Any, elevation_group: int) -> None:
    qgis_3d = _module()
    if qgis_3d is None or not hasattr(qgis_3d, "QgsMeshLayer3DRenderer"):
        return
    symbol = qgis_3d.QgsMesh3DSymbol()
    symbol.setVerticalDatasetGroupIndex(elevation_group)
    symbol.setRenderingStyle(qgis_3d.QgsMesh3DSymbol.RenderingStyle.ColorRamp2DRendering)
    layer.setRenderer3D(qgis_3d.QgsMeshLayer3DRenderer(symbol))
