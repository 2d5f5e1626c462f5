"""Name, style and place an output as QGIS loads it."""

from __future__ import annotations

from collections import deque
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingLayerPostProcessorInterface

from ..algorithms.looks import Look
from . import styles

_alive: deque = deque(maxlen=1000)  # QGIS keeps only the C++ half of a post-processor


class _Dresser(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, look: Look) -> None:
        super().__init__()
        self.look = look

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        try:
            layer.setName(self.look.name)
            if self.look.crs is not None:
                layer.setCrs(QgsCoordinateReferenceSystem.fromProj(self.look.crs))
            getattr(styles, self.look.style)(layer, self.look)
            if self.look.group:
                _set_aside(layer, context.project(), self.look.group)
            layer.triggerRepaint()
        except Exception as error:  # the result is sound, whatever became of its colours
            if feedback:
                feedback.pushInfo(f"{layer.name()} could not be styled: {error}")


def dress_on_load(details: Any, look: Look) -> None:
    _alive.append(_Dresser(look))
    details.setPostProcessor(_alive[-1])


def _set_aside(layer: Any, project: Any, name: str) -> None:
    """A section is drawn beside the site, not where it lies, so it starts hidden in a group."""
    root = project.layerTreeRoot()
    group = root.findGroup(name) or root.addGroup(name)
    node = root.findLayer(layer.id())
    position = sum(_order(child.name()) < _order(layer.name()) for child in group.children())
    moved = group.insertLayer(position, layer)
    if node:
        node.parent().removeChildNode(node)
    moved.setItemVisibilityChecked(False)
    moved.setExpanded(False)


def _order(name: str) -> list[tuple[int, str]]:
    return [(len(word), word) for word in name.split()]
