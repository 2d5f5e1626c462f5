"""The outline that a section maps, and the connections that an export loses by using another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..field.results.section import Section
from ..geometry.intersections import intersect_planes
from ..geometry.plane import Plane, convex_outline
from ..progress import SILENT, Progress
from .drape import rim_nodes

_KEPT = 0.5  # of a connection's length; the margin around a section accounts for a smaller loss


def mapped_plane(plane: Plane, section: Section) -> Plane:
    """The plane, outlined by the hull of its section."""
    return replace(section.plane, outline=convex_outline(rim_nodes(section)), name=plane.name)


def weakened_connections(mapped: Sequence[Plane], written: Sequence[Plane], progress: Progress = SILENT) -> list[str]:
    """Describe each intersection of the `mapped` planes that is missing, or much shorter, among the `written`."""
    lengths = {(line.a, line.b): line.length for line in intersect_planes(written, progress.part(0, 0.5))}
    found = []
    for line in intersect_planes(mapped, progress.part(0.5, 1)):
        left = lengths.get((line.a, line.b), 0.0)
        if left < _KEPT * line.length:
            fate = f"meet along {_metres(left)}" if left else "do not meet"
            pair = f"planes {written[line.a].label} and {written[line.b].label}"
            found.append((left / line.length, f"{pair} {fate} ({_metres(line.length)} as mapped)"))
    return [text for _, text in sorted(found)]


def _metres(length: float) -> str:
    return f"{length:,.0f} m" if length >= 10 else f"{length:.2g} m"
