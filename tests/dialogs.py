"""Opening Processing's real dialogs, and catching what they hand to the browser."""

from contextlib import contextmanager
from unittest.mock import patch

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QObject, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices


@contextmanager
def dialog_of(key):
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"fracinv:{key}")
    with patch("processing.gui.ParametersPanel.iface", None):  # the stand-in has no browser model
        dialog = algorithm.createCustomParametersWidget(None)
    dialog.show()
    QgsApplication.processEvents()
    try:
        yield dialog
    finally:
        dialog.close()


class Browser(QObject):
    """Within a `with` block, it takes the file URLs that would go to the desktop."""

    def __enter__(self):
        self.opened = []
        QDesktopServices.setUrlHandler("file", self, "open")
        return self.opened

    def __exit__(self, *_):
        QDesktopServices.unsetUrlHandler("file")

    @pyqtSlot(QUrl)
    def open(self, url):
        self.opened.append(QUrl(url))
