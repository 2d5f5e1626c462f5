"""A fracture plane: its orientation, chart and outline."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.distance import pdist
from shapely.geometry import LineString, Polygon
from shapely.ops import polygonize, unary_union

from ..support.arrays import Bools, Floats, dot, evenly, length, unit
from .relief import Relief

try:
    from shapely import contains_xy as _contains_xy
except ImportError:  # before shapely 2
    from shapely.vectorized import contains as _contains_xy

_EXACT = 1e-7  # a normal this close to level or plumb is taken to be so
COLLINEARITY = 0.05
_LEEWAY = 3.0  # sds of the relief


def upward(normals: Floats) -> Floats:
    """Turn normals up; those of vertical planes, to a dip direction below 180."""
    normals = unit(np.where(np.abs(normals) < _EXACT, 0.0, normals))
    east, north, up = np.moveaxis(normals, -1, 0)
    sign = np.sign(np.where(up != 0, up, np.where(east != 0, east, north)))
    return normals * sign[..., None] + 0.0  # adding zero clears negative zeros


def dip_and_direction(normals: Floats) -> tuple[Floats, Floats]:
    """Dip and dip direction in degrees. A horizontal plane takes 180, so that its strike is its u axis."""
    east, north, up = np.moveaxis(upward(normals), -1, 0)
    level = np.hypot(east, north)
    return np.degrees(np.arctan2(level, up)), np.where(level > 0, np.degrees(np.arctan2(east, north)) % 360, 180.0)


def normal_from(dip: float, dip_dir: float) -> Floats:
    """The upward normal of a plane given in degrees."""
    tilt, azimuth = np.radians([dip, dip_dir])
    return upward(np.array([np.sin(tilt) * np.sin(azimuth), np.sin(tilt) * np.cos(azimuth), np.cos(tilt)]))


def chart_axes(normals: Floats) -> Floats:
    """Rows u (along strike), v (up-dip) and the normal, for each upward normal."""
    east, north = normals[..., 0], normals[..., 1]
    strike = unit(np.stack([np.where((east == 0) & (north == 0), 1.0, -north), east, 0 * east], axis=-1))
    return np.stack([strike, np.cross(normals, strike), normals], axis=-2)


def fitted_chart(points: Floats) -> tuple[Floats, Floats, Floats]:
    """The origin and axes of the least-squares plane of three or more points; and their singular values, falling."""
    origin = points.mean(axis=0)
    _, spread, directions = np.linalg.svd(points - origin, full_matrices=False)
    return origin, chart_axes(upward(directions[2])), spread


def angle_between(a: Floats, b: Floats) -> Floats:
    """The acute angle between unit axes, in degrees."""
    return np.degrees(np.arccos(np.minimum(np.abs(dot(a, b)), 1.0)))


def convex_outline(uv: Floats) -> Floats:
    """The hull of points in a chart, anticlockwise. Points on one line get a thin rectangle."""
    centred = uv - uv.mean(axis=0)
    (uu, mixed), (_, vv) = (centred.T @ centred).tolist()
    if uu * vv - mixed**2 <= 1e-12 * (uu + vv) ** 2:
        sideways = 1e-3 * centred[length(centred).argmax(), ::-1] * (-1, 1)
        uv = np.vstack([uv + sideways, uv - sideways])
    corners = ConvexHull(uv).vertices
    return uv[np.roll(corners, -corners.argmin())]


def distance_outside(outline: Floats, uv: Floats) -> Floats:
    """Distance from points to a convex, anticlockwise outline; zero inside it."""
    distance, inside = np.full(len(uv), np.inf), np.ones(len(uv), bool)
    for corner, edge in zip(outline, np.roll(outline, -1, axis=0) - outline):
        offset = uv - corner
        inside &= edge[0] * offset[:, 1] >= edge[1] * offset[:, 0]
        along = np.clip(offset @ edge / (edge @ edge), 0, 1)
        distance = np.minimum(distance, length(offset - along[:, None] * edge))
    return np.where(inside, 0.0, distance)


def inside_shape(shape: Any, uv: Floats) -> Bools:
    """Whether points are inside a shapely polygon."""
    return _contains_xy(shape, *np.ascontiguousarray(uv.T, float)) if not shape.is_empty else np.zeros(len(uv), bool)


def _filled(ring: Floats) -> Any:
    """What a ring encloses, even if it crosses itself."""
    polygon = Polygon(ring)
    return polygon if polygon.is_valid else unary_union(list(polygonize(unary_union(LineString([*ring, ring[0]])))))


@dataclass(frozen=True, eq=False)
class Plane:
    """A bounded plane, in metres. A point (u, v) of its chart lies at `origin + u * axes[0] + v * axes[1]`.

    Attributes:
        plane_id: A whole number from 1.
        origin: (3,) easting, northing and elevation.
        axes: (3, 3), whose rows are u along strike, v up the dip, and the upward normal.
        outline: (k, 2) corners in the chart, convex and anticlockwise.
        name: What `groups` are matched against.
        rms: The distance from the plane of the points that it was fitted to.
        rings: The polygon's own rings in the chart, holes too, where it is not just the outline.
        relief: How far a curved fracture lies off this, its reference plane. `to_space` and `offset` follow it.

    >>> plane = Plane.through([(0, 0, 0), (40, 0, 0), (40, 30, 30), (0, 30, 30)], name="Main")
    >>> round(plane.dip), round(plane.dip_dir), plane.label
    (45, 180, '1 (Main)')
    >>> plane.offset([(20, 15, 16)]).round(2).tolist()
    [0.71]
    """

    plane_id: int
    origin: Floats
    axes: Floats
    outline: Floats
    name: str | None = None
    rms: float = 0.0
    rings: tuple[Floats, ...] = ()
    relief: Relief | None = None

    @classmethod
    def through(cls, points: Floats, plane_id: int = 1, name: str | None = None) -> Plane | None:
        """The least-squares plane of (n, 3) points, outlined by their hull; None if they lie on one line."""
        points = np.asarray(points, float)
        if len(points) < 3:
            return None
        origin, axes, spread = fitted_chart(points)
        if spread[1] <= 1e-6 * spread[0]:
            return None
        outline = convex_outline((points - origin) @ axes[:2].T)
        return cls(plane_id, origin, axes, outline, name, float(spread[2] / np.sqrt(len(points))))

    @property
    def normal(self) -> Floats:
        return self.axes[2]

    @cached_property
    def _orientation(self) -> tuple[Floats, Floats]:
        return dip_and_direction(self.normal)

    @property
    def dip(self) -> float:
        return float(self._orientation[0])

    @property
    def dip_dir(self) -> float:
        return float(self._orientation[1])

    @property
    def strike(self) -> float:
        return (self.dip_dir - 90) % 360

    @cached_property
    def size(self) -> float:
        """The longest span of the outline."""
        return float(pdist(self.outline[evenly(len(self.outline), 500)]).max())

    @cached_property
    def width(self) -> float:
        """The outline's area over its size: about its shorter side, if it is long."""
        return float(ConvexHull(self.outline).volume) / self.size

    @property
    def label(self) -> str:
        return f"{self.plane_id} ({self.name})" if self.name else str(self.plane_id)

    def to_chart(self, xyz: Floats) -> Floats:
        """The (n, 2) chart coordinates of (n, 3) points, projected along the normal."""
        return (xyz - self.origin) @ self.axes[:2].T

    def to_space(self, uv: Floats) -> Floats:
        """The (n, 3) positions of (n, 2) points of the chart."""
        xyz = self.origin + uv @ self.axes[:2]
        return xyz if self.relief is None else xyz + self.relief.at(uv)[..., None] * self.normal

    def offset(self, xyz: Floats) -> Floats:
        """Signed distance from the fracture along the normal, positive on the side that it points to."""
        height = (xyz - self.origin) @ self.normal
        return height if self.relief is None else height - self.relief.at(self.to_chart(xyz))

    def flat(self) -> Plane:
        """The reference plane."""
        return self if self.relief is None else replace(self, relief=None)

    def normal_at(self, uv: Floats) -> Floats:
        """The fracture's own (n, 3) unit normals."""
        slope = np.zeros(np.shape(uv)) if self.relief is None else self.relief.slope_at(uv)
        return unit(self.normal - slope @ self.axes[:2])

    def leeway(self, xyz: Floats) -> Floats:
        """How much farther off than the tolerance a point may seem, where the relief is not well known."""
        return np.zeros(np.shape(xyz)[:-1]) if self.relief is None else _LEEWAY * self.relief.sd_at(self.to_chart(xyz))

    @cached_property
    def relief_rms(self) -> float:
        """The rms distance of the fracture from its reference plane, within the outline."""
        if self.relief is None:
            return 0.0
        inside = self.relief.grid.within(self.outline)
        heights = self.relief.height[inside] if inside.any() else self.relief.at(self.outline)
        return float(np.sqrt(np.mean(heights**2)))

    @property
    def roughness(self) -> float:
        """The rms distance of its points from the fracture: from the relief, where that was fitted to them."""
        return self.rms if self.relief is None or self.relief.picks is None else self.relief.noise

    def shape(self) -> Any:
        """The polygon in the chart, as a valid shapely geometry."""
        return reduce(lambda a, b: a.symmetric_difference(b), map(_filled, self.rings or (self.outline,)))

    def covering(self, xyz: Floats) -> Plane:
        """This plane, with its outline grown to cover the points. Its polygon stays as it was."""
        outline = convex_outline(np.vstack([self.outline, self.to_chart(xyz)]))
        return replace(self, outline=outline, rings=self.rings or (self.outline,))

    def holds(self, uv: Floats) -> Bools:
        """Whether points of the chart are inside the polygon."""
        return inside_shape(self.shape(), uv)

    def with_margin(self, margin: float) -> Plane:
        """This plane, with its outline pushed out by `margin`: exactly so along u and v, unlike shapely's buffer."""
        if not margin:
            return self
        turn = np.arange(16) * np.pi / 8
        disc = margin * np.column_stack([np.cos(turn), np.sin(turn)])
        return replace(self, outline=convex_outline((self.outline[:, None] + disc).reshape(-1, 2)))
