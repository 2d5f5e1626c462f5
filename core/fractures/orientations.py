"""Orientations measured on the fractures, with a compass or in a borehole."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry.plane import normal_from
from ..support.arrays import Floats
from ..support.errors import InputError
from ..tables.attitudes import read_attitude

# Degrees, as an sd each way. The instrument is good to 2; the rest is the rock at arm's length, which is not quite
# the fracture's course.
COMPASS_ERROR = 8.0


@dataclass(frozen=True, eq=False)
class Orientations:
    places: Floats  # (m, 3)
    normals: Floats  # (m, 3); NaN where it could not be read
    variance: Floats  # of each normal, each way, in radians squared
    labels: Sequence[object] | None
    faults: list[str]  # why each could not be read, or ""
    warnings: list[str]
    holes: Sequence[object] | None = None  # the borehole of each

    @classmethod
    def of(
        cls,
        places: Floats | None = None,
        dips: Sequence[object] | None = None,
        dip_dirs: Sequence[object] | None = None,
        labels: Sequence[object] | None = None,
        declination: float | Floats = 0.0,
        holes: Sequence[object] | None = None,
    ) -> Orientations:
        """From numbers or text. `declination` is added to the directions."""
        places = np.zeros((0, 3)) if places is None or not len(places) else np.asarray(places, float)
        dips, dip_dirs, count = () if dips is None else dips, () if dip_dirs is None else dip_dirs, len(places)
        if places.shape[1:] != (3,):
            raise InputError("The orientations are not an (m, 3) array of easting, northing and elevation.")
        turns = np.full(count, declination) if np.ndim(declination) == 0 else np.asarray(declination, float)
        columns = {"dips": dips, "dip_dirs": dip_dirs, "labels": labels, "declinations": turns, "holes": holes}
        for name, given in columns.items():
            if given is not None and len(given) != count:
                raise InputError(f"There are {count} orientations and {len(given)} {name}. Give one for each.")
        if not np.isfinite(turns).all():
            raise InputError("The declination must be a number of degrees.")
        read = [read_attitude(*cells) for cells in zip(dips, dip_dirs)]
        dip, dip_dir, rounding = np.array([each[:3] for each in read]).reshape(-1, 3).T
        normals = np.array([normal_from(*angles) for angles in zip(np.abs(dip), dip_dir + turns)]).reshape(-1, 3)
        variance = np.radians(COMPASS_ERROR) ** 2 + (np.radians(rounding) * np.sin(np.radians(dip))) ** 2 / 12
        unusual = (
            (dip < 0, "negative, and were taken as that far below the horizontal, towards their dip direction"),
            (dip > 90, "over 90, and were taken as overturned: 100 towards 090 is 80 towards 270"),
        )
        warnings = [f"{flags.sum()} of {count} dips are {text}." for flags, text in unusual if flags.any()]
        return cls(places, normals, variance, labels, [each.fault for each in read], warnings, holes)
