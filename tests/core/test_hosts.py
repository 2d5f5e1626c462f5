"""The uses of pyproj and matplotlib that otherwise run only under QGIS, so that `./dev oldest` reaches them."""

import numpy as np
import pyproj
import pytest
from fracinv.core import (
    FieldSettings,
    Plane,
    ResourceSettings,
    estimate_resource,
    example_site,
    fit_planes,
    invert_flow,
    reconstruct_field,
    solve_flow,
)
from fracinv.core.geometry.frame import Frame
from fracinv.core.report.pages.features import Features
from fracinv.core.report.pages.field import field_report
from fracinv.core.report.pages.flow import flow_report
from fracinv.core.report.pages.inversion import inversion_report
from fracinv.core.report.pages.planes import planes_report
from fracinv.core.report.pages.resource import resource_report
from scipy.special import exp1

US_FOOT = 1200 / 3937


@pytest.mark.parametrize(
    ("code", "z_unit"),
    [("EPSG:4326", 1), ("EPSG:3857", 1), ("EPSG:32613", 1), ("EPSG:2232", US_FOOT), ("EPSG:26913+6360", US_FOOT)],
)
def test_a_frame_keeps_true_lengths(code, z_unit):
    crs = pyproj.CRS(code)
    lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd(-105.2, 39.3, 50, 300)
    x, y = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform([-105.2, lon], [39.3, lat])
    xyz = np.column_stack([x, y, [1000, 1000 + 400 / z_unit]])
    placement = Frame.around(xyz, crs.to_wkt()).for_layer(crs.to_wkt())
    local = placement.to_local(xyz)
    assert np.linalg.norm(local[1] - local[0]) == pytest.approx(500, abs=0.1)
    np.testing.assert_allclose(placement.to_layer(local), xyz, rtol=1e-9)


def test_the_reports_draw():
    site = example_site()
    result = reconstruct_field(site.points, site.values, FieldSettings(grid_size=16), traces=site.traces)
    pages = planes_report(fit_planes(site.traces), "traces", 0.5), field_report(result, "grade", Features(range(120)))
    for page in pages:
        assert page.pictures and all(picture.startswith(b"\x89PNG") for picture in page.pictures.values())


def test_the_reports_of_a_tonnage_and_of_flow_draw():
    corners = np.array([(0, 0, 0), (100, 0, 0), (100, 60, 0), (0, 60, 0)], float)
    resource = estimate_resource(corners, [1, 2, 3, 2], [4, 5, 7, 3], ResourceSettings(realisations=20))
    flow = solve_flow([Plane.through(corners)], 1e-4, gradient=0.01)
    times, distance = np.tile(np.geomspace(30, 7200, 12), 2), np.repeat([0.05, 20], 12)
    theis = 1e-3 / (4 * np.pi * 1e-4) * exp1(distance**2 * 1e-5 / (4e-4 * times))
    wells = np.outer(distance > 1, [20, 0, 0])
    inversion = invert_flow(wells, ["A"] * 24, 1e-3 * (distance < 1), theis, times=times)
    pages = [resource_report(resource, Features(range(4))), flow_report(flow, flow.paths())]
    for page in [*pages, inversion_report(inversion, Features(range(24)))]:
        assert page.pictures and all(picture.startswith(b"\x89PNG") for picture in page.pictures.values())


@pytest.mark.parametrize(("code", "place"), [(2053, (29.2, -26.2)), (2065, (15, 50)), (22275, (15, -27))])
def test_a_grid_that_points_south_or_west_gives_a_frame_that_faces_north(code, place):
    crs = pyproj.CRS.from_epsg(code)
    to_grid = pyproj.Transformer.from_crs(crs.geodetic_crs if code != 2065 else "EPSG:4326", crs, always_xy=True)
    xyz = np.array([(*to_grid.transform(*np.add(place, step)), 0) for step in [(0, 0), (1e-3, 0), (0, 1e-3)]])
    placement = Frame.around(xyz, crs.to_wkt()).for_layer(crs.to_wkt())
    local = placement.to_local(xyz)
    east, north = (each / np.linalg.norm(each) for each in local[1:] - local[0])
    assert east[0] > 0.99 and north[1] > 0.99 and placement.to_layer(local) == pytest.approx(xyz, abs=1e-3)
