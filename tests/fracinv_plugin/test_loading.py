import numpy as np
import pytest
from fracinv.fracinv_plugin import styles
from gis import EASTING_NORTHING, TEMPORARY, layer, load, run, style_of
from qgis.core import QgsMeshDatasetIndex, QgsRasterLayer


@pytest.fixture
def flat_site():
    """Samples on one level plane, whose map view has a constant plane_id and elevation."""
    random = np.random.default_rng(0)
    xyz = random.uniform(0, 100, (30, 3)) * [1, 1, 0] + EASTING_NORTHING + [0, 0, 50]
    samples = layer("PointZ", list(xyz), value=xyz[:, 0] % 100 + random.normal(size=30))
    return {"INPUT": samples, "VALUE_FIELD": "value", "GRID_SIZE": 16, "METHOD": 2, "OUTPUT_SECTIONS": TEMPORARY}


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
    assert len(project.layerTreeRoot().findLayers()) == len(layers)
    assert project.viewSettings().fullExtent().width() < 1000
    rasters = [layers["Map view: value"], *(layers[f"Plane {number}"] for number in (1, 2, 3))]
    assert len({(each.renderer().classificationMin(), each.renderer().classificationMax()) for each in rasters}) == 1


def test_a_style_that_fails_does_not_fail_the_run(project, monkeypatch):
    monkeypatch.setattr(styles, "values", None)
    layers, log = load(project, "createexample", dict.fromkeys(["OUTPUT_TRACES", "OUTPUT_SAMPLES"], TEMPORARY))
    assert layers["Example samples"].featureCount() == 120 and "could not be styled" in log.text


@pytest.mark.parametrize("spelling", ["{}//map.tif", "{}/./map.tif", "{}/map"])
def test_the_map_view_is_styled_however_its_path_is_spelled(project, flat_site, tmp_path, spelling):
    """On Windows, Python and QGIS spell every path differently."""
    layers, _ = load(project, "reconstructfield", {"OUTPUT": spelling.format(tmp_path)}, **flat_site)
    assert layers["Map view: value"].renderer().type() == "singlebandpseudocolor"


def test_a_constant_band_loads_without_a_gdal_error(plugin, flat_site, tmp_path, capfd):
    path = run("reconstructfield", **flat_site, OUTPUT=str(tmp_path / "map.tif"))["OUTPUT"]
    loaded = QgsRasterLayer(path)
    plane_id = loaded.dataProvider().bandStatistics(3)
    assert (plane_id.minimumValue, plane_id.maximumValue) == pytest.approx((1, 1), rel=1e-11)
    assert "dfMax" not in "".join(capfd.readouterr())


def test_the_mesh_is_drawn_in_3d_at_its_own_elevations(project, flat_site):
    layers, log = load(project, "reconstructfield", {}, **flat_site, OUTPUT_MESH=TEMPORARY)
    mesh = layers["Mesh: value"]
    assert "could not be styled" not in log.text and mesh.renderer3D().type() == "mesh"
    renderer = style_of(mesh).find("renderer-3d")
    settings = renderer.find("symbol/advanced-settings").attrib
    assert renderer.get("layer") == mesh.id()
    assert [settings[name] for name in ("renderer-3d-enabled", "vertical-scale", "texture-type")] == ["1", "1", "2"]
    heights = QgsMeshDatasetIndex(int(settings["vertical-group-index"]), 0)
    assert mesh.datasetValue(heights, 0).scalar() == pytest.approx(50)


def test_outputs_load_from_memory(project, flat_site):
    outputs = {"OUTPUT": "/vsimem/loaded/map.tif", "OUTPUT_NODES": "/vsimem/loaded/a.gpkg|layername=nodes"}
    for _ in range(2):
        site = {**flat_site, "OUTPUT_SECTIONS": "/vsimem/loaded", "OUTPUT_MESH": "/vsimem/loaded/mesh.ply"}
        layers, log = load(project, "reconstructfield", outputs, **site)
        assert (
            set(layers) >= {"Map view: value", "Nodes: value", "Plane 1", "Section samples"}
            and "cannot open a mesh" in log.warnings
        )
        assert all(each.isValid() for each in project.mapLayers().values())
