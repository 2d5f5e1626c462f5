"""Sections as layers of the project.

Their own CRS leads nowhere on Earth: QGIS would raise an error for each, and Zoom Full would span the globe.
So each layer, not its file, gets a CRS that lays it face on beside the site, at true scale.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsPointXY,
    QgsRasterLayer,
)

from ...core.field.results.section import Section
from ...core.geometry.frame import Frame
from ..job import Job
from . import disk

# Layers load in the order of their ids, which start with their first name, and the first sets an empty project's CRS.
_LAST = "zz"


def crs_beside_site(job: Job, sections: Sequence[Section], frame: Frame) -> list[str]:
    """A PROJ string for each section, which puts them in a row to the east; or none, on a local grid."""
    world, globe = QgsCoordinateReferenceSystem.fromWkt(frame.world_wkt), QgsCoordinateReferenceSystem("EPSG:4326")
    try:
        centre = QgsCoordinateTransform(world, globe, job.context.transformContext()).transform(
            QgsPointXY(*frame.origin[:2].tolist())
        )
    except QgsCsException:
        centre = None
    if centre is None or not world.isValid() or abs(centre.y()) > 90:
        return [""] * len(sections)
    east, found = max(float(each.plane.to_space(each.plane.outline)[:, 0].max()) for each in sections), []
    for section in sections:
        u, v = section.grid.u, section.grid.v
        east += 0.15 * section.plane.size
        origin = f"+lon_0={centre.x():.9f} +lat_0={centre.y():.9f} +x_0={u[0] - east:.6f} +y_0={v.mean():.6f}"
        found.append(f"+proj=tmerc {origin} +datum=WGS84 +units=m")
        east += float(np.ptp(u))
    return found


def open_section(job: Job, path: Path, crs: str) -> str:
    """What to load for a section.

    The desktop objects to a CRS on sight, and QGIS 3.22 finds nothing in /vsimem/: there the layer is made beforehand.
    """
    if QgsApplication.platform() != "desktop" and not disk.in_memory(path):
        return disk.gdal_name(path)
    options = QgsRasterLayer.LayerOptions(False)
    options.skipCrsValidation = True
    gdal.SetThreadLocalConfigOption("GDAL_PAM_ENABLED", "NO")  # or its first histogram is saved beside the file
    try:
        layer = QgsRasterLayer(disk.gdal_name(path), _LAST, "gdal", options)
    finally:
        gdal.SetThreadLocalConfigOption("GDAL_PAM_ENABLED", None)
    layer.setCrs(QgsCoordinateReferenceSystem.fromProj(crs))
    job.context.temporaryLayerStore().addMapLayer(layer)
    return layer.id()
