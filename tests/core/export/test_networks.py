"""Each export's figures, against integrals worked by hand."""

import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from fracinv.core.export.drape import drape
from fracinv.core.export.network import write_network
from fracinv.core.field.results.section import Section, sections_of
from fracinv.core.geometry.frame import Frame
from fracinv.core.geometry.grid import Grid
from fracinv.core.geometry.plane import convex_outline
from shapely.geometry import Polygon
from synthetic import SQUARE, square

FORMATS = [".vtu", ".csv", ".dat"]


def section_on(plane, field, reach, size=121):
    """`field` of (u, v), mapped over the outline `reach`."""
    grid = Grid.around(reach, size)
    estimate = np.where(grid.within(reach), field(*grid.nodes().T).reshape(grid.shape), np.nan)
    return Section(plane, grid, {"estimate": estimate, "sd": 0.3 + 0 * estimate}, 1.0)


def export(folder, suffix, planes, sections, as_mapped=False):
    written = write_network(folder / f"n{suffix}", suffix, planes, sections, Frame("", np.zeros(3)), as_mapped)
    said = [each for each in written.notes + written.warnings if "fewer than two intersections" not in each]
    return json.loads(written.companion.read_text())["fractures"], " ".join(said)


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(("as_mapped", "half"), [(False, (300, 30)), (True, (330, 60))])
def test_a_vein_that_is_thick_in_the_middle(tmp_path, suffix, as_mapped, half):
    plane = replace(square(), outline=SQUARE * (300, 30))
    section = section_on(plane, lambda u, v: 8 - (v / 15) ** 2 + u / 100, SQUARE * (330, 60), 331)
    (fracture,), said = export(tmp_path, suffix, [plane], [section], as_mapped)
    assert fracture["mean"] == pytest.approx(8 - (half[1] / 15) ** 2 / 3, abs=0.005)
    assert fracture["area"] == fracture["mapped_area"] == pytest.approx(4 * half[0] * half[1])
    assert not said


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_triangle_is_described_as_it_was_written(tmp_path, suffix):
    plane = replace(square(), outline=np.array([[0.0, 0], [40, 0], [0, 40]]))
    (fracture,), _ = export(tmp_path, suffix, [plane], [section_on(plane, lambda u, v: u, 50 * SQUARE)])
    tip = 0 if suffix == ".vtu" else 2  # the polygon formats cut a corner off
    assert fracture["area"] == pytest.approx(800 - tip**2 / 2)
    assert fracture["mean"] == pytest.approx((40**3 - tip**3) / 6 / fracture["area"])


@pytest.mark.parametrize("seed", range(24))
def test_any_polygon_is_filled_exactly(seed):
    """Some are narrower than a cell, and some overhang the grid."""
    rng = np.random.default_rng(seed)
    corners = rng.normal(size=(rng.integers(3, 30), 2)) * 10 ** rng.uniform(-1, 1.8, 2) @ rng.normal(size=(2, 2))
    plane = replace(square(), outline=convex_outline(corners))
    mesh = drape(plane, section_on(plane, lambda u, v: u - 2 * v, 50 * SQUARE, 40), ["estimate"])
    uv, polygon = plane.to_chart(mesh.vertices), Polygon(plane.outline)
    (a, b), (c, d) = (uv[mesh.triangles[:, 1:]] - uv[mesh.triangles[:, :1]]).transpose(1, 2, 0)
    assert (a * d > b * c).all() and (a * d - b * c).sum() / 2 == pytest.approx(polygon.area)
    uses = Counter(frozenset(edge) for i, j, k in mesh.triangles.tolist() for edge in ((i, j), (j, k), (k, i)))
    unshared = [np.linalg.norm(np.subtract(*uv[list(edge)])) for edge, count in uses.items() if count == 1]
    assert sum(unshared) == pytest.approx(polygon.length)
    on_grid = (np.abs(uv) <= 50).all(axis=1)
    np.testing.assert_allclose(mesh.datasets["estimate"][on_grid], uv[on_grid] @ [1, -2], atol=1e-6)


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_section_that_covers_part_of_its_polygon(tmp_path, suffix):
    plane = square()
    for shift, mean, share in ((50, 25, 0.5), (500, None, 0)):
        section = section_on(plane, lambda u, v: u, SQUARE * (50, 60) + (shift, 0), 241)
        (fracture,), said = export(tmp_path, suffix, [plane], [section])
        assert (fracture["area"], fracture["mapped_area"]) == pytest.approx((10_000, share * 10_000), abs=70)
        assert fracture["mean"] == pytest.approx(mean, abs=0.3)
        assert f"only part of plane 1 ({100 * share:.0f} %)" in said


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("size", [8, 17, 50])
def test_a_section_covers_its_own_outline(tmp_path, suffix, size):
    plane = replace(square(), outline=convex_outline(np.random.default_rng(size).normal(0, 30, (20, 2))))
    (fracture,), said = export(tmp_path, suffix, [plane], [section_on(plane, np.hypot, plane.outline, size)], True)
    assert fracture["mapped_area"] == fracture["area"] and not said


def test_means_under_log10(tmp_path):
    plane = square()
    section = section_on(plane, lambda u, v: u / 50 - 6, 60 * SQUARE)
    section.bands["median"] = 10**section.estimate
    (fracture,), said = export(tmp_path, ".dat", [plane], [section])
    rng = np.random.default_rng(0)
    drawn = 10 ** rng.normal(rng.uniform(-7, -5, 10**6), 0.3)
    assert (fracture["transform"], fracture["mean"]) == ("log10", pytest.approx(-6))
    assert fracture["geometric_mean"] == pytest.approx(1e-6)
    assert fracture["arithmetic_mean"] == pytest.approx(drawn.mean(), rel=0.01)
    assert "log10 units" in said


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(
    ("east", "fate"), [(0, None), (30, "meet along 10 m (70 m as mapped)"), (45, "do not meet (55 m as mapped)")]
)
def test_lost_connections_are_named(tmp_path, suffix, east, fate):
    planes = [square(0, 0, half=20, name="Main"), square(90, 0, (east, 0, 100), half=20, plane_id=2)]
    sections = [section_on(plane, np.hypot, (50 if east else 22) * SQUARE) for plane in planes]
    said = export(tmp_path, suffix, planes, sections)[1]
    assert f"planes 1 (Main) and 2 {fate}" in said and "OUTLINES" in said if fate else not said
    assert not export(tmp_path, suffix, planes, sections, as_mapped=True)[1]


def test_a_section_must_lie_on_its_plane():
    long = SQUARE * (300, 10)
    section = section_on(replace(square(40), outline=long), np.hypot, long)
    assert sections_of([replace(square(42), outline=long)], [section])
    assert not sections_of([replace(square(80), outline=long)], [section])
    assert not sections_of([section.plane], [replace(section, bands={"estimate": np.nan * section.estimate})])
