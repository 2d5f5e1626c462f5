import numpy as np
import pyproj
import pytest
from gis import EASTING_NORTHING, TEMPORARY, UTM, Log, column, coordinates, layer, opened, run, saved, vertices
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsProcessingFeatureSourceDefinition, QgsProject
from synthetic import arc, square

PLANES = [square(40, 120, EASTING_NORTHING + (0, 0, 900)), square(75, 300, EASTING_NORTHING + (0, 0, 900))]
TRACES = [arc(plane, (u, 0), 15, start=u, sweep=4) for plane in PLANES for u in (-12, 12)]


def fit(source, log=None, **parameters):
    return run("fitplanes", log, INPUT=source, OUTPUT=TEMPORARY, OUTPUT_TRACES=TEMPORARY, **parameters)


def assert_clean(result, tolerance=0.01):
    assert column(result["OUTPUT"], "dip") == pytest.approx([40, 75], abs=tolerance)
    assert column(result["OUTPUT"], "dip_dir") == pytest.approx([120, 300], abs=tolerance)


def reprojected(target, z_scale=1.0):
    move = pyproj.Transformer.from_crs(UTM, target, always_xy=True).transform
    return [np.column_stack([*move(*trace.T[:2]), trace[:, 2] * z_scale]) for trace in TRACES]


def test_outputs(tmp_path):
    source = layer("LineStringZ", TRACES, status=list("abcd"), PLANE_ID=[9] * 4)
    result = fit(source, OUTPUT_INTERSECTIONS=TEMPORARY, OUTPUT_REPORT=str(tmp_path / "planes.html"))
    assert_clean(result)
    assert result["PLANE_COUNT"] == 2 and result["OUTPUT"].crs().authid() == UTM
    assert (column(result["OUTPUT"], "strike"), column(result["OUTPUT"], "n_traces")) == (
        pytest.approx([30, 210]),
        [2, 2],
    )
    assert [column(result["OUTPUT_TRACES"], name) for name in ("plane_id", "status_1", "PLANE_ID_1")] == [
        [1, 1, 2, 2],
        list("abcd"),
        [9] * 4,
    ]
    assert all(np.abs(plane.offset(vertices(result["OUTPUT_INTERSECTIONS"])[0])).max() < 1e-6 for plane in PLANES)
    assert column(result["OUTPUT_INTERSECTIONS"], "plunge") == pytest.approx([0], abs=1e-3)
    assert "Grid convergence is +0.00" in (tmp_path / "planes.html").read_text()


@pytest.mark.parametrize("name", ["t.gpkg", "t.shp", "t.geojson", "t.dxf", "t.csv"])
def test_formats(tmp_path, name):
    assert_clean(
        fit(
            saved(
                layer("LineStringZ", TRACES, n=[1, 2, 3, 4]),
                tmp_path / name,
                *["GEOMETRY=AS_WKT"] * name.endswith("csv"),
            )
        )
    )


@pytest.mark.parametrize(
    ("crs", "z_scale", "z_unit"),
    [
        ("EPSG:4326", 1, 0),
        ("EPSG:4979", 1, 0),
        ("EPSG:3857", 1, 0),
        (UTM, 1 / 0.3048, 2),
        ("+proj=utm +zone=32 +datum=WGS84 +units=us-ft", 3937 / 1200, 0),
        ("+proj=utm +zone=32 +datum=WGS84 +units=ft", 1, 1),
    ],
)
def test_any_crs_gives_true_dips_and_returns_in_kind(crs, z_scale, z_unit):
    traces = reprojected(crs, z_scale)
    result = fit(layer("LineStringZ", traces, "WKT:" + pyproj.CRS(crs).to_wkt()), Z_UNIT=z_unit)
    assert_clean(result, 0.02)  # UTM's own scale is 0.9996
    np.testing.assert_allclose(vertices(result["OUTPUT"])[0].max(axis=0), np.vstack(traces[:2]).max(axis=0), rtol=1e-9)


@pytest.mark.parametrize("name", ["feet.gpkg", "feet.shp"])
def test_a_compound_crs_gives_the_vertical_unit(tmp_path, name):
    plain = saved(layer("LineStringZ", reprojected(UTM, 3937 / 1200)), tmp_path / "plain.gpkg")
    gdal.VectorTranslate(str(tmp_path / name), plain, options=["-a_srs", "EPSG:32632+6360"])
    assert_clean(fit(str(tmp_path / name)))


def test_a_local_grid_stays_one_through_a_geopackage(tmp_path):
    assert_clean(
        fit(saved(layer("LineStringZ", [trace - EASTING_NORTHING for trace in TRACES], None), tmp_path / "t.gpkg"))
    )


def test_grid_convergence():
    log = Log()
    fit(layer("LineStringZ", [trace + (200_000, 0, 0) for trace in TRACES]), log)
    assert "convergence is +1.92" in log.text  # 2.63 degrees east of the central meridian, times the sine of 46.9


GEOMETRIES = {
    "MultiLineStringZ": lambda t: f"MultiLineStringZ (({coordinates(t[:6])}), ({coordinates(t[8:])}))",
    "LineStringZM": lambda t: f"LineStringZM ({coordinates(np.column_stack([t, np.arange(len(t))]))})",
    "CompoundCurveZ": lambda t: f"CompoundCurveZ (({coordinates(t[:5])}), ({coordinates(t[4:])}))",
    "LineStringZ ring": lambda t: np.vstack([t, t[:1]]),
    "LineStringZ repeats": lambda t: np.repeat(t, 3, axis=0),
    "LineStringZ nodata": lambda t: np.vstack([t[:4], [*t[4, :2], -9999], t[5:]]),
    "LineStringZ zero": lambda t: np.vstack([t[:4], [*t[4, :2], 0], t[5:]]),
}


@pytest.mark.parametrize("kind", GEOMETRIES)
def test_geometries(kind):
    assert_clean(fit(layer(kind.split()[0], [GEOMETRIES[kind](trace) for trace in TRACES])))


def test_circular_arcs():
    assert_clean(
        fit(layer("CompoundCurveZ", [f"CompoundCurveZ (CircularStringZ ({coordinates(trace)}))" for trace in TRACES])),
        0.5,
    )


def test_no_trace_is_lost():
    result = fit(
        layer("LineStringZ", [*TRACES, None, "LineStringZ EMPTY", TRACES[0][[0, 9]], TRACES[0][:2] + (0, 0, 50)])
    )
    assert column(result["OUTPUT_TRACES"], "status") == ["used"] * 4 + ["no geometry"] * 2 + ["attached", "collinear"]
    assert column(result["OUTPUT_TRACES"], "plane_id")[4:] == [None, None, 1, None]
    assert column(result["OUTPUT_TRACES"], "trace_dip")[4:] == [None] * 4


def test_selected_features_only():
    source = QgsProject.instance().addMapLayer(layer("LineStringZ", TRACES))
    source.selectByIds([3, 4])
    assert column(fit(QgsProcessingFeatureSourceDefinition(source.id(), True))["OUTPUT"], "dip") == pytest.approx([75])


def test_pierce_points_in_another_crs_fix_a_straight_trace():
    points = [trace[7] for trace in reprojected("EPSG:4326")]
    source = layer("LineStringZ", [TRACES[0][[0, -1]], TRACES[2][[0, -1]]], vein=[1, 2])
    result = fit(
        source,
        GROUP_FIELD="vein",
        POINTS=layer("PointZ", points, "EPSG:4326", hole=["1", " 1", "2.0", "02"]),
        POINTS_GROUP_FIELD="hole",
    )
    assert_clean(result)
    assert column(result["OUTPUT"], "name") == ["1", "2"]


def test_a_dem_in_another_crs_with_a_hole(tmp_path):
    lon, lat = np.meshgrid(9 + 1e-5 * np.arange(-59.5, 60), 46.9535 - 1e-5 * np.arange(-59.5, 60))
    east, north = pyproj.Transformer.from_crs("EPSG:4326", UTM, always_xy=True).transform(lon, lat)
    plane = PLANES[0]
    heights = (
        plane.origin[2]
        - ((east - plane.origin[0]) * plane.normal[0] + (north - plane.origin[1]) * plane.normal[1]) / plane.normal[2]
    )
    heights[np.hypot(east - TRACES[0][3, 0], north - TRACES[0][3, 1]) < 1.5] = -1
    dem = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "dem.tif"), 120, 120, 1, gdal.GDT_Float64)
    dem.SetGeoTransform([9 - 6e-4, 1e-5, 0, 46.9535 + 6e-4, 0, -1e-5])
    dem.SetProjection(pyproj.CRS("EPSG:4326").to_wkt())
    dem.GetRasterBand(1).SetNoDataValue(-1)
    dem.GetRasterBand(1).WriteArray(heights)
    del dem
    log = Log()
    result = fit(layer("LineString", [trace[:, :2] for trace in TRACES[:2]]), log, DEM=str(tmp_path / "dem.tif"))
    assert column(result["OUTPUT"], "dip") == pytest.approx([40], abs=0.01)
    assert column(result["OUTPUT"], "quality") == ["exposure"] and "even in the DEM" in log.warnings
    np.testing.assert_allclose(vertices(result["OUTPUT_TRACES"])[1], TRACES[1], atol=1e-3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: layer("LineString", [t[:, :2] for t in TRACES]), "no elevations.*DEM"),
        (lambda: layer("LineStringZ", [t * (1, 1, 0) for t in TRACES]), "all zero.*DEM"),
        (lambda: layer("LineStringZ", reprojected("EPSG:4326"), None), "look like degrees"),
        (lambda: layer("LineStringZ", TRACES, "EPSG:4326"), "too wide.*GeoJSON"),
        (lambda: layer("LineStringZ", []), "no features"),
        (lambda: layer("PointZ", list(TRACES[0])), "no lines"),
    ],
)
def test_unusable_layers_are_named(make, message):
    with pytest.raises(QgsProcessingException, match=f"INPUT layer 'test'.*{message}"):
        fit(make())


def test_a_shapefile_keeps_fields_and_text(tmp_path):
    source = layer("LineStringZ", TRACES, trace_ddir=["Gänge 岩"] * 4, fid=[1, 1, 2, 2])
    for name in ("traces.shp", "traces.gpkg"):
        written = opened(
            run("fitplanes", INPUT=source, OUTPUT=TEMPORARY, OUTPUT_TRACES=str(tmp_path / name))["OUTPUT_TRACES"]
        )
        assert column(written, "trace_ddir") == pytest.approx([120, 120, 300, 300])
        assert all("Gänge 岩" in feature.attributes() for feature in written.getFeatures())
