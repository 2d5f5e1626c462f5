import numpy as np
import pytest
from fracinv.core.geometry.plane import angle_between, normal_from
from gis import TEMPORARY, Log, column, qgis_process, raster, run, vertices


def fit(path, log=None, **parameters):
    return run("fitplanes", log, INPUT=str(path), OUTPUT=TEMPORARY, OUTPUT_TRACES=TEMPORARY, **parameters)


def poles(planes):
    return np.array([normal_from(*pair) for pair in zip(column(planes, "dip"), column(planes, "dip_dir"))])


def test_onis_published_fits(real_data):
    result = fit(real_data / "onis/traces.geojson", COLLINEARITY=0.001, GROUP_FIELD="trace_id")
    names = ("pub_dip", "pub_dipdir", "trace_dip", "trace_ddir", "pub_max_err", "plane_id")
    rows = np.array(
        [row for row in zip(*(column(result["OUTPUT_TRACES"], name) for name in names)) if row[0] is not None]
    )
    assert len(rows) == 13
    np.testing.assert_allclose(rows[:, 2:4], rows[:, :2], atol=0.1)
    ours = np.array(column(result["OUTPUT"], "angle_err"))[rows[:, 5].astype(int) - 1]
    assert 0.7 < np.median(ours / rows[:, 4]) < 1.4  # another error model, so only the scale must agree


@pytest.mark.parametrize("name", ["traces.geojson", "elevations_v2.dxf"])
def test_onis_shows_the_bedding_and_doubts_the_hillside(real_data, name):
    planes = fit(real_data / "onis" / name)["OUTPUT"]
    quality = np.array(column(planes, "quality"))
    assert (angle_between(poles(planes), normal_from(30, 320)) < 25).sum() >= 6  # the compass readings' mean
    hillside = angle_between(poles(planes), normal_from(45, 165)) < 30  # it steepens from 27 to 49 degrees
    assert "exposure" in quality and not {"good", "fair"} & set(quality[hillside])
    assert "fair" in quality[angle_between(poles(planes), normal_from(30, 320)) < 25]


def test_harz_is_called_a_rock_face(real_data):
    log = Log()
    quality = column(fit(real_data / "harz/fractures_georef.shp", log)["OUTPUT"], "quality")
    assert set(quality) == {"exposure"} and "rock face" in log.warnings


def test_soledade(real_data):
    planes = fit(real_data / "soledade/picks_wkt.csv")["OUTPUT"]
    assert 350 < planes.featureCount() < 638 and np.median(column(planes, "dip")) == pytest.approx(77, abs=3)


def test_grimsel_without_pierce_points_is_doubted(real_data):
    log = Log()
    planes = fit(real_data / "grimsel/tunnel_traces.geojson", log, GROUP_FIELD="zone")["OUTPUT"]
    assert column(planes, "quality")[0] == "conflict" and "S1_1" in log.warnings


def test_grimsel_through_qgis_process(real_data, tmp_path):
    traces, points = real_data / "grimsel/tunnel_traces.geojson", real_data / "grimsel/thickness_points.csv"
    planes = tmp_path / "planes.gpkg"
    qgis_process(
        tmp_path,
        "fracinv:fitplanes",
        INPUT=traces,
        GROUP_FIELD="zone",
        POINTS=points,
        POINTS_GROUP_FIELD="zone",
        OUTPUT=planes,
    )
    published = np.array([normal_from(*pair) for pair in ((72, 158), (76, 148), (76, 149), (70, 187), (70, 190))])
    assert column(planes, "name") == ["S1_1", "S1_2", "S1_3", "S3_1", "S3_2"]
    assert angle_between(poles(planes), published).max() < 1
    layers = {"INPUT": points, "PLANES": planes, "TRACES": traces, "VALUE_FIELD": "thickness_mm", "GROUP_FIELD": "zone"}
    result = qgis_process(
        tmp_path, "fracinv:reconstructfield", **layers, TRANSFORM=1, OUTPUT_SECTIONS=tmp_path / "sections"
    )
    medians = [np.nanmedian(raster(path)[0]["median"]) for path in result["SECTION_LAYERS"]]
    assert result["SAMPLES_USED"] == 38 and min(medians[:3]) > max(medians[3:])  # the S1 zones are the thick ones


def test_loviisa_distances_in_plan(real_data):
    traces = str(real_data / "loviisa/KB7_traces.geojson")
    ends = run("native:extractspecificvertices", INPUT=traces, VERTICES="0", OUTPUT=TEMPORARY)["OUTPUT"]
    result = run("fracturedistance", INPUT=ends, TRACES=traces, NEAREST=2, OUTPUT=TEMPORARY, OUTPUT_PATHS=TEMPORARY)
    along, straight = (np.array(column(result["OUTPUT_PATHS"], name)) for name in ("distance", "straight"))
    lengths = [np.linalg.norm(np.diff(path, axis=0), axis=1).sum() for path in vertices(result["OUTPUT_PATHS"])]
    assert len(along) > 200 and (along >= straight - 1e-4).all()
    np.testing.assert_allclose(lengths, along, atol=1e-4)
