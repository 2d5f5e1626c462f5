"""Heads, rates and paths against closed forms."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from fracinv.core import InputError, Section
from fracinv.core.flow.forward.solve import solve_flow
from fracinv.core.flow.forward.transmissivity import transmissivity_of
from fracinv.core.geometry.grid import Grid
from synthetic import square

T, Q, RADIUS, NAN = 1e-4, 1e-3, 50.0, np.nan
TURN = np.radians(np.arange(0, 360, 5))
THIEM = np.log(RADIUS / 0.05) / (2 * np.pi * T)  # drawdown for a unit rate


def disc(*arguments, **named):
    return replace(square(*arguments, **named), outline=RADIUS * np.column_stack([np.cos(TURN), np.sin(TURN)]))


def uniform(plane, log10=False, **bands):
    grid = Grid.around(plane.outline, 12)
    return Section(plane, grid, {name: np.full(grid.shape, value) for name, value in bands.items()}, 1.0, log10)


def on(plane, *uv):
    return plane.to_space(np.array(uv, float))


@pytest.mark.parametrize("radius", [0.05, 1.0])
def test_thiem_on_one_plane(radius):
    plane = disc()
    flow = solve_flow([plane], T, wells=on(plane, (0, 0), (10, 0), (0, 0)), rates=[Q, 0, NAN], well_radius=radius)
    expected = -Q / (2 * np.pi * T) * np.log(RADIUS / np.array([radius, 10, radius]))
    assert flow.wells["head"] == pytest.approx(expected, rel=0.01) and flow.wells["rate"] == pytest.approx([Q, 0, 0])
    assert flow.balance.error < 1e-8 and not flow.warnings and np.isnan(flow.wells["head_q05"]).all()
    head, flux = flow.sections[0].at(np.array([[0.0, 10]]), ["estimate", "flux"])[:, 0]
    assert head == pytest.approx(expected[1], rel=0.01) and flux == pytest.approx(Q / (20 * np.pi), rel=0.1)


def test_a_held_well_and_the_time_to_reach_it():
    plane, aperture = disc(), 5e-4
    flow = solve_flow([plane], sections=[uniform(plane, estimate=0.5)], kind=2, wells=on(plane, (0, 0)), heads=[-10])
    rate, paths = 10 / THIEM * transmissivity_of(aperture) / T, flow.paths()
    assert flow.wells["rate"] == pytest.approx([rate], rel=0.01) and flow.wells["head"] == pytest.approx([-10])
    assert {(path.start, path.end) for path in paths} == {("edge", "well 0")}
    assert [path.time for path in paths] == pytest.approx([np.pi * RADIUS**2 * aperture / rate] * 24, rel=0.05)
    assert sum(path.rate for path in paths) == pytest.approx(rate, rel=0.01)


def test_two_crossing_planes():
    """The line takes the mean of the well and its image: half the well's strength reaches the three other wings."""
    planes, place = [disc(0, 180), disc(90, 180, plane_id=2)], 20j
    points = np.vstack([on(planes[0], (0, 20), (15, 10), (5, -15)), on(planes[1], (5, 15))])
    flow = solve_flow(planes, T, wells=points, rates=[Q, 0, 0, 0])

    def green(z, source):
        return -Q / (2 * np.pi * T) * np.log(abs((RADIUS**2 - z * np.conj(source)) / (RADIUS * (z - source))))

    near = [green(z, place) - green(z, -place) / 2 for z in (place + 0.05, 15 + 10j)]
    assert flow.wells["head"] == pytest.approx(near + [green(5 - 15j, place) / 2] * 2, rel=0.01)
    assert flow.balance.error < 1e-8 and {tuple(path.plane_ids) for path in flow.paths()} == {(1,), (2, 1)}


def test_a_uniform_gradient_and_its_travel_time():
    plane, aperture = square(0, 180), 2e-4
    sections = [uniform(plane, True, estimate=np.log10(aperture))]
    flow = solve_flow([plane], sections=sections, kind=1, gradient=0.01, gradient_dir=90, cell_size=10)
    flux, paths = 0.01 * transmissivity_of(aperture), flow.paths()
    assert flow.head == pytest.approx(-0.01 * flow.mesh.nodes[:, 0], abs=1e-9)
    assert flow.balance.edges_in == pytest.approx(100 * flux) and flow.balance.error < 1e-8
    assert [path.time for path in paths] == pytest.approx([100 * aperture / flux] * 60, rel=1e-6)
    assert all(path.points[-1] - path.points[0] == pytest.approx([100, 0, 0], abs=1e-6) for path in paths)


def test_every_time_of_a_forecast_has_the_aperture():
    plane = square(0, 180)
    given = {"sections": [uniform(plane, estimate=0.2)], "kind": 2, "wells": on(plane, (0, 0)), "rates": [1e-4]}
    for flow in solve_flow([plane], times=[60, 3600], storativity=1e-5, **given).series:
        assert flow.aperture == pytest.approx(2e-4)


def test_an_open_hole_shares_its_rate_by_transmissivity():
    planes = [disc(0, 180), disc(0, 180, (0, 0, 60), plane_id=2)]
    sections = [uniform(plane, estimate=value) for plane, value in zip(planes, (T, 3 * T))]
    points = [plane.origin for plane in planes]
    for rates in ([Q, Q], [NAN, Q]):
        flow = solve_flow(planes, sections=sections, wells=points, rates=rates, holes=["A", "a "], cell_size=5)
        assert flow.wells["rate"] == pytest.approx([Q / 4, 3 * Q / 4], rel=0.01)
        assert flow.wells["head"] == pytest.approx([-Q * THIEM / 4] * 2, rel=0.01)


def test_closed_edges_name_what_takes_no_part():
    planes = [square(0, 180), square(90, 90, (30, 0, 100), 10, 2), square(0, 180, (0, 0, 0), plane_id=3)]
    points = [(-30, 0, 100), (0, 20, 100), (0, 0, 0), (0, 0, 50)]
    flow = solve_flow(
        planes, T, wells=points, rates=[-Q, 0, Q, 0], heads=[NAN, 900, NAN, NAN], closed=True, cell_size=8
    )
    assert flow.roles == ["connected", "dead end", "no fixed head"] and len(flow.sections) == 2
    assert flow.wells["status"].tolist() == ["used", "used", "no fixed head", "too far from plane"]
    assert flow.wells["rate"] == pytest.approx([-Q, Q, NAN, NAN], nan_ok=True) and flow.balance.error < 1e-8
    assert "wells 2 were not applied" in " ".join(flow.warnings)
    assert {(path.start, path.end) for path in flow.paths()} == {("well 0", "well 1")}


def test_realisations_give_ranges():
    plane, logs = disc(), np.linspace(-4.5, -3.5, 21)
    section = uniform(plane, True, estimate=-4.0, **{f"realisation_{i}": each for i, each in enumerate(logs, 1)})
    with ThreadPoolExecutor(2) as pool:
        flow = solve_flow([plane], sections=[section], wells=on(plane, (0, 0)), heads=[-10], cell_size=5, executor=pool)
    limits = [flow.wells[name][0] for name in ("rate_q05", "rate_q95")]
    assert limits == pytest.approx(10 / THIEM * 10 ** np.array([-0.45, 0.45]), rel=0.01)
    assert flow.verdict.startswith(f"The inflow to well 0 is {1000 * limits[0]:.3g} to {1000 * limits[1]:.3g} L/s")
    assert flow.ensemble.head_sd.max() < 1e-9


def test_doubtful_wells_are_reported():
    flow = solve_flow([square()], T, wells=on(square(), (48, 0)), rates=[2.0], cell_size=10)
    assert "close to an edge" in flow.warnings[0] and "1 L/s is 0.001" in flow.warnings[1]


def test_still_water_is_reported():
    flow = solve_flow([square()], cell_size=20)
    assert flow.verdict == "No water flows." and flow.paths() == [] and "was assumed" in flow.warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"closed": True}, "No fracture is connected to a fixed head"),
        ({"closed": True, "gradient": 0.1}, "they are closed"),
        ({"heads": [1, NAN]}, "both a rate and a head"),
        ({"holes": "AA", "rates": [Q, 2 * Q]}, "different rates"),
        ({"wells": on(square(), (0, 0), (0, 0)), "rates": [Q, Q]}, "same place"),
        ({"wells": on(square(), (50, 0), (0, 0))}, "on the network's edge"),
        ({"wells": [(0, 0, 900)] * 2}, "No well is on a fracture"),
        ({"kind": 1}, "Give SECTIONS"),
        ({"sections": [uniform(square(dip=80), estimate=T)]}, "No section lies on"),
        ({"rates": [Q]}, "each number n"),
    ],
)
def test_bad_input_is_refused(change, message):
    usual = {"wells": on(square(), (0, 0), (9, 9)), "rates": [Q, 0], "cell_size": 20}
    with pytest.raises(InputError, match=message):
        solve_flow([square()], T, **{**usual, **change})


def test_a_distant_plane_does_not_move_the_datum():
    given = {"wells": on(square(), (10, 0)), "heads": [-2], "gradient": 0.01, "gradient_dir": 90, "cell_size": 8}
    far = square(centre=(3000, 0, 100), plane_id=2)
    alone, both = (solve_flow(planes, T, **given) for planes in ([square()], [square(), far]))
    assert both.wells["rate"] == pytest.approx(alone.wells["rate"], rel=1e-3) and "m at well 0" in both.notes[1]


def test_the_verdict_says_what_a_larger_fracture_would_give():
    flow = solve_flow([disc()], T, wells=on(disc(), (0, 0)), heads=[-10], well_radius=6.0)
    larger = 2 * np.pi * T * 10 / np.log(10 * RADIUS / 6)
    assert float(flow.verdict.split("the inflow is about")[1].split()[0]) == pytest.approx(1000 * larger, rel=0.02)
    assert "rests on where the polygons end" in flow.warnings[0]
