"""Planes and their fields as one triangle mesh, written as PLY or VTU."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path

import numpy as np

from ..arrays import Floats, Ints
from ..field.section import Section, shared_bands
from ..geometry.plane import Plane
from ..progress import SILENT, Progress

_VTK_TRIANGLE = 5
_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class Mesh:
    vertices: Floats
    triangles: Ints
    plane_id: Ints  # of each vertex
    datasets: dict[str, Floats]  # on the vertices

    @classmethod
    def of(cls, sections: Sequence[Section], bare: Sequence[Plane] = ()) -> Mesh:
        """Sections are meshed on their grids. `bare` planes are fans over their outlines, with NaN for data."""
        vertices = [each.plane.to_space(each.grid.nodes(each.mask)) for each in sections]
        triangles = [each.triangles() for each in sections]
        for plane in bare:
            corner = np.arange(len(plane.outline))
            vertices.append(plane.to_space(np.vstack([plane.outline, plane.outline.mean(axis=0)])))
            triangles.append(np.column_stack([corner, np.roll(corner, -1), np.full(len(corner), len(corner))]))
        counts = [len(part) for part in vertices]
        blank = np.full(sum(counts[len(sections) :]), np.nan)
        names = shared_bands(sections)
        datasets = {
            name: np.concatenate([*(each.bands[name][each.mask] for each in sections), blank]) for name in names
        }
        plane_id = np.repeat([each.plane.plane_id for each in sections] + [plane.plane_id for plane in bare], counts)
        joined = np.vstack([part + start for part, start in zip(triangles, np.cumsum([0, *counts]))])
        return cls(np.vstack(vertices), joined, plane_id, datasets)


def write_ply(path: Path, mesh: Mesh, crs: str, progress: Progress = SILENT) -> None:
    """ASCII PLY, which QGIS opens as a mesh layer with this CRS (an authority id, or WKT on one line)."""
    columns = {**dict(zip("xyz", mesh.vertices.T)), **mesh.datasets, "plane_id": mesh.plane_id}
    header = [
        "ply",
        "format ascii 1.0",
        *([f"comment crs: {crs}"] if crs else []),
        f"element vertex {len(mesh.vertices)}",
    ]
    header += [f"property double {name}" for name in columns]
    header += [f"element face {len(mesh.triangles)}", "property list uchar int vertex_indices", "end_header"]
    tables = [
        (np.column_stack(list(columns.values())), " ".join(["%.15g"] * 3 + ["%.10g"] * (len(columns) - 3))),
        (mesh.triangles, "3 %d %d %d"),
    ]
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write("\n".join(header) + "\n")
        for (table, row), step in progress.each(tables):
            rows = max(_ROWS * 6 // table.shape[1], 1)
            for start, _ in step.each(range(0, len(table), rows)):
                part = table[start : start + rows]
                file.write((row + "\n") * len(part) % tuple(part.ravel().tolist()))


def write_vtu(path: Path, mesh: Mesh) -> None:
    """A VTK unstructured grid. `MaterialIDs`, which OpenGeoSys reads, holds each cell's plane id."""

    def array(name: str, values: np.ndarray, kind: str, components: int = 1) -> str:
        raw = np.ascontiguousarray(values, np.dtype(kind.lower()).newbyteorder("<")).tobytes()
        text = base64.b64encode(len(raw).to_bytes(8, "little") + raw).decode()
        width = f' NumberOfComponents="{components}"' if components > 1 else ""
        return f'<DataArray type="{kind}" Name="{escape(name)}"{width} format="binary">{text}</DataArray>'

    cells = len(mesh.triangles)
    lines = [
        '<?xml version="1.0"?>',
        '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">',
        f'<UnstructuredGrid><Piece NumberOfPoints="{len(mesh.vertices)}" NumberOfCells="{cells}">',
        f"<Points>{array('Points', mesh.vertices, 'Float64', 3)}</Points><Cells>",
        array("connectivity", mesh.triangles, "Int64"),
        array("offsets", 3 * np.arange(1, cells + 1), "Int64"),
        array("types", np.full(cells, _VTK_TRIANGLE), "UInt8"),
        "</Cells><PointData>",
        *(array(name, values, "Float64") for name, values in mesh.datasets.items()),
        f"</PointData><CellData>{array('MaterialIDs', mesh.plane_id[mesh.triangles[:, 0]], 'Int32')}</CellData>",
        "</Piece></UnstructuredGrid></VTKFile>",
    ]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
