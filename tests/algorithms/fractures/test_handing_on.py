"""Sampling sections, distances, exports and the benchmark."""

import csv
import json
import re
import shutil
from pathlib import Path

import meshio
import numpy as np
import pyproj
import pytest
from fracinv.algorithms.gis.section_files import read_sections
from gis import EASTING_NORTHING, ROOT, TEMPORARY, UTM, Log, column, layer, run, vertices
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsProcessingOutputLayerDefinition, QgsProcessingUtils
from synthetic import square

FORMAT_1 = ROOT / "tests/data/sections_format_1"


def test_sampling_returns_the_reconstructions_own_estimates(example):
    site, result = example
    sampled = run("samplefield", INPUT=site["INPUT"], SECTIONS=result["OUTPUT_SECTIONS"], OUTPUT=TEMPORARY)["OUTPUT"]
    assert column(sampled, "plane_id") == column(result["OUTPUT_SAMPLES"], "plane_id")
    assert column(sampled, "estimate") == pytest.approx(column(result["OUTPUT_SAMPLES"], "estimate"))


def test_format_1_still_opens_for_points_in_any_crs():
    # The fixture holds estimate = 10 + u / 10 + v / 5 and sd = 0.5, on this plane.
    plane = square(40, 120, EASTING_NORTHING + (0, 0, 900))
    xyz = plane.to_space(np.array([[13.0, -7], [13, -7], [300, 0]])) + np.outer([0.2, 9, 0], plane.normal)
    lon, lat = pyproj.Transformer.from_crs(UTM, "EPSG:4326", always_xy=True).transform(*xyz.T[:2])
    points = layer("PointZ", np.column_stack([lon, lat, xyz[:, 2]]), "EPSG:4326")
    sampled = run("samplefield", INPUT=points, SECTIONS=str(FORMAT_1), OUTPUT=TEMPORARY)["OUTPUT"]
    assert column(sampled, "estimate") == [pytest.approx(9.9), None, None] and column(sampled, "sd")[
        0
    ] == pytest.approx(0.5)
    assert column(sampled, "status") == ["used", "too far from plane", "beyond outline"]
    assert column(
        run("samplefield", INPUT=points, SECTIONS=str(FORMAT_1), TOLERANCE=10, OUTPUT=TEMPORARY)["OUTPUT"], "plane_id"
    ) == [4, 4, None]


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [("FRACINV_FORMAT", "3", "newer version"), ("FRACINV_FORMAT", "2", "damaged"), ("ORIGIN", "1 2", "damaged")],
)
def test_unreadable_sections_are_refused(example, tmp_path, key, value, message):
    gdal.Open(shutil.copy(FORMAT_1 / "plane_4.tif", tmp_path), gdal.GA_Update).SetMetadataItem(key, value)
    with pytest.raises(QgsProcessingException, match=message):
        run("samplefield", INPUT=example[0]["INPUT"], SECTIONS=str(tmp_path), OUTPUT=TEMPORARY)


def placed(*rows):
    return np.array(rows, float) + EASTING_NORTHING + (0, 0, 100)


def test_distances_cross_planes_and_never_bridge_parts():
    parts = ", ".join(f"({x} 5200000 100, {x + 10} 5200000 100)" for x in (500_000, 500_020))
    traces = layer(
        "MultiLineStringZ",
        [f"MultiLineStringZ ({parts})", "MultiLineStringZ ((500010 5200000 100, 500010 5200000 108))"],
    )
    points, targets = (
        layer("PointZ", placed((4, 0.1, 0)), hole=["A"]),
        layer("PointZ", placed((10, 0, 8), (25, 0, 0), (0, 90, 0))),
    )
    result = run(
        "fracturedistance", INPUT=points, TRACES=traces, TARGETS=targets, OUTPUT=TEMPORARY, OUTPUT_PATHS=TEMPORARY
    )
    assert column(result["OUTPUT"], "distance") == [pytest.approx(14), None, None]
    assert (
        column(result["OUTPUT"], "straight")[0] == pytest.approx(10, abs=0.01)
        and column(result["OUTPUT"], "hole") == ["A"] * 3
    )
    assert column(result["OUTPUT"], "status") == ["connected", "unconnected", "too far from traces"]
    assert column(result["OUTPUT"], "to_comp") == [1, 2, None]
    np.testing.assert_allclose(vertices(result["OUTPUT_PATHS"])[0], placed((4, 0, 0), (10, 0, 0), (10, 0, 8)))


def test_paths_may_follow_an_intersection():
    planes = layer(
        "PolygonZ",
        [plane.to_space(plane.outline) for plane in (square(dip, 0, placed((0, 0, 0))[0]) for dip in (0, 90))],
    )
    traces = layer("LineStringZ", [placed((-20, 10, 0), (-20, 0, 0)), placed((20, 0, 0), (20, 0, 5))])
    site = {"INPUT": layer("PointZ", placed((-20, 10, 0), (20, 0, 5))), "TRACES": traces, "OUTPUT": TEMPORARY}
    assert column(run("fracturedistance", **site)["OUTPUT"], "distance") == [None, None]
    assert column(run("fracturedistance", **site, PLANES=planes)["OUTPUT"], "distance") == pytest.approx([55, 55])


def export(example, path, **parameters):
    return run(
        "exportnetwork",
        INPUT=example[0]["PLANES"],
        SECTIONS=example[1]["OUTPUT_SECTIONS"],
        OUTPUT=str(path),
        **parameters,
    )


def assert_convex_and_planar(polygon):
    centred = polygon - polygon.mean(axis=0)
    normal, edges = np.linalg.svd(centred)[2][2], np.roll(centred, -1, axis=0) - centred
    assert len(polygon) > 3 and np.abs(centred @ normal).max() < 1e-6
    assert len(set(np.sign(np.cross(edges, np.roll(edges, -1, axis=0)) @ normal))) == 1


def test_vtu_reads_back(example, tmp_path):
    mesh, nodes = meshio.read(export(example, tmp_path / "n.vtu")["OUTPUT"]), example[1]["OUTPUT_NODES"]
    np.testing.assert_allclose(mesh.points, np.vstack(vertices(nodes)), atol=1e-6)
    np.testing.assert_allclose(mesh.point_data["estimate"], column(nodes, "estimate"))
    (materials,) = mesh.cell_data["MaterialIDs"]
    assert materials.dtype == np.int32
    np.testing.assert_array_equal(
        np.array(column(nodes, "plane_id"))[mesh.cells_dict["triangle"]], np.tile(materials, (3, 1)).T
    )
    bare = meshio.read(run("exportnetwork", INPUT=example[0]["PLANES"], OUTPUT=TEMPORARY)["OUTPUT"])
    assert set(bare.cell_data["MaterialIDs"][0]) == {1, 2, 3}


def test_porepy_csv(example, tmp_path):
    with open(export(example, tmp_path / "n.csv")["OUTPUT"]) as lines:
        box, *polygons = (np.array(row, float).reshape(-1, 3) for row in csv.reader(lines))
    assert len(polygons) == 3
    for polygon in polygons:
        assert_convex_and_planar(polygon)
        assert (polygon > box[0]).all() and (polygon < box[1]).all()


def dfnworks_polygons(result):
    header, *rows = Path(result["OUTPUT"]).read_text().splitlines()
    polygons = [np.array([corner.split(",") for corner in re.findall(r"\{(.*?)\}", row)], float) for row in rows]
    assert header == f"nPolygons: {len(rows)}" and [int(row.split()[0]) for row in rows] == [len(p) for p in polygons]
    return polygons, json.loads(Path(result["OUTPUT_DETAILS"]).read_text())


def test_dfnworks_polygons(example, tmp_path):
    polygons, details = dfnworks_polygons(export(example, tmp_path / "n.dat", FORMAT=2))
    for polygon, original in zip(polygons, vertices(example[0]["PLANES"])):
        assert_convex_and_planar(polygon)
        assert (np.abs(polygon) < np.array(details["domain_size"]) / 2).all()
        assert np.linalg.norm(original - (polygon[0] + details["shift"]), axis=1).min() < 1e-6
    triangle = layer("PolygonZ", [placed((0, 0, 0), (9, 0, 0), (0, 9, 5))])
    assert_convex_and_planar(dfnworks_polygons(run("exportnetwork", INPUT=triangle, FORMAT=2, OUTPUT=TEMPORARY))[0][0])


def triangles_in(result, details):
    """Each fracture of a file as triangles in world coordinates."""
    path = Path(result["OUTPUT"])
    if path.suffix == ".vtu":
        mesh = meshio.read(path)
        corners, (ids,) = mesh.points[mesh.cells_dict["triangle"]], mesh.cell_data["MaterialIDs"]
        return [corners[ids == fracture["plane_id"]] for fracture in details["fractures"]]
    if path.suffix == ".dat":
        polygons = [polygon + details["shift"] for polygon in dfnworks_polygons(result)[0]]
    else:
        polygons = [np.array(row.split(","), float).reshape(-1, 3) for row in path.read_text().splitlines()[1:]]
    return [polygon[[(0, i, i + 1) for i in range(1, len(polygon) - 1)]] for polygon in polygons]


@pytest.mark.parametrize("suffix", [".vtu", ".csv", ".dat"])
@pytest.mark.parametrize("outlines", [None, 0, 1])
def test_figures_are_those_of_the_file(example, tmp_path, suffix, outlines):
    log, rng = Log(), np.random.default_rng(0)
    result = export(example, tmp_path / f"n{suffix}", OUTLINES=outlines, log=log)
    details = json.loads(Path(result["OUTPUT_DETAILS"]).read_text())
    sections, frame = read_sections(Path(example[1]["OUTPUT_SECTIONS"]))
    for corners, fracture, section in zip(triangles_in(result, details), details["fractures"], sections):
        areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2
        chosen = corners[rng.choice(len(areas), 50_000, p=areas / areas.sum())]
        points = np.einsum("ij,ijk->ik", rng.dirichlet([1, 1, 1], len(chosen)), chosen)
        values = section.at(section.plane.to_chart(points - frame.origin))[0]
        assert fracture["area"] == pytest.approx(areas.sum())
        assert fracture["mean"] == pytest.approx(np.nanmean(values), rel=0.005)
    as_mapped = suffix == ".vtu" if outlines is None else outlines == 1
    assert details["outlines"] == ("mapped" if as_mapped else "polygons")
    assert not log.warnings if as_mapped else "planes 2 and 3 do not meet" in log.warnings


def test_mapped_outlines_need_sections(example):
    with pytest.raises(QgsProcessingException, match="Give SECTIONS"):
        run("exportnetwork", INPUT=example[0]["PLANES"], OUTLINES=1, OUTPUT=TEMPORARY)


@pytest.mark.parametrize(
    ("name", "chosen", "remedy"),
    [
        ("n.vtu", 1, "n.csv"),
        ("OUTPUT.vtu", 2, "OUTPUT.dat"),
        ("n.CSV", 0, "n.vtu"),
        ("n.txt", 0, "n.vtu"),
        ("n.vtk", None, "names no format"),
    ],
)
def test_a_file_of_another_format_is_refused(example, tmp_path, name, chosen, remedy):
    with pytest.raises(QgsProcessingException, match=remedy):
        export(example, tmp_path / name, FORMAT=chosen)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("chosen", "suffix", "start"), [(None, ".vtu", "<"), (1, ".csv", "4"), (2, ".dat", "nPoly")])
def test_a_file_that_qgis_names_takes_the_formats_extension(example, tmp_path, chosen, suffix, start):
    in_a_model = QgsProcessingUtils.generateTempFilename("network.vtu")
    from_the_dialog = [QgsProcessingOutputLayerDefinition(name) for name in (TEMPORARY, str(tmp_path / "m"))]
    for output in (TEMPORARY, in_a_model, str(tmp_path / "n"), *from_the_dialog):
        result = run("exportnetwork", INPUT=example[0]["PLANES"], FORMAT=chosen, OUTPUT=output)
        path = Path(result["OUTPUT"])
        assert path.suffix == suffix and path.read_text().startswith(start) and Path(result["OUTPUT_DETAILS"]).exists()


def test_benchmark_layers_feed_the_other_algorithms(tmp_path):
    outputs = {"OUTPUT": TEMPORARY, "OUTPUT_FOLDER": str(tmp_path), "OUTPUT_REPORT": str(tmp_path / "report.html")}
    table = run("benchmark", SCENARIOS=[1], METHODS=[0, 1], SEEDS=2, GRID_SIZE=32, **outputs)["OUTPUT"]
    assert table.fields().names() == [
        "scenario",
        "method",
        "seed",
        "rmse",
        "r2",
        "grid_rmse",
        "grid_r2",
        "cv_rmse",
        "seconds",
    ]
    assert (column(table, "scenario"), column(table, "method"), column(table, "seed")) == (
        ["S2"] * 4,
        [0, 0, 1, 1],
        [0, 1, 0, 1],
    )
    assert "different generators" in (tmp_path / "report.html").read_text() and (tmp_path / "S2_panels.png").exists()
    case = tmp_path / "S2_seed0"
    sampled = run("samplefield", INPUT=str(case / "samples.gpkg"), SECTIONS=str(case / "method_0"), OUTPUT=TEMPORARY)[
        "OUTPUT"
    ]
    estimate, truth, held = (np.array(column(sampled, name)) for name in ("estimate", "truth", "held_out"))
    assert np.sqrt(np.mean((estimate - truth)[held == 1] ** 2)) == pytest.approx(column(table, "rmse")[0])
    layers = {"INPUT": str(case / "samples.gpkg"), "TRACES": str(case / "traces.gpkg"), "VALUE_FIELD": "value"}
    assert run("reconstructfield", **layers, GRID_SIZE=16, OUTPUT_SECTIONS=TEMPORARY)["SAMPLES_USED"] == 80


def test_curvelets_win_the_third_scenario():
    table = run("benchmark", SCENARIOS=[2], METHODS=[2, 3], SEEDS=1, OUTPUT=TEMPORARY, OUTPUT_REPORT="")["OUTPUT"]
    gmrf, curvelets = column(table, "grid_rmse")
    assert column(table, "scenario") == ["S3"] * 2 and curvelets < 0.8 * gmrf
