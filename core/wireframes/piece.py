"""A named piece of a wireframe, and the vertices and faces that a parser gathers to make some."""

from __future__ import annotations

from array import array
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats, Ints, members_by_label
from ..support.errors import MAX_PIECES, MAX_TRIANGLES, MAX_VERTICES, InputError, check_limit
from ..support.progress import Progress
from .polygons import triangulate

Mesh = tuple[Floats, Ints]  # vertices and triangles
EXPORT_AGAIN = "Export the wireframe again."
SIMPLIFY = "Simplify the wireframe, or export only the fractures that have samples."
FARTHEST = 1e10  # beyond the Earth, even in millimetres; no-data codes such as 1e30 are larger
_MOST_CORNERS = 2000  # of one face: cutting a concave one into triangles takes quadratic time or worse


@dataclass(frozen=True, eq=False)
class Piece:
    """One fracture's triangles, with what the file declares of their coordinates."""

    name: str | None
    vertices: Floats  # (n, 3)
    triangles: Ints  # (m, 3)
    horizontal_unit: float | None = None  # metres
    vertical_unit: float | None = None
    z_sign: int | None = None  # 1 for elevation, -1 for depth

    @property
    def title(self) -> str:
        return f"'{self.name}'" if self.name else "the unnamed piece"


def joined(meshes: Sequence[Mesh]) -> Mesh:
    starts = np.cumsum([0, *(len(vertices) for vertices, _ in meshes)])
    return np.vstack([each[0] for each in meshes]), np.vstack([each[1] + at for each, at in zip(meshes, starts)])


def damaged(line: int, problem: str) -> InputError:
    return InputError(f"Line {line} {problem}. {EXPORT_AGAIN}")


class Gathered:
    """Vertices and faces in compact arrays, checked as they come. Each face belongs to the piece with some key."""

    def __init__(self) -> None:
        self.count = 0  # of vertices
        self._triangles = 0
        self._coordinates = array("d")
        self._keys: dict[Hashable, int] = {}
        self._faces: dict[int, array] = {}  # by number of corners: rows of the piece, the line and the corners

    def vertex(self, words: Sequence[str], line: int) -> int:
        """Add a vertex from the text of its coordinates, and return its index."""
        try:
            x, y, z = map(float, words)
        except ValueError:
            raise damaged(line, "has a vertex without three numbers for its coordinates") from None
        if not abs(x) + abs(y) + abs(z) < FARTHEST:
            raise damaged(line, f"has a vertex at an impossible place ({x:g}, {y:g}, {z:g})")
        self._coordinates.extend((x, y, z))
        self.count += 1
        if self.count > MAX_VERTICES:
            check_limit(self.count, MAX_VERTICES, "vertices", SIMPLIFY)
        return self.count - 1

    def face(self, key: Hashable, corners: Sequence[int], line: int) -> None:
        """Add a face. Its vertices may be still to come."""
        count = len(corners)
        if count < 3:
            raise damaged(line, "has a face with fewer than three corners")
        if min(corners) < 0 or max(corners) >= MAX_VERTICES:
            raise _no_such_vertex(line)
        if count not in self._faces:
            check_limit(count, _MOST_CORNERS, f"corners in the face on line {line}", "Export it as triangles.")
            self._faces[count] = array("q")
        self._faces[count].extend((self._keys.setdefault(key, len(self._keys)), line, *corners))
        self._triangles += count - 2
        if self._triangles > MAX_TRIANGLES or len(self._keys) > MAX_PIECES:
            check_limit(self._triangles, MAX_TRIANGLES, "triangles", SIMPLIFY)
            check_limit(len(self._keys), MAX_PIECES, "named pieces", "Give the faces of each fracture one name.")

    def meshes(self, progress: Progress) -> dict[Hashable, Mesh]:
        """Each key's own vertices and triangles, in the order of the file."""
        if not self._faces:
            return {}
        vertices, owners, triangles = np.array(self._coordinates).reshape(-1, 3), [], []
        for count, numbers in self._faces.items():
            rows = np.array(numbers).reshape(-1, count + 2)
            wild = rows[:, 2:].max(axis=1) >= self.count
            if wild.any():
                raise _no_such_vertex(rows[wild.argmax(), 1])
            owners.append(np.repeat(rows[:, 0], count - 2))
            triangles.append(triangulate(vertices, rows[:, 2:], rows[:, 1], progress))
        together, meshes = np.vstack(triangles), {}
        for key, members in zip(self._keys, members_by_label(np.concatenate(owners)).values()):
            used, own = np.unique(together[members].ravel(), return_inverse=True)
            meshes[key] = vertices[used], own.reshape(-1, 3)
        return meshes


def _no_such_vertex(line: int) -> InputError:
    return damaged(line, "has a face whose corner is not among the vertices")
