import pytest
from fracinv.fracinv_plugin import styles
from gis import TEMPORARY, Log
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingContext, QgsProcessingOutputLayerDefinition, QgsProject


@pytest.fixture
def project(plugin, monkeypatch):
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)  # the stand-in has no layer tree
    QgsProject.instance().clear()
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:32632"))
    yield QgsProject.instance()
    QgsProject.instance().clear()


def load(project, algorithm, outputs, **parameters):
    """Run, then load the results as the dialog does."""
    import processing
    from processing.gui.Postprocessing import handleAlgorithmResults

    context, log = QgsProcessingContext(), Log()
    context.setProject(project)
    parameters.update({name: QgsProcessingOutputLayerDefinition(str(to), project) for name, to in outputs.items()})
    processing.run(f"fracinv:{algorithm}", parameters, onFinish=handleAlgorithmResults, feedback=log, context=context)
    return {layer.name(): layer for layer in project.mapLayers().values()}, log


def test_outputs_load_named_and_styled(project, tmp_path):
    layers, _ = load(project, "createexample", {"OUTPUT_TRACES": TEMPORARY, "OUTPUT_SAMPLES": tmp_path / "s.gpkg"})
    traces, samples = layers["Example traces"], layers["Example samples"]
    layers, log = load(
        project,
        "fitplanes",
        dict.fromkeys(["OUTPUT", "OUTPUT_TRACES", "OUTPUT_INTERSECTIONS"], TEMPORARY),
        INPUT=traces,
    )
    assert "could not be styled" not in log.text
    assert len(layers["Planes"].renderer().categories()) == 3 and layers["Planes"].labelsEnabled()
    assert layers["Planes"].renderer3D() is not None
    outputs = dict.fromkeys(["OUTPUT", "OUTPUT_SAMPLES", "OUTPUT_NODES", "OUTPUT_TRACES"], TEMPORARY)
    site = {"INPUT": samples, "VALUE_FIELD": "value", "TRACES": traces, "GRID_SIZE": 16}
    layers, log = load(project, "reconstructfield", outputs, **site, OUTPUT_SECTIONS=TEMPORARY, OUTPUT_MESH=TEMPORARY)
    assert "could not be styled" not in log.text
    assert {"Nodes: value", "Mesh: value", "Cross-validation error: value", "Trace contributions: value"} <= set(layers)
    nodes = project.layerTreeRoot().findGroup("Sections: value").findLayers()
    assert [node.name() for node in nodes] == ["Plane 1", "Plane 2", "Plane 3"] and not any(
        node.isVisible() for node in nodes
    )
    assert len(project.layerTreeRoot().findLayers()) == len(layers)
    assert project.viewSettings().fullExtent().width() < 1000
    rasters = [layers["Map view: value"], *(node.layer() for node in nodes)]
    assert len({(each.renderer().classificationMin(), each.renderer().classificationMax()) for each in rasters}) == 1


def test_a_style_that_fails_does_not_fail_the_run(project, monkeypatch):
    monkeypatch.setattr(styles, "values", None)
    layers, log = load(project, "createexample", dict.fromkeys(["OUTPUT_TRACES", "OUTPUT_SAMPLES"], TEMPORARY))
    assert layers["Example samples"].featureCount() == 120 and "could not be styled" in log.text
