"""Between a layer's coordinates and true metres about a local origin.

pyproj 3.7.0 to 3.7.2 crashes QGIS when used from Processing's worker threads. So every call runs in a
fresh thread, and only text and numbers leave it.
"""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import wraps
from typing import Any, Callable, TypeVar

import numpy as np
import pyproj
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import TransverseMercatorConversion

from ..support.arrays import Floats
from ..support.errors import InputError
from ..tables.units import FOOT, US_FOOT

Z_UNITS = (None, 1.0, FOOT, US_FOOT)  # metres, by Z_UNIT
_TRUE_SCALE = 0.005
Result = TypeVar("Result")


def _in_fresh_thread(function: Callable[..., Result]) -> Callable[..., Result]:
    def guarded(*args: Any) -> Result | str:
        try:
            return function(*args)
        except (pyproj.exceptions.ProjError, InputError) as error:
            return str(error)  # its traceback would carry pyproj's objects out of the thread

    @wraps(function)
    def call(*args: Any) -> Result:
        with ThreadPoolExecutor(1) as thread:
            result = thread.submit(guarded, *args).result()
        if isinstance(result, str):
            raise InputError(result)
        return result

    return call


@dataclass(frozen=True, eq=False)
class Frame:
    """Metres from `origin` in the CRS `world_wkt`, which is empty for a local grid."""

    world_wkt: str
    origin: Floats
    convergence: float = np.nan  # degrees from true north to grid north, clockwise
    distortion: float = 0.0  # of lengths, as a fraction

    @classmethod
    def around(cls, xyz: Floats, wkt: str, z_unit: int = 0) -> Frame:
        """The frame for a layer with these coordinates: its own CRS, in metres, unless that would bend dips."""
        known = xyz[np.isfinite(xyz[:, :2]).all(axis=1)]
        middle = np.sort(known[:, :2], axis=0)[len(known) // 2]
        world, convergence, distortion = _working_crs(wkt, middle) if wkt else ("", np.nan, 0.0)
        elevations = known[np.isfinite(known[:, 2]), 2]
        centre = np.append(middle, np.median(elevations) if len(elevations) else 0.0)
        origin = cls(world, np.zeros(3)).for_layer(wkt, z_unit).to_local(centre[None])[0]
        return cls(world, origin, convergence, distortion)

    def for_layer(self, wkt: str, z_unit: int = 0) -> Placement:
        horizontal, vertical = _units(wkt) if wkt else (1.0, 1.0)
        return Placement(self, wkt, horizontal, Z_UNITS[z_unit] or vertical)


@dataclass(frozen=True)
class DatumShift:
    """A PROJ pipeline that the user chose, to take a layer's coordinates to another CRS."""

    pipeline: str
    inverse: bool  # whether it was written for the opposite direction
    target_wkt: str


@dataclass(frozen=True, eq=False)
class Placement:
    """How one layer's coordinates sit in a frame. The units are in metres; a geographic CRS has none across."""

    frame: Frame
    wkt: str
    horizontal_unit: float
    vertical_unit: float
    shift: DatumShift | None = None

    def to_local(self, xyz: Floats) -> Floats:
        xy, wkt = xyz[:, :2], self.wkt
        if self.shift:
            xy, wkt = _run_pipeline(xy, self.shift.pipeline, self.shift.inverse), self.shift.target_wkt
        xy = self._moved(xy, wkt, self.frame.world_wkt, self.horizontal_unit)
        return np.column_stack([xy, xyz[:, 2] * self.vertical_unit]) - self.frame.origin

    def to_layer(self, xyz: Floats) -> Floats:
        world = xyz + self.frame.origin
        wkt = self.shift.target_wkt if self.shift else self.wkt
        xy = self._moved(world[:, :2], self.frame.world_wkt, wkt, 1 / self.horizontal_unit)
        if self.shift:
            xy = _run_pipeline(xy, self.shift.pipeline, not self.shift.inverse)
        return np.column_stack([xy, world[:, 2] / self.vertical_unit])

    @staticmethod
    def _moved(xy: Floats, source: str, target: str, scale: float) -> Floats:
        if source == target or not len(xy):
            return xy
        if source and target:
            return _reproject(xy, source, target)
        if not np.isfinite(scale):
            raise InputError("A layer in degrees cannot be combined with one that has no CRS. Assign each its CRS.")
        return xy * scale


def _horizontal(wkt: str) -> pyproj.CRS:
    crs = pyproj.CRS.from_wkt(wkt)
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    if crs.is_geocentric:
        raise InputError("A geocentric CRS has no elevation. Reproject the layer to a projected CRS.")
    return crs


@_in_fresh_thread
def _units(wkt: str) -> tuple[float, float]:
    crs = pyproj.CRS.from_wkt(wkt)
    across = np.nan if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
    if len(crs.axis_info) < 3:
        return across, 1.0 if crs.is_geographic else across
    height = crs.axis_info[2]
    return across, height.unit_conversion_factor * (-1 if height.direction == "down" else 1)


@_in_fresh_thread
def _reproject(xy: Floats, source: str, target: str) -> Floats:
    start, end = _horizontal(source), _horizontal(target)
    if start.geodetic_crs is None and end.geodetic_crs is None:  # two local grids
        return xy * (start.axis_info[0].unit_conversion_factor / end.axis_info[0].unit_conversion_factor)
    moved = np.column_stack(pyproj.Transformer.from_crs(start, end, always_xy=True).transform(*np.array(xy.T).tolist()))
    return np.where(np.isfinite(moved), moved, np.nan)


@_in_fresh_thread
def _run_pipeline(xy: Floats, pipeline: str, inverse: bool) -> Floats:
    try:
        transformer = pyproj.Transformer.from_pipeline(pipeline)
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f"The project's datum transformation cannot be used ({error}). Install its grid, or choose another in "
            "the project's properties."
        ) from None
    way = "INVERSE" if inverse else "FORWARD"
    moved = np.column_stack(transformer.transform(*np.array(xy.T).tolist(), direction=way)) if len(xy) else xy
    return np.where(np.isfinite(moved), moved, np.nan)


@_in_fresh_thread
def height_datums(*wkts: str) -> list[str]:
    """What each CRS measures its heights from; or "" where it does not say."""
    names = []
    for crs in (pyproj.CRS.from_wkt(wkt) if wkt else None for wkt in wkts):
        vertical = crs.sub_crs_list[-1] if crs and crs.is_compound else None
        if vertical:
            name = (vertical.source_crs if vertical.is_bound else vertical).datum.name
            names.append("" if name.lower() == "unknown" else name)
        else:
            names.append("the ellipsoid" if crs and len(crs.axis_info) == 3 and crs.geodetic_crs else "")
    return names


@_in_fresh_thread
def _working_crs(wkt: str, middle: Floats) -> tuple[str, float, float]:
    crs = _horizontal(wkt)
    unit = crs.axis_info[0].unit_conversion_factor
    ellipsoid = crs.get_geod()
    if crs.geodetic_crs is None or ellipsoid is None:
        return (wkt if unit == 1 else ""), np.nan, 0.0
    if not crs.is_geographic and _is_turned(crs):
        upright = _facing_north(crs)
        at = pyproj.Transformer.from_crs(crs, upright, always_xy=True).transform(*middle.tolist())
        crs, wkt, middle, unit = upright, upright.to_wkt(), np.array(at), 1.0
    steps = middle + (0 if crs.is_geographic else 1 / unit) * np.array([[0, 0], [1, 0], [0, 1]])
    angles = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform(*steps.T)
    lon, lat = np.degrees(np.array(angles) * crs.geodetic_crs.axis_info[0].unit_conversion_factor)
    if not (np.abs(lat) <= 90).all() or not (np.abs(lon) <= 360).all():
        raise InputError(
            f"Its coordinates ({middle[0]:g}, {middle[1]:g}) are impossible in its CRS, {crs.name}. Assign the right "
            "CRS, or none for a local grid."
        )
    if not crs.is_geographic:
        azimuth, _, metres = ellipsoid.inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])
        convergence, distortion = float(azimuth[1]), float(np.abs(1 / metres - 1).max())
        # Where the scale is false and grid north is true north, as in Web Mercator, a local projection replaces it.
        if distortion < _TRUE_SCALE or abs(convergence) > 0.01:
            return (wkt if unit == 1 else _in_metres(crs)), convergence, distortion
    projection = TransverseMercatorConversion(round(float(lat[0]), 6), round(float(lon[0]), 6))
    return ProjectedCRS(projection, "Local transverse Mercator", geodetic_crs=crs.geodetic_crs).to_wkt(), 0.0, 0.0


def _is_turned(crs: pyproj.CRS) -> bool:
    """Whether an axis points west or south, as in South Africa. A polar grid's two point the same way."""
    directions = {axis.direction for axis in crs.axis_info[:2]}
    return len(directions) == 2 and bool(directions & {"west", "south"})


def _facing_north(crs: pyproj.CRS) -> pyproj.CRS:
    """The same projection with axes east and north, in metres: azimuths and dip directions depend on them."""
    whole = pyproj.CRS.from_wkt(_in_metres(crs)).to_json_dict()
    projected = whole.get("source_crs", whole)
    projected["name"] += ", east and north"
    projected["coordinate_system"]["axis"] = [
        {"name": f"{way.title()}ing", "abbreviation": way[0].upper(), "direction": way, "unit": "metre"}
        for way in ("east", "north")
    ]
    method = projected["conversion"]["method"]["name"].partition(" (")[0]
    projected["conversion"]["method"] = {"name": method + " (North Orientated)" * method.startswith("Krovak")}
    projected["conversion"].pop("id", None)
    return pyproj.CRS.from_json_dict(whole)


def _in_metres(crs: pyproj.CRS) -> str:
    """The same projection with metres on its axes, so that grid north stays where it was."""
    whole = crs.to_json_dict()
    projected = whole.get("source_crs", whole)
    for axis in projected["coordinate_system"]["axis"]:
        axis["unit"] = "metre"
    projected.pop("id", None)
    projected["name"] += ", in metres"
    return pyproj.CRS.from_json_dict(whole).to_wkt()


def looks_like_degrees(xyz: Floats) -> bool:
    """Whether coordinates with no CRS are longitudes and latitudes: in range, and far too small for the relief."""
    known = xyz[np.isfinite(xyz[:, :2]).all(axis=1)]
    if len(known) < 2 or (np.abs(known[:, :2]) > (180, 90)).any():
        return False
    across, relief = np.ptp(known[:, :2], axis=0).max(), np.ptp(np.nan_to_num(known[:, 2]))
    tiny_and_remote = across < 0.01 and np.abs(known[:, :2]).min() > 1000 * across
    return bool(0 < across < 0.5 and (relief > 200 * across or tiny_and_remote))
