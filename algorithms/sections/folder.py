"""A run replaces the sections in its folder and their drawing, and touches no other file there."""

from __future__ import annotations

import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from ...core.support.errors import InputError
from ..gis import disk
from ..gis.section_files import is_section, plane_id_of, section_files
from ..writing.job import Job
from ..writing.looks import DRAWING

OVERLAYS = "overlays.gpkg"  # the drawing's vector layers
_VIEW_NAME = re.compile(r"plane_\d+_(estimate|sd)\.vrt")


def view_name(plane_id: int, band: str) -> str:
    return f"plane_{plane_id}_{band}.vrt"


def _views(folder: Path) -> list[Path]:
    return [path for path in disk.children(folder / DRAWING) if _VIEW_NAME.fullmatch(path.name)]


def claim_folder(job: Job, name: str) -> None:
    """Before the solve, refuse a folder that the sections could not be written to."""
    for other, path in job.outputs.others_in(name).items():
        if plane_id_of(path) is not None:
            raise InputError(f"Two outputs are set to {path}: it is a section's name. Give {other} another.")
    files = section_files(job.outputs.destination(name))
    foreign = [path for path in files if not is_section(path)]
    if foreign:
        _refuse_to_overwrite(foreign, _possible_ids(job))
    job.outputs.claim(name, [path for path in files if path not in foreign] + _views(job.outputs.destination(name)))


def clear_folder(job: Job, name: str, plane_ids: Collection[int]) -> None:
    """Make way for these planes' sections, and have those of an earlier run removed."""
    folder = job.outputs.destination(name)

    def earlier() -> list[Path]:
        files = section_files(folder)
        ours = [path for path in files if is_section(path)]
        _refuse_to_overwrite([path for path in files if path not in ours], plane_ids)
        return ours + _views(folder)

    job.outputs.remove(earlier)


def _refuse_to_overwrite(foreign: list[Path], plane_ids: Collection[int]) -> None:
    for path in foreign:
        if plane_id_of(path) in plane_ids:
            raise InputError(
                f"{path} is not a fracinv section, and would be overwritten. Move it, or choose another folder."
            )


def _has(job: Job, name: str) -> bool:
    """Whether the algorithm has this parameter, and it is set."""
    return job.algorithm.parameterDefinition(name) is not None and job.given(name)


def _possible_ids(job: Job) -> set[int]:
    """The ids of the given planes. Fitted ones are numbered from 1, and each takes a trace or a group of samples."""
    if _has(job, "SURFACES"):
        return {1}  # the others are not known until the file is read, and `clear_folder` guards them
    planes, traces, samples = (
        job.algorithm.parameterAsSource(job.parameters, name, job.context) if _has(job, name) else None
        for name in ("PLANES", "TRACES", "INPUT")
    )
    if planes is not None:
        ids = set()
        for cell in planes.uniqueValues(planes.fields().lookupField("plane_id")):
            with suppress(TypeError, ValueError, OverflowError):
                ids.add(int(float(cell)))
        return ids if len(ids) == planes.featureCount() else set(range(1, planes.featureCount() + 1))
    most = traces.featureCount() if traces is not None else 1
    if samples is not None and _has(job, "GROUP_FIELD"):
        group = samples.fields().lookupField(job.text("GROUP_FIELD"))
        most = max(most, len(samples.uniqueValues(group)) if group >= 0 else 1)
    return set(range(1, max(most, 1) + 1))
