"""The plugin's life cycle."""

from __future__ import annotations

from qgis.core import QgsApplication

from .provider import FracinvProvider


class FracinvPlugin:
    def __init__(self) -> None:
        self.provider: FracinvProvider | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = FracinvProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider("fracinv")
            self.provider = None
