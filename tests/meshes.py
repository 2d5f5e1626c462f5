"""Wireframes with known surfaces, and their files."""

import struct

import numpy as np
from fracinv.core.geometry.plane import chart_axes, normal_from

AXES = chart_axes(normal_from(60, 110))


def wave(u, v):
    return 3 * np.sin(u / 16) * np.cos(v / 22)


def level(u, v):
    return 0 * u


def on(height, uv, above=0.0):
    return np.column_stack([uv, height(*uv.T) + above]) @ AXES


def lattice(count, keep=None):
    """Triangles over 100 by 80 m."""
    uv = np.stack(np.meshgrid(np.linspace(0, 100, count + 1), np.linspace(0, 80, count + 1)), axis=-1).reshape(-1, 2)
    first = (np.arange(count)[:, None] * (count + 1) + np.arange(count)).reshape(-1, 1)
    triangles = np.vstack([first + [0, 1, count + 2], first + [0, count + 2, count + 1]])
    return uv, triangles[keep(*uv[triangles].mean(axis=1).T)] if keep else triangles


def sheet(height=wave, count=20, keep=None):
    uv, triangles = lattice(count, keep)
    return on(height, uv), triangles


def solid(height=wave, half=lambda u, v: 1 + u / 100, count=20, shear=0.0):
    uv, triangles = lattice(count)
    edges = {tuple(edge) for edge in triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2).tolist()}
    n = len(uv)
    rim = [each for a, b in sorted(edges) if (b, a) not in edges for each in ((a, b, b + n), (a, b + n, a + n))]
    walls = [on(height, uv + (0, side * shear), side * half(*uv.T)) for side in (1, -1)]
    return np.vstack(walls), np.vstack([triangles, triangles + n, rim])


def obj(**pieces):
    lines = []
    for name, (xyz, triangles) in pieces.items():
        lines += [f"o {name}", *("v {:.4f} {:.4f} {:.4f}".format(*row) for row in xyz.tolist())]
        lines += ["f {} {} {}".format(*row) for row in (triangles - len(xyz)).tolist()]
    return "\n".join(lines) + "\n"


def tsurf(header="", **pieces):
    lines = []
    for name, (xyz, triangles) in pieces.items():
        lines += ["GOCAD TSurf 1", "HEADER {", f"name:{name}", "}", header, "TFACE"]
        lines += ["VRTX {} {:.4f} {:.4f} {:.4f}".format(i, *row) for i, row in enumerate(xyz.tolist(), 1)]
        lines += [*("TRGL {} {} {}".format(*row) for row in (triangles + 1).tolist()), "END"]
    return "\n".join(lines) + "\n"


def drawing(entities):
    return "0\nSECTION\n2\nENTITIES\n" + "".join(entities) + "0\nENDSEC\n0\nEOF\n"


def place(xyz, corner=0):
    return "".join(f"{axis}{corner}\n{value:.4f}\n" for axis, value in zip("123", xyz))


def dxf(**pieces):
    return drawing(
        f"0\n3DFACE\n8\n{name}\n" + "".join(place(corner, i) for i, corner in enumerate(face))
        for name, (xyz, triangles) in pieces.items()
        for face in xyz[triangles[:, [0, 1, 2, 2]]].tolist()
    )


def polyface(**pieces):
    entities = []
    for name, (xyz, triangles) in pieces.items():
        entities.append(f"0\nPOLYLINE\n8\n{name}\n66\n1\n70\n64\n")
        entities += [f"0\nVERTEX\n{place(row)}70\n192\n" for row in xyz]
        entities += [f"0\nVERTEX\n{place((0, 0, 0))}70\n128\n71\n{a}\n72\n{-b}\n73\n{c}\n" for a, b, c in triangles + 1]
        entities.append("0\nSEQEND\n")
    return drawing(entities)


def dxf_mesh(**pieces):
    return drawing(
        f"0\nMESH\n8\n{name}\n91\n0\n92\n{len(xyz)}\n{''.join(map(place, xyz))}93\n{4 * len(triangles)}\n"
        + "".join(f"90\n3\n90\n{a}\n90\n{b}\n90\n{c}\n" for a, b, c in triangles)
        + "94\n0\n95\n0\n90\n0\n"
        for name, (xyz, triangles) in pieces.items()
    )


def stl(**pieces):
    lines = []
    for name, (xyz, triangles) in pieces.items():
        lines.append(f"solid {name}")
        for face in xyz[triangles].tolist():
            corners = ("vertex {:.4f} {:.4f} {:.4f}".format(*corner) for corner in face)
            lines += ["facet normal 0 0 0", "outer loop", *corners, "endloop", "endfacet"]
        lines.append("endsolid")
    return "\n".join(lines) + "\n"


def binary(drawn, width=2):
    """A DXF of these tests, with group codes of `width` bytes."""
    lines, data = drawn.splitlines(), b"AutoCAD Binary DXF\r\n\x1a\0"
    for code, value in zip(map(int, lines[::2]), lines[1::2]):
        form, kind = ("<d", float) if code < 60 else ("<h", int) if code < 80 else ("<i", int)
        data += code.to_bytes(width, "little") + (
            value.encode() + b"\0" if code < 10 else struct.pack(form, kind(value))
        )
    return data


WRITERS = [(".obj", obj), (".stl", stl), (".ts", tsurf), (".dxf", dxf), (".dxf", polyface), (".dxf", dxf_mesh)]
