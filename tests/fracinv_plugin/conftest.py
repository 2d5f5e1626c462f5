import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsProject


@pytest.fixture
def project(plugin, monkeypatch):
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)  # the stand-in has no layer tree
    QgsProject.instance().clear()
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:32632"))
    yield QgsProject.instance()
    QgsProject.instance().clear()
