"""Wherever an output is sent, nothing else is lost."""

import os
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from fracinv.algorithms.gis import containers
from gis import TEMPORARY, Log, column, contents, layer, opened, qgis_process, raster, run, saved, vertices
from osgeo import gdal
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsRemappingSinkDefinition,
)
from qgis.PyQt import sip

NO_SERVER = "postgres://dbname='site' host='{}' table=\"public\".\"traces\" (geom)"  # a folder without a socket


def tables(path):
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    found = map(dataset.GetLayer, range(dataset.GetLayerCount()))
    return {each.GetName(): each.GetFeatureCount() for each in found}


def copy_of(example, path):
    """The example's traces and samples, as two layers of one file."""
    for name, source in (("traces", example[0]["TRACES"]), ("samples", example[0]["INPUT"])):
        mode = "update" if path.exists() else None
        driver = {".gpkg": "GPKG", ".gdb": "OpenFileGDB"}.get(path.suffix, path.suffix[1:])
        gdal.VectorTranslate(str(path), source, format=driver, layerName=name, accessMode=mode)
    return path


@pytest.fixture
def site(example, tmp_path):
    return copy_of(example, tmp_path / "site.gpkg")


def refused(folder, match, algorithm, **parameters):
    """The run fails before any work, and leaves the folder as it was."""
    before, log = contents(folder), Log()
    with pytest.raises(QgsProcessingException, match=match):
        run(algorithm, log, **parameters)
    assert log.progress() == 0 and contents(folder) == before and not list(folder.rglob(".fracinv*"))


@pytest.mark.parametrize("suffix", [".gpkg", ".sqlite", ".gdb"])
@pytest.mark.parametrize(
    "spelling", ["{}|layername=planes", "ogr:dbname='{}' table=\"planes\" (geom)", "ogr:{}|layername=planes"]
)
def test_an_output_joins_the_file_of_its_input(example, tmp_path, suffix, spelling):
    path = copy_of(example, tmp_path / f"site{suffix}")
    for _ in range(2):
        planes = run("fitplanes", INPUT=f"{path}|layername=traces", OUTPUT=spelling.format(path))["OUTPUT"]
        assert tables(path) == {"traces": 12, "samples": 120, "planes": 3}
        assert column(planes, "dip") == pytest.approx(column(example[0]["PLANES"], "dip"), abs=1e-3)
    assert opened(planes).crs().authid() == "EPSG:32632" and np.ptp(vertices(planes)[0][:, 2]) > 10
    assert os.listdir(tmp_path) == [path.name]


def test_the_dialog_accepts_a_layer_name(plugin):
    parameter = plugin.provider.algorithm("fitplanes").parameterDefinition("OUTPUT")
    for text, accepted in (("site.gpkg|layername=planes", True), ("site.png|layername=planes", False)):
        value = QgsProcessingOutputLayerDefinition(text)
        assert plugin.provider.isSupportedOutputValue(value, parameter, QgsProcessingContext())[0] == accepted


def test_an_output_without_a_layer_name_keeps_the_other_layers(site):
    for _ in range(2):
        planes = run("fitplanes", INPUT=f"{site}|layername=traces", OUTPUT=str(site))["OUTPUT"]
        assert tables(site) == {"traces": 12, "samples": 120, "site": 3} and column(planes, "plane_id") == [1, 2, 3]


def test_a_layer_named_like_its_file_is_replaced_only_by_name(example, site, tmp_path):
    gdal.VectorTranslate(str(site), example[0]["INPUT"], layerName="site", accessMode="update")
    refused(tmp_path, "its layer 'site'", "fitplanes", INPUT=example[0]["TRACES"], OUTPUT=str(site))
    run("fitplanes", INPUT=example[0]["TRACES"], OUTPUT=f"{site}|layername=site")
    assert tables(site) == {"traces": 12, "samples": 120, "site": 3}


@pytest.mark.parametrize("suffix", [".gpkg", ".sqlite", ".xlsx"])
def test_outputs_share_a_new_file(tmp_path, suffix):
    path, name = tmp_path / f"new{suffix}", "Gänge \"a\" 'b'; --"
    for _ in range(2):
        made = run(
            "createexample",
            OUTPUT_TRACES=f"{path}|layername={name}",
            OUTPUT_SAMPLES=f"{tmp_path}/../{tmp_path.name}//{path.name}",
        )
        assert list(tables(path)) == [name, "new"] and len(column(made["OUTPUT_SAMPLES"], "value")) == 120
        assert suffix == ".xlsx" or len(column(made["OUTPUT_TRACES"], "vein")) == 12  # GDAL finds no header over text


def test_a_replaced_table_keeps_feature_ids_and_has_a_working_index(example, site):
    source = opened(example[0]["TRACES"])
    source.setSubsetString("fid > 2")
    for _ in range(2):
        made = run("fitplanes", INPUT=source, OUTPUT=TEMPORARY, OUTPUT_TRACES=f"{site}|layername=sorted")
    assert column(made["OUTPUT_TRACES"], "fid") == list(range(3, 13))
    with closing(sqlite3.connect(site)) as database:
        assert database.execute("SELECT count(*) FROM rtree_sorted_geom").fetchone() == (10,)
        assert database.execute("PRAGMA integrity_check").fetchone() == ("ok",)


@pytest.mark.parametrize(
    "name", ["planes.shp|layername=other", "planes", "planes.v2", "planes.GPKG", "a b.geojson", "a.mif", "a.gml"]
)
def test_the_result_opens(example, tmp_path, name):
    for _ in range(2):
        planes = run("fitplanes", INPUT=example[0]["TRACES"], OUTPUT=f"{tmp_path}/{name}")["OUTPUT"]
        assert column(planes, "plane_id") == [1, 2, 3]


@pytest.mark.parametrize(
    "first, second",
    [
        ("{}/a.gpkg", "{}//./a.gpkg"),
        ("{}/a.gpkg", "a"),
        ("{}/a.gpkg", "{}/link/a.gpkg|layername=A"),
        ("{}/site.gpkg|layername=x", "ogr:dbname='{}/hard.gpkg' table=\"X\" (geom)"),
        ("{}/a.shp|layername=x", "{}/a.shp|layername=y"),
        ("{}/a.shp", "{}/a.dbf"),
        ("/vsimem/a.gpkg", "/vsimem//a.gpkg"),
        (NO_SERVER, NO_SERVER.replace("postgres://", "postgis:")),
    ],
)
def test_two_outputs_to_one_place_are_refused(site, tmp_path, monkeypatch, first, second):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "link").symlink_to(tmp_path)
    os.link(site, tmp_path / "hard.gpkg")
    outputs = {"OUTPUT_TRACES": first.format(tmp_path), "OUTPUT_SAMPLES": second.format(tmp_path)}
    refused(tmp_path, "Two outputs", "createexample", **outputs)


@pytest.mark.parametrize("suffix", [".fgb", ".shp", ".csv", ".kml"])
def test_a_format_keeps_every_feature_or_says_so(example, tmp_path, suffix):
    points = saved(layer("PointZ", [vertices(example[0]["INPUT"])[0], None]), tmp_path / "points.gpkg")
    output = tmp_path / f"sampled{suffix}"
    try:
        run("samplefield", INPUT=points, SECTIONS=example[1]["OUTPUT_SECTIONS"], OUTPUT=str(output))
    except QgsProcessingException as error:
        assert suffix in (".fgb", ".kml") and "GeoPackage" in str(error) and not output.exists()
    else:
        assert sum(tables(output).values()) == 2


def test_an_output_cannot_take_a_sections_name(example, tmp_path):
    outputs = {"OUTPUT_SECTIONS": str(tmp_path), "OUTPUT": str(tmp_path / "plane_1.tif")}
    refused(tmp_path, "Two outputs", "reconstructfield", **example[0], **outputs)


@pytest.mark.parametrize("given", [str, opened, QgsProcessingFeatureSourceDefinition, QgsProperty.fromValue])
@pytest.mark.parametrize("source", ["{}", "{}|layername=traces", "{}|layerid=0"])
def test_an_input_table_is_not_replaced(site, tmp_path, given, source):
    output = f"{tmp_path}/./site.gpkg|layername=TRACES"
    before, value = tables(site), given(source.format(site))
    with pytest.raises(QgsProcessingException, match="OUTPUT cannot .* the input INPUT"):
        run("fitplanes", INPUT=value, OUTPUT=output)
    if given is opened:
        sip.delete(value)  # a failed run's frames outlive QGIS, and a layer must not
    assert tables(site) == before


@pytest.mark.parametrize("name", ["traces.shp", "traces.dbf", "link.shp"])
def test_no_part_of_an_input_shapefile_is_replaced(example, tmp_path, name):
    traces = saved(opened(example[0]["TRACES"]), tmp_path / "traces.shp")
    (tmp_path / "link.shp").symlink_to(traces)
    for source in (traces, f"{tmp_path}|layername=traces"):
        refused(tmp_path, "the input INPUT", "fitplanes", INPUT=source, OUTPUT=str(tmp_path / name))


def test_an_input_csv_is_not_replaced(example, tmp_path):
    path = saved(opened(example[0]["INPUT"]), tmp_path / "samples.csv", "GEOMETRY=AS_XYZ")
    (tmp_path / "a.vrt").write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="samples"><SrcDataSource>{path}</SrcDataSource></OGRVRTLayer>'
        "</OGRVRTDataSource>"
    )
    for source in (path, f"delimitedtext://file://{path}?xField=X&yField=Y&zField=Z", str(tmp_path / "a.vrt")):
        sections = example[1]["OUTPUT_SECTIONS"]
        refused(tmp_path, "the input INPUT", "samplefield", INPUT=source, SECTIONS=sections, OUTPUT=path)


def test_an_input_raster_is_not_replaced(example, tmp_path):
    tile, mosaic = str(tmp_path / "dem.tif"), str(tmp_path / "dem.vrt")
    gdal.Translate(tile, example[1]["OUTPUT"], bandList=[4])
    gdal.BuildVRT(mosaic, [tile])
    for dem in (tile, mosaic):
        with pytest.raises(QgsProcessingException, match="the input DEM"):
            run("fitplanes", INPUT=example[0]["TRACES"], DEM=dem, OUTPUT=TEMPORARY, OUTPUT_REPORT=tile)
    section = example[1]["SECTION_LAYERS"][0]
    inputs = {"INPUT": example[0]["PLANES"], "SECTIONS": example[1]["OUTPUT_SECTIONS"]}
    refused(tmp_path, "the input SECTIONS", "exportnetwork", **inputs, OUTPUT=section)


def test_a_raster_in_a_geopackage_is_kept(example, tmp_path):
    path, traces = tmp_path / "dem.gpkg", example[0]["TRACES"]
    gdal.Translate(str(path), example[1]["OUTPUT"], bandList=[4], outputType=gdal.GDT_Float32, noData=-9999)
    heights = gdal.Open(str(path)).ReadAsArray()
    refused(tmp_path, "not a vector layer", "fitplanes", INPUT=traces, OUTPUT=str(path))
    run("fitplanes", INPUT=traces, OUTPUT=f"{path}|layername=planes")
    assert tables(path) == {"planes": 3}
    np.testing.assert_array_equal(gdal.Open(str(path)).ReadAsArray(), heights)


@pytest.mark.parametrize("name", ["OUTPUT", "OUTPUT_MESH", "OUTPUT_REPORT"])
@pytest.mark.parametrize("spelling", ["{}", "{}|layername=map"])
def test_a_file_output_does_not_replace_a_geopackage(example, site, tmp_path, name, spelling):
    outputs = {"OUTPUT_SECTIONS": TEMPORARY, name: spelling.format(site)}
    refused(tmp_path, f"{name} cannot be written", "reconstructfield", **example[0], **outputs)


def test_a_workbook_with_other_sheets_is_refused(example, tmp_path):
    book = copy_of(example, tmp_path / "site.xlsx")
    refused(tmp_path, "it holds traces, samples", "fitplanes", INPUT=example[0]["TRACES"], OUTPUT=str(book))


def earlier_outputs(example, site):
    """A run's outputs in a file and in a table, and the parameters of a run that would change both."""
    outputs = {"OUTPUT": str(site.with_name("planes.shp")), "OUTPUT_INTERSECTIONS": f"{site}|layername=lines"}
    run("fitplanes", INPUT=example[0]["TRACES"], **outputs)
    return {"INPUT": f"{example[0]['TRACES']}|subset=fid <= 8", **outputs}


@pytest.mark.parametrize(
    "failing",
    [
        "ogr:dbname='{}/missing/a.gpkg' table=\"traces\" (geom)",
        "ogr:dbname='{}/site.gpkg' table=\"gpkg_contents\" (geom)",
        "ogr:NoSuchDriver:{}",
        "nosuchprovider://{}",
        "/vsizip/{}/a.zip/a.shp",
        NO_SERVER,
    ],
)
def test_a_failing_output_leaves_the_others_as_they_were(example, site, tmp_path, failing):
    parameters = earlier_outputs(example, site)
    before = contents(tmp_path)
    with pytest.raises(QgsProcessingException, match="OUTPUT_TRACES c") as error:
        run("fitplanes", **parameters, OUTPUT_TRACES=failing.format(tmp_path))
    assert contents(tmp_path) == before and "Traceback" not in str(error.value)
    assert not list(tmp_path.rglob(".fracinv*"))


def test_a_server_that_does_not_answer_fails_first_and_its_password_is_not_shown(tmp_path):
    server = NO_SERVER.format(tmp_path).replace("table=", "user='ann' password='secret' table=")
    refused(
        tmp_path, "^(?!.*secret).*Check the connection", "createexample", OUTPUT_TRACES=server, OUTPUT_SAMPLES=TEMPORARY
    )


def test_a_database_that_is_locked_during_the_run_leaves_the_others_as_they_were(example, site, tmp_path, monkeypatch):
    monkeypatch.setenv("SQLITE_BUSY_TIMEOUT", "50")
    parameters, other = earlier_outputs(example, site), copy_of(example, tmp_path / "other.gpkg")
    parameters.update(OUTPUT_INTERSECTIONS=f"{other}|layername=lines", OUTPUT_TRACES=f"{site}|layername=sorted")
    before, log = contents(tmp_path), Log()
    with closing(sqlite3.connect(other)) as reader:
        log.progressChanged.connect(lambda done: done == 100 and reader.executescript("BEGIN; SELECT * FROM traces"))
        with pytest.raises(QgsProcessingException, match="other.gpkg.*locked"):
            run("fitplanes", log, **parameters)
        log = Log()
        with pytest.raises(QgsProcessingException, match="OUTPUT_INTERSECTIONS cannot be written.*locked"):
            run("fitplanes", log, **parameters)
    assert log.progress() == 0 and contents(tmp_path) == before


def test_a_commit_that_fails_takes_back_files_and_folders(example, site, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError("disk I/O error")

    monkeypatch.setattr(containers.Transaction, "commit", full_disk)
    before = contents(tmp_path)
    outputs = {"OUTPUT_SECTIONS": str(tmp_path / "new/sections"), "OUTPUT_NODES": f"{site}|layername=samples"}
    with pytest.raises(QgsProcessingException, match="disk I/O"):
        run("reconstructfield", **{**example[0], "GRID_SIZE": 16}, METHOD=2, **outputs)
    assert contents(tmp_path) == before and os.listdir(tmp_path) == [site.name]


def test_a_geopackage_that_another_program_has_open_keeps_its_latest_rows(example, site, tmp_path):
    with closing(sqlite3.connect(site)) as other:
        other.executescript("PRAGMA journal_mode=WAL; CREATE TABLE notes (text); INSERT INTO notes VALUES ('keep')")
        assert site.with_name("site.gpkg-wal").stat().st_size
        made = qgis_process(tmp_path, "fracinv:fitplanes", INPUT=f"{site}|layername=traces", OUTPUT=site)
        assert other.execute("SELECT count(*) FROM site").fetchone() == (3,)
        assert other.execute("SELECT * FROM notes").fetchall() == [("keep",)]
    assert column(made["OUTPUT"], "plane_id") == [1, 2, 3] and tables(site)["samples"] == 120


def test_appended_features_are_taken_out_again_if_the_run_fails(site, tmp_path):
    mapping = QgsRemappingSinkDefinition()
    mapping.setDestinationFields(opened(f"{site}|layername=traces").fields())
    mapping.addMappedField("vein", QgsProperty.fromExpression("'new ' || vein"))
    more = QgsProcessingOutputLayerDefinition(f"{site}|layername=traces")
    more.setRemappingDefinition(mapping)
    with pytest.raises(QgsProcessingException, match="OUTPUT_SAMPLES"):
        run("createexample", OUTPUT_TRACES=more, OUTPUT_SAMPLES=f"ogr:NoSuchDriver:{tmp_path}")
    assert tables(site) == {"traces": 12, "samples": 120}
    made = run("createexample", OUTPUT_TRACES=more, OUTPUT_SAMPLES=f"{site}|layername=more")
    veins = column(made["OUTPUT_TRACES"], "vein")
    assert tables(site) == {"traces": 24, "samples": 120, "more": 120}
    assert veins[12:] == [f"new {vein}" for vein in veins[:12]]


def test_every_kind_of_output_can_go_to_memory(example):
    site, on_disk = example
    names = {"": "map.tif", "_SECTIONS": "sections", "_NODES": "a.gpkg|layername=nodes", "_SAMPLES": "a.gpkg"}
    names.update(_TRACES="traces.shp", _REPORT="field.html")
    outputs = {f"OUTPUT{key}": f"/vsimem/field/{name}" for key, name in names.items()}
    run("reconstructfield", **{**site, "GRID_SIZE": 16}, METHOD=2, **outputs)
    made = run("reconstructfield", **site, **outputs)
    np.testing.assert_allclose(raster(made["OUTPUT"])[0]["estimate"], raster(on_disk["OUTPUT"])[0]["estimate"])
    for name, field in (("OUTPUT_NODES", "estimate"), ("OUTPUT_SAMPLES", "cv_error"), ("OUTPUT_TRACES", "contrib")):
        assert column(made[name], field) == pytest.approx(column(on_disk[name], field))
    sampled = run("samplefield", INPUT=site["INPUT"], SECTIONS=made["OUTPUT_SECTIONS"], OUTPUT=TEMPORARY)
    assert set(column(sampled["OUTPUT"], "plane_id")) == {1, 2, 3}
    assert gdal.VSIStatL(made["OUTPUT_REPORT"]).size > 10_000
    assert not any(".fracinv" in name for name in gdal.ReadDirRecursive("/vsimem/field"))
    assert not os.path.exists("/vsimem")
    gdal.RmdirRecursive("/vsimem/field")
