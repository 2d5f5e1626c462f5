"""What every run promises: released names, help, whole outputs, cancelling, and safety in the background."""

import subprocess
import sys

import pytest
from fracinv.algorithms.writing import meshes
from fracinv.fracinv_plugin.provider import ALGORITHMS
from gis import ROOT, TEMPORARY, Log, column, contents, qgis_process, run
from qgis.core import QgsProcessingException


def interface(plugin):
    """A line for each parameter, enum option and output."""
    for algorithm in plugin.provider.algorithms():
        for parameter in algorithm.parameterDefinitions():
            yield f"{algorithm.id()} {parameter.name()} {parameter.type()}"
            for number, option in enumerate(parameter.options() if parameter.type() == "enum" else []):
                yield f"{algorithm.id()} {parameter.name()} {number} {option}"
        yield from (f"{algorithm.id()} {output.name()} {output.type()}" for output in algorithm.outputDefinitions())


def test_released_names_remain(plugin):
    assert set((ROOT / "tests/data/released_interface.txt").read_text().splitlines()) <= set(interface(plugin))


def test_everything_has_help_and_an_icon(plugin):
    for algorithm in plugin.provider.algorithms():
        assert len(algorithm.shortHelpString()) > 200 and not algorithm.icon().pixmap(24).isNull()
        assert all(parameter.help() for parameter in algorithm.parameterDefinitions())


def test_the_provider_loads_without_its_libraries():
    script = """
import sys
sys.modules.update(dict.fromkeys(["numpy", "scipy", "pyproj", "shapely", "matplotlib", "curvelets"]))
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback
from fracinv import classFactory
application, plugin, log = QgsApplication([], False), classFactory(None), QgsProcessingFeedback()
plugin.initProcessing()
outputs = {"OUTPUT_TRACES": "memory:", "OUTPUT_SAMPLES": "memory:"}
plugin.provider.algorithm("createexample").run(outputs, QgsProcessingContext(), log)
print(len(plugin.provider.algorithms()), log.textLog(), flush=True)
"""
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert printed.startswith(f"{len(ALGORITHMS)} ") and "python3-scipy" in printed and "Traceback" not in printed


def outputs_in(folder):
    return {
        "OUTPUT_SECTIONS": str(folder / "sections"),
        "OUTPUT": str(folder / "map.tif"),
        "OUTPUT_SAMPLES": str(folder / "cv.shp"),
        "OUTPUT_NODES": str(folder / "n.gpkg"),
    }


@pytest.mark.parametrize("percent", [20, 85, 95])
def test_a_cancelled_run_leaves_earlier_outputs_whole(example, tmp_path, percent):
    site = {**example[0], "GRID_SIZE": 16, **outputs_in(tmp_path)}
    run("reconstructfield", **site, METHOD=2)
    before, log = contents(tmp_path), Log()
    log.progressChanged.connect(lambda done: done >= percent and log.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run("reconstructfield", log, **site, METHOD=1)
    assert contents(tmp_path) == before and not list(tmp_path.rglob(".fracinv*"))


def test_a_failed_run_leaves_earlier_outputs_whole(example, tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError("No space left on device")

    site = {**example[0], "GRID_SIZE": 16, **outputs_in(tmp_path)}
    run("reconstructfield", **site, METHOD=2)
    before = contents(tmp_path)
    monkeypatch.setattr(meshes, "write_ply", full_disk)
    with pytest.raises(QgsProcessingException, match="No space"):
        run("reconstructfield", **site, METHOD=1, OUTPUT_MESH=str(tmp_path / "mesh.ply"))
    assert contents(tmp_path) == before


def test_a_file_that_cannot_be_replaced_restores_the_others(example, tmp_path):
    site = {**example[0], "GRID_SIZE": 16, **outputs_in(tmp_path)}
    run("reconstructfield", **site, METHOD=2)
    (tmp_path / "cv.dbf").unlink()
    (tmp_path / "cv.dbf").mkdir()
    before = contents(tmp_path)
    with pytest.raises(QgsProcessingException, match="could not be read or written"):
        run("reconstructfield", **site, METHOD=1)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["OUTPUT_SECTIONS", "OUTPUT", "OUTPUT_NODES", "OUTPUT_REPORT"])
def test_an_unwritable_output_fails_before_the_solve(example, tmp_path, name):
    (tmp_path / "file").write_text("")
    log = Log()
    with pytest.raises(QgsProcessingException, match=f"{name} cannot be written"):
        run(
            "reconstructfield", log, **{**example[0], "OUTPUT_SECTIONS": TEMPORARY, name: str(tmp_path / "file/result")}
        )
    assert log.progress() == 0


def test_a_rerun_removes_only_our_stale_sections(example, tmp_path):
    site = {**example[0], "GRID_SIZE": 16, "METHOD": 2, "OUTPUT_SECTIONS": str(tmp_path)}
    run("reconstructfield", **site)
    theirs = {
        "plane_9.tif": b"not ours",
        "notes.txt": b"keep",
        "plane_2 copy.tif": (tmp_path / "plane_2.tif").read_bytes(),
    }
    for name, content in {**theirs, "plane_1.tif.aux.xml": b"<PAMDataset/>"}.items():
        (tmp_path / name).write_bytes(content)
    run("reconstructfield", **{**site, "PLANES": None, "TRACES": None})
    drawing = {f"drawing/{name}" for name in ("overlays.gpkg", "plane_1_estimate.vrt", "plane_1_sd.vrt")}
    assert set(contents(tmp_path)) == {"plane_1.tif", *drawing, *theirs}
    assert theirs.items() <= contents(tmp_path).items()
    (tmp_path / "plane_3.tif").write_bytes(b"not ours")
    for planes in (site["PLANES"], None):
        log = Log()
        with pytest.raises(
            QgsProcessingException, match="plane_3.tif is not a fracinv section, and would be overwritten"
        ):
            run("reconstructfield", log, **{**site, "PLANES": planes})
        assert log.progress() == 0


def test_repeated_background_runs_do_not_crash_qgis(tmp_path):
    command = [sys.executable, ROOT / "tests/background_runs.py", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=180)
    assert done.stdout.split() == ["ok"] * 13, done.stdout + done.stderr


def test_the_shipped_model_runs_in_qgis_process(example, tmp_path):
    site = example[0]
    contours = tmp_path / "rich.gpkg"
    outputs = {
        "native:extractbyattribute_1:nodes_above_cutoff": contours,
        "fracinv:reconstructfield_1:sections": tmp_path / "sections",
    }
    outputs.update(
        {name.split(":")[-1]: path for name, path in outputs.items()}
    )  # later QGIS versions shorten the names
    qgis_process(
        tmp_path,
        ROOT / "models/above_cutoff.model3",
        traces=site["TRACES"],
        samples=site["INPUT"],
        value="value",
        cutoff=8,
        **outputs,
    )
    estimates = column(contours, "estimate")
    assert len(estimates) > 100 and min(estimates) >= 8 and (tmp_path / "sections/plane_3.tif").exists()


def test_dialogs_keep_the_digits_of_a_transmissivity(plugin):
    for algorithm, name in (
        ("solveflow", "TRANSMISSIVITY"),
        ("exportnetwork", "TRANSMISSIVITY"),
        ("simulatefield", "THRESHOLD"),
    ):
        assert (
            plugin.provider.algorithm(algorithm).parameterDefinition(name).metadata()["widget_wrapper"]["decimals"] > 12
        )
