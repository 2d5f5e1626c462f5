"""dfnWorks' driver script, run against a mock, and its feature size against distances worked by hand."""

import json
import os
import runpy
import sys
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from fracinv.core.export.fram import feature_size
from fracinv.core.export.hydraulics import Hydraulics
from fracinv.core.export.network import write_network
from fracinv.core.field.results.section import Section
from fracinv.core.geometry.frame import Frame
from fracinv.core.geometry.grid import Grid
from synthetic import SQUARE, square

DOMAIN = np.full(3, 120.0)
FLOOR = square(0, 180)


def wall(plane_id, dip_dir, east=0.0, north=0.0, up=0.0, half=20.0):
    return square(90, dip_dir, (east, north, 100 + up), half, plane_id)


class MockDfn:
    """Takes the calls that pydfnworks takes, and keeps all but `lost` of the polygons."""

    lost = 0

    def __init__(self, jobname, ncpu):
        assert " " not in jobname
        self.params, self.steps, self.folder = defaultdict(dict), [], Path(jobname)

    def add_user_fract_from_file(self, filename, shape, nPolygons, transmissivity):
        assert " " not in filename
        self.folder.mkdir(exist_ok=True)
        (self.folder / "params.txt").touch()
        header, *self.polygons = Path(filename).read_text().splitlines()
        assert (shape, header, len(transmissivity)) == ("poly", f"nPolygons: {nPolygons}", len(self.polygons))
        self.transmissivity, self.num_frac = transmissivity, nPolygons - self.lost

    def __getattr__(self, step):
        return lambda: self.steps.append(step)


@pytest.fixture
def drive(monkeypatch):
    monkeypatch.setitem(sys.modules, "pydfnworks", SimpleNamespace(DFNWORKS=MockDfn))
    return lambda written: runpy.run_path(str(written.model), run_name="__main__")["DFN"]


def export(path, planes, sections=(), **settings):
    frame = Frame("", np.array([5e5, 5e6, 0]))
    written = write_network(path, path.suffix, planes, sections, frame, False, hydraulics=Hydraulics(**settings))
    return written, json.loads(written.companion.read_text())


def mapped(plane, field, log10=False):
    grid = Grid.around(1.2 * plane.outline, 61)
    estimate = field(*grid.nodes().T).reshape(grid.shape)
    return Section(plane, grid, {"estimate": estimate, "sd": 0 * estimate}, 1.0, log10)


def test_the_driver_builds_the_network(tmp_path, drive):
    planes = [replace(FLOOR, name='"""\nraise'), wall(2, 90), wall(5, 0, half=30)]
    sections = [mapped(plane, lambda u, v, i=i: u / 50 - 5 - i, True) for i, plane in enumerate(planes)]
    name = "a'b{c} é岩" + '"' * (os.name != "nt")  # Windows allows no quotation mark in a file's name
    written, details = export(tmp_path / f"{name}.dat", planes, sections, kind=0)
    dfn = drive(written)
    settings = {name: each["value"] for name, each in dfn.params.items()}
    assert dfn.steps == ["make_working_directory", "check_input", "create_network", "mesh_network"]
    assert dfn.transmissivity == pytest.approx([1e-5, 1e-6, 1e-7], rel=1e-3)
    assert (tmp_path / f"{name}_dfnworks/params.txt").exists()
    assert settings["tripleIntersections"] and not settings["rFram"] and not written.warnings
    assert settings["domainSize"] == details["domain_size"] and 0.5 < settings["h"] < 3


def test_the_driver_stops_if_a_fracture_is_lost(tmp_path, drive, monkeypatch):
    monkeypatch.setattr(MockDfn, "lost", 1)
    written, details = export(tmp_path / "n.dat", [FLOOR, wall(2, 90)])
    assert "placeholder" in " ".join(written.usage) and "transmissivity" not in details["fractures"][0]
    with pytest.raises(SystemExit, match="kept 1 of 2"):
        drive(written)


@pytest.mark.parametrize("suffix", [".csv", ".dat", ".vtu"])
def test_effective_properties_of_an_aperture(tmp_path, suffix):
    sections = [mapped(FLOOR, lambda u, v: 0.1 * np.exp(u / 100))]
    (fracture,) = export(tmp_path / f"n{suffix}", [FLOOR], sections, kind=2)[1]["fractures"]
    found = [fracture[key] for key in ("aperture", "permeability", "transmissivity")]
    assert found == pytest.approx([1e-4, 1e-8 / 12, 8.14e-7], rel=2e-3)
    for kind in (None, 3):
        assert "aperture" not in export(tmp_path / f"n{suffix}", [FLOOR], sections, kind=kind)[1]["fractures"][0]


@pytest.mark.parametrize(
    ("walls", "smallest"),
    [
        pytest.param([wall(2, 90), wall(3, 90, east=0.5)], 0.5, id="two intersections side by side"),
        pytest.param([wall(2, 90, east=49.6)], 0.4, id="beside an edge"),
        pytest.param([wall(2, 90, north=69.7)], 0.3, id="a short intersection"),
        pytest.param([wall(2, 90), wall(3, 0, north=19.8, half=30)], 0.2, id="a triple point near an end"),
    ],
)
def test_h_is_just_below_the_smallest_feature(walls, smallest):
    found = feature_size([FLOOR, *walls], DOMAIN)
    assert found.h == pytest.approx(0.9 * smallest, rel=1e-3) and not found.crowded and not found.barely_meeting


@pytest.mark.parametrize(
    "walls", [[wall(2, 90), wall(3, 60, half=30)], [wall(2, 90, up=20)]], ids=["a sharp crossing", "a T junction"]
)
def test_features_that_no_h_passes_relax_the_rules(tmp_path, drive, walls):
    written, _ = export(tmp_path / "n.dat", [FLOOR, *walls])
    assert drive(written).params["rFram"]["value"] and "strict rules may reject" in written.warnings[0]


def test_a_fracture_that_is_rejected_anyway_is_named(tmp_path):
    written, _ = export(tmp_path / "n.dat", [FLOOR, wall(2, 90, north=69.99)])
    assert any("still reject" in each and "plane 2, which meets 1" in each for each in written.warnings)


def test_planes_that_never_meet():
    found = feature_size([replace(FLOOR, outline=10 * SQUARE), wall(2, 90, east=40)], DOMAIN)
    assert found.h == pytest.approx(np.sqrt(2)) and not found.crowded


def test_an_isolated_fracture_relaxes_the_rules_and_too_few_intersections_are_named(tmp_path, drive):
    written, _ = export(tmp_path / "n.dat", [FLOOR, wall(2, 90), wall(3, 90, east=200)])
    assert drive(written).params["rFram"]["value"] and "fewer than two intersections" in written.warnings[-1]
