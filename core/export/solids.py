"""Veins as closed wireframes, for mine planning."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.triangulation import filled, rim_of, turn
from ..resource.vein import Vein
from ..support.arrays import Floats, Ints
from ..tables.names import distinct

_THINNEST = 1e-3  # of the mean thickness: walls that touch would fail a solid's validation

_CODE_PAGES = (1252, 1250, 1251, 1253, 1254, 1257, 1255, 1256, 874, 936, 932, 949, 950)


@dataclass(frozen=True, eq=False)
class Solid:
    name: str
    vertices: Floats
    triangles: Ints  # anticlockwise from outside

    @property
    def volume(self) -> float:
        return float(np.linalg.det((self.vertices - self.vertices.mean(axis=0))[self.triangles]).sum() / 6)

    def moved(self, to_layer: Callable[[Floats], Floats]) -> Solid:
        """In other coordinates, which may be mirrored."""
        solid = replace(self, vertices=to_layer(self.vertices))
        return solid if solid.volume > 0 else replace(solid, triangles=self.triangles[:, ::-1])


def vein_solid(vein: Vein) -> Solid:
    """Walls at half the estimated thickness on each side of what was counted, scaled to its volume."""
    model, plane = vein.model, vein.model.plane
    uv, triangles, _ = filled(model.shape, 2 * model.grid.cell)
    while (pinched := np.bincount(rim_of(triangles)[:, 0], minlength=len(uv)) > 1).any():
        triangles = triangles[~pinched[triangles].any(axis=1)]  # or four faces would share an edge
    used, corners = np.unique(triangles, return_inverse=True)
    uv, triangles = uv[used], corners.reshape(-1, 3)
    near = cKDTree(model.grid.nodes(model.mask)).query(uv, np.arange(min(4, model.mask.sum())) + 1)[1]
    # Along the plane's own normal, since walls offset along a curved surface's normals can cross.
    height = vein.section.bands["thickness"][model.mask][near].mean(axis=1) / (plane.normal_at(uv) @ plane.normal)
    height = np.maximum(height, _THINNEST * height.mean())
    height *= model.area @ vein.thickness @ vein.weights / (turn(*uv[triangles.T]) @ height[triangles].mean(axis=1) / 2)

    (start, end), count = rim_of(triangles).T, len(uv)
    rim = np.column_stack([end, start, start + count, end, start + count, end + count]).reshape(-1, 3)
    walls = [plane.to_space(uv) + side * np.outer(height, plane.normal) for side in (0.5, -0.5)]
    faces = np.vstack([triangles, triangles[:, ::-1] + count, rim])
    return Solid(plane.name or f"Plane {plane.plane_id}", np.vstack(walls), faces)


def _names(solids: Sequence[Solid]) -> list[str]:
    """Without what a DXF layer may not have, or what would end an OBJ statement."""
    return distinct([re.sub(r"""[<>/\\":;?*|=,`\x00-\x1f]""", "_", solid.name)[:200] for solid in solids])


def write_obj(path: Path, solids: Sequence[Solid]) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        first = 1
        for name, solid in zip(_names(solids), solids):
            file.write(f"o {name}\n")
            np.savetxt(file, solid.vertices, "v %.15g %.15g %.15g")
            np.savetxt(file, solid.triangles + first, "f %d %d %d")
            first += len(solid.vertices)


def _fits(letter: str, code_page: int) -> bool:
    return letter.encode(f"cp{code_page}", "ignore").decode(f"cp{code_page}") == letter


def write_dxf(path: Path, solids: Sequence[Solid]) -> None:
    """3DFACE entities, with a layer for each solid. GDAL cannot write them.

    This version of DXF is not in Unicode. It gets the code page that holds most of the names, and escapes for the rest.
    """
    corners = "".join(f"{axis}{corner}\n%.15g\n" for corner in range(4) for axis in "123")
    names = _names(solids)
    page = max(_CODE_PAGES, key=lambda page: sum(_fits(letter, page) for letter in "".join(names)))
    with path.open("w", encoding=f"cp{page}", newline="\r\n") as file:
        file.write(f"0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n9\n$DWGCODEPAGE\n3\nANSI_{page}\n0\nENDSEC\n")
        file.write("0\nSECTION\n2\nENTITIES\n")
        for name, solid in zip(names, solids):
            name = "".join(letter if _fits(letter, page) else f"\\U+{min(ord(letter), 0xFFFD):04X}" for letter in name)
            face = f"0\n3DFACE\n8\n{name.replace('%', '%%')}\n{corners}"
            quads = solid.vertices[solid.triangles[:, [0, 1, 2, 2]]]  # a triangle repeats its last corner
            file.writelines(face % tuple(row) for row in quads.reshape(-1, 12))
        file.write("0\nENDSEC\n0\nEOF\n")


WRITERS = {".dxf": write_dxf, ".obj": write_obj}
