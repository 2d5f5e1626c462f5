"""A calibrated model gives back its tests, in the library and in OpenGeoSys."""

from dataclasses import replace
from importlib import import_module

import forecasts
import numpy as np
import pytest
from fracinv.core import InputError, Section, solve_flow
from fracinv.core.export.hydraulics import Hydraulics
from fracinv.core.export.network import write_flow_model
from fracinv.core.field.results.calibration import Calibration
from fracinv.core.geometry.frame import Frame
from fracinv.core.geometry.grid import Grid
from scipy.special import i0, i1, k0, k1
from synthetic import square

T, RATE = 1e-5, forecasts.RATE
TURN = np.radians(np.arange(0, 360, 5))
DISC = replace(square(), outline=50 * np.column_stack([np.cos(TURN), np.sin(TURN)]))


def calibrated(rim, matrix, plane=DISC):
    """A uniform fracture, with a well in its middle whose skin is 1e4 s/m2."""
    grid = Grid.around(plane.outline, 12)
    calibration = Calibration(
        None, (plane.outline,), np.array([rim]), np.array([matrix]), np.zeros((1, 2)), np.array([[1e4]]), 0.1
    )
    bands = {"estimate": np.full(grid.shape, T), "sd": np.zeros(grid.shape)}
    return [Section(plane, grid, bands, 1.0, False, Calibration.from_text(calibration.as_text()))]


@pytest.mark.parametrize(("rim", "factor"), [(1e7, 30.0), (2e6, 1000.0)])
def test_a_leaky_disc_against_bessel_functions(rim, factor):
    flow = solve_flow(
        sections=calibrated(rim, T / factor**2), wells=DISC.to_space(np.array([[0.0, 0], [20, 0]])), rates=[RATE, 0]
    )
    r, edge, reach = np.array([0.1, 20]) / factor, 50 / factor, rim * T / factor
    image = (reach * k1(edge) - k0(edge)) / (i0(edge) + reach * i1(edge))
    expected = RATE / (2 * np.pi * T) * (k0(r) + image * i0(r)) + [1e4 * RATE, 0]
    assert -flow.wells["head"] == pytest.approx(expected, rel=0.01) and flow.balance.error < 1e-8
    assert flow.balance.rock_in / RATE == pytest.approx(1 - edge * (k1(edge) - image * i1(edge)), abs=0.01)


def test_a_regional_flow_passes_a_leaky_rim_freely():
    given = {"sections": calibrated(1e7, 1e-8), "gradient": 0.01, "gradient_dir": 30}
    leaky, held = solve_flow(**given), solve_flow(**given, edges=0)
    assert leaky.head == pytest.approx(held.head, abs=1e-7) and "EDGES overrides" in held.warnings[0]
    assert leaky.balance.through == pytest.approx(held.balance.through)


@pytest.mark.parametrize("plane", [DISC, square(0, 180)])
def test_opengeosys_draws_down_the_calibrated_model_alike(tmp_path, plane):
    meshio, opengeosys = pytest.importorskip("meshio"), import_module("opengeosys")
    if not opengeosys.PROGRAM:
        pytest.skip("OpenGeoSys is not installed for this Python")
    sections, frame = calibrated(5e6, 3e-9, plane), Frame("", np.zeros(3))
    hydraulics = Hydraulics(gradient=0.01, gradient_dir=30)
    project = write_flow_model(tmp_path / "m.vtu", [plane], sections, frame, False, hydraulics=hydraulics).model
    nodes = meshio.read(tmp_path / "m.vtu").points
    pumped, read = (
        np.linalg.norm(nodes - plane.to_space(np.array(uv)), axis=1).argmin() for uv in ([9.0, 5], [-20.0, 0])
    )
    ids = {"bulk_node_ids": np.array([pumped], np.uint64)}
    meshio.write_points_cells(
        tmp_path / "well.vtu", nodes[[pumped]], [("vertex", [[0]])], ids, compression=None, binary=False
    )
    additions = {
        "</meshes>": "<mesh>well.vtu</mesh>",
        "</parameters>": f"<parameter><name>q</name><type>Constant</type><value>{-RATE / 10}</value></parameter>",
        "</process_variable>\n  </process_variables>": "<source_terms><source_term><mesh>well</mesh><type>Nodal</type>"
        "<parameter>q</parameter></source_term></source_terms>",
    }
    for end, more in additions.items():
        project.write_text(project.read_text().replace(end, more + end))
    opengeosys.run_ogs(project)
    ours = solve_flow(
        sections=sections, wells=nodes[[pumped, read]], rates=[RATE / 10, 0], gradient=0.01, gradient_dir=30
    )
    assert opengeosys.result_of(project).point_data["head"].ravel()[read] == pytest.approx(
        ours.wells["head"][1], abs=0.002
    )


@pytest.fixture(scope="module", params=forecasts.KINDS[:2])
def inverted(request):
    return forecasts.inverted(request.param, 0, realisations=20)


def test_each_realisation_has_its_own_rim_and_gives_back_a_test(inverted):
    result, planes, places, _ = inverted
    flow = solve_flow(planes, sections=result.sections, wells=places[:4], rates=[RATE, 0, 0, 0])
    assert -flow.wells["head"] == pytest.approx(result.drawdowns.fitted[:4], rel=0.02)
    errors = np.log(-flow.ensemble.well_head / result.drawdowns.observed[:4])
    assert 0.01 < errors[:, 0].std() < 0.05 and np.median(np.abs(errors)) < 0.08
    assert len(set(result.sections[0].calibration.rim)) > 10 and not flow.warnings


def test_a_shafts_range_holds_its_inflow(inverted):
    result, _, places, truth = inverted
    shaft = places[-1] + np.outer([-9, 9], [0, 0, 1])
    flow = solve_flow(sections=result.sections, drains=[shaft], drain_heads=-20, drain_radius=forecasts.SHAFT_RADIUS)
    assert truth / 2 < flow.drains["rate_q05"][0] < truth < flow.drains["rate_q95"][0] < 2 * truth


def test_other_planes_than_those_calibrated_are_named():
    flow = solve_flow(
        [replace(DISC, outline=DISC.outline / 2), square(80, 10, plane_id=2)], sections=calibrated(1e7, 0), cell_size=9
    )
    assert "Planes 2 were not in the calibration" in flow.warnings[0] and "Planes 1 have the polygons" in flow.notes[-1]
    with pytest.raises(InputError, match="hold no calibration"):
        solve_flow([DISC], T, edges=2)
