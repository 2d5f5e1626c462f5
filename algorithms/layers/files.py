"""Replacing files: all of them, or none."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

_SIDECARS = {
    ".shp": (".prj", ".qpj", ".qix", ".cpg"),
    ".gpkg": (".gpkg-wal", ".gpkg-shm"),
    ".tif": (".tif.aux.xml", ".tif.ovr"),
}


def with_sidecars(path: Path) -> list[Path]:
    """A file with its statistics, indexes and journals, which would misdescribe its successor."""
    return [path, *(path.with_name(path.stem + suffix) for suffix in _SIDECARS.get(path.suffix.lower(), ()))]


def replace_together(moves: Mapping[Path, Path]) -> None:
    """Move each new file onto its target. The old files are set aside by the new ones, and return if any move fails."""
    aside = {old: new.with_name(f"{old.name}.old") for new, target in moves.items() for old in with_sidecars(target)}
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in [*((old, kept) for old, kept in aside.items() if old.is_file()), *moves.items()]:
            target.parent.mkdir(parents=True, exist_ok=True)
            os.replace(source, target)
            done.append((source, target))
    except OSError:
        for source, target in reversed(done):
            os.replace(target, source)
        raise
