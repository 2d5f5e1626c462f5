"""From intercepts to tonnes, through QGIS."""

from pathlib import Path

import numpy as np
import pytest
from gis import EASTING_NORTHING, ROOT, TEMPORARY, Log, column, layer, qgis_process, raster, run, vertices
from qgis.core import QgsProcessingException
from synthetic import square

PLANE = square(60, 90, EASTING_NORTHING + (0, 0, 900))
UV = np.random.default_rng(0).uniform(-50, 50, (40, 2))
FIELDS = {"THICKNESS_FIELD": "width", "GRADE_FIELD": "au <b>", "REALISATIONS": 25}


def site(**columns):
    columns = {"width": np.full(40, 2.0), "au <b>": 6 + UV[:, 0] / 10, **columns}
    planes = layer("PolygonZ", [PLANE.to_space(PLANE.outline)])
    return {"INPUT": layer("PointZ", PLANE.to_space(UV), **columns), "PLANES": planes, **FIELDS}


def test_every_output(tmp_path):
    outputs = {"OUTPUT_BLOCKS": TEMPORARY, "OUTPUT_SECTIONS": str(tmp_path), "OUTPUT_REPORT": str(tmp_path / "r.html")}
    result = run("estimateresource", **site(), CUTOFFS="0, 6", BLOCK_SIZE=10, OUTPUT=TEMPORARY, **outputs)
    table, blocks = result["OUTPUT"], result["OUTPUT_BLOCKS"]
    assert column(table, "plane_id") == [1, 1, None, None] and column(table, "cutoff") == [0, 6, 0, 6]
    assert column(table, "tonnes") == pytest.approx([54_000, 27_000] * 2, rel=0.03)
    assert column(table, "grade") == pytest.approx([6, 8.5] * 2, rel=0.03)
    assert sum(column(blocks, "metal")) == pytest.approx(result["METAL"]) and len(column(blocks, "distance")) == 100
    assert np.abs(PLANE.offset(np.vstack(vertices(blocks)))).max() < 1e-6
    assert list(raster(tmp_path / "plane_1.tif")[0])[:3] == ["estimate", "sd", "thickness"]
    report = Path(result["OUTPUT_REPORT"]).read_text()
    assert "not a classified resource" in report and "au <b>" not in report and report.count("<img") == 5


def test_panels_in_plan_and_a_thickness_in_other_units():
    corners = np.array([[0.0, -10], [100, -10], [100, 10], [0, 10]]) + EASTING_NORTHING[:2]
    panels, log = layer("Polygon", [corners, corners + (0, 30)], name=["North", "North"]), Log()
    parameters = {**site(width_cm=np.full(40, 200.0)), "THICKNESS_FIELD": "width_cm"}
    table = run("estimateresource", log, **parameters, PANELS=panels, DENSITY=3, OUTPUT=TEMPORARY)["OUTPUT"]
    assert column(table, "panel") == ["North (1)", "North (2)", None] and "converted to metres" in log.warnings
    assert column(table, "tonnes") == pytest.approx([6000, 6000, 12_000])


@pytest.mark.parametrize(
    ("change", "message"), [({"GRADE_FIELD": "width"}, "a field for each"), ({"DENSITY": 2700}, "t/m3")]
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("estimateresource", **{**site(), **change}, OUTPUT=TEMPORARY)


def test_the_shipped_model_runs_from_tables_to_tonnes(tmp_path):
    tables = {f"OUTPUT_{name}": str(tmp_path / f"{name}.gpkg") for name in ("COLLARS", "SURVEYS", "ASSAYS")}
    run("createexample", OUTPUT_TRACES=TEMPORARY, OUTPUT_SAMPLES=TEMPORARY, **tables)
    inputs = {name[7:].lower(): path for name, path in tables.items()}
    files = {
        "fracinv:drillintercepts_1:intercepts": "intercepts.gpkg",
        "fracinv:estimateresource_1:tonnage": "tonnage.gpkg",
        "fracinv:estimateresource_1:blocks": "blocks.gpkg",
        "fracinv:estimateresource_1:report": "report.html",
    }
    # Later QGIS versions shorten the names.
    outputs = {key: tmp_path / file for name, file in files.items() for key in (name, name.split(":")[-1])}
    qgis_process(tmp_path, ROOT / "models/tables_to_tonnes.model3", **inputs, grade="au", zone="zone", **outputs)
    low, tonnes, high = (column(tmp_path / "tonnage.gpkg", f"tonnes{end}")[-1] for end in ("_q05", "", "_q95"))
    assert 5e5 < low < tonnes < high < 1e6
