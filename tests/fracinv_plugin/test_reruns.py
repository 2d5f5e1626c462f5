"""Reruns while the earlier outputs are in the project, under the rules that Windows has for files."""

import os
import stat
import threading
from contextlib import suppress
from pathlib import Path

import pytest
from fracinv.algorithms.gis import main_thread
from gis import TEMPORARY, Log, column, contents, load, opened, raster, run
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop


def open_files():
    found = set()
    for handle in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            found.add(os.readlink(handle))
    return found


@pytest.fixture
def windows(monkeypatch):
    """A file that is open can be neither renamed, replaced nor removed."""

    def strict(operation):
        def guarded(*paths, **options):
            for path in paths:
                if os.path.realpath(path) in open_files():
                    raise PermissionError(13, "The file is being used by another process", str(path))
            return operation(*paths, **options)

        return guarded

    for name in ("replace", "rename", "unlink", "remove"):
        monkeypatch.setattr(os, name, strict(getattr(os, name)))


@pytest.fixture
def field(project, tmp_path):
    """A run whose outputs are all loaded: its parameters, and the layers."""
    made = run("createexample", OUTPUT_TRACES=TEMPORARY, OUTPUT_SAMPLES=TEMPORARY)
    site = {"INPUT": made["OUTPUT_SAMPLES"], "TRACES": made["OUTPUT_TRACES"], "VALUE_FIELD": "value", "METHOD": 2}
    names = {"": "map.tif", "_SECTIONS": "sections", "_NODES": "n.gpkg", "_SAMPLES": "cv.shp", "_MESH": "mesh.ply"}
    outputs = {f"OUTPUT{key}": str(tmp_path / name) for key, name in names.items()}
    site["OUTPUT_SECTIONS"] = outputs.pop("OUTPUT_SECTIONS")
    layers, _ = load(project, "reconstructfield", outputs, **site, GRID_SIZE=16)
    for name in ("Nodes: value", "Cross-validation error: value"):
        list(layers[name].getFeatures())  # as drawing does, this opens more connections
    layers["Plane 1"].dataProvider().block(1, layers["Plane 1"].extent(), 8, 8)
    assert str(tmp_path / "sections/plane_1.tif") in open_files()
    assert {str(tmp_path / name) for name in ("map.tif", "cv.dbf", "sections/drawing/overlays.gpkg")} <= open_files()
    return {**site, **outputs, "GRID_SIZE": 24}, layers


def in_background(project, parameters):
    context, log, loop, done = QgsProcessingContext(), Log(), QEventLoop(), []
    context.setProject(project)
    algorithm = QgsApplication.processingRegistry().algorithmById("fracinv:reconstructfield")
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, log)
    task.executed.connect(lambda ok, _: (done.append(ok), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    assert done == [True], log.textLog()


@pytest.mark.parametrize("background", [False, True])
def test_a_rerun_replaces_files_that_the_project_holds_open(project, field, windows, tmp_path, background):
    parameters, layers = field
    section, nodes, mesh = layers["Plane 1"], layers["Nodes: value"], layers["Mesh: value"]
    crs, width, limit = section.crs(), section.width(), section.renderer().classificationMax()
    if background:
        in_background(project, parameters)
    else:
        run("reconstructfield", **parameters)
    assert all(each.isValid() for each in layers.values()) and not list(tmp_path.rglob(".fracinv*"))
    assert width < section.width() == raster(section.source())[0]["estimate"].shape[1]
    assert section.crs() == crs and section.renderer().classificationMax() == pytest.approx(limit)
    assert layers["Map view: value"].renderer().type() == "singlebandpseudocolor"
    assert nodes.featureCount() == len(column(nodes, "sd")) == mesh.dataProvider().vertexCount()
    assert column(nodes, "estimate") == column(parameters["OUTPUT_NODES"], "estimate")
    assert nodes.renderer().type() == "RuleRenderer" and mesh.renderer3D().type() == "mesh"
    assert mesh.datasetGroupCount() == mesh.dataProvider().datasetGroupCount()


def test_a_rerun_with_fewer_planes_removes_sections_that_are_loaded(field, windows, tmp_path):
    run("reconstructfield", **{**field[0], "TRACES": None})
    assert [path.name for path in (tmp_path / "sections").glob("*.tif")] == ["plane_1.tif"]
    assert field[1]["Plane 1"].isValid() and not field[1]["Plane 3"].isValid()


@pytest.mark.parametrize("name", ["sections/plane_2.tif", "map.tif", "cv.dbf", "mesh.ply"])
def test_a_file_that_another_program_holds_fails_before_the_solve(field, windows, tmp_path, name):
    (parameters, layers), log = field, Log()
    before = contents(tmp_path)
    message = f"{Path(name).name} is in use.*Close the program"
    with (tmp_path / name).open("rb"), pytest.raises(QgsProcessingException, match=message):
        run("reconstructfield", log, **parameters)
    assert log.progress() == 0 and before.items() <= contents(tmp_path).items()
    assert all(each.isValid() for each in layers.values())


@pytest.mark.parametrize("name", ["Nodes: value", "Cross-validation error: value"])
def test_unsaved_edits_are_not_replaced(field, name):
    (parameters, layers), log = field, Log()
    layers[name].startEditing()
    with pytest.raises(QgsProcessingException, match=f"'{name}', which is being edited"):
        run("reconstructfield", log, **parameters)
    assert log.progress() == 0 and layers[name].rollBack()


def test_outputs_load_from_a_geopackage_that_is_being_edited(project, windows, tmp_path):
    site = tmp_path / "site.gpkg"
    outputs = {"OUTPUT_TRACES": f"{site}|layername=traces", "OUTPUT_SAMPLES": f"{site}|layername=samples"}
    layers, _ = load(project, "createexample", outputs)
    samples = layers["Example samples"]
    assert samples.startEditing() and samples.deleteFeature(1)
    for table in ("a", "b", "b"):
        layers, _ = load(project, "fitplanes", {"OUTPUT": f"{site}|layername={table}"}, INPUT=layers["Example traces"])
        assert len(layers["Planes"].renderer().categories()) == 3
    assert samples.commitChanges() and opened(f"{site}|layername=samples").featureCount() == 119


def test_a_loaded_table_takes_its_new_fields(project, tmp_path):
    site = tmp_path / "site.gpkg"
    run("createexample", OUTPUT_TRACES=f"{site}|layername=a", OUTPUT_SAMPLES=f"{site}|layername=b")
    loaded = project.addMapLayers([QgsVectorLayer(f"{site}|layername={name}") for name in "ab"])
    made = run("createexample", OUTPUT_TRACES=TEMPORARY, OUTPUT_SAMPLES=f"{site}|layername=a")
    assert column(loaded[0], "value") == column(made["OUTPUT_SAMPLES"], "value") == column(loaded[1], "value")


def test_a_main_thread_that_does_not_answer_is_not_waited_for(plugin, monkeypatch):
    monkeypatch.setattr(main_thread, "_PATIENCE", 0.05)
    calls = []
    worker = threading.Thread(
        target=main_thread.on_main_thread, args=(lambda: calls.append(1), lambda: calls.append(2))
    )
    worker.start()
    worker.join()
    QgsApplication.processEvents()
    assert calls == [2]


def test_a_denied_folder_is_tried_once(plugin, tmp_path, monkeypatch):
    """On Windows, `tempfile` takes a denial for a name that is taken, and tries again and again."""
    attempts, mkdir = [], os.mkdir

    def denied(path, *arguments, **options):
        if Path(path).parent != tmp_path:
            return mkdir(path, *arguments, **options)
        attempts.append(path)
        assert len(attempts) < 100
        raise PermissionError(13, "Access is denied")

    class WindowsOs:
        name = "nt"

        def __getattr__(self, name):
            return getattr(os, name)

    monkeypatch.setattr("tempfile._os", WindowsOs())
    monkeypatch.setattr(os, "mkdir", denied)
    with pytest.raises(QgsProcessingException, match="OUTPUT_TRACES cannot be written.*Access is denied"):
        run("createexample", OUTPUT_TRACES=str(tmp_path / "a.gpkg"), OUTPUT_SAMPLES=TEMPORARY)
    assert len(attempts) == 1


def test_outputs_are_not_made_in_a_private_folder(plugin, tmp_path):
    """On Windows a file keeps the permissions of the folder that it was made in."""
    modes, log = set(), Log()
    log.progressChanged.connect(
        lambda _: modes.update(stat.S_IMODE(path.stat().st_mode) for path in tmp_path.iterdir())
    )
    run("createexample", log, OUTPUT_TRACES=str(tmp_path / "a.gpkg"), OUTPUT_SAMPLES=TEMPORARY)
    (tmp_path / "plain").mkdir()
    assert modes == {stat.S_IMODE((tmp_path / "plain").stat().st_mode)}
