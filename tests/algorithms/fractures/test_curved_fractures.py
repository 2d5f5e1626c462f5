"""Curved and concave fractures, from layers to every output."""

import json
from pathlib import Path

import meshio
import numpy as np
import pytest
from gis import EASTING_NORTHING, ROOT, TEMPORARY, Log, column, coordinates, layer, raster, run, vertices
from synthetic import square

PLANE = square(40, 120, EASTING_NORTHING + (0, 0, 900))
UV = np.random.default_rng(0).uniform(-50, 50, (80, 2))


def height(uv):
    return 3 * np.sin(uv[:, 0] / 14) * np.cos(uv[:, 1] / 20)


def on_surface(uv):
    return PLANE.to_space(uv) + np.outer(height(uv), PLANE.normal)


def misfit(points):
    """How far points lie from the true surface, in among the samples."""
    uv = PLANE.to_chart(points)
    return np.abs(PLANE.offset(points) - height(uv))[np.abs(uv).max(axis=1) < 40]


def reconstruct(points, planes, **parameters):
    samples = layer("PointZ", points, value=10 + PLANE.to_chart(points)[:, 0] / 10)
    return run("reconstructfield", INPUT=samples, VALUE_FIELD="value", PLANES=planes, METHOD=2, **parameters)


@pytest.fixture(scope="module")
def curved(plugin, tmp_path_factory):
    folder, planes = tmp_path_factory.mktemp("curved"), layer("PolygonZ", [PLANE.to_space(PLANE.outline)])
    files = {"SECTIONS": "sections", "NODES": "nodes.gpkg", "SAMPLES": "samples.gpkg", "MESH": "mesh.ply"}
    outputs = {f"OUTPUT_{key}": str(folder / name) for key, name in files.items()}
    return planes, reconstruct(on_surface(UV), planes, GRID_SIZE=48, OUTPUT=TEMPORARY, **outputs)


def test_a_curved_section_is_format_2_and_places_itself(curved):
    assert set(column(curved[1]["OUTPUT_SAMPLES"], "status")) == {"used"}
    bands, (u, v), metadata = raster(Path(curved[1]["OUTPUT_SECTIONS"]) / "plane_1.tif")
    origin, along, up = (np.array(metadata[key].split(), float) for key in ("ORIGIN", "U_AXIS", "V_AXIS"))
    mapped = np.isfinite(bands["estimate"])
    points = origin + np.column_stack([u[mapped], v[mapped], bands["relief"][mapped]]) @ [
        along,
        up,
        np.cross(along, up),
    ]
    assert metadata["FRACINV_FORMAT"] == "2" and list(bands) == ["estimate", "sd", "relief", "relief_sd", "sample_sd"]
    assert misfit(points).max() < 0.3


def test_nodes_mesh_and_vtu_lie_on_the_surface(curved):
    planes, result = curved
    exported = run("exportnetwork", INPUT=planes, SECTIONS=result["OUTPUT_SECTIONS"], OUTPUT=TEMPORARY)["OUTPUT"]
    meshes = (meshio.read(path).points for path in (result["OUTPUT_MESH"], exported))
    for points in (np.vstack(vertices(result["OUTPUT_NODES"])), *meshes):
        assert misfit(points).max() < 0.3


def test_flat_formats_give_the_misfit(curved, tmp_path):
    log, path = Log(), tmp_path / "network.csv"
    run("exportnetwork", log, INPUT=curved[0], SECTIONS=curved[1]["OUTPUT_SECTIONS"], OUTPUT=str(path))
    corners = np.array(path.read_text().splitlines()[1].split(","), float).reshape(-1, 3)
    assert "reference planes" in log.warnings and np.abs(PLANE.offset(corners)).max() < 1e-6
    assert json.loads(Path(f"{path}.json").read_text())["fractures"][0]["area"] == pytest.approx(1e4)


def test_curved_off_keeps_format_1(curved, tmp_path):
    reconstruct(on_surface(UV), curved[0], CURVED=False, GRID_SIZE=16, OUTPUT=TEMPORARY, OUTPUT_SECTIONS=str(tmp_path))
    bands, _, metadata = raster(tmp_path / "plane_1.tif")
    assert metadata["FRACINV_FORMAT"] == "1" and list(bands) == ["estimate", "sd", "sample_sd"]


def test_format_2_still_opens():
    # The fixture holds estimate = 10 + u / 10 + v / 5, sd = 0.5, relief = u^2 / 200 and relief_sd = 0.1.
    uv = np.array([[30.0, -7], [30, -7]])
    points = layer("PointZ", PLANE.to_space(uv) + np.outer([4.7, 0], PLANE.normal))
    folder = str(ROOT / "tests/data/sections_format_2")
    sampled = run("samplefield", INPUT=points, SECTIONS=folder, OUTPUT=TEMPORARY)["OUTPUT"]
    assert column(sampled, "status") == ["used", "too far from plane"]
    assert [column(sampled, name)[0] for name in ("estimate", "offset")] == pytest.approx([11.6, 0.2], abs=0.05)


@pytest.mark.parametrize(("margin", "area"), [(None, 6400 - 400), (5, 6400 + 400 * 5 + 5 * 25 * np.pi / 4 - 25 - 100)])
def test_clip_maps_a_concave_holed_polygon(tmp_path, margin, area):
    shell = np.array([[-50.0, -50], [50, -50], [50, -10], [-10, -10], [-10, 50], [-50, 50], [-50, -50]])
    hole = np.array([[-40.0, -40], [-20, -40], [-20, -20], [-40, -20], [-40, -40]])
    rings = ", ".join(f"({coordinates(PLANE.to_space(ring))})" for ring in (shell, hole))
    planes = layer("PolygonZ", [f"PolygonZ ({rings})"])
    folder = {"OUTPUT": TEMPORARY, "OUTPUT_SECTIONS": str(tmp_path)}
    reconstruct(PLANE.to_space(UV), planes, CLIP=True, MARGIN=margin, CELL_SIZE=0.5, **folder)
    assert 0.25 * np.isfinite(raster(tmp_path / "plane_1.tif")[0]["estimate"]).sum() == pytest.approx(area, rel=0.03)
