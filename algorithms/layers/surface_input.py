"""Planes from a wireframe file."""

from __future__ import annotations

from pathlib import Path

from ...core.geometry.plane import Plane
from ...core.support.arrays import Floats
from ...core.support.errors import listing
from ...core.wireframes.placing import placed
from ...core.wireframes.reading import read_wireframe
from ...core.wireframes.surfaces import planes_of
from .reporting import reporting
from .site import Site
from .source import Source


def read_surfaces(site: Site, samples: Source, points: Floats, margin: float | None = None) -> list[Plane]:
    """A plane for each named piece of SURFACES. `points` are the samples, which have set the site's frame."""
    job = site.job
    path = Path(job.text("SURFACES"))
    progress = job.progress.part(0, 0.02)
    with reporting(job, f"SURFACES file '{path.name}'") as remarks:
        pieces = read_wireframe(path, remarks, progress.part(0, 0.5))
        crs = (samples.crs.authid() or "a custom CRS") if samples.wkt else "a local grid"
        remarks.notes.append(
            f"It has no CRS, so it takes that of {samples.title} ({crs}), and their elevation unit of "
            f"{abs(site.home.vertical_unit):.6g} m."
        )
        pieces = placed(pieces, site.home, bool(job.choice("Z_UNIT")), points, remarks)
        planes = planes_of(pieces, remarks, margin or 0.0, progress.part(0.5, 1))
        remarks.notes.append(f"Its pieces are the planes {listing([plane.label for plane in planes], 50)}.")
    return planes
