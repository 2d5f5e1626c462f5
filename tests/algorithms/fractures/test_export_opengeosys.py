"""Exported models, run in OpenGeoSys itself."""

import json
from pathlib import Path

import meshio
import numpy as np
import pytest
from fracinv.algorithms.gis.section_files import read_sections
from fracinv.core.support.progress import SILENT
from gis import EASTING_NORTHING, Log, column, contents, layer, run, vertices
from opengeosys import PROGRAM, our_heads, read_model, regional_heads, result_of, run_ogs
from qgis.core import QgsProcessingException
from synthetic import square

needs_ogs = pytest.mark.skipif(not PROGRAM, reason="OpenGeoSys (PyPI's ogs) is not installed for this Python")


def polygons(*planes):
    return layer("PolygonZ", [plane.to_space(plane.outline) + EASTING_NORTHING for plane in planes])


def export(path, planes, log=None, **parameters):
    return run("exportnetwork", log, INPUT=planes, FORMAT=3, OUTPUT=str(path), **parameters)


def heads_of(result, gradient, direction):
    """OpenGeoSys' heads, ours, and the regional ones."""
    run_ogs(result["OUTPUT_MODEL"])
    mesh, transmissivity, rim = read_model(Path(result["OUTPUT"]))
    regional = regional_heads(mesh.nodes, gradient, direction)
    theirs = result_of(result["OUTPUT_MODEL"]).point_data["head"].ravel()
    return theirs, our_heads(mesh, transmissivity, rim, regional), regional


@pytest.fixture(scope="module")
def site(plugin, tmp_path_factory):
    """The example's planes, with a transmissivity that spans orders of magnitude, and with its grade."""
    folder = tmp_path_factory.mktemp("flow")
    made = run("createexample", OUTPUT_TRACES=str(folder / "traces.gpkg"), OUTPUT_SAMPLES=str(folder / "samples.gpkg"))
    planes = run("fitplanes", INPUT=made["OUTPUT_TRACES"], OUTPUT=str(folder / "planes.gpkg"))["OUTPUT"]
    points, grade = vertices(made["OUTPUT_SAMPLES"]), np.array(column(made["OUTPUT_SAMPLES"], "value"))
    samples = layer("PointZ", points, t=10 ** (np.sin(np.vstack(points)[:, 0] / 12) * 1.5 - 6), grade=grade)
    common = {"INPUT": samples, "PLANES": planes, "METHOD": 1, "GRID_SIZE": 24, "CURVED": False}
    for name, transform in (("t", 1), ("grade", 0)):
        run("reconstructfield", **common, VALUE_FIELD=name, TRANSFORM=transform, OUTPUT_SECTIONS=str(folder / name))
    return planes, str(folder / "t"), str(folder / "grade")


@needs_ogs
def test_the_example_network_gives_our_heads(site, tmp_path):
    log = Log()
    result = export(tmp_path / "n.vtu", site[0], log, SECTIONS=site[1], GRADIENT=0.02, GRADIENT_DIR=70)
    theirs, ours, regional = heads_of(result, 0.02, 70)
    assert np.abs(theirs - ours).max() < 1e-6 * np.ptp(ours)
    assert np.abs(ours - regional).max() > 0.05 * np.ptp(ours)  # so the field matters
    assert "taken as transmissivity" in log.warnings
    for fracture in json.loads(Path(result["OUTPUT_DETAILS"]).read_text())["fractures"]:
        assert fracture["transmissivity"] == pytest.approx(fracture["geometric_mean"], rel=0.1)


@needs_ogs
@pytest.mark.parametrize(
    ("dip", "dip_dir", "name"),
    [(0, 180, "a b&<é>{:x}'岩.1.vtu"), (90, 90, "N.VTU"), (90, 0, "n.vtu"), (40, 120, "n.vtu")],
)
def test_a_bare_plane_carries_the_regional_flow(tmp_path, dip, dip_dir, name):
    plane = square(dip, dip_dir)
    result = export(tmp_path / name, polygons(plane))
    theirs, _, regional = heads_of(result, 0.01, plane.strike)
    np.testing.assert_allclose(theirs, regional, atol=1e-7)
    solved = result_of(result["OUTPUT_MODEL"])
    speed = np.linalg.norm(solved.point_data["velocity"], axis=1)
    np.testing.assert_allclose(speed * meshio.read(result["OUTPUT"]).cell_data["aperture"][0][0], 1e-8, rtol=1e-4)


@needs_ogs
def test_a_curved_fracture_keeps_its_relief(tmp_path):
    sections = str(Path(__file__).parents[2] / "data/sections_format_2")
    (section,), frame = read_sections(Path(sections), SILENT)
    outline = section.plane.flat().to_space(0.8 * section.plane.outline) + frame.origin
    planes = layer("PolygonZ", [outline], frame.world_wkt, plane_id=[4])
    result = export(tmp_path / "n.vtu", planes, SECTIONS=sections, PROPERTY=3, GRADIENT_DIR=20)
    theirs, ours, _ = heads_of(result, 0.01, 20)
    assert np.abs(theirs - ours).max() < 1e-6 * np.ptp(ours)
    nodes = meshio.read(result["OUTPUT"]).points - frame.origin
    assert np.abs(section.plane.offset(nodes)).max() < 0.01 * np.abs(section.plane.flat().offset(nodes)).max()


@needs_ogs
def test_opengeosys_reads_the_plain_vtu(site, tmp_path):
    model = export(tmp_path / "n.vtu", site[0], CELL_SIZE=20)
    plain = run("exportnetwork", INPUT=site[0], SECTIONS=site[1], OUTPUT=str(tmp_path / "plain.vtu"))["OUTPUT"]
    project = Path(model["OUTPUT_MODEL"])
    project.write_text(project.read_text().replace("</meshes>", f"<mesh>{Path(plain).name}</mesh></meshes>"))
    assert "error" not in run_ogs(project)


def test_boundary_meshes_point_into_the_bulk(tmp_path):
    export(tmp_path / "n.vtu", polygons(square(), square(90, 10, half=30)), GRADIENT_DIR=90)
    bulk, east = meshio.read(tmp_path / "n.vtu"), []
    for side in ("upstream", "downstream"):
        rim = meshio.read(tmp_path / f"n_{side}.vtu")
        nodes, (cells,) = rim.point_data["bulk_node_ids"], rim.cell_data["bulk_element_ids"]
        np.testing.assert_array_equal(rim.points, bulk.points[nodes])
        ends, corners = nodes[rim.cells_dict["line"]], bulk.cells_dict["triangle"][cells]
        assert (ends[:, :, None] == corners[:, None]).any(axis=2).all()
        east.append(rim.points[:, 0].mean())
    assert east[0] < east[1]


def test_a_grade_is_no_transmissivity(site, tmp_path):
    path = tmp_path / "n.vtu"
    export(path, site[0], SECTIONS=site[2], PROPERTY=3, TRANSMISSIVITY=2e-5, CELL_SIZE=20)
    assert set(read_model(path)[1]) == {2e-5}
    before = contents(tmp_path)
    with pytest.raises(QgsProcessingException, match="does not look like a transmissivity"):
        export(path, site[0], SECTIONS=site[2], CELL_SIZE=20)
    assert contents(tmp_path) == before and len(before) == 5


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("shapes.vtu", {}, "shapefile's CRS"),
        ("a  b.vtu", {}, "doubled"),
        ("n.csv", {}, "FORMAT is OpenGeoSys model"),
        ("n.vtu", {"TRANSMISSIVITY": 0}, "above zero"),
    ],
)
def test_refusals(tmp_path, name, parameters, message):
    (tmp_path / "shapes.prj").write_text("PROJCS[]")
    with pytest.raises(QgsProcessingException, match=message):
        export(tmp_path / name, polygons(square()), **parameters)
    assert contents(tmp_path) == {"shapes.prj": b"PROJCS[]"}


def test_a_gradient_that_moves_nothing(tmp_path):
    log = Log()
    export(tmp_path / "n.vtu", polygons(square(90, 90)), log, GRADIENT_DIR=90)
    assert "nothing flows" in log.warnings


def test_a_repeated_plane_is_named(tmp_path):
    log = Log()
    result = export(tmp_path / "n.vtu", polygons(square(), square()), log)
    assert "Planes 2 lie wholly within" in log.warnings
    assert [each["plane_id"] for each in json.loads(Path(result["OUTPUT_DETAILS"]).read_text())["fractures"]] == [1]
