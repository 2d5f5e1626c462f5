"""Bring layers into one metric frame."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.geometry.elevations import unknown_elevations
from ...core.geometry.frame import Frame, Placement, looks_like_degrees
from ..job import Job
from .dem import Dem
from .source import LINE, POLYGON, Source

_WIDEST_DEGREES = 2
_DRAPE = "Give it elevations: in 'Fit fracture planes' choose a DEM, whose traces output then has them."


class Site:
    """The first layer that is read sets the frame, unless one is given; vector outputs return to its CRS."""

    def __init__(self, job: Job, *sources: Source | None, frame: Frame | None = None) -> None:
        """Any of the `sources` that has no CRS takes that of the first that has one."""
        self.job, self._frame = job, frame
        self._placements: list[tuple[Source, Placement]] = []
        self.draped = False  # whether the last traces read took elevations from a DEM
        lender = next((source for source in sources if source and source.wkt), None)
        for source in sources:
            if source and lender and not source.wkt:
                source.crs, source.wkt = lender.crs, lender.wkt
                job.warn(f"{source.title} has no CRS, so that of {lender.title} was assumed.")

    @property
    def home(self) -> Placement:
        return self._placements[0][1]

    @property
    def frame(self) -> Frame:
        return self.home.frame

    def _place(self, source: Source, xyz: Floats) -> Placement:
        job, wkt = self.job, source.wkt
        if self._placements and source.crs == self._placements[0][0].crs and not wkt.startswith("COMPOUND"):
            wkt = self.home.wkt  # it may have lost its vertical CRS on the way through an older QGIS
        if (
            source.crs.isGeographic()
            and np.ptp(np.nanquantile(xyz[:, :2], [0.1, 0.9], axis=0), axis=0).max() > _WIDEST_DEGREES
        ):
            raise InputError(
                f"{source.title} spans over {_WIDEST_DEGREES} degrees, which is too wide for flat planes. If its "
                "coordinates are metres, assign their CRS, or none: GeoJSON is read as degrees unless it says "
                "otherwise."
            )
        if source.crs.isGeographic() and np.nanmedian(np.abs(xyz[:, 1])) > 90:
            raise InputError(
                f"{source.title} is taken to be in degrees, and its coordinates cannot be. Assign its true CRS, or "
                "none for a local grid."
            )
        if not wkt and looks_like_degrees(xyz):
            raise InputError(
                f"{source.title} has no CRS, and its coordinates look like degrees. Assign its CRS, such as EPSG:4326."
            )
        try:
            if self._frame is None:
                self._frame = Frame.around(xyz, wkt, job.choice("Z_UNIT"))
                if self._frame.distortion > 0.01:
                    job.warn(
                        f"The CRS of {source.title} distorts lengths here by {self._frame.distortion:.0%}, and so "
                        "dips too. Check that it is the right CRS and that X and Y are not swapped, or reproject "
                        "the layer."
                    )
            placement = self._frame.for_layer(wkt, job.choice("Z_UNIT"))
            placement.to_local(xyz[:1])
        except InputError as error:
            raise InputError(f"{source.title}: {error}") from None
        if self._placements and abs(placement.vertical_unit / self.home.vertical_unit - 1) > 1e-3:
            job.warn(
                f"The CRSs of {source.title} and {self._placements[0][0].title} imply different elevation units. If "
                "their elevations share one, set Z_UNIT."
            )
        elif placement.vertical_unit != 1:
            job.say(f"Elevations of {source.title} are taken in units of {placement.vertical_unit:.6g} m.")
        self._placements.append((source, placement))
        return placement

    def points(self, source: Source, z_field: str | None = None, flat: bool = False) -> Floats:
        """Points in the frame; NaN where a feature has none. `flat` puts them all at one elevation."""
        xyz = source.points(z_field)
        if flat:
            xyz[:, 2] = 0.0
        elif not (z_field and (xyz[:, 2] == 0).all()):  # a field of zeros is a choice
            xyz[unknown_elevations(xyz), 2] = np.nan
        if np.isnan(xyz[:, 2]).all():
            remedy = (
                "Choose a Z_FIELD, or"
                if self.job.algorithm.parameterDefinition("Z_FIELD") and not self._placements
                else "Run 'Set Z value', or"
            )
            raise InputError(
                f"{source.title} has no elevations: its Z is missing or all zero. {remedy} drape it on a DEM."
            )
        return self._place(source, xyz).to_local(xyz)

    def traces(
        self, source: Source, dem: Dem | None = None, flat: bool = False, parts: list[list[Floats]] | None = None
    ) -> list[list[Floats]]:
        """Each feature's parts in the frame. A vertex with no elevation takes the DEM's, or else is NaN."""
        parts = parts or source.parts(LINE, POLYGON)
        xyz = np.vstack([part for feature in parts for part in feature])
        xyz[:, 2] = 0.0 if flat else np.where(unknown_elevations(xyz), np.nan, xyz[:, 2])
        self.draped = bool(dem and np.isnan(xyz[:, 2]).any())
        local = self._place(source, xyz).to_local(xyz)
        if dem and self.draped:
            local[np.isnan(xyz[:, 2]), 2] = dem.elevations(local[np.isnan(xyz[:, 2]), :2], self.home)
        unknown = np.isnan(local[:, 2])
        if unknown.all():
            cause = (
                "the DEM does not cover it. Check both layers' CRSs."
                if dem
                else f"its Z is missing or all zero. {_DRAPE}"
            )
            raise InputError(f"{source.title} has no elevations: {cause}")
        if unknown.any():
            self.job.warn(
                f"{unknown.sum()} vertices of {source.title} have no elevation{', even in the DEM,' if dem else ''} "
                "and were left out."
            )
        return _regroup(local, parts)

    def rings(self, source: Source) -> list[list[Floats]]:
        """Each polygon's outer rings in the frame."""
        parts = source.parts(POLYGON)
        xyz = np.vstack([part for feature in parts for part in feature])
        if np.isnan(xyz[:, 2]).all():
            raise InputError(
                f"{source.title} has no Z. Planes must be 3D polygons, such as 'Fit fracture planes' makes."
            )
        return _regroup(self._place(source, xyz).to_local(xyz), parts)


def _regroup(xyz: Floats, parts: list[list[Floats]]) -> list[list[Floats]]:
    pieces = iter(np.split(xyz, np.cumsum([len(part) for feature in parts for part in feature])[:-1]))
    return [[next(pieces) for _ in feature] for feature in parts]
