"""The fracture that a wireframe stands for."""

import meshes
import numpy as np
import pytest
from fracinv.core.geometry.assignment import assign_points
from fracinv.core.support.errors import InputError
from fracinv.core.support.progress import Progress
from fracinv.core.tables.table import Remarks
from fracinv.core.wireframes.piece import Piece
from fracinv.core.wireframes.surfaces import planes_of
from meshes import level, on, sheet, solid, wave

UV = np.random.default_rng(0).uniform(0, (100, 80), (2000, 2))


def plane_of(xyz, triangles, remarks=None):
    return planes_of([Piece("Main", xyz, triangles)], remarks or Remarks())[0]


def loose(xyz, triangles):
    """Wound at random, and with no vertex shared."""
    flipped = np.random.default_rng(1).random((len(triangles), 1)) < 0.5
    return xyz[np.where(flipped, triangles[:, ::-1], triangles).ravel()], np.arange(triangles.size).reshape(-1, 3)


def test_the_relief_follows_the_triangles_and_knows_its_error():
    xyz, triangles = sheet(count=10)
    plane, rng = plane_of(xyz, triangles), np.random.default_rng(0)
    points = np.einsum("nk,nki->ni", rng.dirichlet([1, 1, 1], 4000), xyz[rng.choice(triangles, 4000)])
    error, sd = plane.offset(points), plane.relief.sd_at(plane.to_chart(points))
    assert error.std() < 0.01 and 0.5 < np.sqrt(np.mean(sd**2)) / error.std() < 3
    assert np.mean(np.abs(error) <= 2 * sd + 1e-9) > 0.9
    beyond = plane.relief.sd_at(plane.to_chart(on(wave, np.array([[99.0, 40], [105, 40], [120, 40]]))))
    assert beyond[0] < 0.05 < beyond[1] < beyond[2] / 3


def test_a_flat_wireframe_has_its_true_outline_and_no_relief():
    def keep(u, v):
        return ~((abs(u - 20) < 10) & (abs(v - 20) < 8)) & (abs(u - 75) > 5) & ~((u < 30) & (v > 60))

    plane = plane_of(*loose(*sheet(level, keep=keep)))
    assert plane.relief is None and (plane.dip, plane.dip_dir) == pytest.approx((60, 110))
    assert len(plane.rings) == 3 and plane.shape().area == pytest.approx(8000 - 320 - 800 - 600)
    assert (plane.holds(plane.to_chart(on(level, UV))) == keep(*UV.T)).all()


def test_the_reference_plane_weighs_area_and_not_vertices():
    uv, triangles = meshes.lattice(40)
    even, crowded = (plane_of(on(wave, each), triangles) for each in (uv, uv**2 / (100, 80)))
    assert even.normal @ crowded.normal > np.cos(np.radians(0.05))


def test_a_low_winding_strip_is_seen_from_the_side():
    uv, triangles = meshes.lattice(30)
    plane = plane_of(np.column_stack([5 * uv[:, 0], 20 * np.sin(uv[:, 0] / 16), uv[:, 1] / 8]), triangles)
    assert plane.dip == pytest.approx(90, abs=0.1) and plane.rms < 0.05


@pytest.mark.parametrize("half", [lambda u, v: 1 + u / 100, lambda u, v: np.maximum(u - 20, 0) / 40])
def test_a_solid_gives_its_middle_and_takes_in_what_it_holds(half):
    plane = plane_of(*loose(*solid(half=half, count=40)))
    assert plane.offset(on(wave, UV)).std() < 0.02 and plane.shape().area == pytest.approx(8000, rel=0.01)
    walls = np.vstack([on(wave, UV, side * half(*UV.T)) for side in (-0.99, 0.99)])
    assert np.abs(plane.offset(walls)).max() < 3 * plane.rms < 2.3
    assert (assign_points(walls, [plane]).host == 0).all()


def test_a_slab_with_an_oblique_rim_is_flat():
    plane = plane_of(*solid(level, lambda u, v: 2.0, count=1, shear=2.0))
    assert plane.relief is None and np.abs(plane.offset(on(level, UV))).max() < 1e-6


def test_a_missing_wall_and_stray_slivers_are_tolerated_aloud():
    xyz, triangles = solid()
    plane = plane_of(xyz, np.delete(triangles, 210, axis=0), remarks := Remarks())
    gap = plane.to_chart(xyz[triangles[210]].mean(axis=0))
    assert "not quite closed" in remarks.warnings[0] and plane.relief.sd_at(gap) > 1
    xyz, triangles = sheet()
    xyz[220] += np.array([7, 0, 0.5]) @ meshes.AXES
    plane = plane_of(xyz, triangles, remarks := Remarks())
    assert "overturned" in remarks.warnings[0] and np.median(np.abs(plane.offset(xyz))) < 0.02


def test_a_bulge_on_a_solid_is_pointed_out():
    plane_of(*solid(half=lambda u, v: 1 + 15 * (u == 50)), remarks := Remarks())
    assert "bulges" in remarks.warnings[0]


def test_a_splay_is_a_second_plane_of_the_same_name():
    def splay(u, v):
        return wave(u, v) + np.maximum(40 - v, 0) / 4

    (xyz, triangles), (more, branch) = sheet(), sheet(splay, keep=lambda u, v: (v < 40) & (abs(u - 50) < 20))
    piece = Piece("Main", np.vstack([xyz, more]), np.vstack([triangles, branch + len(xyz)]))
    main, other = planes_of([piece], remarks := Remarks())
    assert (main.label, other.label) == ("1 (Main)", "2 (Main)") and "splay" in remarks.warnings[0]
    assert np.abs(main.offset(xyz)).max() < 0.1 and np.abs(other.offset(more[branch.ravel()])).max() < 0.1


def rolled(xyz, triangles, turn):
    u, v, height = (xyz @ meshes.AXES.T).T
    angle = np.radians(turn) * u / 100
    return np.column_stack([(20 + height) * np.cos(angle), 3 * v, (20 + height) * np.sin(angle)]), triangles


@pytest.mark.parametrize(
    "mesh",
    [
        rolled(*sheet(level), 230),
        rolled(*solid(level), 280),
        rolled(sheet(level)[0], np.tile(sheet()[1], (2, 1)), 300),
        solid(level, lambda u, v: 30.0),
    ],
    ids=["overturned", "overturned solid", "double-sided", "block"],
)
def test_what_is_no_sheet_is_refused(mesh):
    with pytest.raises(InputError, match=r"'Main'.*Split it at the hinge"):
        plane_of(*mesh)


def test_a_piece_without_area_is_skipped_aloud():
    line, remarks = Piece("Line", np.outer(range(3), [1.0, 2, 3]), np.array([[0, 1, 2], [0, 0, 1]])), Remarks()
    assert [plane.label for plane in planes_of([line, Piece("B", *sheet())], remarks)] == ["2 (B)"]
    assert "'Line' have no area" in remarks.warnings[0]


def test_cancelling_is_answered():
    def cancel(fraction):
        if fraction > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        planes_of([Piece("A", *sheet(count=60))], Remarks(), progress=Progress(cancel))
