"""One campaign, written in the ways that people write it. Each gives the same intercepts, or says what it doubts."""

import numpy as np
import pytest
from gis import TEMPORARY, UTM, Log, column, layer, run, vertices
from pyproj import Transformer
from qgis.core import QgsProcessingException

# A vein 2 m thick dips 60 to the east, and nine holes meet it square on, from 99 to 101 m.
WAY = np.array([-np.sqrt(0.75), 0, -0.5])
MIDDLES = np.array(
    [(5e5 + down / 2, 52e5 + north, 300 - down * np.sqrt(0.75)) for down in (0, 50, 100) for north in (0, 50, 100)]
)
HOLES = [f"DH{i}" for i in range(9)]
ROW_HOLE, TOP = np.repeat(range(9), 4), np.tile([98.0, 99, 100, 101], 9)
IN_VEIN = np.tile([False, True, True, False], 9)
GRADE = np.where(IN_VEIN, 6.0 + ROW_HOLE, 0.1)
TONNES = 100 * 100 * 2 * 2.7


def at(depth):
    return MIDDLES[ROW_HOLE] + (depth - 100)[:, None] * WAY


def xyz(points, names="X Y Z"):
    return dict(zip(names.split(), points.T.round(3)))


COLLARS = {"Hole": HOLES, **xyz(MIDDLES - 100 * WAY), "EOH": 120}
SURVEYS = {"Hole": HOLES, "Depth": 0, "Dip": -30, "Azimuth": 270}
DEPTHS = {"Hole": np.array(HOLES)[ROW_HOLE], "From": TOP, "To": TOP + 1}
ASSAYS = {**DEPTHS, "Au": GRADE, "Zone": np.where(IN_VEIN, "V", "")}
FEET = np.where(np.arange(9) % 2, 0.3048, 1.0)


def without(table, *names):
    return {name: cells for name, cells in table.items() if name not in names}


def intercepts(folder, log=None, collars=COLLARS, surveys=SURVEYS, assays=ASSAYS, **parameters):
    for name, table in (("COLLARS", collars), ("SURVEYS", surveys), ("INTERVALS", assays)):
        if table:
            rows = zip(*np.broadcast_arrays(*table.values()))
            (folder / f"{name}.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in [table, *rows]))
            parameters[name] = str(folder / f"{name}.csv")
    return run("drillintercepts", log, **{"VALUE_FIELD": "Au", "CRS": UTM, "OUTPUT": TEMPORARY, **parameters})["OUTPUT"]


ALONE = {"collars": None, "surveys": None}
FORMS = {
    "plain": ({}, ""),
    "oil well": ({"surveys": {"Well": HOLES, "MD": 0, "INC": 60, "AZI": 270}, "DIP_SIGN": 3}, ""),
    "zenith": ({"surveys": {**without(SURVEYS, "Dip"), "Zenith": 60}}, ""),
    "inclination": ({"surveys": {**without(SURVEYS, "Dip"), "Inclination": 30}}, "dips"),
    "bearing": ({"surveys": {**SURVEYS, "Azimuth": "S90W"}}, ""),
    "gons": ({"surveys": {**without(SURVEYS, "Azimuth"), "Azimuth (gon)": 300}}, ""),
    "rival": ({"surveys": {**SURVEYS, "Azimuth": 250, "Azi_UTM": 270}}, "azimuths"),
    "magnetic": ({"surveys": {**without(SURVEYS, "Azimuth"), "Azimuth_Mag": 270}}, "azimuths"),
    "north in a column": ({"surveys": {**SURVEYS, "Grid": "LOCAL"}}, "azimuths"),
    "corrected": ({"surveys": {**without(SURVEYS, "Azimuth"), "MagAzi": 281}, "AZIMUTH_CORRECTION": -11}, ""),
    "some holes in feet": (
        {
            "collars": {**COLLARS, "EOH": 120 / FEET, "Depth_Units": np.where(FEET < 1, "ft", "m")},
            "assays": {**ASSAYS, "From": TOP / FEET[ROW_HOLE], "To": (TOP + 1) / FEET[ROW_HOLE]},
        },
        "units",
    ),
    "mixed grades": (
        {"assays": {**ASSAYS, "Au": GRADE * np.where(TOP == 99, 1e3, 1), "UOM": np.where(TOP == 99, "ppb", "g/t")}},
        "",
    ),
    "re-assays": (
        {
            "assays": {
                **ASSAYS,
                "Au": np.where(GRADE > 10, ">10", GRADE),
                "Au_pct": np.where(GRADE > 10, GRADE / 1e4, ""),
                "Au_unit": "ppm",
            }
        },
        "assays",
    ),
    "the laboratory's method": ({"assays": {**ASSAYS, "Au_method": "Au-AA23"}}, ""),
    "lithology": (
        {"assays": {**without(ASSAYS, "Zone"), "Lith": np.where(IN_VEIN, "QV", "GR")}, "ZONE_CODES": "qv"},
        "",
    ),
    "middles": ({**ALONE, "assays": {**ASSAYS, **xyz(at(TOP + 0.5), "mid_x mid_y mid_z")}}, ""),
    "ends": (
        {**ALONE, "assays": {**ASSAYS, **xyz(at(TOP), "from_x from_y from_z"), **xyz(at(TOP + 1), "to_x to_y to_z")}},
        "",
    ),
    "flat file": ({**ALONE, "assays": {**ASSAYS, **xyz(at(0 * TOP)), "Dip": -30, "Azimuth": 270}}, ""),
    "checked": ({"assays": {**ASSAYS, **xyz(at(TOP + 0.5))}}, ""),
    "AGS4": (
        {
            "collars": {"LOCA_ID": HOLES, **xyz(MIDDLES - 100 * WAY, "LOCA_NATE LOCA_NATN LOCA_GL"), "LOCA_FDEP": 120},
            "surveys": {"LOCA_ID": HOLES, "HORN_TOP": 0, "HORN_BASE": 120, "HORN_ORNT": 270, "HORN_INCL": 30},
            "assays": {
                "LOCA_ID": ASSAYS["Hole"],
                "GEOL_TOP": TOP,
                "GEOL_BASE": TOP + 1,
                "GEOL_GEOL": ASSAYS["Zone"],
                "Au": GRADE,
            },
            "ZONE_CODES": "V",
            "DIP_SIGN": 2,
        },
        "",
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_vein(tmp_path, form):
    given, doubted = FORMS[form]
    output = intercepts(tmp_path, log := Log(), **given)
    assert np.vstack(vertices(output)) == pytest.approx(MIDDLES, abs=0.02)
    assert column(output, "accum") == pytest.approx(2 * (6.0 + np.arange(9)), rel=1e-3)
    assert set(column(output, "doubts")) == {doubted or None}, log.warnings


def test_lines_that_are_already_desurveyed(tmp_path):
    lines = layer("LineStringZ", list(np.stack([at(TOP), at(TOP + 1)], axis=1)), **ASSAYS)
    output = intercepts(tmp_path, **ALONE, assays=None, INTERVALS=lines)
    assert column(output, "thickness") == pytest.approx([2] * 9)


def test_without_collars_or_coordinates(tmp_path):
    with pytest.raises(QgsProcessingException, match="Without COLLARS, the intervals need coordinates"):
        intercepts(tmp_path, **ALONE)


def test_true_north_is_turned_to_the_grid(tmp_path):
    far = {**COLLARS, "X": COLLARS["X"] + 2e5}
    longitude, latitude = Transformer.from_crs(UTM, 4326, always_xy=True).transform(7e5, 52e5)
    true = 270 + (longitude - 9) * np.sin(np.radians(latitude))
    output = intercepts(tmp_path, collars=far, surveys={**without(SURVEYS, "Azimuth"), "Azimuth_True": true})
    assert np.vstack(vertices(output)) == pytest.approx(MIDDLES + (2e5, 0, 0), abs=0.02)


def test_a_grid_that_points_west_and_south(tmp_path):
    turn, shift = np.array([-1, -1, 1]), np.array([5.2e5, 81e5, 0])
    output = intercepts(tmp_path, collars={**COLLARS, **xyz((MIDDLES - 100 * WAY) * turn + shift)}, CRS="EPSG:2053")
    assert np.vstack(vertices(output)) == pytest.approx(MIDDLES * turn + shift, abs=0.02)


def tonnes(source, log=None, **parameters):
    given = {"THICKNESS_FIELD": "thickness", "GRADE_FIELD": "grade", "REALISATIONS": 20, "OUTPUT": TEMPORARY}
    return run("estimateresource", log, INPUT=source, **{**given, **parameters})["TONNES"]


def test_the_reports_show_what_was_understood_and_doubted(tmp_path):
    collars = {
        name: np.append(np.broadcast_to(cells, 9), np.broadcast_to(cells, 9)[-1]) for name, cells in COLLARS.items()
    }
    collars["Hole"][-1], collars["Y"][-1] = "New", collars["Y"][-1] + 20
    collars["EOH"][4], reports = 100, [tmp_path / "intercepts.html", tmp_path / "tonnes.html"]
    surveys = {"Hole": collars["Hole"], "Depth": 0, "Dip": -30, "Azi_Mag": 270}
    assays = {name: cells[(ROW_HOLE != 4) | (TOP < 100)] for name, cells in ASSAYS.items()}
    output = intercepts(
        tmp_path, None, collars, surveys, assays, OUTPUT_REPORT=str(reports[0]), OUTPUT=str(tmp_path / "i.shp")
    )
    assert [column(output, name)[4] for name in ("status", "grade", "min_thick")] == [
        "ends in vein",
        10,
        pytest.approx(1, abs=0.01),
    ]
    assert tonnes(output, OUTPUT_REPORT=str(reports[1])) == pytest.approx(TONNES, rel=0.01)
    first, second = (each.read_text() for each in reports)
    assert "<td>V</td><td>60</td><td>090</td>" in first and "<td>azimuth</td><td>Azi_Mag</td>" in first
    assert "<td>not logged</td><td>1</td>" in first
    assert "doubted the north" in second and "1 intercepts are left out as &#x27;not logged" in second
    tonnes(output, log := Log(), THICKNESS_FIELD="length")
    assert "length down the hole" in log.warnings


def test_veins_that_another_column_names():
    points = [*MIDDLES, *(MIDDLES + (40, 0, 0))]
    source = layer(
        "PointZ", points, thickness=[2.0] * 18, grade=[5.0] * 18, zone=["Fresh"] * 18, Lode=[*"A" * 9, *"B" * 9]
    )
    assert tonnes(source) == pytest.approx(2 * TONNES, rel=1e-3)


def test_a_shapefile_warns_of_what_it_loses(tmp_path):
    samples = layer("PointZ", list(MIDDLES), permeability=1e-15 * np.arange(1.0, 10))
    outputs = {"OUTPUT_SECTIONS": str(tmp_path / "s"), "OUTPUT_SAMPLES": str(tmp_path / "cv.shp")}
    run("reconstructfield", log := Log(), INPUT=samples, VALUE_FIELD="permeability", GRID_SIZE=16, **outputs)
    assert "rounds the small values of" in log.warnings and "the names permeability" in log.warnings
