import csv

import numpy as np
import pyproj
import pytest
from fracinv.core.export.mesh import triangle_areas
from fracinv.core.geometry.plane import Plane, angle_between, normal_from
from gis import EASTING_NORTHING, TEMPORARY, UTM, Log, column, layer, load, run, vertices
from qgis.core import QgsProcessingException, QgsProject
from synthetic import arc, square

PLANE = square(60, 135, EASTING_NORTHING + (200_000, 0, 900))  # far enough east for grid north to differ
STRAIGHT = PLANE.to_space(np.array([(0.0, -10), (0, 10)]))


def fit(readings, log=None, **parameters):
    traces = layer("LineStringZ", [STRAIGHT], zone=["A"])
    return run("fitplanes", log, INPUT=traces, ORIENTATIONS=readings, OUTPUT=TEMPORARY, **parameters)["OUTPUT"]


@pytest.mark.parametrize(("crs", "north"), [(UTM, "grid"), ("EPSG:4326", "true"), ("EPSG:32633", "grid")])
def test_a_reading_is_from_its_own_layers_north(crs, north):
    ends = PLANE.origin[:2] + np.outer([0, 1], (1, -1))
    x, y = pyproj.Transformer.from_crs(UTM, crs, always_xy=True).transform(*ends.T)
    direction = np.degrees(np.arctan2(x[1] - x[0], y[1] - y[0]))
    if north == "true":
        direction = pyproj.Geod(ellps="WGS84").inv(x[0], y[0], x[1], y[1])[0]
    log = Log()
    planes = fit(layer("PointZ", [np.array([x[0], y[0], 900])], crs, Dip=["60°"], DipDirection=[float(direction)]), log)
    assert column(planes, "dip") + column(planes, "dip_dir") == pytest.approx([60, 135], abs=0.01)
    assert f"{north} north" in log.text and ("turned by" in log.text) == (crs != UTM)


@pytest.mark.parametrize(
    ("columns", "chosen"),
    [
        ({"dip": [60], "strike": [45]}, {}),
        ({"Dip": [60], "Strike": [225], "Dip_Direction": ["E"]}, {}),
        ({"dip": ["60 SE"], "strike": ["S45W"]}, {}),
        ({"dip": [60], "strike": [225], "dip_dir": [135]}, {}),
        ({"dip": [60], "course": [45], "dip_dir": [120]}, {"STRIKE_FIELD": "course"}),
    ],
)
def test_strikes(columns, chosen):
    planes = fit(layer("PointZ", [PLANE.origin], **columns), **chosen)
    assert column(planes, "dip") + column(planes, "dip_dir") == pytest.approx([60, 135], abs=0.01)


def test_labels_and_unused_readings(tmp_path):
    places, log = [PLANE.origin + (80, 0, 0)] * 3, Log()
    readings = layer("PointZ", places, a=["60", "steep", "60"], b=["S45E"] * 3, ZONE=["a", "A", "B"])
    report = tmp_path / "planes.html"
    planes = fit(readings, log, DIP_FIELD="a", DIP_DIR_FIELD="b", GROUP_FIELD="zone", OUTPUT_REPORT=str(report))
    assert column(planes, "dip_dir") == pytest.approx([135])
    assert "Features 2 of ORIENTATIONS" in log.warnings and "were not used: no readable dip" in log.warnings
    assert "Orientation readings" in report.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("columns", "chosen", "message"),
    [
        ({"dip": [60], "dip_dir": [45]}, {"STRIKE_FIELD": "dip_dir"}, "holds dip directions"),
        ({"dip": [60], "strike_length": [45]}, {}, "Choose a DIP_DIR_FIELD or a STRIKE_FIELD"),
        ({"dip": [60], "Strike_RHR": [45]}, {"DIP_DIR_FIELD": "Strike_RHR"}, "holds strikes"),
        ({"dip": [60], "azimuth": [45]}, {}, "Choose a DIP_DIR_FIELD"),
        ({"dip": [60], "dip_dir": [45]}, {"DIP_FIELD": "dip_dir", "DIP_DIR_FIELD": "dip"}, "swapped"),
        ({"dip": ["steep"], "dip_dir": [45]}, {}, "no readable orientation"),
    ],
)
def test_doubtful_columns_are_refused(columns, chosen, message):
    with pytest.raises(QgsProcessingException, match=message):
        fit(layer("PointZ", [PLANE.origin], **columns), **chosen)


def height(xyz):
    u, v = PLANE.to_chart(xyz).T
    return 2 * np.sin(u / 20) * np.cos(v / 25)


def test_a_curved_fracture_in_every_output(tmp_path):
    lines = [PLANE.to_space(np.linspace((-50, v), (50, v + 5), 30)) for v in np.linspace(-45, 40, 7)]
    lines = [line + np.outer(height(line), PLANE.normal) for line in lines]
    crossing, apart = square(80, 45, PLANE.origin + (5, 5, 0)), square(20, 10, PLANE.origin + (0, 400, 0))
    lines += [arc(each, radius=30, sweep=5.5) for each in (crossing, apart)]
    source, ply = layer("LineStringZ", lines, zone=list("AAAAAAABC")), tmp_path / "surfaces.ply"
    outputs = {"OUTPUT": tmp_path / "planes.gpkg", "OUTPUT_INTERSECTIONS": tmp_path / "lines.gpkg"}
    project = QgsProject()
    loaded, _ = load(project, "fitplanes", outputs, INPUT=source, GROUP_FIELD="zone", OUTPUT_SURFACES=str(ply))
    planes, crossings = map(str, outputs.values())
    assert column(planes, "cluster") == [1, 1, 2]
    truth = PLANE.to_space(np.random.default_rng(0).uniform((-50, -42), (50, 42), (2000, 2)))
    relief = Plane.through(truth + np.outer(height(truth), PLANE.normal)).rms
    assert column(planes, "relief") == [pytest.approx(relief, rel=0.1), 0, 0]
    polygons = [Plane.through(ring) for ring in vertices(planes)]
    assert max(each.rms for each in polygons) < 1e-6
    (line,) = vertices(crossings)
    assert len(line) > 10 and np.abs(PLANE.offset(line) - height(line)).max() < 0.2
    assert (loaded["Surfaces"].isValid(), loaded["Surfaces"].crs().authid()) == (True, UTM)
    header, body = ply.read_text().split("end_header\n")
    rows = [row.split() for row in body.splitlines()]
    nodes, faces = (np.array([row for row in rows if len(row) == width], float) for width in (6, 4))
    curved = nodes[nodes[:, 5] == 1]
    assert "relief_sd" in header and np.abs(PLANE.offset(curved[:, :3]) - height(curved[:, :3])).mean() < 0.05
    np.testing.assert_allclose(polygons[0].offset(curved[:, :3]), curved[:, 3], atol=1e-5)
    area = triangle_areas(nodes[:, :3], faces[:, 1:].astype(int)).sum()
    assert area == pytest.approx(sum(each.shape().area for each in polygons), rel=0.01)
    project.clear()


def test_no_planes_and_so_no_surfaces(tmp_path):
    log, source = Log(), layer("LineStringZ", [STRAIGHT])
    run("fitplanes", log, INPUT=source, OUTPUT=TEMPORARY, OUTPUT_SURFACES=str(tmp_path / "surfaces.ply"))
    assert "OUTPUT_SURFACES was not written" in log.warnings


def test_logged_structures_set_grimsels_first_shear_zone_upright(real_data):
    logged, pierced = (
        list(csv.DictReader((real_data / "grimsel" / name).read_text().splitlines()))
        for name in ("optv_structures.csv", "thickness_points.csv")
    )
    zones = {(row["borehole"], float(row["depth_m"])): row["zone"] for row in pierced}
    rows = [row for row in logged if zones.get((row["borehole"], float(row["depth_m"]))) == "S1_1"]
    places = [np.array([row[axis] for axis in "xyz"], float) for row in rows]
    columns = {name: [row[name] for row in rows] for name in ("dip", "dipdir")}
    readings = layer("PointZ", places, "EPSG:21781", zone=["S1_1"] * len(rows), **columns)
    traces = str(real_data / "grimsel/tunnel_traces.geojson")
    planes = run("fitplanes", INPUT=traces, GROUP_FIELD="zone", ORIENTATIONS=readings, OUTPUT=TEMPORARY)["OUTPUT"]
    dip, dip_dir, error, quality = (column(planes, name)[0] for name in ("dip", "dip_dir", "angle_err", "quality"))
    assert angle_between(normal_from(dip, dip_dir), normal_from(72, 158)) < min(error, 8) and quality != "conflict"
