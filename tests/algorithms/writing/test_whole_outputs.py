"""A full disk, a damaged section, a killed run, and two runs at once."""

import resource
import subprocess
import sys
import threading
from contextlib import contextmanager

import numpy as np
import pytest
from fracinv.algorithms.gis.locks import Scratch, sole_use
from fracinv.algorithms.writing.outputs import Outputs
from gis import TEMPORARY, Log, column, contents, layer, run
from osgeo import gdal
from qgis.core import QgsProcessingException
from synthetic import square


@contextmanager
def room_for(size):
    """No file may grow beyond so many bytes, which fails the writes as a full disk does."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("suffix", ["geojson", "xlsx", "shp", "csv", "gml", "fgb"])
@pytest.mark.parametrize("share", [0.5, 0.998])
def test_a_disk_that_fills_leaves_the_earlier_output_whole(tmp_path, suffix, share):
    outputs = {"OUTPUT_SAMPLES": str(tmp_path / f"samples.{suffix}"), "OUTPUT_TRACES": TEMPORARY}
    run("createexample", **outputs)
    before = contents(tmp_path)
    with room_for(int(share * max(map(len, before.values())))), pytest.raises(QgsProcessingException):
        run("createexample", **outputs)
    assert contents(tmp_path) == before


def test_a_geopackage_keeps_its_table_when_the_disk_fills(tmp_path):
    """It is changed in place, so its bytes may differ until SQLite has played back its journal."""
    path = tmp_path / "samples.gpkg"
    run("createexample", OUTPUT_SAMPLES=str(path), OUTPUT_TRACES=TEMPORARY)
    before = column(path, "value")
    with room_for(path.stat().st_size - 100), pytest.raises(QgsProcessingException):
        run("createexample", OUTPUT_SAMPLES=str(path), OUTPUT_TRACES=TEMPORARY)
    assert column(path, "value") == before


def samples(planes=2):
    uv = np.random.default_rng(0).uniform(-9, 9, (12, 2))
    points = [point for i in range(planes) for point in square(60, 135, (40 * i, 0, 100)).to_space(uv)]
    names = np.repeat(list("ABC")[:planes], 12).tolist()
    return layer("PointZ", points, None, value=np.tile(uv[:, 0], planes), vein=names)


def map_into(folder, planes=2):
    given = {"VALUE_FIELD": "value", "GROUP_FIELD": "vein", "METHOD": 1, "GRID_SIZE": 24}
    return run("reconstructfield", INPUT=samples(planes), OUTPUT_SECTIONS=str(folder), **given)


def sample(folder, log=None):
    return run("samplefield", log, INPUT=samples(), SECTIONS=str(folder), OUTPUT=TEMPORARY)["OUTPUT"]


def test_a_section_that_is_cut_as_it_closes_replaces_nothing(tmp_path):
    map_into(tmp_path)
    before = contents(tmp_path)
    with room_for(len(before["plane_1.tif"]) - 10), pytest.raises(QgsProcessingException):
        map_into(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("kept", [-1, -10, -400, -3000, 100, 0])
def test_a_damaged_section_is_named_and_a_rerun_replaces_it(tmp_path, kept):
    map_into(tmp_path)
    path = tmp_path / "plane_2.tif"
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(QgsProcessingException, match="plane_2.tif is damaged"):
        sample(tmp_path)
    map_into(tmp_path)
    assert set(column(sample(tmp_path), "plane_id")) == {1, 2}


def test_another_raster_with_a_sections_name_is_named(tmp_path):

    map_into(tmp_path)
    gdal.GetDriverByName("GTiff").Create(str(tmp_path / "plane_7.tif"), 2, 2)
    log = Log()
    sample(tmp_path, log)
    assert "plane_7.tif is not a fracinv section" in log.warnings


def test_a_run_that_ends_during_another_leaves_none_of_its_sections(tmp_path, monkeypatch):
    commit = Outputs.commit

    def after_another_run(outputs):
        monkeypatch.setattr(Outputs, "commit", commit)
        map_into(tmp_path, planes=3)
        return commit(outputs)

    monkeypatch.setattr(Outputs, "commit", after_another_run)
    map_into(tmp_path, planes=2)
    assert {path.name[:7] for path in tmp_path.rglob("plane_*")} == {"plane_1", "plane_2"}


def test_a_run_waits_while_another_is_changing_the_folder(tmp_path):
    waiting, order = threading.Event(), []

    def second():
        with sole_use(tmp_path, waiting.set):
            order.append("second")

    with sole_use(tmp_path, waiting.set):
        thread = threading.Thread(target=second)
        thread.start()
        assert waiting.wait(30)
        order.append("first")
    thread.join()
    assert order == ["first", "second"] and not list(tmp_path.iterdir())


def test_the_next_run_clears_what_a_killed_one_left_and_spares_a_live_one(tmp_path):
    script = (
        "import os, pathlib, sys; from fracinv.algorithms.gis.locks import Scratch\n"
        "scratch = Scratch(pathlib.Path(sys.argv[1])); (scratch.path / 'half.csv').touch(); os.kill(os.getpid(), 9)"
    )
    live = Scratch(tmp_path)
    subprocess.run([sys.executable, "-c", script, tmp_path], check=False)
    assert len(list(tmp_path.glob("*/half.csv"))) == 1
    run("createexample", OUTPUT_SAMPLES=str(tmp_path / "samples.csv"), OUTPUT_TRACES=TEMPORARY)
    assert live.path.is_dir()
    live.remove()
    assert [path.name for path in tmp_path.iterdir()] == ["samples.csv"]


def test_text_in_a_csv_is_no_formula_and_reads_back_as_it_was(tmp_path):
    names = ["=1+1", "-Upper vein", "@A1", "+3", "-0,5", "-", "Peñón", "'=kept"]
    places = [np.array([i, i * i, 5.0]) for i in range(len(names))]
    map_into(tmp_path / "sections")
    source = layer("PointZ", places, None, vein=names, x=[1.0] * 8, y=[1.0] * 8, z=[1.0] * 8)
    given = {"SECTIONS": str(tmp_path / "sections")}
    path = run("samplefield", INPUT=source, OUTPUT=str(tmp_path / "out.csv"), **given)["OUTPUT"]
    assert column(path, "vein") == ["'=1+1", "'-Upper vein", "'@A1", "+3", "-0,5", "-", "Peñón", "''=kept"]
    assert column(run("samplefield", INPUT=path, OUTPUT=TEMPORARY, **given)["OUTPUT"], "vein") == names
