import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsProject


@pytest.fixture
def project(plugin):
    QgsProject.instance().clear()
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:32632"))
    yield QgsProject.instance()
    QgsProject.instance().clear()
