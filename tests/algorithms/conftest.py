import pytest
from gis import run


@pytest.fixture(autouse=True)
def _provider(plugin):
    """Every test here needs the provider."""


@pytest.fixture(scope="session")
def example(plugin, tmp_path_factory):
    """The example site, its planes and its field, with every output."""
    folder = tmp_path_factory.mktemp("Gänge é 岩")
    made = run("createexample", OUTPUT_TRACES=str(folder / "traces.gpkg"), OUTPUT_SAMPLES=str(folder / "samples.gpkg"))
    site = {"INPUT": made["OUTPUT_SAMPLES"], "VALUE_FIELD": "value", "TRACES": made["OUTPUT_TRACES"], "GRID_SIZE": 48}
    site["PLANES"] = run("fitplanes", INPUT=site["TRACES"], OUTPUT=str(folder / "planes.gpkg"))["OUTPUT"]
    files = {
        "": "map.tif",
        "_SECTIONS": "sections",
        "_NODES": "nodes.gpkg",
        "_SAMPLES": "cv.gpkg",
        "_TRACES": "corridors.gpkg",
        "_MESH": "mesh.ply",
        "_REPORT": "field.html",
    }
    return site, run("reconstructfield", **site, **{f"OUTPUT{key}": str(folder / name) for key, name in files.items()})
