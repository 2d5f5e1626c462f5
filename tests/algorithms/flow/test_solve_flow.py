"""From planes and wells to heads and paths, through QGIS."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from fracinv.algorithms.gis.section_files import read_sections, write_section
from fracinv.core import Section
from fracinv.core.geometry.frame import Frame
from fracinv.core.geometry.grid import Grid
from fracinv.core.geometry.relief import Relief
from gis import EASTING_NORTHING, TEMPORARY, Log, column, contents, layer, raster, run, vertices
from qgis.core import QgsProcessingException
from synthetic import square

PLANE = square(60, 90, EASTING_NORTHING + (0, 0, 900))
POINTS = [PLANE.origin, PLANE.origin + 20 * PLANE.axes[0], PLANE.origin + 30 * PLANE.normal]
DRAWDOWN = np.log(1.0787 * 50 / 0.05) / (2 * np.pi) * 1e-3 / 1e-4  # Thiem, with the square's conformal radius


def site(**columns):
    wells = layer("PointZ", POINTS, **{"q": [1e-3, 0.0, 0.0], "hole": ["<b>", "B", "C"], **columns})
    planes = layer("PolygonZ", [PLANE.to_space(PLANE.outline)])
    return {"PLANES": planes, "WELLS": wells, "RATE_FIELD": "q", "WELL_FIELD": "hole", "CELL_SIZE": 6}


def mapped(folder, bend=0.0):
    """Sections of a uniform 1e-4 m2/s in log10, with realisations a decade either side."""
    grid = Grid.around(PLANE.outline, 21)
    zero, plane = np.zeros(grid.shape), PLANE
    bands = {"estimate": zero - 4, "sd": zero + 1, "realisation_1": zero - 5, "realisation_2": zero - 3}
    if bend:
        bands.update(relief=zero + bend * (grid.v[:, None] / 50) ** 2, relief_sd=zero)
        plane = replace(PLANE, relief=Relief(grid, bands["relief"], zero))
    folder.mkdir()
    frame = Frame(site()["PLANES"].crs().toWkt(), np.zeros(3))
    write_section(folder / "plane_1.tif", Section(plane, grid, bands, 1.0, True), frame)
    return str(folder)


def test_every_output(tmp_path):
    outputs = {"OUTPUT_PATHS": TEMPORARY, "OUTPUT_SECTIONS": str(tmp_path), "OUTPUT_REPORT": str(tmp_path / "r.html")}
    result = run("solveflow", **site(), SECTIONS=mapped(tmp_path / "in"), OUTPUT=TEMPORARY, **outputs)
    wells, paths = result["OUTPUT"], result["OUTPUT_PATHS"]
    assert column(wells, "status") == ["used", "used", "too far from plane"] and column(wells, "head")[2] is None
    heads = [column(wells, name)[0] for name in ("head", "head_q05", "head_q95")]
    assert heads == pytest.approx(-DRAWDOWN * np.array([1, 9.505, 0.595]), rel=0.01)
    assert result["FLOW"] == pytest.approx(1e-3) and result["BALANCE_ERROR"] < 1e-8
    assert set(column(paths, "target")) == {"well <b>"} and set(column(paths, "time_days")) == {None}
    assert np.abs(PLANE.offset(np.vstack(vertices(paths)))).max() < 1e-6
    assert list(raster(tmp_path / "plane_1.tif")[0]) == ["estimate", "sd", "flux"]
    assert not read_sections(tmp_path)[0][0].log10
    report = Path(result["OUTPUT_REPORT"]).read_text()
    assert "in the fractures only" in report and "<b>" not in report and report.count("<img") == 3


def test_the_flow_follows_a_curved_section(tmp_path):
    sections = mapped(tmp_path / "in", bend=8.0)
    result = run("solveflow", **site(), SECTIONS=sections, OUTPUT_PATHS=TEMPORARY, OUTPUT_SECTIONS=str(tmp_path))
    points = np.vstack(vertices(result["OUTPUT_PATHS"]))
    assert PLANE.offset(points) == pytest.approx(8 * (PLANE.to_chart(points)[:, 1] / 50) ** 2, abs=0.1)
    assert read_sections(tmp_path)[0][0].plane.relief is not None


def test_planes_alone_are_enough(tmp_path):
    log, outputs = Log(), {"OUTPUT": TEMPORARY, "OUTPUT_PATHS": TEMPORARY, "OUTPUT_REPORT": str(tmp_path / "r.html")}
    result = run("solveflow", log, PLANES=site()["PLANES"], OUTPUT_SECTIONS=str(tmp_path), **outputs)
    assert result["FLOW"] == 0 and column(result["OUTPUT"], "head") == [] and "Nothing drives" in log.warnings


def test_the_input_sections_and_other_files_are_not_replaced(tmp_path):
    sections = mapped(tmp_path / "in")
    before = contents(tmp_path / "in")
    with pytest.raises(QgsProcessingException, match="SECTIONS"):
        run("solveflow", **site(), SECTIONS=sections, OUTPUT_SECTIONS=sections)
    assert contents(tmp_path / "in") == before
    (tmp_path / "plane_1.tif").write_text("mine")
    with pytest.raises(QgsProcessingException, match="not a fracinv section"):
        run("solveflow", **site(), OUTPUT_SECTIONS=str(tmp_path))


def test_an_unreadable_rate_is_refused(tmp_path):
    with pytest.raises(QgsProcessingException, match="like 'lots'"):
        run("solveflow", **site(q=["0.001", "lots", ""]), OUTPUT_SECTIONS=str(tmp_path))


def test_a_tunnel_and_a_shaft_with_their_own_heads(tmp_path):
    tunnel = PLANE.origin + np.outer([-20, 20], PLANE.axes[0])
    drains = layer("LineStringZ", [tunnel, tunnel + 9 * PLANE.normal], level=[-20.0, -5.0], name=["<i>Adit", "Above"])
    given = {"PLANES": site()["PLANES"], "SECTIONS": mapped(tmp_path / "in"), "DRAINS": drains, "DRAIN_RADIUS": 2}
    outputs = {"OUTPUT_DRAINS": TEMPORARY, "OUTPUT_SECTIONS": TEMPORARY, "OUTPUT_REPORT": str(tmp_path / "r.html")}
    result = run("solveflow", log := Log(), **given, HEAD_FIELD="level", **outputs)
    inflows, report = result["OUTPUT_DRAINS"], Path(result["OUTPUT_REPORT"]).read_text()
    totals = [sum(column(inflows, name)) for name in ("rate", "rate_q05", "rate_q95")]
    assert totals == pytest.approx(8.7e-3 * np.array([1, 0.595, 9.505]), rel=0.02) and "Above meet no" in log.warnings
    assert column(inflows, "chainage") == pytest.approx([4, 12, 20, 28, 36]) and set(column(inflows, "plane_id")) == {1}
    assert np.vstack(vertices(inflows))[2] == pytest.approx(PLANE.origin) and set(column(inflows, "drain")) == {
        "<i>Adit"
    }
    assert "Inflow along drain" in report and "<i>" not in report
    with pytest.raises(QgsProcessingException, match="Set DRAIN_HEAD"):
        run("solveflow", **given, **outputs)


def test_planes_are_needed_without_a_calibration(tmp_path):
    with pytest.raises(QgsProcessingException, match="Give PLANES"):
        run("solveflow", SECTIONS=mapped(tmp_path / "in"), OUTPUT_SECTIONS=TEMPORARY)
