"""Covariates and barriers, through QGIS."""

from pathlib import Path

import numpy as np
import pyproj
import pytest
from gis import EASTING_NORTHING, TEMPORARY, UTM, Log, column, coordinates, layer, run
from osgeo import gdal, osr
from qgis.core import QgsProcessingException
from synthetic import rms, square

PLANE, RNG = square(30, centre=EASTING_NORTHING + (0, 0, 900)), np.random.default_rng(0)
POINTS, PROBES = (PLANE.to_space(RNG.uniform(-50, 50, (count, 2))) for count in (300, 200))


def cheap(xyz):
    east, north = (xyz[..., :2] - EASTING_NORTHING[:2]).T
    return (np.sin(east / 6) * np.cos(north / 7)).T


def mapped(points, values, log=None, folder=TEMPORARY, columns=None, **more):
    samples = layer("PointZ", points, grade=values, **columns or {})
    given = {"INPUT": samples, "VALUE_FIELD": "grade", "PLANES": layer("PolygonZ", [PLANE.to_space(PLANE.outline)])}
    return run("reconstructfield", log, **given, OUTPUT_SECTIONS=str(folder), OUTPUT_SAMPLES=TEMPORARY, **more)


def at(result, points):
    found = run("samplefield", INPUT=layer("PointZ", points), SECTIONS=result["OUTPUT_SECTIONS"], OUTPUT=TEMPORARY)
    return np.array(column(found["OUTPUT"], "estimate"), float)


def test_rows_without_a_value_get_an_estimate_from_their_own_covariates():
    truth, log = 5 + 2 * cheap(POINTS[:70]), Log()
    columns = {"lead": [None, *cheap(POINTS[1:70]).tolist()], "noise": RNG.normal(size=70)}
    values = [*truth[:40].tolist(), *[None] * 30]
    result = mapped(POINTS[:70], values, log, columns=columns, COVARIATE_FIELDS=["lead", "noise"], GRID_SIZE=32)
    assert result["SAMPLES_USED"] == 40 and rms(column(result["OUTPUT_SAMPLES"], "estimate")[40:] - truth[40:]) < 0.1
    assert "Where 'lead' is one sd higher" in log.text and "'noise' has no clear effect" in log.text
    with pytest.raises(QgsProcessingException, match="is the value field"):
        mapped(POINTS[:70], values, COVARIATE_FIELDS=["grade"])


def test_a_raster_in_another_crs_is_read_in_plan(tmp_path):
    dataset, reference = (
        gdal.GetDriverByName("GTiff").Create(str(tmp_path / "mag.tif"), 200, 200, 1, gdal.GDT_Float32),
        osr.SpatialReference(),
    )
    there = pyproj.Transformer.from_crs(UTM, "EPSG:3857", always_xy=True)
    left, top = np.array(there.transform(*EASTING_NORTHING[:2])) + (-150, 150)
    centres = np.meshgrid(left + 1.5 * (np.arange(200) + 0.5), top - 1.5 * (np.arange(200) + 0.5))
    reference.ImportFromEPSG(3857)
    dataset.SetSpatialRef(reference)
    dataset.SetGeoTransform([left, 1.5, 0, top, 0, -1.5])
    dataset.GetRasterBand(1).WriteArray(cheap(np.stack(there.transform(*centres, direction="INVERSE"), axis=-1)))
    dataset = None
    result = mapped(POINTS[:25], 5 + 2 * cheap(POINTS[:25]), COVARIATES=[str(tmp_path / "mag.tif")])
    assert rms(at(result, PROBES) - 5 - 2 * cheap(PROBES)) < 0.05
    for more, message in (
        ({"COVARIATES": [str(tmp_path / "none.tif")]}, "COVARIATES"),
        ({"COVARIATES": [str(tmp_path / "mag.tif")], "OUTPUT": str(tmp_path / "mag.tif")}, "replace the input"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            mapped(POINTS[:25], cheap(POINTS[:25]), **more)


def test_an_earlier_runs_section_or_its_drawing_is_a_covariate(tmp_path):
    earlier, values = mapped(POINTS, cheap(POINTS), folder=tmp_path / "thickness"), 5 + 2 * cheap(PROBES[:25])
    dataset = gdal.Translate(str(tmp_path / "drawn.vrt"), earlier["SECTION_LAYERS"][0], format="VRT", outputSRS=UTM)
    dataset.SetMetadata({})
    dataset = None
    for path in (earlier["SECTION_LAYERS"][0], str(tmp_path / "drawn.vrt")):
        log = Log()
        result = mapped(PROBES[:25], values, log, COVARIATES=[path])
        assert rms(at(result, PROBES) - 5 - 2 * cheap(PROBES)) < 0.25 and "Where 'thickness'" in log.text
    with pytest.raises(QgsProcessingException, match="replace the input"):
        mapped(PROBES[:25], values, folder=tmp_path / "thickness", COVARIATES=earlier["SECTION_LAYERS"])
    assert Path(earlier["SECTION_LAYERS"][0]).exists()


@pytest.mark.parametrize("kind", ["LineString", "LineStringZ"])
def test_a_barrier_keeps_its_jump_in_sampled_points(kind):
    line, log = PLANE.to_space(np.array([[7.0, -60], [7, 60]])), Log()
    shape = line if kind.endswith("Z") else f"LineString ({coordinates(line[:, :2])})"
    values = 1 + 3.0 * (PLANE.to_chart(POINTS[:50])[:, 0] > 7) + RNG.normal(0, 0.1, 50)
    result = mapped(POINTS[:50], values, log, BARRIERS=layer(kind, [shape]), GRID_SIZE=24)
    assert at(result, PLANE.to_space(np.array([[6.9, 3], [7.1, 3]]))) == pytest.approx([1, 4], abs=0.2)
    assert "Across barrier 1, the level steps by" in log.text and not log.warnings
