"""Put the meshes of a DXF's blocks where its INSERTs place them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..support.arrays import Floats, unit
from ..support.errors import MAX_TRIANGLES, InputError, check_limit
from .piece import EXPORT_AGAIN, FARTHEST, SIMPLIFY, Mesh, joined

Key = tuple[str, str]  # a block, or "" for the drawing itself; and a layer
_DEEPEST, _MOST_COPIES = 20, 100_000  # blocks within blocks, and in all


@dataclass(frozen=True)
class Insert:
    key: Key  # where it stands
    block: str
    place: Sequence[float]
    scale: Sequence[float]
    turn: float  # degrees, about the extrusion
    extrusion: Sequence[float]
    repeats: tuple[int, int]  # columns and rows
    spacing: Sequence[float]

    def copies(self, base: Sequence[float]) -> Iterator[tuple[Floats, Floats]]:
        """For each, the matrix and the shift that take a row of the block's coordinates to those around it."""
        up = unit(np.array(self.extrusion, float))
        # AutoCAD's "arbitrary axis algorithm"
        across = unit(np.cross((0, 1, 0) if np.abs(up[:2]).max() < 1 / 64 else (0, 0, 1), up))
        axes = np.array([across, np.cross(up, across), up])
        cos, sin = np.cos(np.radians(self.turn)), np.sin(np.radians(self.turn))
        turned = np.array([(cos, sin, 0), (-sin, cos, 0), (0, 0, 1)]) @ axes
        matrix = np.array(self.scale)[:, None] * turned
        for cell in product(*map(range, self.repeats)):
            yield matrix, self.place @ axes + np.multiply(cell, self.spacing) @ turned[:2] - base @ matrix


def with_blocks(
    meshes: Mapping[Key, Mesh], inserts: Sequence[Insert], bases: Mapping[str, Sequence[float]]
) -> dict[str, Mesh]:
    """The drawing's meshes by name. What a block has on layer 0 takes its INSERT's layer, or else the block's name."""
    contents: dict[str, list[tuple[str, Mesh | Insert]]] = {}
    for (block, layer), mesh in meshes.items():
        contents.setdefault(block, []).append((layer, mesh))
    for insert in inserts:
        contents.setdefault(insert.key[0], []).append((insert.key[1], insert))
    parts: dict[str, list[Mesh]] = {}
    waiting, copies, triangles = [("", "0", np.eye(3), np.zeros(3), 0)], 0, 0
    for block, inherited, matrix, shift, depth in waiting:
        if depth > _DEEPEST:
            raise InputError(f"Its block '{block}' holds itself. {EXPORT_AGAIN}")
        for layer, content in contents.get(block, ()):
            name = inherited if layer == "0" else layer
            if isinstance(content, Insert):
                copies += content.repeats[0] * content.repeats[1]
                check_limit(copies, _MOST_COPIES, "copies of blocks", SIMPLIFY)
                name = content.block if name == "0" and not content.block.startswith("*") else name
                for own, step in content.copies(bases[content.block]):
                    waiting.append((content.block, name, own @ matrix, step @ matrix + shift, depth + 1))
                continue
            triangles += len(content[1])
            check_limit(triangles, MAX_TRIANGLES, "triangles", SIMPLIFY)
            vertices = content[0] @ matrix + shift if depth else content[0]
            if not np.abs(vertices).max() < FARTHEST:
                raise InputError(f"Its block '{block}' is put at an impossible place. {EXPORT_AGAIN}")
            parts.setdefault(name, []).append((vertices, content[1]))
    return {name: joined(each) for name, each in parts.items()}
