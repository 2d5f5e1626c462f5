"""Processing's own dialog, kept to one screen. Importing this fails where Processing has no such dialog."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from processing.gui.AlgorithmDialog import AlgorithmDialog
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QScrollArea

from ..writing.looks import DRAWING
from .parameters import is_advanced

_TITLE_BAR = 30  # pixels; a window does not know its frame until it is on the screen
_BLANK = 40  # below the last output; without room for it, QGIS 3.40 shows a scroll bar


class ShortDialog(AlgorithmDialog):
    def getParametersPanel(self, algorithm: Any, parent: Any) -> Any:
        """QGIS lists every output below the inputs, whatever its flags. The advanced ones are moved to their group."""
        panel = super().getParametersPanel(algorithm, parent)
        for output in filter(is_advanced, algorithm.destinationParameterDefinitions()):
            wrapper = panel.wrappers[output.name()]
            panel.addParameterLabel(output, wrapper.wrappedLabel())
            panel.addParameterWidget(output, wrapper.wrappedWidget())
        sections = algorithm.parameterDefinition("SECTIONS")
        if sections is not None and not sections.flags() & type(sections).Flag.FlagOptional:
            panel.wrappers["SECTIONS"].setParameterValue(_displayed_sections(), panel.processing_context)
        return panel

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        if not event.spontaneous():
            QTimer.singleShot(0, self._grow)  # once QGIS has restored the size that it remembers

    def needed_height(self) -> int:
        """The height at which the last output is in view."""
        area = self.mainWidget().findChild(QScrollArea)
        return self.height() - area.maximumViewportSize().height() + area.widget().minimumSizeHint().height()

    def _grow(self) -> None:
        """All Processing dialogs open at one size, which at first hides the outputs."""
        screen = self.screen().availableGeometry()
        height = min(self.needed_height() + _BLANK, screen.height() - _TITLE_BAR)
        if height > self.height():
            self.resize(self.width(), height)
            self.move(self.x(), max(screen.top(), min(self.y(), screen.bottom() - height - _TITLE_BAR)))


def _displayed_sections() -> str:
    """The folder of the uppermost drawing on the map. It is often a temporary one, which nobody could find."""
    shown = (Path(layer.source()) for layer in QgsProject.instance().layerTreeRoot().checkedLayers())
    return next((str(path.parents[1]) for path in shown if path.suffix == ".vrt" and path.parent.name == DRAWING), "")
