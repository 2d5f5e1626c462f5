"""Wireframe files as they are written, and as they are damaged."""

import os
import random

import meshes
import numpy as np
import pytest
from fracinv.core.support.errors import MAX_WIREFRAME_BYTES, InputError
from fracinv.core.tables.table import Remarks
from fracinv.core.wireframes import piece as piece_module
from fracinv.core.wireframes.mesh import Triangles
from fracinv.core.wireframes.reading import parse_wireframe, read_wireframe
from fracinv.core.wireframes.surfaces import planes_of

CORNERS = "v 0 0 0\nv 4 0 0\nv 4 3 0\n"
TSURF = "GOCAD TSurf 1\nVRTX 1 0 0 0\nVRTX 2 4 0 0\nVRTX 3 4 3 0\n"


def parse(text, suffix, encoding="utf-8", remarks=None):
    return parse_wireframe(text.encode(encoding), suffix, remarks or Remarks())


def area(piece):
    return Triangles.of(piece.vertices, piece.triangles).areas.sum()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("suffix", "write"), meshes.WRITERS)
def test_every_format_gives_the_named_triangles(suffix, write, encoding):
    given = {"Gänge #2": meshes.sheet(count=3), "007": meshes.solid(count=2)}
    pieces = parse(write(**given).replace("\n", "\r\n"), suffix.upper(), encoding)
    assert [piece.name for piece in pieces] == list(given)
    for piece, (xyz, triangles) in zip(pieces, given.values()):
        assert np.allclose(piece.vertices[piece.triangles], xyz[triangles], atol=1e-4)


def test_obj_groups_textures_and_concave_polygons():
    ell = "".join(f"v {x} {y} 1 0.5 0.5 0.5\n" for x, y in [(2, 1), (1, 1), (1, 2), (0, 2), (0, 0), (2, 0)])
    text = f"o site\n{CORNERS}{ell}vt 0 0\ng A\nf 1/1/1 2//1 3/1 # one\ng B\nf 4 5 6 \\\n7 8 9\ng C\nf 9 4 5 6 7 8\n"
    assert {piece.name: area(piece) for piece in parse(text, ".obj")} == {"A": 6, "B": 3, "C": 3}


def test_tsurf_faces_atoms_and_declarations():
    text = (
        'GOCAD TSurf 1\nHEADER {name: Main}\nNAME Default\nAXIS_UNIT "km" "km" "ft"\nZPOSITIVE Depth\nTFACE\n'
        "PVRTX 1 0 0 0 9\nPVRTX 2 4 0 0 9\nPVRTX 7 4 3 0 9\nTRGL 1 2 7\n"
        "TFACE\nATOM 8 1\nATOM 9 7\nVRTX 10 0 3 0 CNXYZ\nTRGL 8 9 10\nEND\nGOCAD PLine 1\nVRTX 1 0 0 0\nEND\n"
    )
    (piece,) = parse(text, ".mx", remarks=(remarks := Remarks()))
    assert (piece.name, area(piece), piece.z_sign) == ("Main", 12, -1)
    assert (piece.horizontal_unit, piece.vertical_unit) == (1000, 0.3048) and "left out" in remarks.warnings[0]


def test_dxf_code_pages_polygon_meshes_and_other_entities():
    places = "".join(f"0\nVERTEX\n{meshes.place((x, y, 0))}70\n64\n" for x in (0, 4) for y in (0, 1, 3))
    mesh = f"0\nPOLYLINE\n8\nЖила \\U+00E9\n70\n16\n71\n2\n72\n3\n{places}0\nSEQEND\n"
    text = "0\nSECTION\n2\nHEADER\n9\n$DWGCODEPAGE\n3\nANSI_1251\n0\nENDSEC\n" + meshes.drawing([mesh, "0\nINSERT\n"])
    (piece,) = parse(text, ".dxf", "cp1251", remarks := Remarks())
    assert (piece.name, area(piece)) == ("Жила é", 12) and "1 INSERT. Convert" in remarks.warnings[0]


@pytest.mark.parametrize(
    ("suffix", "text", "message"),
    [
        (".obj", CORNERS + "f 1 2 4\n", "Line 4 .* not among"),
        (".obj", CORNERS + "f 0 1 2\n", "Line 4 .* not among"),
        (".obj", CORNERS + f"f 1 2 {10**30}\n", "Line 4 .* not among"),
        (".obj", CORNERS + "f 1 2", "Line 4 .* fewer than three"),
        (".obj", CORNERS + "v 0 3 0\nf 1 2 4 3\n", "Line 5 .* crosses itself"),
        (".obj", "v 0 nan 0\n", "Line 1 .* impossible"),
        (".obj", "v 0,5 1,5 2,5\n", "Line 1 .* three numbers"),
        (".obj", CORNERS, "no faces"),
        pytest.param(".obj", "v " * 200_000, "Line 1 is too long", id="long"),
        (".obj", "\x01\x02" * 99, "not text"),
        (".ts", TSURF + "TRGL 1 2 3\n", "cut short"),
        (".ts", TSURF + "TRGL 1 2 9\nEND\n", "Line 5 refers"),
        (".ts", TSURF + 'AXIS_UNIT "m" "m" "ms"\n', "two-way time"),
        (".dxf", "0\nSECTION\n2\nENTITIES\n", "cut short"),
        (".dxf", "AutoCAD Binary DXF\r\n\x1a\0\0\0SECT", "damaged or cut short"),
        (".stl", "solid\n", "cut short"),
        (".ply", "ply\n", "format is not known"),
    ],
)
def test_damage_is_refused(suffix, text, message):
    with pytest.raises(InputError, match=message):
        parse(text, suffix)


def test_limits(tmp_path, monkeypatch):
    (huge := tmp_path / "huge.obj").touch()
    os.truncate(huge, MAX_WIREFRAME_BYTES + 1)
    with pytest.raises(InputError, match="bytes is above the limit"):
        read_wireframe(huge, Remarks())
    huge.unlink()
    monkeypatch.setattr(piece_module, "MAX_TRIANGLES", 5)
    with pytest.raises(InputError, match="6 triangles is above"):
        parse(meshes.obj(a=meshes.sheet()), ".obj")


def mutated(data, rng):
    junk = [b"nan", b"1e999", b"-1", b"0", b"3", b"9" * 30, b"1e9", b"1e-320", b"", b"\xff\x00", b"\\", b"END", b"1 2"]
    lines = data.split(b"\n")
    for _ in range(rng.randint(1, 3)):
        at, way = rng.randrange(len(lines)), rng.randrange(8)
        if way == 0:
            lines = lines[: at + 1]
        elif way == 1:
            lines[at : at + 2] = [rng.choice(lines)]
        elif way == 2:
            lines[at] = rng.randbytes(rng.randrange(20))
        else:
            words = lines[at].split(b" ")
            words[rng.randrange(len(words))] = rng.choice(junk)
            lines[at] = b" ".join(words)
    return b"\n".join(lines)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("suffix", "write"), meshes.WRITERS)
def test_fuzzed_files_give_planes_or_a_refusal(suffix, write, rounds=40, seed=0):
    rng = random.Random(seed)
    files = [write(a=mesh).encode() for mesh in (meshes.sheet(count=2), meshes.solid(count=1))]
    for _ in range(rounds):
        try:
            (plane, *_) = planes_of(parse_wireframe(mutated(rng.choice(files), rng), suffix, Remarks()), Remarks())
        except InputError:
            continue
        assert plane.shape().area > 0 and np.isfinite(plane.rms)
        assert plane.relief is None or np.isfinite(plane.relief.height + plane.relief.sd).all()


@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("write", [meshes.dxf, meshes.polyface, meshes.dxf_mesh])
def test_a_binary_dxf_is_its_text(write, width):
    text = write(Main=meshes.sheet(count=4))
    (binary,), (plain,) = parse_wireframe(meshes.binary(text, width), ".dxf", Remarks()), parse(text, ".dxf")
    assert binary.name == "Main" and (binary.vertices[binary.triangles] == plain.vertices[plain.triangles]).all()


def test_a_binary_stl_says_that_it_rounds():
    xyz, triangles = meshes.sheet(count=4)
    facets = (bytes(12) + face.astype("<f4").tobytes() + bytes(2) for face in (xyz + (0, 6e6, 0))[triangles])
    data, remarks = b"solid".ljust(80) + len(triangles).to_bytes(4, "little") + b"".join(facets), Remarks()
    (piece,) = parse_wireframe(data, ".stl", remarks)
    assert piece.vertices - (0, 6e6, 0) == pytest.approx(xyz[triangles].reshape(-1, 3), abs=0.25)
    assert "rounded to 0.5" in remarks.warnings[0]


def test_blocks_are_placed_scaled_and_turned():
    face = "0\n3DFACE\n8\n0\n" + "".join(map(meshes.place, [(1, 0, 0), (2, 0, 0), (1, 1, 1)], range(3)))
    inner = f"0\nBLOCK\n2\nLeaf\n{meshes.place((1, 0, 0))}{face}0\nENDBLK\n"
    outer = "0\nBLOCK\n2\nLode\n0\nINSERT\n8\n0\n2\nLEAF\n41\n3\n0\nENDBLK\n"
    insert = f"0\nINSERT\n8\n0\n2\nLode\n{meshes.place((10, 20, 30))}50\n90\n"
    (piece,) = parse(f"0\nSECTION\n2\nBLOCKS\n{inner}{outer}0\nENDSEC\n" + meshes.drawing([insert]), ".dxf")
    assert piece.name == "Lode" and piece.vertices == pytest.approx(np.array([(10, 20, 30), (10, 23, 30), (9, 20, 31)]))
    with pytest.raises(InputError, match="holds itself"):
        parse(f"0\nSECTION\n2\nBLOCKS\n{outer.replace('LEAF', 'Lode')}0\nENDSEC\n" + meshes.drawing([insert]), ".dxf")
