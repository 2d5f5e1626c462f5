"""From cross-hole tests to flow, through QGIS."""

from pathlib import Path

import numpy as np
import pytest
from gis import TEMPORARY, Log, column, layer, raster, run, vertices
from qgis.core import QgsProcessingException

FIELDS = {"TEST_FIELD": "test", "RATE_FIELD": "rate", "DRAWDOWN_FIELD": "drawdown"}


@pytest.fixture(scope="module")
def field(plugin):
    outputs = dict.fromkeys(("OUTPUT_TRACES", "OUTPUT_SAMPLES", "OUTPUT_TESTS", "OUTPUT_TEST_PLANES"), TEMPORARY)
    made = run("createexample", **outputs)
    return made["OUTPUT_TESTS"], made["OUTPUT_TEST_PLANES"]


def test_the_example_inverts_and_its_sections_give_back_a_test(field, tmp_path):
    (tests, planes), log = field, Log()
    outputs = {"OUTPUT": TEMPORARY, "OUTPUT_SECTIONS": str(tmp_path), "OUTPUT_REPORT": str(tmp_path / "r.html")}
    result = run("invertflow", log, INPUT=tests, PLANES=planes, **FIELDS, CELL_SIZE=8, **outputs)
    observed, fitted = (np.array(column(result["OUTPUT"], name)) for name in ("drawdown", "fitted"))
    assert np.median(np.abs(fitted / observed - 1)) < 0.04 and not log.warnings and "predicts better" in log.text
    bands, _, metadata = raster(tmp_path / "plane_3.tif")
    assert list(bands) == ["estimate", "sd", "median", "q05", "q95", "mean"] and metadata["TRANSFORM"] == "log10"
    assert Path(result["OUTPUT_REPORT"]).read_text().count("<img") == 5

    wells = layer("PointZ", vertices(tests)[:12], rate=column(tests, "rate")[:12])
    given = {"SECTIONS": str(tmp_path), "WELLS": wells, "RATE_FIELD": "rate"}
    heads = np.array(column(run("solveflow", **given, OUTPUT=TEMPORARY, OUTPUT_SECTIONS=TEMPORARY)["OUTPUT"], "head"))
    assert -heads == pytest.approx(fitted[:12], rel=0.02)


@pytest.mark.parametrize("name", ["horkheim", "lauswiesen"])
def test_real_tests_are_predicted_about_as_well_as_by_a_uniform_field(real_data, name):
    log = Log()
    path = str(real_data / f"pumping/{name}.csv")
    result = run("invertflow", log, INPUT=path, **FIELDS, WELL_RADIUS=0.1, OUTPUT=TEMPORARY, OUTPUT_SECTIONS=TEMPORARY)
    ours, uniform = (float(text.split("%")[0].split()[-1]) for text in log.text.split("err by")[1].split("against")[:2])
    assert ours <= 1.1 * uniform and set(column(result["OUTPUT"], "status")) == {"used"}


def test_an_inversion_without_planes_leads_on_to_flow_and_to_opengeosys(real_data, tmp_path):
    rows = np.genfromtxt(real_data / "pumping/lauswiesen.csv", delimiter=",", names=True)[:5]
    sections, log = str(tmp_path / "sections"), Log()
    outputs = {"OUTPUT": TEMPORARY, "OUTPUT_PLANES": TEMPORARY, "OUTPUT_SECTIONS": sections}
    result = run("invertflow", INPUT=str(real_data / "pumping/lauswiesen.csv"), **FIELDS, WELL_RADIUS=0.0762, **outputs)
    (tmp_path / "w.csv").write_text("x,y,z,q\n" + "".join(f"{row['x']},{row['y']},100,{row['rate']}\n" for row in rows))
    given = {"SECTIONS": sections, "WELLS": str(tmp_path / "w.csv"), "RATE_FIELD": "q", "OUTPUT": TEMPORARY}
    for more in ({}, {"PLANES": result["OUTPUT_PLANES"], "EDGES": 2}):
        heads = column(run("solveflow", **given, **more, OUTPUT_SECTIONS=TEMPORARY)["OUTPUT"], "head")
        assert -np.array(heads) == pytest.approx(column(result["OUTPUT"], "fitted")[:5], rel=0.02)
    run("solveflow", log, **given, EDGES=0, OUTPUT_SECTIONS=TEMPORARY)
    assert "EDGES overrides the calibration" in log.warnings
    model = run(
        "exportnetwork", INPUT=result["OUTPUT_PLANES"], SECTIONS=sections, FORMAT=3, OUTPUT=str(tmp_path / "m.vtu")
    )
    assert Path(model["OUTPUT_MODEL"]).read_text().count("Robin") == 3


def test_a_rate_that_is_not_a_number_is_refused(field):
    rows = layer("PointZ", vertices(field[0])[:3], test=["A"] * 3, rate=["2 L/s", "0", "0"], drawdown=[3.0, 1, 1])
    with pytest.raises(QgsProcessingException, match="'2 L/s', which is not a number"):
        run("invertflow", INPUT=rows, PLANES=field[1], **FIELDS, OUTPUT_SECTIONS=TEMPORARY)
