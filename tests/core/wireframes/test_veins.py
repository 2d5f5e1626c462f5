"""Which pieces of a wireframe are veins."""

import numpy as np
import pytest
from fracinv.core.tables.table import Remarks
from fracinv.core.wireframes.piece import Piece, joined
from fracinv.core.wireframes.surfaces import planes_of
from meshes import AXES, level, on, sheet, solid, wave

UV = np.random.default_rng(0).uniform(0, (100, 80), (40, 2))


def lifted(mesh, metres):
    return mesh[0] + metres * AXES[2], mesh[1]


def veins(samples=None, **pieces):
    remarks = Remarks()
    planes = planes_of([Piece(name, *mesh) for name, mesh in pieces.items()], remarks, samples=samples)
    return planes, " ".join(remarks.warnings)


WALLS = [lifted(sheet(), 1), lifted(sheet(), -1)]


@pytest.mark.parametrize(
    ("pieces", "height", "name"),
    [
        (dict(zip(["V1_HW", "V1_FW"], WALLS)), 0, "V1"),
        (dict(zip(["Seam roof", "Seam floor"], WALLS)), 1, "Seam"),
        (dict(zip("ab", WALLS)), 0, "a + b"),
        ({"V": joined(WALLS)}, 0, "V"),
    ],
)
def test_two_walls_are_one_vein(pieces, height, name):
    (plane,), warnings = veins(on(wave, UV, height), **pieces)
    assert plane.name == name and np.abs(plane.offset(on(wave, UV))).max() < 0.15 and "two walls" in warnings
    assert plane.shape().area == pytest.approx(8000, rel=0.01)


def test_lodes_that_are_named_like_walls_and_both_sampled_stay_two():
    assert len(veins(on(wave, UV, np.resize([1, -1], 40)), HW=WALLS[0], FW=WALLS[1])[0]) == 2


@pytest.mark.parametrize("shape", [sheet, solid])
@pytest.mark.parametrize("move", [lambda xyz: xyz + 30 * AXES[2], lambda xyz: xyz[:, [1, 0, 2]] + (300, 0, 0)])
def test_separate_veins_on_one_layer(shape, move):
    xyz, triangles = shape()
    planes, _ = veins(
        np.vstack([on(wave, UV), move(on(wave, UV))]), V=joined([(xyz, triangles), (move(xyz), triangles)])
    )
    assert [plane.name for plane in planes] == ["V", "V"] and [plane.plane_id for plane in planes] == [1, 2]
    assert [plane.shape().area for plane in planes] == pytest.approx([8000] * 2, rel=0.02)


@pytest.mark.parametrize("half", [9, 50], ids=["a slab", "a block"])
def test_host_rock_is_left_out(half):
    (plane,), warnings = veins(Granite=solid(level, lambda u, v: half + 0 * u, 2), V=sheet())
    assert plane.label == "2 (V)" and "Granite" in warnings and "left out" in warnings
