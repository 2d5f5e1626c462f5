"""Packer tests and picks, as laboratories and logging programs write them."""

import numpy as np
import pytest
from fracinv.core.geometry.plane import angle_between, normal_from
from gis import TEMPORARY, Log, column, run
from qgis.core import QgsProcessingException

COLLARS = "hole,x,y,z,dip,azimuth\n" + "".join(f"B{i + 1},{30 * i},0,500,-90,0\n" for i in range(6))


def place(tmp_path, rows, name="rows", collars=COLLARS, log=None):
    for stem, text in (("collars", collars), (name, rows)):
        (tmp_path / f"{stem}.csv").write_text(text, encoding="utf-8")
    given = {"COLLARS": str(tmp_path / "collars.csv"), "INPUT": str(tmp_path / f"{name}.csv")}
    return run("placeinholes", log, OUTPUT=TEMPORARY, **given)["OUTPUT"]


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("hole,from,to,Permeability (md)", 100, 5 * 100 * 9.869e-16 * 998.2 * 9.81 / 1.002e-3),
        ("LOCA_ID,FGHG_TOP,FGHG_BASE,FGHG_IPRM", 2e-6, 1e-5),
        ("LOCA_ID,IPRG_TOP,IPRG_BASE,IPRG_IPRM", 2e-6, 1e-5),
        ("LOCA_ID,FGHG_TOP,FGHG_BASE,FGHG_ILUG", 10, 6.5e-6),
        ("hole,from,to,K (m/d)", 0.864, 5e-5),
    ],
)
def test_results_become_transmissivities(tmp_path, header, cell, expected):
    placed = place(tmp_path, f"{header}\nB1,10,15,{cell}\n")
    assert column(placed, "transmissivity") == [pytest.approx(expected, rel=1e-3)]


@pytest.mark.parametrize("name", ["Conductivity (mS)", "Conductivity (µS/cm)", "conductivity (S/m)"])
def test_an_electrical_conductivity_is_not_hydraulic(tmp_path, name):
    log = Log()
    assert "transmissivity" not in place(tmp_path, f"hole,from,to,{name}\nB1,10,15,0.05\n", log=log).fields().names()
    assert not log.warnings


def test_each_row_takes_the_result_that_it_has(tmp_path):
    placed = place(tmp_path, "LOCA_ID,FGHG_TOP,FGHG_BASE,FGHG_IPRM,FGHG_ILUG\nB1,10,15,2e-6,99\nB1,15,20,,10\n")
    assert column(placed, "transmissivity") == pytest.approx([1e-5, 6.5e-6])


@pytest.mark.parametrize(("name", "limit"), [("Limit (m/s)", 1e-9), ("Limit (m2/s)", 5e-9), ("Limit", 8.64e-5)])
def test_a_limit_has_its_own_unit(tmp_path, name, limit):
    rows = "".join(f"B1,{10 * i},{10 * i + 5},{k},{limit}\n" for i, k in enumerate((1e-6, 0, 0.864)))
    placed = place(tmp_path, f"hole,from,to,K (m/d),{name}\n{rows}")
    assert column(placed, "transmissivity") == ["<5e-09", "<5e-09", "5e-05"]


def test_a_file_for_one_hole_is_placed_by_its_name(tmp_path):
    rows, log = "Depth,Azimuth,Dip\nm,deg,deg\n29.7,121,35\n", Log()
    placed = place(tmp_path, rows, "b02 structures", log=log)
    assert column(placed, "hole") == ["B2"] and column(placed, "Dip") == ["35"] and "hole 'B2'" in log.warnings
    with pytest.raises(QgsProcessingException, match="no 'hole' column"):
        place(tmp_path, rows, "B1 and B2")


def test_a_televiewers_picks_in_a_fence_of_holes(tmp_path):
    rows = "".join(f"B{i + 1},{20 + 30 * i * np.tan(np.radians(20))},90,20\n" for i in range(6))
    log = Log()
    picks = place(tmp_path, f"Well,Depth,Azimuth,Dip\n{rows}")
    planes = run("fitplanes", log, ORIENTATIONS=picks, OUTPUT=TEMPORARY)["OUTPUT"]
    assert column(planes, "n_picks") == [6] and "taken as the dip direction" in log.warnings
    assert angle_between(normal_from(*column(planes, "dip"), *column(planes, "dip_dir")), normal_from(20, 90)) < 0.1


def test_a_short_hole_counts_among_those_that_start_upward(tmp_path):
    collars = "hole,x,y,z,length,azimuth,dip\nA,0,0,9,14,0,-20\nB,5,0,9,14,0,-20\nC,9,0,9,14,0,-20\nD,15,0,9,9,0,20\n"
    log = Log()
    place(tmp_path, "hole,depth\nA,5\n", collars=collars, log=log)
    assert "1 of 4 holes start upward" in log.warnings


@pytest.mark.parametrize(("name", "doubted"), [("Grid", False), ("North_Ref", True)])
def test_the_grid_of_the_collars_is_no_other_north(tmp_path, name, doubted):
    log = Log()
    place(
        tmp_path, "hole,depth\nA,5\n", log=log, collars=f"hole,x,y,z,dip,azimuth,{name}\nA,0,0,9,-60,10,UTM zone 9N\n"
    )
    assert ("AZIMUTH_CORRECTION" in log.warnings) == doubted
