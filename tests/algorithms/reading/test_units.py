"""Units that a table states reach the answer, wherever they are stated."""

import numpy as np
import pytest
from gis import TEMPORARY, Log, column, layer, run
from qgis.core import QgsProcessingException

SQUARE = np.array([(0, 0, 100), (100, 0, 100), (100, 100, 100), (0, 100, 100.0)])


def head(tmp_path, table, field, log=None, **parameters):
    (tmp_path / "wells.csv").write_text(table)
    given = {"PLANES": layer("PolygonZ", [SQUARE], crs=None), "WELLS": str(tmp_path / "wells.csv"), "RATE_FIELD": field}
    parameters = parameters or {"TRANSMISSIVITY": 1e-5}
    made = run("solveflow", log, **given, **parameters, OUTPUT=TEMPORARY, OUTPUT_SECTIONS=str(tmp_path / "heads"))
    return column(made["OUTPUT"], "head")


@pytest.mark.parametrize(
    ("table", "field"),
    [
        ("x,y,z,Q (ML/d)\n30,50,100,0.00864\n70,50,100,0.00864\n", "Q (ML/d)"),
        ("x,y,z,Q\nm,m,m,L s-1\n30,50,100,0.1\n70,50,100,0.1\n", "Q"),
        ("x,y,z,Q,Units\n30,50,100,6,L/min\n70,50,100,0.36,m3/hour\n", "Q"),
        ("x,y,z,Q,flow_unit,Unit\n30,50,100,0.1,l/s,Basalt\n70,50,100,0.1,,Tuff\n", "Q"),
    ],
)
def test_a_rate(tmp_path, table, field):
    plain = head(tmp_path, "x,y,z,Q\n30,50,100,1e-4\n70,50,100,1e-4\n", "Q")
    assert head(tmp_path, table, field) == pytest.approx(plain)


@pytest.mark.parametrize(
    ("table", "field", "message"),
    [
        ("x,y,z,Q (pails/h)\n50,50,100,1\n", "Q (pails/h)", "'pails/h' on the column .* not a known unit of flow"),
        ("x,y,z,Q,Q_unit\n50,50,100,1,pails\n", "Q", "'pails' in the column 'Q_unit'"),
        ("x,y,z,Q_lps,unit\n50,50,100,1,gpm\n", "Q_lps", "states another unit"),
        ("x,y,z,Q,unit\n50,50,100,1,gpm\n20,50,100,1,L/s\n80,50,100,1,\n", "Q", "empty in feature 3"),
    ],
)
def test_a_unit_that_is_not_understood_is_refused(tmp_path, table, field, message):
    with pytest.raises(QgsProcessingException, match=message):
        head(tmp_path, table, field)


def test_a_name_that_may_hide_a_unit_is_doubted(tmp_path):
    head(tmp_path, "x,y,z,Q_xyz\n50,50,100,1e-4\n", "Q_xyz", log := Log())
    assert "was taken as m3/s" in log.warnings


def test_a_mapped_unit_reaches_the_flow(tmp_path):
    wells, sections = "x,y,z,Q\n50,50,100,1e-4\n", str(tmp_path / "sections")
    rows = [f"{x},{y},100,{value}" for (x, y, _), value in zip(SQUARE, ["0.864,m2/d"] * 3 + ["1e-5,m2/s"])]
    (tmp_path / "t.csv").write_text("\n".join(["x,y,z,T,T_units", *rows]))
    run("reconstructfield", INPUT=str(tmp_path / "t.csv"), VALUE_FIELD="T", GRID_SIZE=16, OUTPUT_SECTIONS=sections)
    assert head(tmp_path, wells, "Q", SECTIONS=sections) == pytest.approx(head(tmp_path, wells, "Q"), rel=1e-3)
    with pytest.raises(QgsProcessingException, match="values in m2/d, so they are not a hydraulic aperture"):
        head(tmp_path, wells, "Q", SECTIONS=sections, PROPERTY=1)
