"""Tables as people save them, given as a path or loaded in the project."""

import numpy as np
import pyproj
import pytest
from gis import EASTING_NORTHING, TEMPORARY, UTM, Log, column, coordinates, layer, opened, qgis_process, run, vertices
from osgeo import ogr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)
from synthetic import arc, scattered, square

PLANE = square(centre=EASTING_NORTHING + (0, 0, 900))
POINTS, VALUES = (np.round(each, 3) for each in scattered(PLANE, 20))
ROWS = np.column_stack([POINTS, VALUES])
TITLED = "Vein survey,,,\nSecond campaign,,,\n,,,\nx,y,z,val\nm,m,m,g/t"


def write(folder, header="x,y,z,val", rows=ROWS, separator=",", encoding="utf-8", name="s.csv"):
    lines = [separator.join(map(str, row)) for row in (rows.tolist() if isinstance(rows, np.ndarray) else rows)]
    (folder / name).write_text("\n".join([header, *lines]) + "\n", encoding=encoding)
    return folder / name


def field(source, log=None, **parameters):
    source = source if isinstance(source, (QgsVectorLayer, QgsProcessingFeatureSourceDefinition)) else str(source)
    defaults = {"VALUE_FIELD": "val", "GRID_SIZE": 8, "METHOD": 2}
    outputs = {"OUTPUT_SECTIONS": TEMPORARY, "OUTPUT_SAMPLES": TEMPORARY}
    return run("reconstructfield", log, INPUT=source, **{**defaults, **outputs, **parameters})


def assert_read(result, points=POINTS, values=VALUES, name="val"):
    assert result["SAMPLES_USED"] == len(points)
    np.testing.assert_allclose(np.vstack(vertices(result["OUTPUT_SAMPLES"])), points, atol=1e-6, rtol=0)
    assert [float(cell) for cell in column(result["OUTPUT_SAMPLES"], name)] == pytest.approx(list(values))


def loaded(path, settings=None):
    uri, provider = (
        (str(path), "ogr") if settings is None else (f"{path.as_uri()}?type=csv&{settings}", "delimitedtext")
    )
    return QgsProject.instance().addMapLayer(QgsVectorLayer(uri, "s", provider))


FORMS = {
    "utf-16": {"encoding": "utf-16"},
    "titles and units": {"header": TITLED},
    "bare title": {"header": "Vein survey\nx,y,z,val"},
    "sep": {"header": "sep=;\nx;y;z;val", "separator": ";"},
    "names": {"header": "Easting,Northing (m),RL,val"},
    "spaces": {"header": "X Y Z val", "separator": "  ", "name": "s.xyz"},
    "nul first": {"header": "note,x,y,z,val", "rows": [["a\0", *row] for row in ROWS.tolist()]},
    "nul": {"header": "x,y,z,val,note", "rows": [[*row, "a\0"] for row in ROWS.tolist()]},
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("given", [str, loaded, lambda path: loaded(path, "geomType=none")])
def test_every_form_gives_every_sample(form, given, tmp_path):
    assert_read(field(given(write(tmp_path, **FORMS[form]))))


def test_qgis_process_takes_a_file_that_qgis_cannot_open(tmp_path):
    path = write(tmp_path, "Survey\nx\ty\tz\tval", separator="\t", encoding="utf-16")
    result = qgis_process(
        tmp_path, "fracinv:reconstructfield", INPUT=path, VALUE_FIELD="val", GRID_SIZE=8, OUTPUT_SECTIONS=tmp_path / "s"
    )
    assert result["SAMPLES_USED"] == 20


@pytest.mark.parametrize("settings", [None, "geomType=none", "xField=Vein survey&yField=field_2&zField=field_3"])
def test_the_field_that_the_dialog_shows_reaches_its_column(settings, tmp_path):
    log = Log()
    assert_read(field(loaded(write(tmp_path, TITLED), settings), log, VALUE_FIELD="field_4"))
    assert "'field_4' is the column 'val'" in log.text and "lines 1, 2" in log.text and "line 5: units" in log.text


@pytest.mark.parametrize("settings", [None, "geomType=none"])
def test_selection_filter_and_crs_are_honoured(settings, tmp_path):
    source = loaded(write(tmp_path, TITLED), settings)
    source.setCrs(QgsCoordinateReferenceSystem(UTM))
    assert field(source)["OUTPUT_SAMPLES"].crs().authid() == UTM
    source.selectByIds([feature.id() for feature in source.getFeatures()][-12:])
    assert_read(field(QgsProcessingFeatureSourceDefinition(source.id(), True)), POINTS[-12:], VALUES[-12:])
    source.setSubsetString("\"field_3\" LIKE '9%'")
    high = POINTS[:, 2] >= 900
    result = field(source.id())
    assert_read(result, POINTS[high], VALUES[high])
    assert result["OUTPUT_SAMPLES"].crs().authid() == UTM


def test_unsaved_edits_are_honoured(tmp_path):
    source = loaded(write(tmp_path))
    source.startEditing()
    source.changeAttributeValue(1, 3, "0.125")
    assert_read(field(source), values=[0.125, *VALUES[1:]])
    source.rollBack()


@pytest.mark.parametrize("form", ["sep", "nul first"])
def test_a_selection_on_a_misread_file_is_refused(form, tmp_path):
    source = loaded(write(tmp_path, **FORMS[form]))
    source.selectByIds([3, 4, 5, 6])
    with pytest.raises(QgsProcessingException, match="selection.*cannot be applied"):
        field(QgsProcessingFeatureSourceDefinition(source.id(), True))


def test_delimited_text_settings_are_honoured(tmp_path):
    rows = [[1, 2, *row] for row in ROWS.tolist()] + [[1, 2, "lost", 5, 5, 5]]
    path, log = write(tmp_path, "Title\nx:y:a:b:c:val", rows, ":"), Log()
    assert_read(field(loaded(path, f"delimiter=:&skipLines=1&xField=a&yField=b&zField=c&crs={UTM}"), log))
    assert "drop lines 23 " in log.warnings
    assert field(loaded(write(tmp_path), f"geomType=none&crs={UTM}"))["OUTPUT_SAMPLES"].crs().authid() == UTM


def test_a_csvt_gives_types_unless_it_would_change_values(tmp_path):
    (tmp_path / "s.csvt").write_text("Real,Real,Real,Real")
    assert column(field(write(tmp_path))["OUTPUT_SAMPLES"], "val") == VALUES.tolist()
    (tmp_path / "t.csvt").write_text("Real,Real,Real,Integer")
    assert_read(field(write(tmp_path, name="t.csv")))


def test_a_prj_gives_the_crs(tmp_path):
    (tmp_path / "s.prj").write_text(pyproj.CRS(UTM).to_wkt("WKT1_GDAL"))
    assert field(write(tmp_path))["OUTPUT_SAMPLES"].crs().authid() == UTM


def workbook(path, **sheets):
    book = ogr.GetDriverByName(path.suffix[1:].upper()).CreateDataSource(str(path))
    for name, (first, *rows) in sheets.items():
        sheet = book.CreateLayer(name)
        for cell in first:
            sheet.CreateField(ogr.FieldDefn(cell, ogr.OFTString))
        for row in rows:
            feature = ogr.Feature(sheet.GetLayerDefn())
            for i, cell in enumerate(row):
                feature.SetField(i, str(cell))
            sheet.CreateFeature(feature)
    return path


@pytest.mark.parametrize("name", ["b.xlsx", "b.ods"])
def test_sheets_of_text(name, tmp_path):
    plain = [["X", "Y", "Elevation", "val"], *ROWS.tolist()]
    titled = [["Survey", "Field2", "Field3", "Field4"], plain[0], ["m", "m", "m", "g/t"], *plain[1:11]]
    path, log = workbook(tmp_path / name, Plain=plain, Titled=titled), Log()
    assert_read(field(path, log))
    assert "'Plain' was read" in log.warnings and "layername=Titled" in log.warnings
    assert_read(field(f"{path}|layername=Titled", VALUE_FIELD="Field4"), POINTS[:10], VALUES[:10])


def test_a_cover_sheet_is_passed_over(tmp_path):
    path = workbook(tmp_path / "b.xlsx", About=[["Notes"], ["By us"]], Data=[["X", "Y", "Z", "val"], *ROWS.tolist()])
    assert_read(field(path))


@pytest.mark.parametrize(("name", "prefix", "crs"), [("WKT", "", ""), ("geom", "SRID=32632;", UTM)])
def test_lines_and_polygons_as_wkt(name, prefix, crs, tmp_path):
    lines = [f"{prefix}LINESTRING Z ({coordinates(arc(PLANE, (u, 0), 15, sweep=4))})" for u in (-12, 12)]
    rows, log = [*enumerate(lines), (2, lines[0][:-30]), (3, lines[0].replace(" 52", " x52", 1))], Log()
    traces = write(tmp_path, f"Traces\nn\t{name}", rows, "\t", "utf-16", "t.csv")
    result = run("fitplanes", log, INPUT=str(traces), OUTPUT=str(tmp_path / "p.shp"), OUTPUT_TRACES=TEMPORARY)
    assert (
        column(result["OUTPUT"], "dip") == pytest.approx([PLANE.dip]) and opened(result["OUTPUT"]).crs().authid() == crs
    )
    assert column(result["OUTPUT_TRACES"], "status")[2:] == ["no geometry"] * 2 and "not valid WKT" in log.warnings
    ring = PLANE.to_space(np.vstack([PLANE.outline, PLANE.outline[:1]]))
    planes = write(tmp_path, f"sep=|\nplane_id|{name}", [(7, f"POLYGON Z (({coordinates(ring)}))")], "|", name="p.csv")
    assert column(field(write(tmp_path), PLANES=str(planes))["OUTPUT_SAMPLES"], "plane_id") == [7] * 20


@pytest.mark.parametrize(
    ("header", "scale", "settings"),
    [
        ("x,y,Z (ft),val", (1, 1, 0.3048), None),
        ("x,y,z,val\nm,m,feet,g/t", (1, 1, 0.3048), None),
        ("x_ft,y_ft,z,val", (0.3048,) * 3, None),
        ("x (km),y (km),z,val", (1000, 1000, 1), None),
        ("x,y,z,val\nm,m,ft,g/t", (1, 1, 0.3048), "xField=x&yField=y&zField=z"),
    ],
)
def test_stated_units_are_heeded(header, scale, settings, tmp_path):
    source, log = loaded(write(tmp_path, header, ROWS / (*scale, 1)), settings), Log()
    result = field(source, log, PLANES=layer("PolygonZ", [PLANE.to_space(PLANE.outline)]))
    assert np.abs(column(result["OUTPUT_SAMPLES"], "offset")).max() < 0.002 and "converted to metres" in log.warnings


@pytest.mark.parametrize(
    ("header", "parameters", "warning"),
    [
        ("x,y,Z (ft),val", {"Z_UNIT": 1}, "labelled as feet, but were taken as metres"),
        ("x,y,z,val\n,,fathoms,", {}, "'fathoms' on the column 'z'"),
        ("x (chains),y (chains),z,val", {}, "'chains' on the column"),
        ("x,y,depth,val", {"Z_FIELD": "depth"}, "upside down"),
    ],
)
def test_what_is_not_heeded_is_warned_of(header, parameters, warning, tmp_path):
    log = Log()
    assert_read(field(write(tmp_path, header), log, **parameters))
    assert warning in log.warnings


def test_a_table_without_elevations_is_told_how_to_get_one(tmp_path):
    path = write(tmp_path, TITLED.replace("z", "depth"))
    with pytest.raises(QgsProcessingException, match="no elevations.*Field calculator.*Z_FIELD=0"):
        field(path)
    assert_read(field(path, Z_FIELD="0"), POINTS * (1, 1, 0))
    zeros = run("native:fieldcalculator", INPUT=str(path), FIELD_NAME="flat", FORMULA="0", OUTPUT=TEMPORARY)["OUTPUT"]
    assert_read(field(zeros, Z_FIELD="flat"), POINTS * (1, 1, 0))


def test_rival_and_unreadable_coordinates(tmp_path):
    rows, log = [[*row, 1, 2] for row in ROWS.tolist()] + [["about 5", 5, 5, 5, 1, 2]], Log()
    result = field(write(tmp_path, "x,y,z,val,Easting,Northing", rows), log)
    assert column(result["OUTPUT_SAMPLES"], "status") == ["used"] * 20 + ["no geometry"]
    assert "not from 'Easting', 'Northing'" in log.warnings and "Features 21 have a 'x' like 'about 5'" in log.warnings
    with pytest.raises(QgsProcessingException, match="INPUT layer 's'.*could be 'x_utm' and 'y_utm' or"):
        field(write(tmp_path, "x_utm,y_utm,z,val,x_mine,y_mine", rows, name="s.txt"))


def wells(across):
    """Longitudes, latitudes and elevations of a site so many degrees wide."""
    return np.column_stack([np.random.default_rng(0).random((20, 2)) * across + (88, 21), POINTS[:, 2]])


def test_latitudes_and_longitudes_mean_wgs_84(tmp_path):
    lon, lat = pyproj.Transformer.from_crs(UTM, "EPSG:4326", always_xy=True).transform(*POINTS.T[:2])
    path, log = write(tmp_path, "LAT_DEG,LONG_DEG,z,val", np.column_stack([lat, lon, ROWS[:, 2:]])), Log()
    result = field(path, log, PLANES=layer("PolygonZ", [PLANE.to_space(PLANE.outline)]))
    assert_read(result, np.column_stack([lon, lat, POINTS[:, 2]]))
    assert result["OUTPUT_SAMPLES"].crs().authid() == "EPSG:4326" and "WGS 84" in log.warnings
    source = loaded(path)
    source.setCrs(QgsCoordinateReferenceSystem(UTM))
    with pytest.raises(QgsProcessingException, match="in degrees, and the layer's CRS is not"):
        field(source)


def test_longitudes_that_count_west(tmp_path):
    path = write(tmp_path, "Long (W),Lat (N),z,val", np.column_stack([wells(1), VALUES]))
    assert_read(field(path), wells(1) * (-1, 1, 1))


def test_a_wide_geographic_site_runs_with_a_warning(tmp_path):
    table = write(tmp_path, "lon,lat,z,val", np.column_stack([wells(5), VALUES]))
    for source in (table, layer("PointZ", wells(5), "EPSG:4326", val=VALUES)):
        log = Log()
        assert_read(field(source, log), wells(5))
        assert "curvature" in log.warnings


def test_metres_labelled_as_degrees_are_caught(tmp_path):
    small = (POINTS - PLANE.origin) / 10 + 20
    for source in (write(tmp_path, "lon,lat,z,val"), layer("PointZ", small, "EPSG:4326", val=VALUES)):
        with pytest.raises(QgsProcessingException, match="too wide.*metres"):
            field(source)


def test_a_level_at_zero_is_kept_and_a_placeholder_is_not(tmp_path):
    along, z, log = np.linspace(0, 200, 20), np.tile([0, -120.0], 10), Log()
    levels = np.column_stack([5000 + along, 5000 - z / 3, z])
    assert_read(field(write(tmp_path, rows=np.column_stack([levels, VALUES])), log), levels)
    assert "zeros were taken as real" in log.warnings
    result = field(write(tmp_path, rows=np.vstack([ROWS, ROWS[0] * (1, 1, 0, 1)]), name="stray.csv"), log)
    assert result["SAMPLES_USED"] == 20 and "Features 21 of" in log.warnings and "taken as unknown" in log.warnings


@pytest.mark.parametrize(("name", "warned"), [("fid", True), ("row", True), ("SampleID", True), ("count", False)])
def test_the_feature_id_as_value_is_warned_of(name, warned):
    numbers, shuffled, log = np.arange(1, 21), np.arange(20) * 7 % 20, Log()
    field(
        layer("PointZ", POINTS, fid=numbers, row=numbers - 1, SampleID=shuffled, count=shuffled), log, VALUE_FIELD=name
    )
    assert ("feature id" in log.warnings) == warned


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [("", [], "no rows"), ("x,y,z,val", [], "no rows"), ("", ROWS, "no names"), ("a,b,c,val", ROWS, "named like X")],
)
def test_unusable_tables_are_named(header, rows, message, tmp_path):
    with pytest.raises(QgsProcessingException, match=f"INPUT layer 's'.*{message}"):
        field(write(tmp_path, header, rows))


def test_bangladesh_as_published(real_data):
    log = Log()
    result = field(real_data / "bangladesh/NationalSurveyData.csv", log, VALUE_FIELD="As", Z_FIELD="WELL_DEPTH")
    positions = np.vstack(vertices(result["OUTPUT_SAMPLES"]))
    assert len(positions) == 3534 and positions[0] == pytest.approx([90.7844, 22.8731, 10.7])
    assert "WGS 84" in log.warnings and "curvature" in log.warnings


def test_oise_as_published(real_data):
    published = field(real_data / "oise/Oise_Thickness.csv", VALUE_FIELD="Thickness", Z_FIELD="0")
    tidied = field(real_data / "oise/points.csv", VALUE_FIELD="thickness", Z_FIELD="0")
    assert (published["SAMPLES_USED"], published["CV_RMSE"]) == pytest.approx(
        (tidied["SAMPLES_USED"], tidied["CV_RMSE"])
    )
