"""Wireframes in place of planes."""

import meshes
import numpy as np
import pytest
from fracinv.core.tables.table import Remarks
from fracinv.core.wireframes.reading import read_wireframe
from gis import EASTING_NORTHING, TEMPORARY, UTM, Log, column, layer, run
from qgis.core import QgsProcessingException

UV = np.random.default_rng(0).uniform(2, (98, 78), (30, 2))
POINTS = meshes.on(meshes.wave, UV) + EASTING_NORTHING + (0, 0, 500)
XYZ, TRIANGLES = meshes.sheet()[0] + EASTING_NORTHING + (0, 0, 500), meshes.sheet()[1]


def mapped(path, points=POINTS, crs=UTM, log=None, algorithm="reconstructfield", names=None, **parameters):
    samples = layer("PointZ", list(points), crs, value=np.sin(points[:, 2] / 30), **({"vein": names} if names else {}))
    usual = {"METHOD": 2, "GRID_SIZE": 24, "OUTPUT_SECTIONS": TEMPORARY, "OUTPUT_SAMPLES": TEMPORARY}
    done = run(algorithm, log, INPUT=samples, VALUE_FIELD="value", SURFACES=str(path), **{**usual, **parameters})
    return done["OUTPUT_SAMPLES"]


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize("algorithm", ["reconstructfield", "simulatefield"])
def test_each_layer_is_a_fracture_that_groups_can_name(tmp_path, algorithm):
    (walls, faces), step, log = meshes.solid(), (40, 0, 0), Log()
    text = meshes.dxf(Main=(XYZ, TRIANGLES), Splay=(walls + EASTING_NORTHING + (40, 0, 500), faces))
    points, names = np.vstack([POINTS, POINTS + step]), ["main"] * 30 + ["SPLAY"] * 30
    samples = mapped(written(tmp_path / "é.dxf", text), points, UTM, log, algorithm, names, GROUP_FIELD="vein")
    assert column(samples, "plane_id") == [1] * 30 + [2] * 30 and np.abs(column(samples, "offset")).max() < 0.1
    assert "no CRS, so it takes that of INPUT" in log.text and "middle surface of the solid 'Splay'" in log.text


def test_declared_depths_and_units_are_heeded(tmp_path):
    text = meshes.tsurf('AXIS_UNIT "m" "m" "ft"\nZPOSITIVE Depth', a=(XYZ / (1, 1, -0.3048), TRIANGLES))
    assert np.abs(column(mapped(written(tmp_path / "a.ts", text)), "offset")).max() < 0.1


def test_a_file_takes_the_feet_of_the_samples(tmp_path):
    path = written(tmp_path / "a.obj", meshes.obj(a=(XYZ, TRIANGLES)))
    offsets = column(mapped(path, POINTS + meshes.AXES[2], "EPSG:2227", TOLERANCE=1), "offset")
    assert np.mean(offsets) == pytest.approx(0.3048, abs=0.02)


@pytest.mark.parametrize(
    ("xyz", "message"), [(XYZ[:, [0, 2, 1]] * (1, 1, -1), "Y is up"), (XYZ - EASTING_NORTHING, "nowhere near")]
)
def test_a_misplaced_file_gets_a_hint(tmp_path, xyz, message):
    with pytest.raises(QgsProcessingException, match=f"SURFACES file 'a.obj'.*{message}"):
        mapped(written(tmp_path / "a.obj", meshes.obj(a=(xyz, TRIANGLES))))


def test_refusals(tmp_path):
    path = written(tmp_path / "a.dxf", text := meshes.dxf(a=(XYZ, TRIANGLES)))
    with pytest.raises(QgsProcessingException, match="PLANES and SURFACES"):
        mapped(path, PLANES=layer("PolygonZ", [XYZ[[0, 20, 440]]]))
    with pytest.raises(QgsProcessingException, match="replace the input SURFACES"):
        mapped(path, OUTPUT_NODES=str(path))
    with pytest.raises(QgsProcessingException, match="no such file"):
        mapped(tmp_path / "b.dxf")
    assert path.read_text() == text


@pytest.mark.parametrize("name", ["banning", "san_cayetano", "sierra_madre"])
def test_real_faults(real_data, name):
    path = real_data / "faults" / f"{name}.ts"
    vertices = read_wireframe(path, Remarks())[0].vertices
    points = vertices[:: len(vertices) // 60]
    samples = mapped(path, points, "EPSG:26711")
    assert set(column(samples, "status")) == {"used"}
    assert np.std(column(samples, "offset")) < 5e-4 * np.ptp(vertices, axis=0).max()
